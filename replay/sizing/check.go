package sizing

import (
	"context"

	"github.com/gridloop/gridloop/replay"
)

// Check is how a schedule fared on other days.
type Check struct {
	Signal string `json:"signal"`
	// Offered counts the hours with an offer and a signal, and Met those that met the goal.
	Offered int `json:"offered"`
	Met     int `json:"met"`
	// MeanScore and WorstScore are over the offered hours.
	MeanScore  float64     `json:"mean_score"`
	WorstScore float64     `json:"worst_score"`
	Hours      [24]Outcome `json:"hours"`
}

// Check replays the schedule in s, and adds the outcome to r.Checks.
func (r *Result) Check(ctx context.Context, s *replay.Scenario, progress func(float64)) error {
	b, err := newReplayer(s, progress)
	if err != nil {
		return err
	}
	b.allot(1, 1)
	trials, err := b.try(ctx, s, r.schedule())
	if err != nil {
		return err
	}
	c := Check{Signal: describe(s, b.zone), Hours: trials[0].outcomes}
	for h, o := range c.Hours {
		if o.Days == 0 || r.Hours[h].CapacityKW == 0 {
			continue
		}
		if c.Offered++; c.Offered == 1 || o.Score < c.WorstScore {
			c.WorstScore = o.Score
		}
		c.MeanScore += (o.Score - c.MeanScore) / float64(c.Offered)
		if r.Goal.missed(o) == "" {
			c.Met++
		}
	}
	r.Checks, r.Notes = append(r.Checks, c), append(r.Notes, b.notes...)
	return nil
}
