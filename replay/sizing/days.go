package sizing

import (
	"math"
	"time"

	"github.com/gridloop/gridloop/internal/offer"
	"github.com/gridloop/gridloop/internal/score"
	"github.com/gridloop/gridloop/replay"
	"github.com/gridloop/gridloop/replay/signal"
)

// leastSignal is how much of an hour the signal must cover for it to be judged.
const leastSignal = 10 * time.Minute

// A day is one case that the offers are tried on: a day of the signal, with its weather and its vehicles'
// visits.
type day struct {
	scenario *replay.Scenario
	hours    []*signalHour // those with enough signal, in order
	// idle is how its hours went with no award. It is set by search.survey.
	idle []hourRun
}

// A signalHour is one clock hour of the recorded signal.
type signalHour struct {
	offer.Signal
	start   time.Time
	mileage float64 // in an hour
}

// hourStart returns the start of the clock's hour at t.
func (z *Sizer) hourStart(t time.Time) time.Time {
	_, minute, second := t.In(z.zone).Clock()
	return t.Truncate(time.Second).Add(-time.Duration(60*minute+second) * time.Second)
}

// readDays cuts s into days, and leaves out any without an hour to judge.
func (z *Sizer) readDays(s *replay.Scenario) (days []*day, err error) {
	for scenario, err := range s.Days() {
		if err != nil {
			return nil, err
		}
		d := &day{scenario: scenario}
		var samples []signal.Sample
		endHour := func() {
			if time.Duration(len(samples))*s.Spacing >= leastSignal {
				d.hours = append(d.hours, z.describeHour(scenario, samples))
			}
			samples = nil
		}
		var end time.Time
		for sample, err := range scenario.Samples {
			if err != nil {
				return nil, err
			}
			if !sample.Time.Before(end) {
				endHour()
				end = z.hourStart(sample.Time).Add(time.Hour)
			}
			samples = append(samples, sample)
		}
		endHour()
		if len(d.hours) > 0 {
			days = append(days, d)
		}
	}
	return days, nil
}

// describeHour returns what the model needs to know of an hour's samples.
func (z *Sizer) describeHour(s *replay.Scenario, samples []signal.Sample) *signalHour {
	h := &signalHour{start: z.hourStart(samples[0].Time)}
	h.HourOfDay = h.start.In(z.zone).Hour()
	rule, interval := score.Rule(s.Config.Score.Rule), time.Duration(0)
	if rule == score.Precision {
		interval = s.Config.Score.Interval
	}
	scorer := score.NewScorer(rule, interval, 2*s.Spacing)
	var periods []score.Period
	var meanSize float64
	due := samples[0].Time
	for i, sample := range samples {
		before := samples[max(i-1, 0)].Value // which is what the meter shows of an exact response
		periods = append(periods, scorer.Add(sample.Time, sample.Value, before)...)
		meanSize += math.Abs(sample.Value) / float64(len(samples))
		h.mileage += math.Abs(sample.Value-before) / (time.Duration(len(samples)) * s.Spacing).Hours()
		for ; due.Before(sample.Time.Add(s.Spacing)); due = due.Add(offer.Step) {
			h.Values = append(h.Values, sample.Value)
		}
	}
	for _, p := range append(periods, scorer.Flush()...) {
		h.Floor = max(h.Floor, 1-p.Composite)
	}
	h.Scale = max(meanSize, 0.01)
	if rule == score.Precision {
		h.Scale = (meanSize + 1) / 2
	}
	return h
}

// signals returns the hours of some days.
func signals(days ...*day) (all []*offer.Signal) {
	for _, d := range days {
		for _, h := range d.hours {
			all = append(all, &h.Signal)
		}
	}
	return all
}
