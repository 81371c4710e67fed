package scale

import (
	"time"

	"github.com/gridloop/gridloop/wire"
)

// An answer is a constraint set, a command or an estimate, and when the generator heard it.
type answer struct {
	message wire.Message
	heard   time.Time
}

// result is what the generator heard in the measured steps.
type result struct {
	// StepSeconds runs from each step's start to its last answer. It leaves out the take-over.
	StepSeconds []float64
	// Missed counts the answers that came after their step, or never.
	Missed int
	// MissedSteps counts the steps with such an answer, except for those of the take-over.
	MissedSteps int
	// Takeover is nil unless a worker was killed.
	Takeover *takeover
	// Sets counts the constraint sets, and Binding those that rule out some command.
	Sets, Binding int
	// CPU is the generator's own.
	CPU time.Duration
}

// A takeover lasts from a worker's death until a later step is fully answered in time.
type takeover struct {
	Seconds     float64
	MissedSteps int
	// Finished is false if the run ended first. Seconds is then only a lower bound.
	Finished bool
}

// A tally files answers under the steps that they are dated by.
type tally struct {
	first time.Time // the start of step 0
	step  time.Duration
	owed  int // answers, in each step
	steps []stepTally
	// killStep is the one at whose start a worker is killed, or negative.
	killStep int
}

type stepTally struct {
	subjects              map[string]bool
	last                  time.Duration
	timely, sets, binding int
}

func newTally(p plan, first time.Time) *tally {
	t := &tally{first: first, step: p.Step, owed: p.owed(), steps: make([]stepTally, p.WarmUp+p.Steps), killStep: -1}
	if p.Kill != "" {
		t.killStep = p.killStep()
	}
	for i := range t.steps {
		t.steps[i].subjects = map[string]bool{}
	}
	return t
}

func (t *tally) start(step int) time.Time { return t.first.Add(time.Duration(step) * t.step) }

func (t *tally) complete(step int) bool { return len(t.steps[step].subjects) == t.owed }

// note ignores a repeat, and an answer that is dated by no step.
func (t *tally) note(a answer) {
	since, subject := a.message.When().Sub(t.first), a.message.Subject()
	step := int(since / t.step)
	if since < 0 || since%t.step != 0 || step >= len(t.steps) || t.steps[step].subjects[subject] {
		return
	}
	s, took := &t.steps[step], a.heard.Sub(t.start(step))
	s.subjects[subject], s.last = true, max(s.last, took)
	if took < t.step {
		s.timely++
	}
	if set, ok := a.message.(wire.Constraint); ok {
		s.sets++
		if set.Min > -1 || set.Max < 1 {
			s.binding++
		}
	}
}

// result sums up from a step on. One that is incomplete lasts until end.
func (t *tally) result(from int, end time.Time) (r result) {
	for step := from; step < len(t.steps); step++ {
		s := t.steps[step]
		if !t.complete(step) {
			s.last = end.Sub(t.start(step))
		}
		r.Missed, r.Sets, r.Binding = r.Missed+t.owed-s.timely, r.Sets+s.sets, r.Binding+s.binding

		missed := s.timely < t.owed
		if step == t.killStep {
			r.Takeover = &takeover{Seconds: t.start(len(t.steps)).Sub(t.start(step)).Seconds()}
		}
		// The worker may still answer the step in which it dies, so that one can't end the take-over.
		takingOver := r.Takeover != nil && !r.Takeover.Finished
		if takingOver && !missed && step > t.killStep {
			r.Takeover.Finished = true
			r.Takeover.Seconds = (t.start(step).Sub(t.start(t.killStep)) + s.last).Seconds()
		}
		if takingOver && missed {
			r.Takeover.MissedSteps++
			continue
		}
		if missed {
			r.MissedSteps++
		}
		r.StepSeconds = append(r.StepSeconds, s.last.Seconds())
	}
	return r
}
