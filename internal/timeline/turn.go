package timeline

import "time"

// Turn decides which samples of the signal a controller answers, and holds its wait for the
// readings that belong with each. The state survives JSON exactly.
type Turn struct {
	// Wait is open while a sample awaits its answer.
	Wait
	// Answered is the timestamp of the last sample that was answered.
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
		p.Begin(t, now)
	}
	return false
}

// Close ends the turn of the sample dated t.
func (p *Turn) Close(t time.Time) {
	p.End()
	p.Answered = t
}

// Overdue reports whether a tick at now ends the sample's wait.
func (p *Turn) Overdue(now time.Time, step time.Duration) bool {
	return Deadline{Step: step}.Passed(p.Wait, now)
}

// Quiet reports whether a status is due even with no sample to answer.
func (p *Turn) Quiet(now time.Time, step time.Duration) bool {
	return now.Sub(p.Reported).Abs() >= 2*step
}
