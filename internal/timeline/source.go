// Package timeline answers a handler's questions about time: whether a message's timestamp can be believed
// ([Source], [Skew]), when a sender counts as silent ([Rhythm]), and which inputs a step waits for and for
// how long ([Wait], [Deadline], [Turn], [Hold]).
//
// It works with two clocks. The sender's own, in the timestamps, puts its readings in order. The party's
// clock, which is that of the aggregator or the utility that receives them, measures silence. So a sender
// whose clock is off keeps working, and no single wrong timestamp can lock out the readings after it.
package timeline

import (
	"fmt"
	"time"
)

// WeatherSlack is how far a weather report's timestamp may be from the party's clock. It is long
// because many reports are hourly.
const WeatherSlack = 2 * time.Hour

// refusalsToConfirm is how many refused readings in a row show that the source's clock
// has moved.
const refusalsToConfirm = 3

// Source follows the readings of one sender. The zero value has had none, and
// the state survives JSON exactly.
type Source struct {
	// Last is the newest accepted timestamp, and Heard the party's clock then.
	Last  time.Time `json:"last,omitzero"`
	Heard time.Time `json:"heard,omitzero"`
	// BeforeJump is the timestamp before Last, if Last came unexpectedly far
	// ahead. The next reading may return to it.
	BeforeJump time.Time `json:"before_jump,omitzero"`
	Refused    run       `json:"refused,omitzero"`
}

// A run counts the latest refused readings in a row, as long as each is dated after the one before. It
// can't be renamed, since exported types of a release have it as a field's type.
type run struct {
	Count int       `json:"count"`
	Last  time.Time `json:"last"`
	Since time.Time `json:"since"` // by the party's clock
}

// Admit accepts a reading dated t that arrives when the party's clock shows now,
// or says why it is refused. Slack is how far the clocks may differ and still be
// taken to agree.
func (s *Source) Admit(t, now time.Time, slack time.Duration) error {
	err := s.judge(t, now, slack)
	if err != nil {
		clockMoved := s.noteRefusal(t, now, slack)
		if !clockMoved {
			return err
		}
	}
	next := Source{Last: t.UTC(), Heard: now}
	if err == nil && s.Seen() && t.Sub(s.Clock(now)) > slack {
		next.BeforeJump = s.Last
	}
	*s = next
	return nil
}

// judge says why a reading dated t can't follow the accepted ones, or returns nil if it can.
func (s *Source) judge(t, now time.Time, slack time.Duration) error {
	ahead := t.Sub(now)
	jump := t.Sub(s.Clock(now))
	switch {
	case t.Equal(s.Last):
		return fmt.Errorf("repeated: a reading for %s has arrived already", stamp(t))
	case ahead > slack && jump > slack:
		return fmt.Errorf("from the future: %s is %v ahead of the clock", stamp(t), ahead.Round(time.Second))
	case !s.Seen():
		return nil
	case !s.BeforeJump.IsZero() && t.After(s.BeforeJump) && t.Before(s.Last):
		return nil // Last was a single timestamp too far ahead, and the source has returned from it
	case ahead < -slack && s.Offset().Abs() <= slack:
		return fmt.Errorf("late: %s is %v behind the clock", stamp(t), -ahead.Round(time.Second))
	case t.After(s.Last):
		return nil
	case ahead.Abs() <= slack && jump < -2*slack:
		return nil // the source has set its clock right
	}
	return fmt.Errorf("out of order: %s is before %s, which has arrived already", stamp(t), stamp(s.Last))
}

// noteRefusal counts a refused reading, and reports whether enough of them agree to show that the
// source's clock has been changed. If it seems to have been set back, they must also keep coming for
// longer than slack. That tells it from a sender that empties its buffer of old readings.
func (s *Source) noteRefusal(t, now time.Time, slack time.Duration) (clockMoved bool) {
	r := &s.Refused
	if t.Equal(s.Last) || t.Equal(r.Last) {
		return false
	}
	gap := t.Sub(r.Last)
	if r.Count == 0 || gap < 0 || gap > time.Hour {
		*r = run{Since: now}
	}
	r.Count, r.Last = r.Count+1, t.UTC()
	return r.Count >= refusalsToConfirm && (t.After(s.Clock(now)) || now.Sub(r.Since) > slack)
}

// Seen reports whether any reading has been accepted.
func (s *Source) Seen() bool { return !s.Last.IsZero() }

// Age returns the silence since the last accepted reading.
func (s *Source) Age(now time.Time) time.Duration { return now.Sub(s.Heard) }

// Fresh reports whether a reading was accepted within the last staleAfter.
func (s *Source) Fresh(now time.Time, staleAfter time.Duration) bool {
	return s.Seen() && s.Age(now) <= staleAfter
}

// Offset returns how far the source's clock is ahead of the party's.
func (s *Source) Offset() time.Duration { return s.Last.Sub(s.Heard) }

// Clock returns what the source's clock shows when the party's shows now.
func (s *Source) Clock(now time.Time) time.Time {
	if !s.Seen() {
		return now
	}
	return now.Add(s.Offset())
}

func stamp(t time.Time) string { return t.UTC().Format(time.RFC3339Nano) }
