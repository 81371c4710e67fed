// Package examiner gives PJM's qualification test to a running service, in the market's place. It
// sends the test signal and the assignment, and scores the statuses that come back.
package examiner

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/gridloop/gridloop/internal/qualify"
	"github.com/gridloop/gridloop/internal/wait"
	"github.com/gridloop/gridloop/replay"
	"github.com/gridloop/gridloop/wire"
)

const (
	// The assignment is renewed every awardEvery, and lasts for awardAhead. An interrupted test thus leaves no long
	// award behind, which would score 0.
	awardEvery, awardAhead = 10 * time.Second, 30 * time.Second
	// timeoutSteps is how many steps the exam waits for a status, or for the seller to take the assignment.
	timeoutSteps = 15
)

// An Exam is one qualification of a fleet or a portfolio.
type Exam struct {
	Seller string
	// CapacityKW is the assignment. If it is 0, the seller's own offer or award holds.
	CapacityKW float64
	Step       time.Duration
	// Signal is the signal of all the tests, from replay.QualificationSignal. It is played from the present
	// on, whatever its own start.
	Signal replay.Signal
	// MayWatch lets the exam score a signal that another source is already sending, in place of Signal.
	MayWatch bool

	// Heard delivers the seller's statuses, and any signal samples that other sources send.
	Heard   <-chan wire.Message
	Publish func(context.Context, wire.Message) error
	// Progress is told the share of the exam that has passed.
	Progress func(float64)
}

// Outcome is what an exam found.
type Outcome struct {
	Tests []qualify.Result
	// CapacityKW is the mean over the steps that were scored.
	CapacityKW float64
	// Watched is whether the signal was another source's.
	Watched bool
}

// Run takes as long as the signal. An error means that there is no verdict.
func (e Exam) Run(ctx context.Context) (Outcome, error) {
	first, err := e.firstStatus(ctx)
	if err != nil {
		return Outcome{}, err
	}
	if err := e.checkTestable(first); err != nil {
		return Outcome{}, err
	}
	if first.HasSignal {
		return e.score(ctx, first.Time.Add(e.Step), true)
	}

	ctx, stop := context.WithCancelCause(ctx)
	start, played := time.Now().UTC().Truncate(e.Step).Add(e.Step), make(chan struct{})
	go func() {
		defer close(played)
		if err := e.play(ctx, start); err != nil {
			stop(err)
		}
	}()
	outcome, err := e.score(ctx, start, false)
	stop(nil)
	<-played
	return outcome, err
}

func (e Exam) firstStatus(ctx context.Context) (wire.Status, error) {
	for silence := time.After(timeoutSteps * e.Step); ; {
		m, err := e.next(ctx, silence)
		if status, ok := m.(wire.Status); ok || err != nil {
			return status, err
		}
	}
}

func (e Exam) next(ctx context.Context, silence <-chan time.Time) (wire.Message, error) {
	select {
	case m := <-e.Heard:
		return m, nil
	case <-silence:
		return nil, fmt.Errorf("no fleet or portfolio %q has sent a status for %v; check the ID, and that the service runs", e.Seller, timeoutSteps*e.Step)
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
}

// checkTestable returns an error if a seller with that status can't be tested.
func (e Exam) checkTestable(s wire.Status) error {
	switch {
	case s.Shadow:
		return errors.New("the service is in shadow mode, so no device would follow the test")
	case s.State == wire.Paused || s.State == wire.WarmingUp || s.State == wire.MeterFault:
		return fmt.Errorf("%s can't be tested while its state is %s", e.Seller, s.State)
	case s.HasSignal && !e.MayWatch:
		return errors.New("the service already gets a regulation signal; stop that, or leave out --signal and --capacity to score it")
	}
	return nil
}

// play sends the signal at every step from start on, each sample holding until the next.
func (e Exam) play(ctx context.Context, start time.Time) error {
	at, awardDue, value := start, start, 0.0
	sendUntil := func(elapsed time.Duration) error {
		for ; at.Sub(start) < elapsed; at = at.Add(e.Step) {
			if err := wait.For(ctx, time.Until(at)); err != nil {
				return err
			}
			if e.CapacityKW > 0 && !at.Before(awardDue) {
				awardDue = at.Add(awardEvery)
				if err := e.Publish(ctx, e.award(at, start)); err != nil {
					return err
				}
			}
			if err := e.Publish(ctx, wire.Signal{Time: at, Value: value}); err != nil {
				return err
			}
		}
		return nil
	}
	for sample, err := range e.Signal.Samples {
		if err != nil {
			return err
		}
		if err := sendUntil(sample.Time.Sub(e.Signal.Start)); err != nil {
			return err
		}
		value = sample.Value
	}
	return sendUntil(e.length())
}

func (e Exam) award(at, start time.Time) wire.Award {
	ahead := min(max(awardAhead, 2*e.Step), start.Add(e.length()).Sub(at))
	return wire.Award{Fleet: e.Seller, Time: at, Periods: []wire.AwardPeriod{{Start: at, End: at.Add(ahead), CapacityKW: &e.CapacityKW}}}
}

func (e Exam) length() time.Duration { return e.Signal.End.Sub(e.Signal.Start) + e.Signal.Spacing }

// score follows the statuses from start to the end of the last test. A step in which the seller isn't
// commanded earns nothing.
func (e Exam) score(ctx context.Context, start time.Time, watched bool) (Outcome, error) {
	var tests []*qualify.Test
	every := (e.length() - qualify.TestLength) / (qualify.TestsNeeded - 1)
	for i := range time.Duration(qualify.TestsNeeded) {
		tests = append(tests, qualify.NewTest(start.Add(i*every), e.Step))
	}
	o, scored, refused := Outcome{Watched: watched}, 0.0, 0
	silence := time.NewTimer(timeoutSteps * e.Step)
	defer silence.Stop()
	for elapsed := time.Duration(0); elapsed < e.length()-e.Step; {
		m, err := e.next(ctx, silence.C)
		if err != nil {
			return Outcome{}, err
		}
		s, isStatus := m.(wire.Status)
		if !isStatus && !watched {
			return Outcome{}, errors.New("another source has begun to send the regulation signal")
		}
		if !isStatus {
			continue
		}
		silence.Reset(timeoutSteps * e.Step)
		elapsed = s.Time.Sub(start)
		e.Progress(max(float64(elapsed), 0) / float64(e.length()))

		commanded := s.State == wire.Tracking || s.State == wire.NoConstraint
		assigned := e.CapacityKW == 0 || math.Abs(s.CapacityKW-e.CapacityKW) < 0.001
		if assigned {
			refused = 0
		} else if commanded || s.State == wire.NoAward {
			refused++
		}
		if refused > timeoutSteps {
			return Outcome{}, fmt.Errorf("%s has not taken the assignment of %g kW: is that above its rating, or is it in a portfolio?", e.Seller, e.CapacityKW)
		}
		if !commanded || !assigned || s.CapacityKW <= 0 {
			continue
		}
		scored++
		o.CapacityKW += (s.CapacityKW - o.CapacityKW) / scored
		for _, t := range tests {
			t.Add(s.Time, s.Signal, (s.BaselineKW-s.PowerKW)/s.CapacityKW)
		}
	}
	for _, t := range tests {
		o.Tests = append(o.Tests, t.Finish())
	}
	return o, nil
}
