// Package following judges whether a fleet or a portfolio that is being commanded does as it is
// asked, whatever its law.
package following

import (
	"fmt"
	"math"
	"time"

	"github.com/gridloop/gridloop/wire"
)

const (
	// graceTime is the delay that PJM doesn't count against a response.
	graceTime = 10 * time.Second
	// memory is the time constant of the means by which a fleet's following is judged.
	memory = 5 * time.Minute
	// A fleet isn't following once its mean miss is over leastMiss of its capacity, and also over
	// idleShare of what it would miss by sitting at its baseline. It is again at half of that.
	leastMiss = 0.08
	idleShare = 0.6
	// huntingFlips is how often in a minute the miss of a fleet that hunts changes its side. That of
	// one which ignores its commands changes with the signal, less than half as often.
	huntingFlips = 0.7
)

// Monitor follows one fleet or portfolio. The zero value has seen nothing, and the state survives
// JSON exactly.
//
// A miss is the distance from a reading to the range of the recent targets, as a share of the
// capacity. A response that is merely as late as its link therefore misses nothing.
type Monitor struct {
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

// Step is one step that was commanded.
type Step struct {
	wire.Status
	// Blind is how long it takes for a command's effect to be read, and ChanceKW the miss that no law
	// could avoid in that time.
	Blind    time.Duration
	ChanceKW float64
	// Up and Down say what would keep a command from moving the power each way.
	Up, Down Limit
	// Unread is whether the reading is a copy of the last, and so says nothing.
	Unread bool
}

// Limit is what holds commands back in one direction.
type Limit struct {
	// Bounded is whether the utility does, and HeadroomKW how far the devices could go.
	Bounded    bool
	HeadroomKW float64
}

// Judge takes in a step.
func (f *Monitor) Judge(s Step) {
	elapsed := s.Time.Sub(f.Last)
	if elapsed <= 0 || elapsed > memory || s.CapacityKW <= 0 {
		here := span{min(s.TargetKW, s.PowerKW), max(s.TargetKW, s.PowerKW)}
		*f = Monitor{Last: s.Time, Since: s.Time, Recent: here, Earlier: here, PowerKW: s.PowerKW, TargetKW: s.TargetKW}
		return
	}
	f.Last = s.Time
	if s.Time.Sub(f.Since) >= graceTime+s.Blind {
		f.Since, f.Earlier, f.Recent = s.Time, f.Recent, span{s.TargetKW, s.TargetKW}
	}
	f.Recent = span{min(f.Recent.MinKW, s.TargetKW), max(f.Recent.MaxKW, s.TargetKW)}
	if s.Unread {
		return
	}

	missOf := func(kw float64) float64 {
		nearest := min(max(kw, min(f.Recent.MinKW, f.Earlier.MinKW)-s.ChanceKW), max(f.Recent.MaxKW, f.Earlier.MaxKW)+s.ChanceKW)
		return min(max((kw-nearest)/s.CapacityKW, -1), 1)
	}
	miss, limit := missOf(s.PowerKW), s.Up
	if miss > 0 {
		limit = s.Down
	}
	var bounded, exhausted, flips float64
	switch {
	case limit.Bounded:
		bounded = math.Abs(miss)
	case limit.HeadroomKW < math.Abs(miss)*s.CapacityKW:
		exhausted = math.Abs(miss)
	}
	if math.Abs(miss) > leastMiss && miss*f.Side <= 0 {
		f.Side, flips = math.Copysign(1, miss), 1/elapsed.Minutes()
	}

	fresh := 1 - math.Exp(-float64(elapsed)/float64(memory))
	average := func(mean *float64, value float64) { *mean += fresh * (value - *mean) }
	average(&f.Above, max(miss, 0))
	average(&f.Below, max(-miss, 0))
	average(&f.Idle, math.Abs(missOf(s.BaselineKW)))
	average(&f.Bounded, bounded)
	average(&f.Exhausted, exhausted)
	average(&f.Flips, flips)
	average(&f.Excess, math.Abs(s.PowerKW-f.PowerKW)-2*math.Abs(s.TargetKW-f.TargetKW))
	f.PowerKW, f.TargetKW = s.PowerKW, s.TargetKW
	f.Trouble = f.diagnose()
}

// diagnose returns the kind of trouble that the means show, if any.
func (f *Monitor) diagnose() wire.AlertKind {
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

// Causes is the likely cause of each kind of trouble that the steps themselves don't explain, as a
// sentence without its full stop.
type Causes struct{ Hunting, NotFollowing, Saturated string }

// Describe returns the trouble with its likely cause, to follow the name of the fleet or portfolio.
func (f *Monitor) Describe(likely Causes) string {
	miss := f.Above + f.Below
	size := fmt.Sprintf("by %.0f%% of its capacity on average", 100*miss)
	switch f.Trouble {
	case wire.Hunting:
		return fmt.Sprintf("swings about its target, missing it %s. %s", size, likely.Hunting)
	case wire.NotFollowing:
		return fmt.Sprintf("misses its target both ways, %s. %s", size, likely.NotFollowing)
	}
	side, cause := "below", likely.Saturated
	if f.Above > f.Below {
		side = "above"
	}
	switch {
	case f.Bounded > miss/2:
		cause = "The utility is limiting its commands to protect the feeder"
	case f.Exhausted > miss/2:
		cause = "It has no headroom left that way: batteries are empty or full, vehicles must charge, or all that can switch have"
	}
	return fmt.Sprintf("stays %s its target, %s. %s", side, size, cause)
}
