package sizing

import (
	"context"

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

// Check replays the schedule on each day of s, and adds the outcome to r.Checks. If the schedule was
// sized for a forecast, that is the weather.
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
	var trials []trial
	for _, d := range days {
		trials = append(trials, trial{day: d, scenario: z.underForecast(d.scenario, 0), kw: kw})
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
	r.Warnings = append(r.Warnings, z.harderThanSized(c.Signal, days)...)
	return nil
}
