package precedence

import (
	"fmt"
	"slices"
	"time"

	"github.com/gridloop/gridloop/wire"
)

const (
	// pauseGrace is how far an operator's clock may be behind without a pause being lost.
	pauseGrace = 5 * time.Minute
	// keptControls is how many pauses and resumes are remembered.
	keptControls = 16
)

// control is a pause or a resume, with the time that its sender gave it.
type control struct {
	Time   time.Time   `json:"time"`
	Action wire.Action `json:"action"`
}

// withControl returns the history after a pause or a resume, or says why that is refused.
//
// A needless pause costs some regulation, and a lost one may do harm. So where the clocks leave
// the order in doubt, the fleet ends up paused.
func (h *history) withControl(m wire.Control, now time.Time) (history, error) {
	at := m.Time.UTC()
	repeated := slices.ContainsFunc(h.Controls, func(c control) bool { return c.Action == m.Action && c.Time.Equal(at) })
	isOlder := at.Before(h.Floor)
	if m.Action == wire.Pause {
		recentByClock := !now.IsZero() && now.Sub(at) <= pauseGrace
		isRecent := recentByClock || h.Floor.Sub(at) <= pauseGrace
		if isOlder && (repeated || !isRecent) {
			return *h, superseded(at, h.Floor)
		}
	} else {
		paused := len(h.Controls) > 0 && h.Controls[len(h.Controls)-1].Action == wire.Pause
		switch {
		case isAhead(at, now):
			return *h, fmt.Errorf("from the future: a resume dated %s is %v ahead of the clock", stamp(at), at.Sub(now).Round(time.Second))
		case isOlder:
			return *h, superseded(at, h.Floor)
		case repeated && paused:
			return *h, fmt.Errorf("repeated: the resume of %s has arrived already, and a pause since", stamp(at))
		}
	}
	kept := h.Controls[max(len(h.Controls)+1-keptControls, 0):]
	next := history{Controls: slices.Concat(kept, []control{{at, m.Action}})}
	if isAhead(at, now) {
		at = now
	}
	next.Floor = latest(h.Floor, at)
	return next, nil
}
