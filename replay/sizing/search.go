package sizing

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/gridloop/gridloop/internal/offer"
)

// The search replays two days at a time, however many cores there are.
var (
	// firstShares are the offers of the first round of probes, as shares of each hour's headroom. They are far
	// apart, since nothing is known yet.
	firstShares = [2]float64{0.95, 0.45}
	// laterFactors multiply the plan so far, for the later rounds. Both are above 1, because only an offer
	// that is too large shows where the limit is.
	laterFactors = [2]float64{1.5, 1.1}
)

// A search fills in a Result.
type search struct {
	Result
	*replayer
	// ceilings has the most that each hour may offer for reasons other than its score.
	ceilings [24]ceiling
	// evidence is the trials with regulation so far.
	evidence []trial
	model    *offer.Model
	plan     offer.Plan
}

// A ceiling is the most that an hour may offer, and why.
type ceiling struct {
	kw  float64
	why Limit
}

func (c *ceiling) lower(kw float64, why Limit) {
	if kw < c.kw {
		*c = ceiling{roundDownKW(kw), why}
	}
}

func (f *search) find(ctx context.Context) error {
	if err := f.survey(ctx, 0.08); err != nil {
		return err
	}
	isOpen := func(c ceiling) bool { return c.kw > 0 }
	if !slices.ContainsFunc(f.ceilings[:], isOpen) {
		return nil
	}
	if err := f.probe(ctx, 0.55); err != nil {
		return err
	}
	return f.confirm(ctx)
}

// survey replays the days with no award. That gives each hour's power, and shows the hours that can't be
// offered because they miss the goal even then.
func (f *search) survey(ctx context.Context, mark float64) error {
	var trials []trial
	for _, d := range f.days {
		trials = append(trials, trial{day: d, scenario: forIdleReplay(d.scenario)})
	}
	if err := f.try(ctx, trials, mark); err != nil {
		return err
	}
	var powersKW [24][]float64
	for _, t := range trials {
		t.day.idle = t.hours
		for _, r := range t.hours {
			powersKW[r.hour] = append(powersKW[r.hour], f.headroomOf(r).ShedKW)
		}
	}
	for h, o := range f.Goal.outcomes(trials) {
		hour := Hour{Hour: h, Outcome: o}
		if o.Days > 0 {
			slices.Sort(powersKW[h])
			hour.PowerKW = roundDownKW(powersKW[h][f.tolerated(o.Days)])
		}
		switch {
		case o.Days == 0:
			f.ceilings[h].why = NoSignal
		case o.unsafeDays > f.tolerated(o.Days):
			f.ceilings[h].why = UnsafeIdle
		case o.ComfortViolations > 0:
			f.ceilings[h].why = ComfortIdle
		default:
			f.ceilings[h] = ceiling{hour.PowerKW, Power}
		}
		hour.Limit = f.ceilings[h].why
		f.Hours[h] = hour
	}
	return nil
}

// tolerated returns how many of so many hours may miss the goal.
func (f *search) tolerated(hours int) int { return int((1-f.Confidence)*float64(hours) + 1e-9) }

// probe replays two schedules at a time, and after each such round fits the model and plans anew. Whole days
// need two rounds. A signal of fewer hours gets three, since it tells less and is quicker to replay.
func (f *search) probe(ctx context.Context, mark float64) error {
	rounds := min(max(48/len(f.days[0].hours), 2), 3)
	for i := range rounds {
		trials := make([]trial, len(firstShares))
		for j := range trials {
			// The days take turns from the last, and swap places in each round.
			d := f.days[len(f.days)-1-(len(trials)*i+(i+j)%len(trials))%len(f.days)]
			trials[j] = trial{day: d, scenario: cmp.Or(withQuickConstraints(d.scenario), d.scenario), kw: f.probeOf(d, j)}
		}
		if err := f.try(ctx, trials, f.done+(mark-f.done)/float64(rounds-i)); err != nil {
			return err
		}
		f.learn(trials)
	}
	return nil
}

// probeOf returns the first or the second schedule of a round.
func (f *search) probeOf(d *day, which int) (kw schedule) {
	for _, r := range d.idle {
		headroom, choice := f.headroomOf(r), f.plan[r.hour]
		wanted := firstShares[which] * min(headroom.ShedKW, headroom.RaiseKW)
		if f.model != nil {
			wanted = laterFactors[which] * cmp.Or(choice.CapacityKW, choice.SafestKW)
		}
		kw[r.hour] = roundDownKW(min(wanted, f.ceilings[r.hour].kw))
	}
	return kw
}

// learn lowers the ceilings of the hours that harmed the feeder or comfort, and plans anew.
func (f *search) learn(trials []trial) {
	const comfortCut, leastCut, mostCut = 0.7, 0.9, 0.1
	for _, t := range trials {
		for _, r := range t.judged() {
			f.Hours[r.hour].BestScore = max(f.Hours[r.hour].BestScore, r.score)
			switch {
			case r.capacityKW == 0:
			case r.violations > 0:
				f.ceilings[r.hour].lower(comfortCut*r.capacityKW, Comfort)
			case r.safety < f.Goal.Safety:
				f.ceilings[r.hour].lower(min(max(r.safeKW, mostCut*r.capacityKW), leastCut*r.capacityKW), Feeder)
			}
		}
	}
	f.evidence = append(f.evidence, trials...)
	f.model = offer.Fit(f.runs(), f.Goal.Score)
	f.plan = f.model.Plan(f.terms())
}

// planned returns the plan's capacities.
func (f *search) planned() (kw schedule) {
	for h, choice := range f.plan {
		kw[h] = roundDownKW(choice.CapacityKW)
	}
	return kw
}

// roundDownKW cuts a capacity to three digits, and to tenths of a kW.
func roundDownKW(kw float64) float64 {
	tenths := math.Floor(10*kw + 1e-6)
	unit := math.Pow10(max(0, int(math.Log10(max(tenths, 1)))-2))
	return math.Floor(tenths/unit) * unit / 10
}
