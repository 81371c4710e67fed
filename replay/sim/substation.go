package sim

import (
	"math"
	"math/rand/v2"
	"strconv"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/device"
	"github.com/gridloop/gridloop/internal/random"
	"github.com/gridloop/gridloop/wire"
)

// wanderMemory is the time constant of the uncontrolled load's slow changes.
const wanderMemory = 2 * time.Hour

// substation is some of a fleet's houses, with the other load behind the same meter, and
// the houses' smart meters.
type substation struct {
	config.SubstationSimulation
	id     string
	houses []house
	names  []string
	listed *wire.Inventory // the file's, if there is one
	step   time.Duration
	rng    *rand.Rand

	loadKW  float64 // mean, with the houses
	wander  float64 // standard normal
	started bool

	recorded Profile // nil without a file
	origin   time.Time

	// tempC and on hold each house's samples since the last packet.
	tempC, on [][]float64
	packetDue time.Time
	packets   link[wire.DeviceStates]

	// In a reserve fleet the devices send one sample at a time, and take settings.
	sample     time.Duration
	responders map[string]*responder
	settings   link[wire.Triggers]
	receiver   device.Receiver
}

// newSubstations divides the fleet's houses evenly among its substations. If there are inventories, they say
// instead how many houses each substation has, and what they are called.
func (f *Fleet) newSubstations(c config.Config, listed []wire.Inventory, outdoorC float64) {
	ids, from := f.config.SubstationIDs(), 0
	f.substationByID = map[string]*substation{}
	for i, id := range ids {
		s := &substation{
			SubstationSimulation: f.config.Substations.Simulation, id: id, step: c.StepOrDefault(),
			rng: random.New(c.Seed, "substation", id),
		}
		s.packets = link[wire.DeviceStates]{Link: s.Packets, rng: random.New(c.Seed, "packets", id)}
		to := (i + 1) * len(f.houses) / len(ids)
		if listed != nil {
			s.listed = &listed[i]
			s.names, to = listed[i].Device, from+len(listed[i].Device)
		}
		for n := from + len(s.names); n < to; n++ {
			s.names = append(s.names, "d"+strconv.Itoa(n+1))
		}
		s.houses, from = f.houses[from:to], to
		for j := range s.houses {
			s.loadKW += s.houses[j].meanKW(outdoorC) / s.FleetShare
		}
		s.wander = s.rng.NormFloat64()
		s.tempC, s.on = make([][]float64, len(s.houses)), make([][]float64, len(s.houses))
		f.substations, f.substationByID[id] = append(f.substations, s), s
	}
}

// report appends the substation's messages that arrive at now, packets before the reading.
func (s *substation) report(out []wire.Message, now time.Time) []wire.Message {
	if len(s.houses) == 0 {
		return out
	}
	if !s.started && (s.Enrolled || s.listed != nil) {
		out = append(out, s.inventory(now))
	}
	s.started = true
	if s.sample > 0 {
		return s.reportStates(out, now)
	}
	fleetKW := s.takeSamples()
	if !now.Before(s.packetDue) {
		s.packetDue = now.Add(s.PacketEvery)
		s.sendPackets(now)
	}
	for _, m := range s.packets.receive(now) {
		out = append(out, m)
	}

	s.wander = random.NewDrift(s.step, wanderMemory).Next(s.rng, s.wander)
	forecastKW := toWatts(s.loadKW * (1 - s.FleetShare + s.Wander*s.wander))
	if s.recorded != nil {
		forecastKW = toWatts(s.recorded(now.Sub(s.origin)))
	}
	m := wire.SubstationPower{Substation: s.id, Time: now, PowerKW: toWatts(fleetKW + forecastKW + s.loadKW*s.Noise*s.rng.NormFloat64())}
	if s.Forecast {
		m.ForecastKW = &forecastKW
	}
	return append(out, m)
}

// reportStates is report for a reserve fleet, whose substations have no meter.
func (s *substation) reportStates(out []wire.Message, now time.Time) []wire.Message {
	if !now.Before(s.packetDue) {
		s.packetDue = now.Truncate(s.sample).Add(s.sample)
		s.takeSamples()
		s.sendPackets(now)
	}
	for _, m := range s.packets.receive(now) {
		out = append(out, m)
	}
	return out
}

// takeSamples notes each house's state for the next packet, and returns their power.
func (s *substation) takeSamples() (fleetKW float64) {
	for i := range s.houses {
		h := &s.houses[i]
		fleetKW += h.powerKW
		s.tempC[i], s.on[i] = append(s.tempC[i], math.Round(h.sensedC()*1e4)/1e4), append(s.on[i], float64(oneIf(h.on)))
	}
	return fleetKW
}

// sendPackets sends the samples, in as many messages as their size needs.
func (s *substation) sendPackets(now time.Time) {
	const mostSamples = 30_000
	var m wire.DeviceStates
	for i := range s.houses {
		if s.Missing == 0 || s.packets.rng.Float64() >= s.Missing {
			h := &s.houses[i]
			m.Device, m.TempC, m.On = append(m.Device, s.names[i]), append(m.TempC, s.tempC[i]...), append(m.On, s.on[i]...)
			m.LowC, m.HighC, m.RatedKW = append(m.LowC, h.Policy.LowC), append(m.HighC, h.Policy.HighC), append(m.RatedKW, h.RatedKW)
			if r := s.responders[s.names[i]]; r != nil && r.missed {
				m.MissedSettings = append(m.MissedSettings, s.names[i])
			}
		}
		s.tempC[i], s.on[i] = s.tempC[i][:0], s.on[i][:0]
		if len(m.Device) > 0 && (i == len(s.houses)-1 || len(m.TempC)+10*len(m.Device) > mostSamples) {
			m.Substation, m.Time, m.StepS = s.id, now, s.step.Seconds()
			s.packets.send(now, m)
			m = wire.DeviceStates{}
		}
	}
}

func (s *substation) inventory(now time.Time) wire.Inventory {
	if s.listed != nil {
		m := *s.listed
		m.Time = now
		return m
	}
	m := wire.Inventory{Substation: s.id, Time: now, Replace: true, Device: s.names}
	var places addresses
	off := func(v float64) float64 { return v * (1 + s.InventoryError*random.Uniform(s.packets.rng, -1, 1)) }
	for i := range s.houses {
		h := &s.houses[i]
		m.RatedKW, m.LowC, m.HighC = append(m.RatedKW, h.RatedKW), append(m.LowC, h.Policy.LowC), append(m.HighC, h.Policy.HighC)
		m.ResistanceCPerKW = append(m.ResistanceCPerKW, off(h.physics.ResistanceCPerKW))
		m.CapacitanceKWhPerC = append(m.CapacitanceKWhPerC, off(h.physics.CapacitanceKWhPerC))
		m.COP = append(m.COP, off(math.Abs(h.physics.HeatKW)/h.RatedKW))
		if h.Place.Bus != "" {
			places.add(h.Place.Bus, h.Place.Phase)
		}
	}
	m.Bus, m.Phase = places.names, places.phases
	return m
}
