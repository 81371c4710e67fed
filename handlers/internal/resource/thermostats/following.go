package thermostats

import (
	"cmp"
	"math"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers/internal/resource"
	"github.com/gridloop/gridloop/internal/control/broadcast"
	"github.com/gridloop/gridloop/internal/estimation/baseline"
)

const (
	// ratingMemoryS is for how long the mean power of a running device is remembered. It changes
	// with the outdoor temperature.
	ratingMemoryS = 1800.0
	// reachMemoryS is for how long the measured headroom is remembered.
	reachMemoryS = 900.0

	// A fleet offers nothing while fewer than leastRunning of its devices run, if that is also under
	// leastDuty of them. Their chance switching would then drown the response.
	leastRunning = 60
	leastDuty    = 0.125
)

// following keeps the baseline and the devices' rating current, while the fleet is controlled too.
type following struct {
	// Need is nil until the devices' rating is known.
	Need *baseline.Follower `json:"need,omitempty"`
	// NeedKW is its estimate as of its last update.
	NeedKW float64 `json:"need_kw"`
	// PowerKW and On are recent means of the power and of the number of devices running, from the
	// readings that count them.
	PowerKW float64 `json:"power_kw"`
	On      float64 `json:"on"`
	// Reach is the recent mean of how far commands could take the power from the need, each way.
	Reach broadcast.Headroom `json:"reach"`
	// RatingKW is the whole fleet's as its response shows it, for readings that count no devices.
	RatingKW float64 `json:"rating_kw"`
}

// ratedKW returns the mean power of a running device: as configured, or else as counted or probed
// lately, or else as it was in the warm-up.
func (fo *following) ratedKW(f config.Fleet, warmUpKW float64) float64 {
	if f.RatedKW > 0 {
		return f.RatedKW
	}
	if fo.On >= 0.5 && fo.PowerKW > 0 {
		return fo.PowerKW / fo.On
	}
	return cmp.Or(fo.RatingKW/float64(f.Count), warmUpKW)
}

// count takes in a reading at which the thermostats drew powerKW.
func (fo *following) count(r resource.Reading, powerKW float64) {
	fresh := 1 - math.Exp(-r.Interval.Seconds()/ratingMemoryS)
	// An idle fleet leaves the means as they are.
	if c := r.Cycling; c != nil && c.On > 0 {
		if fo.On == 0 {
			fresh = 1
		}
		fo.PowerKW += fresh * (powerKW - fo.PowerKW)
		fo.On += fresh * (float64(c.On) - fo.On)
	}
}

// measure takes in the headroom that the law has found from a power, which is zero if it found none.
func (fo *following) measure(interval time.Duration, powerKW float64, room broadcast.Headroom) {
	if room == (broadcast.Headroom{}) {
		return
	}
	awayKW := powerKW - fo.NeedKW
	reach := broadcast.Headroom{RaiseKW: room.RaiseKW + awayKW, LowerKW: room.LowerKW - awayKW}
	fresh := 1 - math.Exp(-interval.Seconds()/reachMemoryS)
	if fo.Reach == (broadcast.Headroom{}) {
		fresh = 1
	}
	fo.Reach = fo.Reach.Times(1 - fresh).Plus(reach.Times(fresh))
}

// withinReach cuts an offer to what the devices that are online, and out of their lockouts, have
// lately been able to give. Some is always left, or the reach could never be measured again.
func (fo *following) withinReach(offerKW float64) float64 {
	const leastShare = 0.25
	if fo.Reach == (broadcast.Headroom{}) {
		return offerKW
	}
	return min(offerKW, max(min(fo.Reach.RaiseKW, fo.Reach.LowerKW), leastShare*offerKW))
}

func statesOffer(f config.Fleet) bool { return f.CapacityKW > 0 || f.CapacityFraction > 0 }

// probe corrects the fleet's rating from how far commands can raise its power, which is 0 if that
// isn't being measured. The warm-up gives only a rough rating when no devices are counted.
func (fo *following) probe(interval time.Duration, powerKW, raiseKW, ratingKW float64) {
	const (
		// freeShare is about the share of the idle devices that are online and out of their lockout.
		freeShare = 0.6
		// Without commands the rating creeps up to leave this much room, so that a fleet which was
		// saturated is tried again with a small offer.
		untriedRoom = 0.15
	)
	shownKW := max(ratingKW, (1+untriedRoom)*powerKW)
	if raiseKW > 0 {
		shownKW = powerKW + raiseKW/freeShare
	}
	fresh := 1 - math.Exp(-interval.Seconds()/ratingMemoryS)
	fo.RatingKW = max(ratingKW+fresh*(shownKW-ratingKW), powerKW)
}

// follow takes in a reading, at which the thermostats are as s says. CommandedKW of the fleet's
// change since the reading before was due to commands.
func (fo *following) follow(r resource.Reading, commandedKW float64, s resource.Switched, w baseline.Weather) {
	if fo.Need == nil {
		fo.Need = baseline.NewFollower(r.Time, s.PowerKW, w)
		fo.NeedKW = s.PowerKW
		return
	}
	seconds := r.Interval.Seconds()
	i := baseline.Interval{Seconds: seconds, EnergyKWS: s.PowerKW * seconds}
	// Each switch adds the square of a rating to the variance. Even an idle fleet might have had one.
	switches := seconds * max(2*s.StopRate*s.PowerKW/s.RatedKW, 1.0/60)
	if c := r.Cycling; c != nil {
		i.OwnKW = float64(c.Starts-c.Stops) * s.RatedKW
		i.Variance = max(switches/2+float64(c.Starts+c.Stops)/2, switches) * s.RatedKW * s.RatedKW
	} else {
		i.OwnKW = r.PowerKW - r.BeforeKW - commandedKW
		// An error of the law's gain lasts for many readings, so it counts for more than its own square.
		i.Variance = 1.5*switches*s.RatedKW*s.RatedKW + 2*commandedKW*commandedKW
	}
	if !fo.Need.Add(r.Time, i, w) {
		fo.Need = nil
		return
	}
	if fo.Need.Sum.Seconds == 0 {
		fo.NeedKW = fo.Need.Forecast(r.Time, r.Time, w)
	}
}

// weather returns what the follower needs to know of the present.
func weather(f config.Fleet, ratedKW float64, outdoorC *float64) baseline.Weather {
	w := baseline.Weather{RatingKW: ratedKW * float64(f.Count)}
	if outdoorC != nil {
		w.Degrees = new(demand(f).Degrees(*outdoorC))
	}
	return w
}

// Plan returns what thermostats with the outlook o, and any batteries beside them, offer about a baseline.
func Plan(f config.Fleet, o resource.Outlook, baselineKW float64) resource.Plan {
	p := resource.Plan{BaselineKW: baselineKW, CapacityKW: f.Capacity(baselineKW)}
	if statesOffer(f) {
		return p
	}
	// Near full power the devices that still rest are few, and soon need to run. Half of them can be counted on.
	p.CapacityKW = min(p.CapacityKW, (o.MaxKW-baselineKW)/2)
	running := baselineKW / o.Switched.RatedKW
	if f.Batteries == 0 && running < min(leastRunning, leastDuty*float64(f.Count)) {
		p.CapacityKW = 0
	}
	return p
}
