package sizing

import (
	"math"
	"slices"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/offer"
	"github.com/gridloop/gridloop/internal/pay"
)

// batteryKW returns the summed rating of a fleet's batteries.
func batteryKW(f config.Fleet) float64 {
	if f.HasOnlyBatteries() {
		return f.BatteryRatingKW()
	}
	return float64(f.Batteries) * f.Simulation.BatteryKW.Mid()
}

// batteryKWh returns the energy that they hold when full.
func batteryKWh(f config.Fleet) float64 {
	return batteryKW(f) * f.Simulation.BatteryKWh.Mid() / f.Simulation.BatteryKW.Mid()
}

// headroomOf returns how far the devices could lower and raise their power, judged by an hour with no award.
// Vehicles are taken to have as much room to raise their power as to lower it.
func (z *Sizer) headroomOf(idle hourRun) offer.Headroom {
	r := offer.Headroom{ShedKW: max(idle.meanKW, 0), RaiseKW: idle.restingKW, AllowedShedKW: math.Inf(1), AllowedRaiseKW: math.Inf(1)}
	fleets := z.scenario.Config.Regulating()
	if slices.ContainsFunc(fleets, config.Fleet.HasVehicles) {
		r.RaiseKW = max(r.RaiseKW, r.ShedKW)
	}
	for _, f := range fleets {
		r.ShedKW += batteryKW(f)
		r.RaiseKW += batteryKW(f)
	}
	return r
}

// idleAt returns the day's hour without regulation that begins at start.
func (d *day) idleAt(start time.Time) (hourRun, bool) {
	i := slices.IndexFunc(d.idle, func(r hourRun) bool { return r.start.Equal(start) })
	if i < 0 {
		return hourRun{}, false
	}
	return d.idle[i], true
}

// runs returns the evidence as the model takes it.
func (f *search) runs() (runs []offer.Run) {
	for _, t := range f.evidence {
		var run offer.Run
		for _, r := range t.hours {
			idle, surveyed := t.day.idleAt(r.start)
			i := slices.IndexFunc(t.day.hours, func(h *signalHour) bool { return h.start.Equal(r.start) })
			if !surveyed || i < 0 {
				continue
			}
			headroom := f.headroomOf(idle)
			headroom.AllowedShedKW, headroom.AllowedRaiseKW = r.allowedShedKW, r.allowedRaiseKW
			run = append(run, offer.Played{Signal: &t.day.hours[i].Signal, Headroom: headroom, CapacityKW: r.capacityKW, Score: r.score})
		}
		runs = append(runs, run)
	}
	return runs
}

// allowed returns how far the utility let the fleet move each way in an hour of the day. It is the mean over
// the trials in which the utility held the fleet back, or +Inf if there were none.
func (f *search) allowed(hour int) (shedKW, raiseKW float64) {
	mean := func(bound func(hourRun) float64) float64 {
		var sum, n float64
		for _, t := range f.evidence {
			for _, r := range t.hours {
				if r.hour == hour && !math.IsInf(bound(r), 1) {
					sum, n = sum+bound(r), n+1
				}
			}
		}
		if n == 0 {
			return math.Inf(1)
		}
		return sum / n
	}
	return mean(func(r hourRun) float64 { return r.allowedShedKW }), mean(func(r hourRun) float64 { return r.allowedRaiseKW })
}

// terms returns what the plan is made for. Without prices, every kW is worth the same.
func (f *search) terms() offer.Terms {
	t := offer.Terms{Signals: signals(f.signalDays...), Score: f.Goal.Score, Confidence: f.Confidence}
	var wearPerKW float64
	t.Loss, wearPerKW = f.costs()
	for h := range t.Hours {
		hour := offer.HourTerms{MostKW: f.ceilings[h].kw, Worth: 1}
		if f.scenario.Prices != nil {
			hour.Worth, hour.Wear = f.usdPerKW(h), wearPerKW
		}
		shedKW, raiseKW := f.allowed(h)
		for _, d := range f.days {
			for _, idle := range d.idle {
				if idle.hour == h {
					headroom := f.headroomOf(idle)
					headroom.AllowedShedKW, headroom.AllowedRaiseKW = shedKW, raiseKW
					hour.Headrooms = append(hour.Headrooms, headroom)
				}
			}
		}
		t.Hours[h] = hour
	}
	return t
}

// costs returns two rates, measured over the trials so far: the share of the pay that is lost for each point
// by which an hour's score is below 1, and the wear for each kW offered for an hour.
func (f *search) costs() (loss, wearUSDPerKW float64) {
	var lost, deficit, wearUSD, kw float64
	for _, t := range f.evidence {
		for _, r := range t.hours {
			if r.capacityKW > 0 {
				lost, deficit = lost+1-r.paidScore, deficit+1-r.score
				wearUSD, kw = wearUSD+t.addedWearUSD(r), kw+r.capacityKW
			}
		}
	}
	return lost / max(deficit, 1e-9), max(wearUSD, 0) / max(kw, 1e-9)
}

// addedWearUSD returns what regulation added to the wear in one of the trial's hours.
func (t trial) addedWearUSD(r hourRun) float64 {
	idle, _ := t.day.idleAt(r.start)
	return r.wearUSD - idle.wearUSD
}

// usdPerKW returns what a kW earns in an hour of the day, at a perfect score and the signal's mean mileage.
func (z *Sizer) usdPerKW(hour int) float64 {
	perfect := pay.Interval{CapacityKW: 1, Score: 1}
	var hours float64
	for _, d := range z.signalDays {
		for _, h := range d.hours {
			hours++
			perfect.MileagePerHour += (h.mileage - perfect.MileagePerHour) / hours
		}
	}
	return perfect.Settle(z.prices[hour]).USD / pay.IntervalLength.Hours()
}

// termsWithoutFeeder returns the terms as they would be if no feeder had limits.
func (f *search) termsWithoutFeeder() offer.Terms {
	t := f.terms()
	for h := range t.Hours {
		if why := f.ceilings[h].why; why == Feeder || why == UnsafeIdle {
			t.Hours[h].MostKW = f.Hours[h].PowerKW
		}
		for i := range t.Hours[h].Headrooms {
			t.Hours[h].Headrooms[i].AllowedShedKW, t.Hours[h].Headrooms[i].AllowedRaiseKW = math.Inf(1), math.Inf(1)
		}
	}
	return t
}
