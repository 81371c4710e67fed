package scale

import (
	"time"

	"github.com/gridloop/gridloop/wire"
)

// An answer is a constraint set or a command, and when the generator heard it.
type answer struct {
	message wire.Message
	heard   time.Time
}

// result is what the generator heard in the measured steps.
type result struct {
	// StepSeconds runs from each step's start to its last answer.
	StepSeconds []float64
	// Missed counts the answers that came after their step, or never.
	Missed int
	// Sets counts the constraint sets, and Binding those that rule out some command.
	Sets, Binding int
	// CPU is the generator's own.
	CPU time.Duration
}

// A tally files answers under the steps that they are dated by. Each step is owed a
// constraint set and a command for each fleet.
type tally struct {
	first time.Time // the start of step 0
	step  time.Duration
	owed  int
	steps []stepTally
}

type stepTally struct {
	subjects              map[string]bool
	last                  time.Duration
	timely, sets, binding int
}

func newTally(p plan, first time.Time) *tally {
	t := &tally{first: first, step: p.Step, owed: 2 * p.Fleets, steps: make([]stepTally, p.WarmUp+p.Steps)}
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
		if s.sets++; set.Min > -1 || set.Max < 1 {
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
		r.StepSeconds = append(r.StepSeconds, s.last.Seconds())
		r.Missed, r.Sets, r.Binding = r.Missed+t.owed-s.timely, r.Sets+s.sets, r.Binding+s.binding
	}
	return r
}
