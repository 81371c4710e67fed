package bench

import (
	"context"
	"fmt"
	"os/exec"
	"time"

	"github.com/gridloop/gridloop/internal/estimation/individual/horizon"
	"github.com/gridloop/gridloop/internal/estimation/individual/horizon/milp"
	"github.com/gridloop/gridloop/internal/estimation/individual/testbed"
	"github.com/gridloop/gridloop/replay/experiment"
	"github.com/gridloop/gridloop/replay/signal"
)

const (
	horizonInstances = 20
	horizonRepeats   = 100 // of each instance, as one solve is too short to time
	horizonSlack     = 0.01
	cbcLimit         = 10 * time.Second
)

// horizonRows times the moving-horizon solver, and compares it with CBC on the paper's
// mixed-integer program.
func horizonRows(ctx context.Context, in experiment.Inputs, t *experiment.Table) error {
	problems, err := horizonProblems(in.Seed)
	if err != nil {
		return err
	}
	var solver horizon.Solver
	start := time.Now()
	for range horizonRepeats {
		for _, p := range problems {
			solver.Solve(p)
		}
	}
	ours := time.Since(start) / horizonRepeats
	t.Add("mhe", "milliseconds", 1000*ours.Seconds()/horizonInstances)

	if cbc, err := exec.LookPath("cbc"); err == nil {
		return cbcRows(ctx, cbc, problems, ours, t)
	}
	t.Notef("mhe: cbc is not on PATH, so the solver was not compared with it.")
	return nil
}

// cbcRows solves the problems with CBC. Ours is the horizon solver's time for all of them.
func cbcRows(ctx context.Context, cbc string, problems []*horizon.Problem, ours time.Duration, t *experiment.Table) error {
	var (
		solver          horizon.Solver
		theirs          time.Duration
		within, optimal float64
	)
	for i, p := range problems {
		lp := milp.LP(p)
		start := time.Now()
		result, err := milp.CBC(ctx, cbc, lp, cbcLimit)
		if err != nil {
			return fmt.Errorf("horizon instance %d: %w", i, err)
		}
		theirs += time.Since(start)
		if solver.Solve(p).Objective <= (1+horizonSlack)*result.Objective {
			within++
		}
		if result.Optimal {
			optimal++
		}
	}
	n := float64(len(problems))
	t.Add("mhe", "within_1pct_share", within/n)
	t.Add("mhe", "speedup", theirs.Seconds()/ours.Seconds())
	t.Add("mhe", "cbc_seconds", theirs.Seconds()/n)
	t.Add("mhe", "cbc_optimal_share", optimal/n)
	t.Notef("mhe: %d windows of %d devices and %d steps from closed-loop runs on a synthetic signal. CBC had one thread and at most %v for each; its time includes starting it and reading the file.",
		len(problems), testbed.PerStation, horizon.Length, cbcLimit)
	return nil
}

// horizonProblems takes one full window from each of several closed-loop runs of two
// substations. They are spread evenly over the time from one exact state to the next.
func horizonProblems(seed uint64) ([]*horizon.Problem, error) {
	problems := make([]*horizon.Problem, horizonInstances)
	for i := range problems {
		run := seed*horizonInstances + uint64(i)
		steps := testbed.MeterSteps + (i+1)*testbed.MeterSteps/horizonInstances
		start := time.Unix(0, 0)
		var values []float64
		for s, err := range signal.Synthetic(start, time.Duration(steps)*testbed.Step, run).Samples() {
			if err != nil {
				return nil, err
			}
			if s.Time.Sub(start)%testbed.Step == 0 {
				values = append(values, s.Value)
			}
		}
		problems[i] = testbed.Problems(run, 2, values)[steps-1]
	}
	return problems, nil
}
