package reserve

import (
	"math"
	"math/rand/v2"
	"strconv"
	"testing"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/wire"
)

const (
	houses  = 250
	ratedKW = 7.0
	duty    = 0.3
	cycle   = 270 * time.Minute
	sample  = 30 * time.Second
)

var noon = time.Date(2026, 1, 15, 12, 0, 0, 0, time.UTC)

// street is a handler with houses whose need is a sawtooth.
type street struct {
	setAside []string // the reasons
	*Handler
	t     *testing.T
	now   time.Time
	phase [houses]float64
}

func newHandler(heating bool) *Handler {
	c, f := config.Default(), config.NewReserveFleet("f")
	c.Mode, f.Heating = config.Active, heating
	return New(c, f, "f-1")
}

func newStreet(t *testing.T, heating bool) *street {
	s, rng := &street{Handler: newHandler(heating), t: t, now: noon}, rand.New(rand.NewPCG(1, 2))
	for i := range s.phase {
		s.phase[i] = (float64(i) + rng.Float64()) / houses
	}
	s.send(wire.Run{Time: noon, Epoch: 3})
	return s
}

func (s *street) send(in ...wire.Message) (out []wire.Message) {
	s.t.Helper()
	for _, m := range in {
		answers, err := s.Handle(m)
		if err != nil {
			s.t.Fatal(err)
		}
		for _, answer := range answers {
			if part, ok := answer.(wire.Rejected); ok {
				s.setAside = append(s.setAside, part.Reason)
			} else {
				out = append(out, answer)
			}
		}
	}
	for _, m := range out {
		if err := m.Validate(); err != nil {
			s.t.Fatal(err)
		}
	}
	return out
}

func (s *street) need(i int) float64 {
	if s.phase[i] < duty {
		return 1 - s.phase[i]/duty
	}
	return (s.phase[i] - duty) / (1 - duty)
}

// stop switches a running house off.
func (s *street) stop(i int) { s.phase[i] = duty + s.need(i)*(1-duty) }

// packet has the states of the houses from one index up to another.
func (s *street) packet(from, to int) wire.DeviceStates {
	m := wire.DeviceStates{Substation: s.id, Time: s.now}
	for i := from; i < to; i++ {
		tempC, on := 19+2*s.need(i), 0.0
		if s.heating {
			tempC = 40 - tempC
		}
		if s.phase[i] < duty {
			on = 1
		}
		m.Device, m.TempC, m.On = append(m.Device, strconv.Itoa(i)), append(m.TempC, tempC), append(m.On, on)
		m.LowC, m.HighC, m.RatedKW = append(m.LowC, 19), append(m.HighC, 21), append(m.RatedKW, ratedKW)
	}
	return m
}

// advance lets a sample pass, and returns its tick.
func (s *street) advance() wire.Tick {
	s.now = s.now.Add(sample)
	for i := range s.phase {
		_, s.phase[i] = math.Modf(s.phase[i] + float64(sample)/float64(cycle))
	}
	return wire.Tick{Time: s.now}
}

// run sends whole packets for a time, and returns the last report.
func (s *street) run(d time.Duration) (last wire.Availability) {
	for range d / sample {
		tick := s.advance()
		for _, m := range s.send(tick, s.packet(0, houses)) {
			last = m.(wire.Availability)
		}
	}
	return last
}

func (s *street) allocate(kW float64) wire.Triggers {
	return s.send(wire.Allocation{Time: s.now, Reserve: wire.Reserve{ShedKW: kW, AbsorbKW: kW}})[0].(wire.Triggers)
}
