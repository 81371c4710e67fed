package bench

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"strconv"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers"
	"github.com/gridloop/gridloop/internal/random"
	"github.com/gridloop/gridloop/pipelines"
	"github.com/gridloop/gridloop/pipelines/broker"
	"github.com/gridloop/gridloop/replay/experiment"
	"github.com/gridloop/gridloop/wire"
)

const heatPumpsPerSubstation = 250

// Reserve times a control period of a frequency reserve, from the devices' states to their
// settings.
func Reserve(ctx context.Context, in experiment.Inputs) (t experiment.Table, err error) {
	const devices = 100_000
	f := reserveFleet(devices)
	took, err := timePeriod(ctx, in.Seed, f)
	if err != nil {
		return t, err
	}
	t.Add(strconv.Itoa(devices), "seconds", took.Seconds())
	t.Add(strconv.Itoa(devices), "share_of_period", took.Seconds()/f.Reserve.Period.Seconds())
	t.Notef("reserve: wall time on %d cores for all the packets of one %v period, the hourly refresh of every matrix, availability, allocation and settings. %d devices to a substation, through NATS and the router.",
		runtime.GOMAXPROCS(0), f.Reserve.Period, heatPumpsPerSubstation)
	return t, nil
}

// reserveFleet holds 1 kW each way for each device, as the paper's fleet does.
func reserveFleet(devices int) config.Fleet {
	f := config.NewReserveFleet("pumps")
	f.Count, f.Substations = devices, config.NewSubstations(devices/heatPumpsPerSubstation)
	f.Reserve.ShedKW, f.Reserve.AbsorbKW = float64(devices), float64(devices)
	return f
}

// timePeriod times the period that completes the first hour, and so refreshes the matrices.
func timePeriod(ctx context.Context, seed uint64, f config.Fleet) (took time.Duration, err error) {
	c := config.Default()
	c.Fleets = []config.Fleet{f}
	units := pipelines.Units(c, nil)
	b, err := broker.Open(broker.Options{})
	if err != nil {
		return 0, err
	}
	defer b.Close()
	p, err := pipelines.NewLockStep(ctx, b, units, pipelines.ReplayLogBytes(c, nil))
	if err != nil {
		return 0, err
	}
	defer p.Close()
	// The hour before is delivered directly, while the pipeline is at rest.
	routes := handlers.Routes(units)
	start := time.Date(2020, 1, 15, 12, 0, 0, 0, time.UTC)
	deliverAll(routes, wire.Run{Party: wire.Aggregator, Time: start, Event: wire.RunStart, Epoch: 1})
	var substations []substation
	for _, id := range f.SubstationIDs() {
		substations = append(substations, newSubstation(id, random.New(seed, "bench", id)))
	}
	var out []wire.Message
	for age := time.Duration(0); age <= time.Hour; age += f.Reserve.Sample {
		in := []wire.Message{wire.Tick{Party: wire.Aggregator, Time: start.Add(age)}}
		for _, s := range substations {
			in = append(in, s.packet(start, age))
		}
		if err := ctx.Err(); err != nil {
			return 0, err
		}
		if age <= time.Hour-f.Reserve.Period {
			deliverAll(routes, in...)
			continue
		}
		began := time.Now()
		out, err = p.Exchange(ctx, in...)
		if err != nil {
			return 0, err
		}
		took += time.Since(began)
	}
	set := 0
	for _, m := range out {
		if m, ok := m.(wire.Triggers); ok {
			set += len(m.Device)
		}
	}
	if set < f.Count/2 {
		return 0, fmt.Errorf("only %d of %d devices got settings", set, f.Count)
	}
	return took, nil
}

// deliverAll hands messages to their readers without encoding them, and drops the answers.
func deliverAll(routes map[string][]*handlers.Unit, in ...wire.Message) {
	for _, m := range in {
		for _, u := range routes[m.Subject()] {
			u.Deliver(m)
		}
	}
}

// substation makes up the states of one substation's heat pumps, each with a sawtooth for its temperature.
type substation struct {
	described     wire.DeviceStates
	phase, cycleH []float64
}

func newSubstation(id string, rng *rand.Rand) substation {
	s := substation{described: wire.DeviceStates{Substation: id}}
	d := &s.described
	for i := range heatPumpsPerSubstation {
		d.Device, d.RatedKW = append(d.Device, id+"-"+strconv.Itoa(i)), append(d.RatedKW, float64(60+rng.IntN(21))/10)
		d.LowC, d.HighC = append(d.LowC, 19), append(d.HighC, 21)
		s.phase, s.cycleH = append(s.phase, rng.Float64()), append(s.cycleH, random.Uniform(rng, 3.5, 5.5))
	}
	return s
}

func (s substation) packet(start time.Time, age time.Duration) wire.DeviceStates {
	const duty = 0.3
	m := s.described
	m.Time, m.TempC, m.On = start.Add(age), make(wire.Column, len(m.Device)), make(wire.Column, len(m.Device))
	for i := range m.Device {
		_, phase := math.Modf(s.phase[i] + age.Hours()/s.cycleH[i])
		warmth := (1 - phase) / (1 - duty)
		if phase < duty {
			warmth, m.On[i] = phase/duty, 1
		}
		m.TempC[i] = math.Round(100*(m.LowC[i]+warmth*(m.HighC[i]-m.LowC[i]))) / 100
	}
	return m
}
