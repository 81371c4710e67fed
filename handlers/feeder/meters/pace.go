package meters

import "time"

const (
	// A time between two readings is believed if it is at most maxSlowdown times the one before.
	maxSlowdown = 3
	// The bounds of Pace.Longest. The lower one covers the party's clock being up
	// to a tick behind.
	minLongest = time.Second
	maxLongest = 24 * time.Hour
)

// Stamp dates a reading, and says how it follows the one before.
type Stamp struct {
	Time time.Time `json:"time"`
	// Number counts the readings, from 1.
	Number int `json:"number"`
	// Step is the time that has passed since the reading before, by their own
	// timestamps. It is 0 where those can't be believed.
	Step time.Duration `json:"step,omitzero"`
	// Resumed is true for the first reading, and the first after an unusual silence.
	Resumed bool `json:"resumed,omitzero"`
}

// Pace measures how much time a series of readings spans, so that an alert can tell how long a violation
// has lasted. It believes the time between two readings (Stamp.Step, which is not the control step) if it
// is like those before it, or if the party's clock confirms it. So the times add up correctly in a replay
// at any speed, and a stray timestamp adds nothing. The zero value has had no reading.
type Pace struct {
	Stamp           // of the newest reading
	Heard time.Time `json:"heard"` // the party's clock then
	// Trusted is the timestamp that ended the last believed step, or a confirmed silence.
	Trusted time.Time `json:"trusted"`
	// Longest is the longest step that needs no confirming.
	Longest time.Duration `json:"longest"`
}

// Note stamps a reading dated t. It ignores a repeated timestamp.
func (p *Pace) Note(t, now time.Time, staleAfter time.Duration) {
	t, now = t.UTC(), now.UTC()
	switch {
	case t.Equal(p.Time):
		return
	case p.Time.IsZero():
		*p = Pace{Stamp: Stamp{Time: t, Number: 1, Resumed: true}, Heard: now, Trusted: t, Longest: staleAfter}
		return
	}
	quiet, longest := now.Sub(p.Heard), p.Longest
	if quiet <= staleAfter {
		longest = max(longest, quiet+minLongest)
	}
	step := t.Sub(p.Trusted) // passing over any strays
	if step <= 0 || step > longest {
		step = t.Sub(p.Time) // the clock may have moved for good
	}
	p.Heard = now
	if step > 0 && step <= longest {
		p.Stamp = Stamp{Time: t, Number: p.Number + 1, Step: step}
		p.Trusted, p.Longest = t, max(maxSlowdown*step, minLongest)
		return
	}
	p.Stamp = Stamp{Time: t, Number: p.Number + 1, Resumed: quiet > staleAfter}
	if p.Resumed && (step-quiet).Abs() <= staleAfter {
		p.Trusted = t // the silence was real, and no later step may span it
	}
	if step > 0 { // should such steps go on, they are the new pace
		p.Longest = min(2*p.Longest, maxLongest)
	}
}
