package fleet

import (
	"fmt"
	"math"
	"time"

	"github.com/gridloop/gridloop/handlers/internal/law"
	"github.com/gridloop/gridloop/wire"
)

const (
	// allowedDelay is the delay that PJM doesn't count against a response.
	allowedDelay = 10 * time.Second
	// followingMemory is the time constant of the means by which a fleet's following is judged.
	followingMemory = 5 * time.Minute
	// A fleet isn't following once its mean miss is over leastMiss of its capacity, and also over
	// idleShare of what it would miss by sitting at its baseline. It is again at half of that.
	leastMiss = 0.08
	idleShare = 0.6
	// huntingFlips is how often in a minute the miss of a fleet that hunts changes its side. That of
	// one which ignores its commands changes with the signal, less than half as often.
	huntingFlips = 0.7
)

// following judges whether a fleet that is being commanded does as it is asked, whatever its law.
//
// A miss is the distance from a reading to the range of the recent targets, as a share of the
// capacity. A response that is merely as late as its link therefore misses nothing.
type following struct {
	// Last dates the last step that was judged.
	Last time.Time `json:"last"`
	// Recent and Earlier are the ranges of the targets since Since, and for as long before that.
	Since   time.Time `json:"since"`
	Recent  span      `json:"recent"`
	Earlier span      `json:"earlier"`

	// Above and Below are the mean misses each way, and Idle that of the baseline.
	Above float64 `json:"above"`
	Below float64 `json:"below"`
	Idle  float64 `json:"idle"`
	// Bounded is the part of the mean miss from steps in which the utility held the command back,
	// and Exhausted that from steps in which the devices had no headroom for it.
	Bounded   float64 `json:"bounded"`
	Exhausted float64 `json:"exhausted"`
	// Side is the sign of the last miss, and Flips how often a minute that has changed.
	Side  float64 `json:"side"`
	Flips float64 `json:"flips"`

	// Excess is by how much faster the power has moved than twice the target, in kW a step. PowerKW
	// and TargetKW are the last step's.
	Excess   float64 `json:"excess"`
	PowerKW  float64 `json:"power_kw"`
	TargetKW float64 `json:"target_kw"`

	// Trouble is empty while the fleet follows.
	Trouble wire.AlertKind `json:"trouble,omitempty"`
}

type span struct {
	MinKW float64 `json:"min_kw"`
	MaxKW float64 `json:"max_kw"`
}

// judgeFollowing takes in a step whose command has been chosen.
func (h *Handler) judgeFollowing(status wire.Status, s law.Situation) {
	f := &h.Following
	elapsed := status.Time.Sub(f.Last)
	if elapsed <= 0 || elapsed > followingMemory || status.CapacityKW <= 0 {
		here := span{min(status.TargetKW, status.PowerKW), max(status.TargetKW, status.PowerKW)}
		*f = following{Last: status.Time, Since: status.Time, Recent: here, Earlier: here, PowerKW: status.PowerKW, TargetKW: status.TargetKW}
		return
	}
	f.Last = status.Time
	if h.Watchdog.Standstill.Lasted > 0 && isRestless(s.Outlook.Switched, s.Outlook.Switched.PowerKW) {
		return // the meter is caching or stuck, and says nothing of the fleet
	}
	blind := h.blindTime()
	if status.Time.Sub(f.Since) >= allowedDelay+blind {
		f.Since, f.Earlier, f.Recent = status.Time, f.Recent, span{status.TargetKW, status.TargetKW}
	}
	f.Recent = span{min(f.Recent.MinKW, status.TargetKW), max(f.Recent.MaxKW, status.TargetKW)}

	// No law can undo what thermostats have switched by chance in the time that it is blind.
	chanceKW := 3*h.fleet.Controller.MeterNoiseKW + s.Outlook.Switched.RatedKW + s.Outlook.ChanceKW(blind)
	missOf := func(kw float64) float64 {
		nearest := min(max(kw, min(f.Recent.MinKW, f.Earlier.MinKW)-chanceKW), max(f.Recent.MaxKW, f.Earlier.MaxKW)+chanceKW)
		return min(max((kw-nearest)/status.CapacityKW, -1), 1)
	}
	miss := missOf(status.PowerKW)
	bounded, exhausted := h.heldBack(status, s, miss)
	flips := 0.0
	if math.Abs(miss) > leastMiss && miss*f.Side <= 0 {
		f.Side, flips = math.Copysign(1, miss), 1/elapsed.Minutes()
	}

	fresh := 1 - math.Exp(-float64(elapsed)/float64(followingMemory))
	average := func(mean *float64, value float64) { *mean += fresh * (value - *mean) }
	average(&f.Above, max(miss, 0))
	average(&f.Below, max(-miss, 0))
	average(&f.Idle, math.Abs(missOf(status.BaselineKW)))
	average(&f.Bounded, bounded*math.Abs(miss))
	average(&f.Exhausted, exhausted*math.Abs(miss))
	average(&f.Flips, flips)
	average(&f.Excess, math.Abs(status.PowerKW-f.PowerKW)-2*math.Abs(status.TargetKW-f.TargetKW))
	f.PowerKW, f.TargetKW = status.PowerKW, status.TargetKW
	f.Trouble = f.diagnose()
}

// blindTime returns how long it takes for a command's effect to be read.
func (h *Handler) blindTime() time.Duration {
	delay := h.step
	if predictor, ok := h.law.(law.Predictor); ok {
		delay = max(delay, min(predictor.Prediction().Delay, 15*h.step))
	}
	return delay + h.Link.Readings.Usual()
}

// heldBack returns 1 for each known reason why the command can't make up a miss, and else 0.
func (h *Handler) heldBack(status wire.Status, s law.Situation, miss float64) (bounded, exhausted float64) {
	all := s.Outlook.Switched.Headroom().Plus(s.Outlook.Adjustable)
	roomKW, atBound := all.RaiseKW, status.Bounds != nil && status.Bounds.Max < 1 && status.U >= status.Bounds.Max
	if miss > 0 {
		roomKW, atBound = all.LowerKW, status.Bounds != nil && status.Bounds.Min > -1 && status.U <= status.Bounds.Min
	}
	blocked := h.Blocking.Fraction > 0.5 || h.GateBlocks
	switch {
	case atBound || blocked:
		return 1, 0
	case roomKW < math.Abs(miss)*status.CapacityKW:
		return 0, 1
	}
	return 0, 0
}

// diagnose returns the kind of trouble that the means show, if any.
func (f *following) diagnose() wire.AlertKind {
	miss, limit := f.Above+f.Below, max(leastMiss, idleShare*f.Idle)
	if f.Trouble != "" {
		limit /= 2
	}
	oneSided := min(f.Above, f.Below) < 0.05*miss
	explained := f.Bounded+f.Exhausted > miss/2
	switch {
	case miss <= limit:
		return ""
	case !explained && !oneSided && f.Flips > huntingFlips && f.Excess > 0:
		return wire.Hunting
	case f.Trouble == wire.Hunting || f.Trouble == wire.NotFollowing:
		return f.Trouble // a fading miss would otherwise change its name on the way out
	case explained || oneSided:
		return wire.Saturated
	}
	return wire.NotFollowing
}

// trouble describes the fleet's trouble with its likely cause, to follow "Fleet x".
func (h *Handler) trouble() string {
	f := &h.Following
	miss := f.Above + f.Below
	size := fmt.Sprintf("by %.0f%% of its capacity on average", 100*miss)
	switch f.Trouble {
	case wire.Hunting:
		cause := "The link's delay has probably changed, and the law is learning it anew"
		if _, learnsDelay := h.law.(law.Predictor); !learnsDelay {
			cause = "Its response is probably later than its law allows for: try controller.method: adaptive, or a lower controller.gain"
		}
		return fmt.Sprintf("swings about its target, missing it %s. %s", size, cause)
	case wire.NotFollowing:
		return fmt.Sprintf("misses its target both ways, %s. Its devices probably don't get the commands, or get them after the %v for which they are valid; or its meter is in MW",
			size, h.commandTTL().Round(100*time.Millisecond))
	}
	side := "below"
	if f.Above > f.Below {
		side = "above"
	}
	cause := "Its devices are probably held by their comfort limits, as when the baseline is wrong or the offer too large; or else the commands don't reach them"
	switch {
	case f.Bounded > miss/2:
		cause = "The utility is limiting its commands to protect the feeder"
	case f.Exhausted > miss/2:
		cause = "Its devices have no headroom left that way: batteries are empty or full, vehicles must charge, or all that can switch have"
	}
	return fmt.Sprintf("stays %s its target, %s. %s", side, size, cause)
}
