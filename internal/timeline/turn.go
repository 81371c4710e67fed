package timeline

import "time"

// Turn is a controller's wait before it answers a sample of the signal. The sample and the
// readings for the same instant arrive in any order, and an answer is better for having both.
// The state survives JSON exactly.
type Turn struct {
	// Open is whether a sample awaits its answer, since Opened by the party's clock.
	Open   bool      `json:"open"`
	Opened time.Time `json:"opened"`
	// Answered is the timestamp of the last sample that was.
	Answered time.Time `json:"answered"`
	// Reported is the party's clock at the last status.
	Reported time.Time `json:"reported"`
}

// Take opens a turn for a sample dated t, unless that follows the last one answered by less than
// minGap. It reports true if a turn was open already: the sample before has then waited in vain,
// and this one must be answered at once.
func (p *Turn) Take(t, now time.Time, minGap time.Duration) (late bool) {
	if p.Open {
		return true
	}
	if gap := t.Sub(p.Answered); gap < 0 || gap >= minGap {
		p.Open, p.Opened = true, now
	}
	return false
}

// Close ends the turn of the sample dated t.
func (p *Turn) Close(t time.Time) { p.Open, p.Answered = false, t }

// Overdue reports whether a sample has waited for too long.
func (p *Turn) Overdue(now time.Time, step time.Duration) bool {
	return p.Open && now.Sub(p.Opened) >= Patience(step)
}

// Quiet reports whether a status is due even with no sample to answer.
func (p *Turn) Quiet(now time.Time, step time.Duration) bool {
	return now.Sub(p.Reported).Abs() >= 2*step
}

// Patience returns how much of a step a handler waits for a message that is due.
func Patience(step time.Duration) time.Duration { return step * 3 / 4 }
