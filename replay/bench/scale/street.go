package scale

import (
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/device"
	"github.com/gridloop/gridloop/internal/devices/thermal"
	"github.com/gridloop/gridloop/replay/bench/strained"
	"github.com/gridloop/gridloop/wire"
)

// The tracked devices are air conditioners in rooms that are all alike.
const (
	devicesPerSubstation = 20
	substationsPerFleet  = strained.Thermostats / devicesPerSubstation

	station          = "outdoor"
	outdoorC         = 32.0
	lowC, highC      = 21.5, 22.5
	cop              = 2.5
	timeConstantH    = 4.0
	substationNoise  = 0.02 // of the uncontrolled load, in each reading
	uncontrolledPart = 4.0  // times the devices' mean load
)

// A street is the devices behind one substation, as the generator plays them.
type street struct {
	id      string
	rng     *rand.Rand
	room    thermal.Room
	model   thermal.Model
	ratedKW float64
	homes   []home

	step time.Duration
	// A packet is sent every packetSteps, and the next in untilPacket.
	packetSteps, untilPacket int
	enrolled                 bool
}

// A home is one device and its room.
type home struct {
	device.Thermostat
	group int // of its site
	tempC float64
	// temps and modes are the samples since the last packet.
	temps, modes wire.Column
}

// populate gives the index-th site its devices, in the order of their buses.
func (s *site) populate(step time.Duration, index int) {
	var groups []int
	for i, g := range s.groups {
		groups = append(groups, slices.Repeat([]int{i}, int(g.Devices))...)
	}
	// At this resistance a device must run for the RunningShare of the time.
	heatKW := cop * s.ratedKW
	resistance := (outdoorC - (lowC+highC)/2) / (strained.RunningShare * heatKW)
	room := thermal.Room{ResistanceCPerKW: resistance, CapacitanceKWhPerC: timeConstantH / resistance, HeatKW: -heatKW}

	fleet := config.Fleet{ID: s.feeder.ID, Substations: config.NewSubstations(substationsPerFleet)}
	packetSteps := int(fleet.Substations.Simulation.PacketEvery / step)
	for i, id := range fleet.SubstationIDs() {
		st := &street{
			id: id, rng: s.rng, room: room, model: room.Discretise(step), ratedKW: s.ratedKW,
			step: step, packetSteps: packetSteps, untilPacket: 1 + (i*packetSteps/substationsPerFleet+index)%packetSteps,
		}
		for _, group := range groups[i*devicesPerSubstation:][:devicesPerSubstation] {
			thermostat := device.Thermostat{LowC: lowC, HighC: highC, Lockout: fleet.Substations.Lockout, On: s.rng.Float64() < strained.RunningShare}
			st.homes = append(st.homes, home{Thermostat: thermostat, group: group, tempC: lowC + (highC-lowC)*s.rng.Float64()})
		}
		s.streets = append(s.streets, st)
	}
}

// advanceStreets runs a step, counts the running devices of each bus, and returns the substations' telemetry.
func (s *site) advanceStreets(at time.Time) (messages []wire.Message) {
	for i := range s.groups {
		s.groups[i].On = 0
	}
	for _, st := range s.streets {
		messages = append(messages, st.advance(at)...)
		for i := range st.homes {
			if h := &st.homes[i]; h.On {
				s.groups[h.group].On++
			}
		}
	}
	return messages
}

func (st *street) obey(c wire.Command) {
	for i := range st.homes {
		st.homes[i].Follow(c.Time, c, device.Place{}, st.rng.Float64())
	}
}

func (st *street) advance(at time.Time) (messages []wire.Message) {
	uncontrolledKW := uncontrolledPart * strained.RunningShare * devicesPerSubstation * st.ratedKW
	powerKW := uncontrolledKW * (1 + substationNoise*st.rng.NormFloat64())
	for i := range st.homes {
		h, mode := &st.homes[i], 0.0
		if h.On {
			mode = 1
		}
		powerKW += mode * st.ratedKW
		h.tempC = st.model.Next(h.tempC, outdoorC, h.On)
		h.temps, h.modes = append(h.temps, math.Round(100*h.tempC)/100), append(h.modes, mode)
		h.Sense(at, h.tempC)
	}
	if !st.enrolled {
		messages = append(messages, st.inventory(at), st.packet(at))
		st.enrolled = true
	} else {
		st.untilPacket--
	}
	if st.untilPacket == 0 {
		messages = append(messages, st.packet(at))
		st.untilPacket = st.packetSteps
	}
	return append(messages, wire.SubstationPower{Substation: st.id, Time: at, PowerKW: toWatt(powerKW), ForecastKW: new(toWatt(uncontrolledKW))})
}

func (st *street) names() []string {
	names := make([]string, len(st.homes))
	for i := range names {
		names[i] = "d" + strconv.Itoa(i)
	}
	return names
}

func (st *street) inventory(at time.Time) wire.Inventory {
	all := func(v float64) wire.Column { return slices.Repeat(wire.Column{v}, len(st.homes)) }
	return wire.Inventory{
		Substation: st.id, Time: at, Device: st.names(), RatedKW: all(st.ratedKW), LowC: all(lowC), HighC: all(highC),
		ResistanceCPerKW: all(st.room.ResistanceCPerKW), CapacitanceKWhPerC: all(st.room.CapacitanceKWhPerC), COP: all(cop),
	}
}

// packet hands over the samples since the last one.
func (st *street) packet(at time.Time) wire.DeviceStates {
	m := wire.DeviceStates{Substation: st.id, Time: at, Device: st.names(), StepS: st.step.Seconds()}
	for i := range st.homes {
		h := &st.homes[i]
		m.TempC, m.On = append(m.TempC, h.temps...), append(m.On, h.modes...)
		h.temps, h.modes = h.temps[:0], h.modes[:0]
	}
	return m
}
