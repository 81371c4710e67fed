package resource

import (
	"math"
	"time"

	"github.com/gridloop/gridloop/handlers/fleet/park"
	"github.com/gridloop/gridloop/internal/control/broadcast"
	"github.com/gridloop/gridloop/internal/control/priority"
	"github.com/gridloop/gridloop/internal/timeline"
)

// UnknownRatingKW is the most that a device of unstated rating is taken to draw.
const UnknownRatingKW = 50

// Outlook is what a fleet's devices would do if left alone, and what they can do.
type Outlook struct {
	// Known is false until the resource has learned enough for the fleet to be commanded.
	// BaselineKW and CapacityKW mean nothing before that.
	Known bool
	// BaselineKW is the power that the fleet would draw now, had it been left alone.
	BaselineKW float64
	// CapacityKW is the regulation that it offers each way, when it has no award.
	CapacityKW float64
	// MinKW and MaxKW bound the power that commands can bring it to.
	MinKW, MaxKW float64

	// Switched is the devices that a command turns on or off by chance.
	Switched Switched
	// Adjustable is the headroom of the devices whose power moves in proportion to a command.
	Adjustable broadcast.Headroom

	// RatingKW is the most that the fleet could draw or feed in.
	RatingKW float64
	// SlackKW is the largest change of power that healthy devices may fail to make on command.
	SlackKW float64
	// StepKW is the largest jump that one device makes by itself, as when a vehicle is plugged in.
	StepKW float64
	// FallbackKW is the power that adjustable devices go to when commands stop.
	FallbackKW float64
	// StorageOnly is whether every device can feed power in. The sign of a single reading then
	// can't show that the meter is reversed.
	StorageOnly bool

	// Ranker is nil unless each device's state is estimated, and Park unless they are vehicles.
	Ranker Ranker
	Park   *park.Park
}

// ChanceKW returns the standard deviation of the change that thermostats make by themselves in a time.
// Each switch adds the square of a rating to the variance, and as many start as stop.
func (o Outlook) ChanceKW(elapsed time.Duration) float64 {
	s := o.Switched
	return math.Sqrt(2 * s.StopRate * max(s.PowerKW, 0) * s.RatedKW * elapsed.Seconds())
}

// Switched describes the devices of a fleet that are either on or off.
type Switched struct {
	Count int
	// PowerKW is their part of the newest reading, and RatedKW the mean power of one that runs.
	PowerKW, RatedKW float64
	// StopRate and StartRate are the chances per second that a running device stops by itself, and
	// that an idle one starts.
	StopRate, StartRate float64
}

// Headroom returns how far the power would move if every device obeyed.
func (s Switched) Headroom() broadcast.Headroom {
	onKW := max(s.PowerKW, 0)
	return broadcast.Headroom{RaiseKW: max(s.RatedKW*float64(s.Count)-onKW, 0), LowerKW: onKW}
}

// A Ranker knows something of each device's state. Listing them is too costly for every Outlook.
type Ranker interface {
	// Rank lists the devices whose estimates are fresh when the party's clock shows now.
	Rank(now time.Time) Ranking
}

// Ranking is the devices of a fleet, one by one.
type Ranking struct {
	List priority.List
	// ListedKW is the estimated power of the devices in List.
	ListedKW float64
	// EstimatedKW and MeasuredKW are the whole fleet's power: by the estimated states, and by the
	// substations' meters less their other load.
	EstimatedKW, MeasuredKW float64
}

// Meter is the newest reading of a fleet's meter, for a fleet that is controlled by estimates.
type Meter struct {
	Source  timeline.Source `json:"meter"`
	PowerKW float64         `json:"meter_kw"`
}
