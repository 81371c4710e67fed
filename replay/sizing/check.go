package sizing

import (
	"context"
	"slices"

	"github.com/gridloop/gridloop/replay"
)

// Check is how a schedule fared on other days.
type Check struct {
	Signal string `json:"signal"`
	// Offered counts the hours with an offer and a signal, on all the days, and Met those that met the goal.
	Offered int `json:"offered"`
	Met     int `json:"met"`
	// MeanScore and WorstScore are over the offered hours.
	MeanScore  float64 `json:"mean_score"`
	WorstScore float64 `json:"worst_score"`
	// PayUSD is for a day, at the prices that the schedule was sized for.
	PayUSD float64     `json:"pay_usd,omitempty"`
	Hours  [24]Outcome `json:"hours"`
}

// Check replays the schedule on each day of s, and adds the outcome to r.Checks. If the schedule was sized for
// a weather forecast, the days get that weather. Fleets with recorded visits get those of days that the sizing
// didn't use.
func (r *Result) Check(ctx context.Context, s *replay.Scenario, progress func(float64)) (err error) {
	z := r.sizer
	if z == nil { // the result was decoded, or made by hand
		z, err = NewSizer(s, Options{})
		if err != nil {
			return err
		}
	}
	days, err := z.readDays(s)
	if err != nil {
		return err
	}
	kw := r.schedule()
	visits, warnings := z.forChecks()
	var trials []trial
	for i, d := range days {
		scenario, err := visits.apply(z.underForecast(d.scenario, 0), r.checkedDays+i)
		if err != nil {
			return err
		}
		trials = append(trials, trial{day: d, scenario: scenario, kw: kw})
	}
	b := &replayer{Sizer: z, progress: progress}
	if err := b.try(ctx, trials, 1); err != nil {
		return err
	}
	c := Check{Signal: describe(s, z.zone), Hours: r.Goal.outcomes(trials)}
	c.Offered, c.Met = count(kw, c.Hours)
	c.WorstScore = min(float64(c.Offered), 1)
	for _, t := range trials {
		for _, hour := range t.judged() {
			if hour.capacityKW > 0 {
				c.MeanScore += hour.score / float64(c.Offered)
				c.WorstScore = min(c.WorstScore, hour.score)
			}
		}
	}
	for _, o := range c.Hours {
		c.PayUSD += o.PayUSD
	}
	r.Checks, r.Notes = append(r.Checks, c), append(r.Notes, b.remarks...)
	if r.checkedDays == 0 {
		r.Warnings = append(r.Warnings, warnings...)
	}
	r.checkedDays += len(days)
	r.Warnings = slices.Concat(r.Warnings, z.sizedAlready(c.Signal, days), z.harderThanSized(c.Signal, days))
	return nil
}
