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
	// headroomMemoryS is for how long the measured headroom is remembered.
	headroomMemoryS = 900.0

	// An ordinary thermostat runs and rests for so long.
	typicalRunS, typicalRestS = 500, 800
	// A fleet offers nothing while fewer than leastRunning of its devices run, if that is also under
	// leastDuty of them. Their chance switching would then drown the response.
	leastRunning = 60
	leastDuty    = 0.125
)

// following keeps the baseline and the devices' rating current, while the fleet is controlled too.
type following struct {
	// Need estimates the baseline. It is nil until the devices' rating is known.
	Need *baseline.Follower `json:"need,omitempty"`
	// NeedKW is the power that the rooms need, which is the baseline, as of Need's last update.
	NeedKW float64 `json:"need_kw"`
	// PowerKW and On are recent means of the power and of the number of devices running, from the
	// readings that count them.
	PowerKW float64 `json:"power_kw"`
	On      float64 `json:"on"`
	// Stops and Starts count the thermostats' own switches lately, in OnS and OffS device-seconds.
	Stops  float64 `json:"stops"`
	Starts float64 `json:"starts"`
	OnS    float64 `json:"on_s"`
	OffS   float64 `json:"off_s"`
	// Wander is the recent variance of the power's own change in a second, while it is left alone.
	// LastChangeKW is the last such change.
	Wander       float64 `json:"wander"`
	LastChangeKW float64 `json:"last_change_kw"`
	// Headroom is the recent mean of how far commands could take the power from the need, each way.
	Headroom broadcast.Headroom `json:"reach"`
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

// count takes in a reading at which so many thermostats drew powerKW.
func (fo *following) count(r resource.Reading, devices int, powerKW float64) {
	fresh := 1 - math.Exp(-r.Interval.Seconds()/ratingMemoryS)
	if c := r.Cycling; c != nil {
		kept, seconds := 1-fresh, r.Interval.Seconds()
		fo.Stops, fo.OnS = kept*fo.Stops+float64(c.Stops), kept*fo.OnS+seconds*float64(c.On)
		fo.Starts, fo.OffS = kept*fo.Starts+float64(c.Starts), kept*fo.OffS+seconds*float64(max(devices-c.On, 0))
	}
	// An idle fleet leaves the means as they are.
	if c := r.Cycling; c != nil && c.On > 0 {
		if fo.On == 0 {
			fresh = 1
		}
		fo.PowerKW += fresh * (powerKW - fo.PowerKW)
		fo.On += fresh * (float64(c.On) - fo.On)
	}
}

// rates returns the chances per second that a running device stops by itself, and that an idle one
// starts. Those of an ordinary cycle stand in until enough switches have been counted.
func (fo *following) rates() (stop, start float64) {
	const assumedSwitches = 10
	return (fo.Stops + assumedSwitches) / (fo.OnS + assumedSwitches*typicalRunS), (fo.Starts + assumedSwitches) / (fo.OffS + assumedSwitches*typicalRestS)
}

// measure takes in the headroom that the law has found from a power, which is zero if it found none.
func (fo *following) measure(interval time.Duration, powerKW float64, room broadcast.Headroom) {
	if room == (broadcast.Headroom{}) {
		return
	}
	awayKW := powerKW - fo.NeedKW
	fromNeed := broadcast.Headroom{RaiseKW: room.RaiseKW + awayKW, LowerKW: room.LowerKW - awayKW}
	fresh := 1 - math.Exp(-interval.Seconds()/headroomMemoryS)
	if fo.Headroom == (broadcast.Headroom{}) {
		fresh = 1
	}
	fo.Headroom = fo.Headroom.Times(1 - fresh).Plus(fromNeed.Times(fresh))
}

// withinHeadroom cuts an offer to what the devices that are online, and out of their lockouts, have
// lately been able to give. Some is always left, or the headroom could never be measured again.
func (fo *following) withinHeadroom(offerKW float64) float64 {
	const leastShare = 0.25
	if fo.Headroom == (broadcast.Headroom{}) {
		return offerKW
	}
	return min(offerKW, max(min(fo.Headroom.RaiseKW, fo.Headroom.LowerKW), leastShare*offerKW))
}

func statesOffer(f config.Fleet) bool { return f.CapacityKW > 0 || f.CapacityFraction > 0 }

// probe corrects the rating of a fleet whose readings count no devices. RaiseKW is how far commands
// can raise its power, or 0 if the law doesn't measure that.
func (fo *following) probe(r resource.Reading, devices int, powerKW, raiseKW, ratingKW float64) {
	// freeShare is about the share of the idle devices that are online and out of their lockout.
	const freeShare = 0.6
	seconds := r.Interval.Seconds()
	fresh := 1 - math.Exp(-seconds/ratingMemoryS)
	shownKW := powerKW + raiseKW/freeShare
	if r.Commanded && raiseKW == 0 {
		return
	}
	if !r.Commanded {
		// Each device switches twice in a cycle, and each switch adds the square of its rating to the
		// variance. The meter's own error comes and goes, which the product with the last change removes.
		changeKW := r.PowerKW - r.BeforeKW
		fo.Wander += min(6*fresh, 1) * ((changeKW*changeKW+2*changeKW*fo.LastChangeKW)/seconds - fo.Wander)
		fo.LastChangeKW = changeKW
		shownKW = math.Sqrt(max(fo.Wander, 0) * (typicalRunS + typicalRestS) * float64(devices) / 2)
		fresh = min(3*fresh, 1)
	}
	const leastEachKW = 0.1 // an idle fleet shows nothing
	fo.RatingKW = max(ratingKW+fresh*(shownKW-ratingKW), powerKW, leastEachKW*float64(devices))
}

// follow takes in a reading, at which the thermostats are as s says. CommandedKW of the fleet's
// change since the reading before was due to commands.
func (fo *following) follow(r resource.Reading, commandedKW float64, s resource.Switched, w baseline.Weather) {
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
		i.Variance = 3*switches*s.RatedKW*s.RatedKW + 2*commandedKW*commandedKW
	}
	if c := r.Cycling; c != nil && c.Charge != nil {
		i.Rooms = baseline.Rooms{Seconds: seconds, ChargeS: *c.Charge * seconds, DeviceS: float64(s.Count) * seconds}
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
	saturated := p.CapacityKW < f.Capacity(baselineKW)/10
	if f.Batteries == 0 && (tooFewRun(o.Switched, baselineKW) || saturated) {
		p.CapacityKW = 0
	}
	return p
}
