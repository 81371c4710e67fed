package adaptive

import (
	"time"

	"github.com/gridloop/gridloop/internal/estimation/response"
)

const (
	// Commands are valid for at most firstSteps, or for lastSteps once those have gone unanswered.
	firstSteps, lastSteps = 15, 40
	// ignoredSteps is how long commands may have a gain under ignoredGain before the law starts afresh.
	ignoredSteps = 60
	ignoredGain  = 0.02
)

// validity decides for how long a command is valid: long enough to reach every device, and not
// much longer, since a late command does harm.
//
// A link that slows down past the validity looks like devices that don't respond, and what was
// learned of it can't be corrected while they drop every command. So a fleet that stops responding
// is learned anew, with commands that are small again and valid for longer.
type validity struct {
	// Ignored is for how long commands have had next to no effect.
	Ignored time.Duration `json:"ignored"`
	// Extended is whether the law has had to start afresh.
	Extended bool `json:"extended,omitempty"`
}

// span returns the validity for a response that is complete after longest. Holds says that the
// devices fall back when a command expires, which a few lost ones must not cause.
func (v *validity) span(longest, step time.Duration, holds bool) time.Duration {
	most := firstSteps * step
	if v.Extended {
		most = lastSteps * step
	}
	if holds {
		longest = max(longest, 3*step)
	}
	return min(longest*3/2+step/2, most)
}

// unanswered is called for each command u. Elapsed is the time since the last one, or 0 if that is no
// longer in force. It reports whether commands have been ignored for so long that the law should start afresh.
func (v *validity) unanswered(p response.Prediction, u float64, elapsed, step time.Duration) bool {
	gain := p.Raise
	if u < 0 {
		gain = p.Lower
	}
	if elapsed == 0 || gain.Mean > ignoredGain {
		v.Ignored = 0
		return false
	}
	if u == 0 {
		return false
	}
	v.Ignored += elapsed
	if v.Ignored < ignoredSteps*step {
		return false
	}
	*v = validity{Extended: true}
	return true
}
