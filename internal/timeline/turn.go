package timeline

import "time"

// Turn is a controller's work on one sample of the signal, from its arrival to the answer. It decides which
// samples are answered, and holds the wait for the readings that belong with each. The state survives JSON
// exactly.
type Turn struct {
	// Wait is open while a sample awaits its answer.
	Wait
	// Answered is the timestamp of the last sample that was answered.
	Answered time.Time `json:"answered"`
	// Reported is the party's clock when the controller last published a status.
	Reported time.Time `json:"reported"`
}

// Take opens a turn for a sample dated t, unless that follows the last one answered by less than
// minGap. It reports true if a turn was open already: the sample before has then waited in vain,
// and this one must be answered at once.
func (turn *Turn) Take(t, now time.Time, minGap time.Duration) (late bool) {
	if turn.Open {
		return true
	}
	if gap := t.Sub(turn.Answered); gap < 0 || gap >= minGap {
		turn.Begin(t, now)
	}
	return false
}

// Close ends the turn of the sample dated t.
func (turn *Turn) Close(t time.Time) {
	turn.End()
	turn.Answered = t
}

// Overdue reports whether a tick at now ends the sample's wait.
func (turn *Turn) Overdue(now time.Time, step time.Duration) bool {
	return Deadline{Step: step}.Passed(turn.Wait, now)
}

// Quiet reports whether a status is due even with no sample to answer.
func (turn *Turn) Quiet(now time.Time, step time.Duration) bool {
	return now.Sub(turn.Reported).Abs() >= 2*step
}
