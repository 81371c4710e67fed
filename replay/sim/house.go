package sim

import (
	"cmp"
	"math/rand/v2"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/gateway"
	"github.com/gridloop/gridloop/internal/devices/thermal"
	"github.com/gridloop/gridloop/internal/random"
	"github.com/gridloop/gridloop/wire"
)

// comfortSlackC is how far outside its band a room may be, with the device still
// in the wrong mode, before that counts as a violation. It allows for the room's
// random drift while a lockout runs out.
const comfortSlackC = 0.05

// house is a room with the device that heats or cools it.
type house struct {
	// The fields that every step uses stand together, which spares the processor's cache.
	tempC float64
	// sensorErrorC is what the thermostat senses, less tempC.
	sensorErrorC float64
	room         thermal.Model
	// heat is the share of the device's output that reaches the room, which lags its mode.
	heat float64
	// powerKW and on change together, through setMode. runningKW is the power while it is on.
	powerKW, runningKW float64
	on                 bool
	gateway.Thermostat

	commandPath
	field   fieldHouse
	physics thermal.Room
	row     int    // in the fleet's placement
	truth   *Truth // the fleet's, in which it counts its switches

	// auditSwitch keeps this record of the last switch apart from the thermostat's own, so that it checks the
	// thermostat's lockout instead of trusting it.
	lastSwitch time.Time
	commanded  bool
	bandMoved  bool // since the last switch
}

// newHouses draws a fleet's houses, each at a random point of its cycle. If the fleet has inventories, there
// is a house for each device listed, with the values that they state. Otherwise the houses' sizes are varied
// by draws from sizes, unless that is nil.
func newHouses(f config.Fleet, listed []wire.Inventory, step time.Duration, outdoorC float64, rng, sizes *rand.Rand) []house {
	var houses []house
	add := func(h house) {
		if !f.Heating {
			h.physics.HeatKW = -h.physics.HeatKW
		}
		if sizes != nil && listed == nil {
			h.varySize(f, sizes)
		}
		h.runningKW = h.RatedKW
		h.room, h.Policy.Heating, h.Policy.Lockout = h.physics.Discretise(step), f.Heating, f.Simulation.Lockout
		h.setMode(rng.Float64() < h.meanKW(outdoorC)/h.RatedKW)
		h.Policy.On = h.on
		if h.on {
			h.heat = 1
		}
		h.tempC = random.Uniform(rng, h.Policy.LowC, h.Policy.HighC)
		houses = append(houses, h)
	}
	for _, m := range listed {
		for i := range m.Device {
			h := drawHouse(f, rng)
			h.physics.HeatKW *= m.RatedKW[i] / h.RatedKW
			h.RatedKW, h.Policy.LowC, h.Policy.HighC = m.RatedKW[i], m.LowC[i], m.HighC[i]
			if m.COP.At(i) > 0 {
				h.physics = thermal.Room{ResistanceCPerKW: m.ResistanceCPerKW[i], CapacitanceKWhPerC: m.CapacitanceKWhPerC[i], HeatKW: m.COP[i] * h.RatedKW}
			}
			add(h)
		}
	}
	for listed == nil && len(houses) < f.Thermostats() {
		add(drawHouse(f, rng))
	}
	return houses
}

// drawHouse returns a house with a random dead band, rating and physics. Its HeatKW is positive; the caller
// negates that for cooling.
func drawHouse(f config.Fleet, rng *rand.Rand) (h house) {
	draw := func(r config.Range) float64 { return random.Uniform(rng, r.Min, r.Max) }
	s := f.Simulation
	// A given rating resizes the houses along with their devices.
	size := 1.0
	if f.RatedKW > 0 {
		size = f.RatedKW / cmp.Or(s.ElectricKW.Mid(), s.ThermalKW.Mid()/s.COP.Mid())
	}
	setpoint, band := draw(f.Setpoints()), draw(s.DeadBandC)
	h.Policy.LowC, h.Policy.HighC = setpoint-band/2, setpoint+band/2
	h.physics = thermal.Room{
		ResistanceCPerKW:   draw(s.ResistanceCPerKW) / size,
		CapacitanceKWhPerC: draw(s.CapacitanceKWhPerC) * size,
		HeatKW:             draw(s.ThermalKW) * size,
	}
	cop := draw(s.COP)
	h.RatedKW = h.physics.HeatKW / cop
	if s.ElectricKW.Max > 0 {
		h.RatedKW = draw(s.ElectricKW) * size
		h.physics.HeatKW = h.RatedKW * cop
	}
	return h
}

// Read implements gateway.Device.
func (h *house) Read(_ time.Time, r *gateway.Reading) error {
	r.PowerKW, r.On, r.TempC = h.powerKW, h.on, h.sensedC()
	return nil
}

// Switch implements gateway.Switch.
func (h *house) Switch(now time.Time, m gateway.Mode) error {
	if m.On != h.on {
		h.toggle(now, m.Commanded)
	}
	return nil
}

// toggle switches the device, and counts the switch.
func (h *house) toggle(now time.Time, commanded bool) {
	h.setMode(!h.on)
	if h.auditSwitch(now, commanded) {
		h.truth.ComfortViolations++
	}
	if commanded {
		h.truth.CommandedSwitches++
	} else {
		h.truth.ThermostatSwitches++
	}
}

// senseAlone lets the thermostat of a house with no gateway switch its device.
func (h *house) senseAlone(now time.Time) {
	if h.Policy.Sense(now, h.sensedC()) {
		h.setMode(h.Policy.On)
		h.auditSwitch(now, false)
	}
}

func (h *house) setMode(on bool) {
	h.on, h.powerKW = on, 0
	if on {
		h.powerKW = h.runningKW
	}
}

// meanKW returns the device's mean power when it is left alone.
func (h *house) meanKW(outdoorC float64) float64 {
	return h.RatedKW * h.room.Duty(h.setpointC(), outdoorC)
}

func (h *house) setpointC() float64 { return (h.Policy.LowC + h.Policy.HighC) / 2 }

// sensedC returns the room's temperature as its thermostat senses it.
func (h *house) sensedC() float64 { return h.tempC + h.sensorErrorC }

// warm advances the room's temperature by a step. The appliance's heat reaches the room with a lag, and keep
// is the share of the last step's heat that carries over, or 0 for no lag.
func (h *house) warm(outdoorC, keep float64) {
	share := float64(oneIf(h.on))
	if keep > 0 {
		h.heat = h.heat*keep + share*(1-keep)
		share = h.heat
	}
	h.tempC = h.room.Next(h.tempC, outdoorC+share*h.room.LiftC, false)
}

// auditSwitch records a switch, and reports whether a command made the compressor
// cycle within its lockout: by switching it too soon, or by stopping it too
// shortly before it had to restart.
func (h *house) auditSwitch(now time.Time, commanded bool) (violation bool) {
	restartsAfterCommand := h.commanded && h.on
	violation = (commanded || restartsAfterCommand) && now.Sub(h.lastSwitch) < h.Policy.Lockout
	h.lastSwitch, h.commanded, h.bandMoved = now, commanded, false
	return violation
}

// uncomfortable reports whether the thermostat senses a room outside its band, with the device in
// the mode that takes it further out.
func (h *house) uncomfortable() bool {
	switch {
	case h.sensedC() > h.Policy.HighC+comfortSlackC:
		return h.on == h.Policy.Heating
	case h.sensedC() < h.Policy.LowC-comfortSlackC:
		return h.on != h.Policy.Heating
	}
	return false
}

// position places the room in its band: 0 at the cold edge, 1 at the warm one.
func (h *house) position() float64 {
	return (h.tempC - h.Policy.LowC) / (h.Policy.HighC - h.Policy.LowC)
}
