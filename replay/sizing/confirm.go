package sizing

import (
	"context"
	"fmt"
	"slices"
	"strings"
)

// confirm replays the plan with the real configuration, without the probes' short cuts. While it fails, the
// hours to blame are cut and the day is planned anew. After the last attempt, the hours that still fail get no
// offer.
func (f *search) confirm(ctx context.Context) error {
	const leastDays = 4 // where there are more days of visits than of signal
	days := f.days[:min(len(f.days), max(len(f.signalDays), leastDays))]
	attempts := min(max(72/len(signals(days...)), 3), 8)
	if withQuickConstraints(f.scenario) != nil {
		attempts = 2 // constraint sets are slow
	}
	for attempt := 1; ; attempt++ {
		kw := f.planned()
		var trials []trial
		for _, d := range days {
			trials = append(trials, trial{day: d, scenario: d.scenario, kw: kw})
		}
		if err := f.try(ctx, trials, f.done+0.9*(1-f.done)); err != nil {
			return err
		}
		outcomes := f.Goal.outcomes(trials)
		blamed := f.blame(kw, outcomes)
		if len(blamed) == 0 || attempt == attempts {
			f.conclude(kw, trials)
			f.withdraw(blamed)
			return nil
		}
		f.cut(kw, outcomes, blamed)
		f.learn(trials)
	}
}

// blame returns the hours because of which a replayed schedule fails: those that violate comfort, those that
// are unsafe on too many days, and, if too many hours miss the goal in all, each that does. An hour without an
// offer can be among them, since devices that were held off in an earlier hour restart together.
func (f *search) blame(kw schedule, outcomes [24]Outcome) (hours []int) {
	offered, met := count(kw, outcomes)
	tooManyMiss := offered-met > f.tolerated(offered)
	for h, o := range outcomes {
		failsAnyway := slices.Contains([]Limit{NoSignal, UnsafeIdle, ComfortIdle}, f.ceilings[h].why)
		harms := o.ComfortViolations > 0 || o.unsafeDays > f.tolerated(o.Days)
		isOneOfTooMany := tooManyMiss && kw[h] > 0 && o.Met < o.Days
		atFault := harms || isOneOfTooMany
		if offered > 0 && atFault && !failsAnyway {
			hours = append(hours, h)
		}
	}
	return hours
}

// cut lowers the ceiling of each blamed hour, or if it has no offer, that of the last hour before it that has
// one. From then on, no hour may offer more than it did in kw.
func (f *search) cut(kw schedule, outcomes [24]Outcome, blamed []int) {
	const ownCut, reboundCut = 0.9, 0.7
	for _, h := range blamed {
		if kw[h] > 0 {
			f.ceilings[h].lower(ownCut*kw[h], f.Goal.missed(outcomes[h]))
			continue
		}
		before := h
		for kw[before] == 0 {
			before = (before + 23) % 24
		}
		f.ceilings[before].lower(reboundCut*kw[before], LaterHour)
	}
	for h := range f.ceilings {
		f.ceilings[h].lower(kw[h], f.limitOf(h, kw[h]))
	}
}

// limitOf returns why the plan offers no more than kw in an hour.
func (f *search) limitOf(h int, kw float64) Limit {
	shedKW, raiseKW := f.allowed(h)
	_, wearUSDPerKW := f.costs()
	switch {
	case kw >= f.ceilings[h].kw:
		return f.ceilings[h].why
	case kw == 0 && f.scenario.Prices != nil && f.usdPerKW(h)*f.Goal.Score <= wearUSDPerKW:
		return Wear
	case min(shedKW, raiseKW) < max(1.25*kw, f.plan[h].SafestKW):
		return Feeder
	case kw == 0 && f.ceilings[h].why != Power:
		return f.ceilings[h].why
	case f.plan[h].SparesNext:
		return LaterHour
	}
	return Score
}

// conclude copies the schedule and the outcome of its last replays into the Result.
func (f *search) conclude(kw schedule, trials []trial) {
	for h, o := range f.Goal.outcomes(trials) {
		hour := &f.Hours[h]
		hour.CapacityKW, hour.Limit, hour.BestScore = kw[h], f.limitOf(h, kw[h]), max(hour.BestScore, o.Score)
		if o.Days > 0 {
			hour.Outcome = o
		}
		if kw[h] > 0 {
			hour.Chance = 1 - f.plan[h].MissChance
		}
	}
	if f.Money == nil {
		return
	}
	for _, t := range trials {
		for _, r := range t.hours {
			f.Hours[r.hour].WearUSD += t.addedWearUSD(r) / float64(f.Hours[r.hour].Days)
		}
	}
	if f.Feeders > 0 {
		f.Money.FeederCostUSD = new(max(f.model.Plan(f.termsWithoutFeeder()).Value()-f.plan.Value(), 0))
	}
}

// withdraw offers nothing in the hours that still fail.
func (f *search) withdraw(hours []int) {
	var names []string
	for _, h := range hours {
		if hour := &f.Hours[h]; hour.CapacityKW > 0 {
			hour.Limit = f.Goal.missed(hour.Outcome)
			hour.CapacityKW, hour.Score, hour.Met, hour.Chance, hour.PayUSD, hour.WearUSD = 0, 0, 0, 0, 0, 0
		}
		names = append(names, clock(h))
	}
	if len(names) > 0 {
		f.Notes = append(f.Notes, fmt.Sprintf("the last replay still missed the goal at %s, where nothing is offered; the schedule was not replayed again", strings.Join(names, ", ")))
	}
}
