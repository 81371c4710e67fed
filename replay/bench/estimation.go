package bench

import (
	"context"
	"fmt"
	"log/slog"
	"math"
	"runtime"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/estimation/individual/testbed"
	"github.com/gridloop/gridloop/replay"
	"github.com/gridloop/gridloop/replay/experiment"
	"github.com/gridloop/gridloop/wire"
)

// timedSteps is how many steps are timed before the one in which the smart meters send their packets, and
// again after it.
const timedSteps = 6

// Estimation times the default filter and the priority controller on fleets of three
// sizes, and then the moving-horizon solver.
func Estimation(ctx context.Context, in experiment.Inputs) (t experiment.Table, err error) {
	sizes, err := in.FleetSizes(1000, 10_000, 100_000)
	if err != nil {
		return t, err
	}
	for i, devices := range sizes {
		name := fmt.Sprintf("filter/%d", devices)
		cost, err := timeFleet(ctx, in.Seed, devices, devices/testbed.PerStation)
		if err != nil {
			return t, fmt.Errorf("%s: %w", name, err)
		}
		perDevice := cost.mean().Seconds() / float64(devices)
		t.Add(name, "us_per_substation_step", 1e6*perDevice*testbed.PerStation)
		t.Add(name, "packet_step_seconds", cost.packets.Seconds())
		if i == len(sizes)-1 {
			t.Add("filter", "realtime_devices", math.Floor(testbed.Step.Seconds()/perDevice))
		}
	}
	t.Notef("estimation: wall time from readings to command through NATS and the router on %d cores, with %d devices to a substation and without the simulator. Two minutes are timed around a round of packets, which counts as one step in %d.",
		runtime.GOMAXPROCS(0), testbed.PerStation, testbed.MeterSteps)
	err = horizonRows(ctx, in, &t)
	return t, err
}

// stepCost is the wall time of a step without packets, and of one with every substation's.
type stepCost struct{ ordinary, packets time.Duration }

func (c stepCost) mean() time.Duration {
	return c.ordinary + (c.packets-c.ordinary)/time.Duration(testbed.MeterSteps)
}

func heaterScenario(seed uint64, devices, substations int) (*replay.Scenario, error) {
	f := config.NewFleet("heaters", devices)
	f.Heating, f.WarmUp, f.Controller.Method = true, time.Minute, config.Priority
	f.Substations = config.NewSubstations(substations)
	c := config.Default()
	c.Seed, c.Step, c.Fleets = seed, testbed.Step, []config.Fleet{f}
	signal := make([]float64, testbed.MeterSteps+timedSteps)
	for i := range signal {
		signal[i] = math.Sin(float64(i) / 4)
	}
	return replay.NewScenario(c, replay.Recorded("a sine", time.Date(2020, 1, 15, 12, 0, 0, 0, time.UTC), testbed.Step, signal))
}

func timeFleet(ctx context.Context, seed uint64, devices, substations int) (cost stepCost, err error) {
	s, err := heaterScenario(seed, devices, substations)
	if err != nil {
		return cost, err
	}
	rig, err := s.StartRig(ctx, "bench", slog.New(slog.DiscardHandler))
	if err != nil {
		return cost, err
	}
	defer rig.Close()
	w := stopwatch{Pipeline: rig}
	if err := s.Drive(ctx, &w, replay.Unobserved{}); err != nil {
		return cost, err
	}
	return w.cost(devices)
}

// stopwatch is a Pipeline that times the steps around the smart meters' second round of packets, which is the
// first with a full interval of samples. To save time it drops the other steps, except the very first, which
// enrols the devices, and a few just before the timed ones.
type stopwatch struct {
	replay.Pipeline
	start time.Time
	steps [2*timedSteps + 1]timedStep
}

type timedStep struct {
	took                         time.Duration
	packets, estimated, commands int
}

// Exchange implements replay.Pipeline.
func (w *stopwatch) Exchange(ctx context.Context, in ...wire.Message) ([]wire.Message, error) {
	const settling = 3 // steps in which the handlers recover from the gap
	if w.start.IsZero() {
		w.start = in[0].When()
	}
	step := int(in[0].When().Sub(w.start) / testbed.Step)
	i := step - testbed.MeterSteps + timedSteps
	if step > 0 && (i < -settling || i >= len(w.steps)) {
		return nil, nil
	}
	began := time.Now()
	out, err := w.Pipeline.Exchange(ctx, in...)
	if i >= 0 {
		w.steps[i].took += time.Since(began)
		w.steps[i].count(in)
		w.steps[i].count(out)
	}
	return out, err
}

func (s *timedStep) count(messages []wire.Message) {
	for _, m := range messages {
		switch m := m.(type) {
		case wire.DeviceStates:
			s.packets++
		case wire.Estimate:
			s.estimated += len(m.Device)
		case wire.Command:
			s.commands++
		}
	}
}

// cost fails unless each step did all its work.
func (w *stopwatch) cost(devices int) (c stepCost, err error) {
	for i, s := range w.steps {
		if s.estimated != devices || s.commands != 1 || (s.packets > 0) != (i == timedSteps) {
			return c, fmt.Errorf("timed step %d had %d packets, %d devices estimated and %d commands", i, s.packets, s.estimated, s.commands)
		}
		if i == timedSteps {
			c.packets = s.took
		} else {
			c.ordinary += s.took / (2 * timedSteps)
		}
	}
	return c, nil
}
