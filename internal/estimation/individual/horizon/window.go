package horizon

import (
	"fmt"
	"slices"

	"github.com/gridloop/gridloop/internal/estimation/individual"
)

// Unknown is the value of Track.Known if no state in the window is exact.
const Unknown = -1

// Window is the last steps, oldest first, and what was estimated of each device in them.
type Window struct {
	Steps  []Step  `json:"steps"`
	Tracks []Track `json:"tracks"`
}

// Step is what was sent and what was read in one step. Reading may be nil.
type Step struct {
	Input   individual.Input    `json:"input"`
	Reading *individual.Reading `json:"reading,omitempty"`
}

// Track is one device's way through a window.
type Track struct {
	// States[k] is the state before step k, so States[k+1].On is the mode of step k.
	States [Length + 1]individual.State `json:"states"`
	// Known is the index of an exact state, or Unknown. That state, those before it and
	// the mode that follows from it are fixed, and cost nothing (constraint 14).
	Known int `json:"known"`
}

// slide drops the oldest step.
func (w *Window) slide() {
	w.Steps = slices.Delete(w.Steps, 0, 1)
	for i := range w.Tracks {
		t := &w.Tracks[i]
		copy(t.States[:], t.States[1:])
		t.Known = max(t.Known-1, Unknown)
	}
}

// check returns an error unless w, which was decoded, is a valid window for that number of devices.
func (w *Window) check(devices int) error {
	if len(w.Tracks) != devices {
		return fmt.Errorf("%d tracks for %d devices", len(w.Tracks), devices)
	}
	if len(w.Steps) > Length {
		return fmt.Errorf("%d steps in a window of %d", len(w.Steps), Length)
	}
	for k, s := range w.Steps {
		if b := s.Input.Blocked; b != nil && len(b) != devices {
			return fmt.Errorf("step %d: %d blocking probabilities for %d devices", k, len(b), devices)
		}
	}
	for i, t := range w.Tracks {
		if t.Known < Unknown || t.Known > len(w.Steps) {
			return fmt.Errorf("track %d: known state %d is outside the window", i, t.Known)
		}
	}
	return nil
}
