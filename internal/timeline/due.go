package timeline

import "time"

// A step waits only for senders whose next message is due. There are three rules for that, and they
// differ in what they go by: the time of arrival, the messages' own dates, or the end of an outage.

// DueByClock reports whether a sender's next message is expected in this step, or was in the last one,
// by the party's clock. A sender that is slower than the step, or has stopped, delays nobody.
func (d Deadline) DueByClock(c Cadence, now time.Time) bool {
	if d.AnyTick {
		return true
	}
	every := max(min(c.Gap, c.GapBefore), d.Step) // one lost message doesn't make the sender slow
	silence := now.Sub(c.Heard)
	stopped := c.Heard.IsZero() || silence > every+d.Step
	tooSoon := every > d.Step*5/4 && silence <= every-d.Step
	return !stopped && !tooSoon
}

// DueByDate reports whether a sender should have a new message for the step dated stepTime. Its newest
// is dated last, and they come every so often. Half a step is allowed for jitter.
//
// Unlike [Deadline.DueByClock] it stays true once the sender has stopped, so the caller must give up by itself.
func DueByDate(last time.Time, every time.Duration, stepTime time.Time, step time.Duration) bool {
	return stepTime.Sub(last) >= every-step/2
}

// DueAfterOutage reports whether a sender that [Deadline.DueByClock] takes to have stopped is about to
// resume. It is for two steps after its link came back, if it was last heard within staleAfter. All
// times are by the party's clock.
func (d Deadline) DueAfterOutage(linkBack, heard, now time.Time, staleAfter time.Duration) bool {
	return now.Sub(linkBack) <= 2*d.Step && now.Sub(heard) <= staleAfter
}

// Cadence is how often a sender's messages come. The state survives JSON exactly.
type Cadence struct {
	// Last is the date of the newest message, and Heard the party's clock when it came.
	Last  time.Time `json:"last"`
	Heard time.Time `json:"heard"`
	// Gap and GapBefore are the times between the last three messages, or 0.
	Gap       time.Duration `json:"gap"`
	GapBefore time.Duration `json:"gap_before"`
}

// Hear notes a message of the given date.
func (c *Cadence) Hear(dated, now time.Time) {
	if !c.Last.IsZero() {
		c.Gap, c.GapBefore = dated.Sub(c.Last), c.Gap
	}
	c.Last, c.Heard = dated.UTC(), now
}
