// Package horizon is the moving-horizon estimator of Vrettos, Mathieu and Andersson.
//
// At every step it finds the modes and temperatures that best explain the last Length
// readings. The paper hands this [Problem] to a mixed-integer solver. A [Solver] uses its
// structure instead: devices meet only in the summed power, so it lists each device's
// plausible mode sequences, costs each of them exactly, and searches their combinations.
//
// The searches are bounded, and don't prove that an answer is the best. Package milp is the reference that
// the tests compare them with.
//
// # Where the paper is silent or ambiguous
//
//   - Noises are divided by their standard deviations. The paper says covariances, but it also says that the
//     penalties then lie in the same range, which holds only for standard deviations.
//   - The window's first temperature and mode are free. The m4 term ties every temperature but the newest to
//     its previous estimate.
//   - A reported state inside the window is fixed, and so is the device's estimated history before it. An
//     older one is predicted forward, and becomes the previous estimate.
//   - A missing reading adds no term. For an exact one, m1 prices whatever the modes leave unexplained.
//   - Lockouts follow from each sequence of modes. A device that is blocked with probability 0.5 or more is
//     taken not to hear the command.
package horizon

import (
	"encoding/json"

	"github.com/gridloop/gridloop/internal/estimation/individual"
)

type estimator struct {
	problem *Problem
	solver  Solver
	beliefs []individual.Belief
}

// New returns an estimator with the paper's weights and every device idle in the middle
// of its band.
func New(devices []individual.Device) individual.Estimator {
	return &estimator{problem: NewProblem(devices, PaperWeights()), beliefs: make([]individual.Belief, len(devices))}
}

func (e *estimator) Set(i int, s individual.State, since []individual.Input) {
	e.problem.Set(i, s, since)
}

func (e *estimator) Step(in individual.Input, r *individual.Reading) {
	e.problem.Advance(in, r)
	e.problem.Adopt(e.solver.Solve(e.problem))
}

func (e *estimator) Beliefs() []individual.Belief {
	for i := range e.beliefs {
		e.beliefs[i] = e.problem.Devices[i].Certain(e.problem.Now(i))
	}
	return e.beliefs
}

func (e *estimator) MarshalJSON() ([]byte, error) { return json.Marshal(e.problem.Window) }

func (e *estimator) UnmarshalJSON(data []byte) error {
	var w Window
	if err := json.Unmarshal(data, &w); err != nil {
		return err
	}
	if err := w.check(len(e.problem.Devices)); err != nil {
		return err
	}
	e.problem.Window = w
	return nil
}
