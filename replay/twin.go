package replay

import (
	"context"
	"slices"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/replay/report"
	"github.com/gridloop/gridloop/replay/sim"
)

const (
	// twinWindow is the time over which the twin's power is averaged into a baseline. That removes
	// most of the chance in when its thermostats switch, and keeps the shape of the day.
	twinWindow = 15 * time.Minute
	// twinLead is how many of the twin's finished steps may be buffered until the replay takes them.
	twinLead = 64
)

// A twin simulates a scenario's fleets a second time, with the same seed and no commands, to show what they
// would have done if left alone. It runs in a goroutine, at least half of twinWindow ahead of the replay, so
// that its mean power can be centred on the replay's step.
type twin struct {
	// steps delivers one slice per step. It has an entry for each fleet of the configuration, which is nil for
	// a fleet without a twin.
	steps chan []*report.AloneStep
	err   error // why steps was closed
}

// hasTwin reports whether a fleet is compared with itself left alone. Vehicles are not: left alone they charge
// at full power on arrival, and their declared baseline is a slower plan by design. Nor are reserve fleets
// here, because package sim runs their twins itself.
func hasTwin(f config.Fleet) bool { return f.Regulates() && !f.HasVehicles() }

// driveWithTwin is Drive, with the steps telling also what the fleets would have done alone.
func (s *Scenario) driveWithTwin(ctx context.Context, p Pipeline, o Observer) error {
	if s.SkipTwin || !slices.ContainsFunc(s.Config.Fleets, hasTwin) {
		return s.Drive(ctx, p, o)
	}
	t := &twin{steps: make(chan []*report.AloneStep, twinLead)}
	// The twin outlives ctx, because the replay finishes its step.
	stop := make(chan struct{})
	defer close(stop)
	go func() {
		t.err = t.run(s, stop)
		close(t.steps)
	}()
	return s.drive(ctx, p, o, t)
}

// next returns the twin's next step, or nil if t is nil.
func (t *twin) next() ([]*report.AloneStep, error) {
	if t == nil {
		return nil, nil
	}
	step, ok := <-t.steps
	if !ok {
		return nil, t.err
	}
	return step, nil
}

func (t *twin) run(s *Scenario, stop <-chan struct{}) error {
	world, err := s.NewWorld()
	if err != nil {
		return err
	}
	// Only the fleets with a twin need to run on. Nothing else in the world acts on them.
	fleets := make([]*twinFleet, len(world.Fleets))
	var running []*sim.Fleet
	halfWindow := int(twinWindow / 2 / s.Config.Step)
	for i, f := range world.Fleets {
		if hasTwin(s.Config.Fleets[i]) {
			fleets[i] = &twinFleet{Fleet: f, window: make([]twinSample, 2*halfWindow+1)}
			f.LeaveAlone()
			running = append(running, f)
		}
	}
	world.Fleets, world.Feeders, world.Grid = running, nil, nil

	bandSteps := max(int(bandEvery/s.Config.Step), 1)
	for n := 0; ; n++ {
		if err := world.Advance(); err != nil {
			return err
		}
		step := make([]*report.AloneStep, len(fleets))
		for i, f := range fleets {
			if f != nil {
				if n%bandSteps == 0 {
					f.outOfBand = outOfBand(f.Positions())
				}
				f.record(n)
				step[i] = f.centre(n)
			}
		}
		if n < halfWindow {
			continue
		}
		select {
		case t.steps <- step:
		case <-stop:
			return nil
		}
	}
}

// A twinFleet keeps a fleet's last window of steps, in a ring.
type twinFleet struct {
	*sim.Fleet
	window    []twinSample
	sumKW     float64 // over the window
	outOfBand int
}

type twinSample struct {
	powerKW             float64
	switches, outOfBand int
}

// record puts step n, which the fleet has just run, in the place of the oldest.
func (f *twinFleet) record(n int) {
	oldest := &f.window[n%len(f.window)]
	f.sumKW += f.Truth.PowerKW - oldest.powerKW
	*oldest = twinSample{f.Truth.PowerKW, f.Truth.ThermostatSwitches, f.outOfBand}
}

// centre returns the step in the middle of the window that ends with step n, or nil if that is
// before the first. At the start of the world, the mean is over the steps that there are.
func (f *twinFleet) centre(n int) *report.AloneStep {
	middle := n - len(f.window)/2
	if middle < 0 {
		return nil
	}
	sample := f.window[middle%len(f.window)]
	meanKW := f.sumKW / float64(min(n+1, len(f.window)))
	return &report.AloneStep{MeanKW: meanKW, Switches: sample.switches, OutOfBand: sample.outOfBand}
}
