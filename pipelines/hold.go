package pipelines

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/ThreeDotsLabs/watermill/message"

	"github.com/gridloop/gridloop/handlers"
	"github.com/gridloop/gridloop/pipelines/archive"
	"github.com/gridloop/gridloop/wire"
)

// A pause is part of the state of the unit that read it. Where that state is lost or in doubt, or
// another unit now commands the devices, the service logs a pause of its own: a hold. It lasts until
// an operator resumes the fleet, or confirms the pause.

// controlSubject returns the subject of a unit's pauses, or "" if it can't be paused.
func controlSubject(u *handlers.Unit) string {
	_, id := jobAndID(u.Name)
	subject := wire.Control{Fleet: id}.Subject()
	if !slices.Contains(u.Handler.Subjects(), subject) {
		return ""
	}
	return subject
}

// holdIfInDoubt raises an alert if the restored state is in doubt, and pauses the unit if it may have
// missed a pause.
func (r *runner) holdIfInDoubt(ctx context.Context, f storedState) error {
	why := ""
	if f.doubt != "" {
		why = "may have lost some of its state: " + f.doubt
	}
	if r.control == "" {
		if why != "" {
			r.raise(wire.StateLost, why)
		}
		return nil
	}
	if why == "" {
		var err error
		why, err = r.inheritedPause(ctx, f.saved)
		if err != nil || why == "" {
			return err
		}
	}
	_, id := jobAndID(r.unit.Name)
	pause := wire.Control{Fleet: id, Time: time.Now().UTC(), Action: wire.Pause, By: "gridloop, since " + r.unit.Name + " " + why}
	sequence, err := Publish(ctx, r.live.js, pause)
	if err == nil {
		r.hold(why, sequence)
	}
	return err
}

// hold stops the unit's commands until it accepts a pause or a resume from after that sequence.
func (r *runner) hold(why string, after uint64) {
	_, id := jobAndID(r.unit.Name)
	r.raise(wire.StateLost, fmt.Sprintf("is paused because it %s. Check its awards, and then run: gridloop resume %s", why, id))
	r.changeTrouble(wire.StateLost, func(t *archive.Trouble) { t.After = after })
}

// holdsBack reports whether a hold forbids a perishable message. It does so even before the handler
// has read the pause. A report to the portfolio commands nothing.
func (r *runner) holdsBack(m wire.Message) bool {
	_, isReport := m.(wire.Reach)
	return r.control != "" && r.trouble(wire.StateLost) != nil && !isReport
}

// endHold ends a hold if e is an operator's pause or resume, and the unit's answers, out, don't reject it.
func (r *runner) endHold(e handlers.Entry, out []wire.Message) {
	refuses := func(m wire.Message) bool {
		rejected, ok := m.(wire.Rejected)
		return ok && rejected.Sequence == e.Sequence && !rejected.Partial
	}
	if e.Subject != r.control || slices.ContainsFunc(out, refuses) {
		return
	}
	r.changeTrouble(wire.StateLost, func(t *archive.Trouble) { t.Over = t.Over || e.Sequence > t.After })
}

// inheritedPause says why the unit must take on a pause that its own state doesn't show, or returns
// "". The parameter own is the unit's saved state, or nil if the unit is new.
func (r *runner) inheritedPause(ctx context.Context, own *archive.Saved) (string, error) {
	if own == nil {
		_, paused, err := lastPause(ctx, r.log, r.control)
		if paused || err != nil {
			return "was told to pause before it first ran", err
		}
	}
	predecessors, err := r.predecessors(ctx, own)
	if err != nil {
		return "", err
	}
	for _, name := range predecessors {
		f, err := r.log.find(ctx, name, nil)
		if err != nil {
			return "", err
		}
		if f.doubt != "" || f.saved == nil {
			return fmt.Sprintf("takes over from %s, whose state is in doubt", name), nil
		}
		paused, err := r.log.mayBePaused(ctx, *f.saved)
		if paused || err != nil {
			return fmt.Sprintf("takes over from %s, which was paused", name), err
		}
	}
	return "", nil
}

// predecessors names the other units whose pause covered this one's devices in their last run.
func (r *runner) predecessors(ctx context.Context, own *archive.Saved) (names []string, _ error) {
	job, id := jobAndID(r.unit.Name)
	if job == portfolioJob {
		last, err := r.log.archive.LastSaved(ctx, portfolioJob)
		if err != nil || last == "" || last == r.unit.Name {
			return nil, err
		}
		return []string{last}, nil
	}

	// The fleet may have changed between regulation and reserve.
	otherJob := fleetJob
	if job == fleetJob {
		otherJob = allocationJob
	}
	latest := own
	other, err := r.log.archive.Load(ctx, otherJob+"."+id)
	switch {
	case errors.Is(err, archive.ErrNotFound):
	case errors.Is(err, archive.ErrDamaged):
		if own == nil {
			names = append(names, otherJob+"."+id)
		}
	case err != nil:
		return nil, err
	case own == nil || other.Epoch > own.Epoch:
		names, latest = append(names, other.Unit), &other
	}

	// A fleet that is still in a portfolio is paused through that.
	inPortfolio := job == fleetJob && r.live.Config.Portfolio != nil
	if inPortfolio || latest == nil || latest.Setup == r.log.setup || !strings.HasPrefix(latest.Unit, fleetJob+".") {
		return names, nil
	}
	portfolio, err := r.log.portfolioOf(ctx, latest.Setup)
	if portfolio != "" {
		names = append(names, portfolio)
	}
	return names, err
}

// portfolioOf names the portfolio's unit in a stored set-up, or returns "". If the set-up is lost, it
// names the last portfolio that has run.
func (l *liveLog) portfolioOf(ctx context.Context, setupID string) (string, error) {
	setup := l.formerSetup(ctx, setupID)
	switch {
	case setup.err != nil:
		return l.archive.LastSaved(ctx, portfolioJob)
	case setup.config.Portfolio == nil:
		return "", nil
	}
	return portfolioJob + "." + setup.config.Portfolio.ID, nil
}

// mayBePaused reports whether a unit was paused when it saved s, or has been told to pause since.
func (l *liveLog) mayBePaused(ctx context.Context, s archive.Saved) (bool, error) {
	paused := s.MayBePaused()
	_, id := jobAndID(s.Unit)
	control := wire.Control{Fleet: id}.Subject()
	err := l.scan(ctx, []string{control, l.runSubject}, s.Sequence+1, l.start, func(msg *message.Message) {
		_, isPause := asPause(entry(msg).Subject, msg.Payload)
		paused = paused || isPause
	})
	return paused, err
}
