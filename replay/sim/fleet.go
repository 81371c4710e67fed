package sim

import (
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/random"
	"github.com/gridloop/gridloop/wire"
)

// Fleet is a simulated fleet with its gateway and its meter.
type Fleet struct {
	// Truth is the fleet's true state after the last step. It is for reports; handlers see only the messages.
	Truth Truth

	config         config.Fleet
	houses         []house
	batteries      []battery
	park           *carPark // nil unless the fleet is of vehicles
	placed         placement
	declares       bool    // whether a utility wants its flexibility
	noiseC         float64 // per step
	blocked        float64 // the share of the devices that the schedule blocks
	surgeKW        float64 // the part of the last step's power that starts drew as inrush
	heatKept       float64 // share of the lagging heat that outlasts a step
	substations    []*substation
	substationByID map[string]*substation
	district       *district    // nil in the ideal world
	commandPaths   commandPaths // with no groups until connect
	meter          meter
	reading        wire.FleetPower // of the last step
	warmerC        float64         // than the world's weather, at the fleet's station
	leftAlone      bool            // whether its gateways are passed by; see LeaveAlone
	reserve        *reserve        // nil for a fleet that regulates

	commands  link[wire.Command]
	telemetry link[[]wire.Message]
	// Separate streams keep the rooms' noise the same under any controller.
	roomNoise, deviceRand, meterNoise *rand.Rand
}

// Truth is what happened to a fleet in one step.
type Truth struct {
	// PowerKW is the power during the step, and MeterKW what the meter shows.
	PowerKW, MeterKW float64
	// Counts sorts the thermostats by whether they run and whether they are blocked. One that a command can't
	// switch, because of its lockout or its temperature, counts as blocked too.
	Counts                                wire.Counts
	ThermostatSwitches, CommandedSwitches int
	// ComfortViolations counts only the violations that control has caused. [Fleet.Positions] shows the rooms
	// that are outside their band for any reason.
	ComfortViolations int
	// Charge is the batteries' stored share of their capacity, or nil.
	Charge *float64
	// MissedDeadlines counts the vehicles that left short of energy although full power would have served
	// them; they are comfort violations too. InfeasibleVisits counts the others that left short. Interruptions
	// counts the vehicles whose charging was stopped.
	MissedDeadlines, InfeasibleVisits, Interruptions int
	// Vehicles is nil unless the fleet is of vehicles.
	Vehicles *wire.Vehicles
}

func (w *World) newFleet(c config.Config, f config.Fleet, in Inputs) *Fleet {
	listed, effects := in.Inventories[f.ID], c.Simulation.ActiveEffects()
	step, warmerC := c.StepOrDefault(), StationOffsetC(c, f.Station)
	outdoorC := w.OutdoorC() + warmerC
	stream := func(use string) *rand.Rand { return random.New(c.Seed, "fleet", f.ID, use) }
	var sizes *rand.Rand
	if effects.Has(config.EffectSizes) {
		sizes = stream("sizes")
	}
	fleet := &Fleet{
		config:       f,
		warmerC:      warmerC,
		houses:       newHouses(f, listed, step, outdoorC, stream("houses"), sizes),
		batteries:    newBatteries(f, stream("batteries")),
		declares:     c.CoordinationOf(f) != config.Unprotected,
		noiseC:       f.Simulation.NoiseC * math.Sqrt(step.Hours()),
		commands:     link[wire.Command]{Link: f.Simulation.Commands, rng: stream("commands")},
		telemetry:    link[[]wire.Message]{Link: f.Simulation.Telemetry, rng: stream("telemetry")},
		commandPaths: commandPaths{effects: effects, origin: w.origin, rng: stream("reaches"), losses: stream("losses")},
		meter:        meter{period: f.Simulation.MeterPeriod, cached: f.Simulation.MeterCached},
		roomNoise:    stream("rooms"), deviceRand: stream("dice"), meterNoise: stream("meter"),
	}
	if lag := f.Simulation.HeatLag; lag > 0 {
		fleet.heatKept = math.Exp(-float64(step) / float64(lag))
	}
	if effects != 0 || c.DeviceDelayS(f).Max > 0 {
		fleet.district = newDistrict(c, f, fleet.houses, w.now, in, stream("district"))
	}
	fleet.newSubstations(c, listed, outdoorC)
	return fleet
}

// advance runs the step from now to next. Thermostats and commands act once in it: at its start, or later if
// the device has a delay. The meter reads the step's mean power. For a reserve fleet, the Grid afterwards
// corrects that for the switches that the frequency causes within the step.
func (f *Fleet) advance(now, next time.Time, outdoorC float64) error {
	f.Truth = Truth{}
	switch {
	case !f.connected():
		f.runHousesAlone(now, next, outdoorC)
	case f.leftAlone:
		f.followThermostats(now)
		f.runHouses(now, next, outdoorC+f.warmerC)
	default:
		f.command(now)
		f.runHouses(now, next, outdoorC+f.warmerC)
	}
	f.runBatteries(next.Sub(now).Hours())
	if f.park != nil {
		if err := f.runVehicles(now, next); err != nil {
			return err
		}
	}
	f.Truth.MeterKW = toWatts(f.Truth.PowerKW + f.config.Simulation.MeterNoiseKW*f.meterNoise.NormFloat64())
	if r := f.reserve; r != nil {
		r.powerKW = f.steadyKW()
		r.twin.runHousesAlone(now, next, outdoorC)
		f.takeSettings(now)
	}
	return nil
}

func (f *Fleet) runHouses(now, next time.Time, outdoorC float64) {
	if f.district != nil {
		f.runFieldHouses(now, next, outdoorC)
		return
	}
	var counts modeCounts
	sumKW := 0.0
	for i := range f.houses {
		h := &f.houses[i]
		if h.uncomfortable() {
			f.Truth.ComfortViolations++
		}
		h.warm(outdoorC, f.heatKept)
		if f.noiseC > 0 {
			h.tempC += f.noiseC * f.roomNoise.NormFloat64()
		}
		counts.add(h.on, h.Blocked || !h.Policy.Switchable(next))
		sumKW += h.powerKW
	}
	f.Truth.Counts, f.Truth.PowerKW = counts.toWire(), sumKW
}

// runHousesAlone is a quicker step for houses that nobody commands or reads, as in the spin-up and in a
// reserve fleet's twin. They follow their thermostats. Of Truth, only PowerKW is valid afterwards.
func (f *Fleet) runHousesAlone(now, next time.Time, outdoorC float64) {
	outdoorC += f.warmerC
	if f.district != nil {
		for i := range f.houses {
			f.houses[i].senseAlone(now)
		}
		f.runFieldHouses(now, next, outdoorC)
		return
	}
	sumKW := 0.0
	for i := range f.houses {
		h := &f.houses[i]
		h.senseAlone(now)
		h.warm(outdoorC, f.heatKept)
		if f.noiseC > 0 {
			h.tempC += f.noiseC * f.roomNoise.NormFloat64()
		}
		sumKW += h.powerKW
	}
	f.Truth.PowerKW = sumKW
}

// LeaveAlone says that the fleet will get no command and that nobody will ask for its messages. A
// fleet of thermostats then runs more quickly, with the same power, switches and temperatures.
func (f *Fleet) LeaveAlone() { f.leftAlone = len(f.batteries) == 0 && f.park == nil }

// followThermostats switches the houses as their gateways would without a command.
func (f *Fleet) followThermostats(now time.Time) {
	acts := make([]time.Time, len(f.commandPaths.groups))
	for i, g := range f.commandPaths.groups {
		acts[i] = now.Add(g.offset)
	}
	for i := range f.houses {
		h := &f.houses[i]
		at := acts[h.group.index]
		if h.Policy.Sense(at, h.sensedC()) {
			h.toggle(at, false)
		}
	}
}

// steadyKW returns the power of the last step without the inrush of starting compressors. The frequency is
// computed from this. A real inrush is too brief to move the frequency, but one that is averaged over a whole
// step would.
func (f *Fleet) steadyKW() float64 { return f.Truth.PowerKW - f.surgeKW }

// report appends the gateway's messages that arrive at now.
func (f *Fleet) report(out []wire.Message, now time.Time) []wire.Message {
	var sent []wire.Message
	if reading, ok := f.meter.poll(f.reading); ok {
		sent = append(sent, reading)
	}
	if f.declares {
		sent = append(sent, f.Flexibility(now))
	}
	if f.park != nil {
		out = f.park.report(out, now)
	}
	f.telemetry.send(now, sent)
	for _, arrived := range f.telemetry.receive(now) {
		out = append(out, arrived...)
	}
	for _, s := range f.substations {
		out = s.report(out, now)
	}
	return out
}

// Positions returns where each room is in its dead band, in rising order: 0 is
// the cold edge and 1 the warm one.
func (f *Fleet) Positions() []float64 {
	positions := make([]float64, len(f.houses))
	for i := range f.houses {
		positions[i] = f.houses[i].position()
	}
	slices.Sort(positions)
	return positions
}

// modeCounts counts thermostats by whether they run and whether they are blocked. Modes are random,
// so indexing by them is much quicker than branching on them.
type modeCounts [2][2]int

func (t *modeCounts) add(on, blocked bool) { t[oneIf(on)][oneIf(blocked)]++ }

func (t *modeCounts) toWire() wire.Counts {
	return wire.Counts{Off: float64(t[0][0]), BlockedOff: float64(t[0][1]), On: float64(t[1][0]), BlockedOn: float64(t[1][1])}
}

// oneIf returns 1 for true and 0 for false.
func oneIf(b bool) int {
	if b {
		return 1
	}
	return 0
}
