// Package sizing finds how much regulation to offer in each hour of the day, by
// replaying history through the real handlers with different awards.
package sizing

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/replay"
)

// Goal is what every offered hour must keep on every day, besides comfort.
type Goal struct {
	// Score is under the configured rule.
	Score float64 `json:"score"`
	// Safety is the share of the steps in which every feeder is within its limits.
	Safety float64 `json:"safety"`
}

// missed returns the part of g that o falls short of, or "" if there is none.
func (g Goal) missed(o Outcome) Limit {
	switch {
	case o.ComfortViolations > 0:
		return Comfort
	case o.Safety < g.Safety:
		return Feeder
	case o.Score < g.Score:
		return Score
	}
	return ""
}

// A Limit is why an hour offers no more.
type Limit string

// The limits.
const (
	Score       Limit = "score"
	Feeder      Limit = "feeder"
	Comfort     Limit = "comfort"
	Power       Limit = "power"        // the devices have no more to shed
	LaterHour   Limit = "later_hour"   // more would make a later hour miss the goal
	UnsafeIdle  Limit = "unsafe_idle"  // the feeder misses the goal without regulation
	ComfortIdle Limit = "comfort_idle" // comfort is violated without regulation
	NoSignal    Limit = "no_signal"
)

// A schedule is a capacity in kW for each hour of the day.
type schedule = [24]float64

// Hour is the offer for one hour of the day, and what it reached in the last replay.
type Hour struct {
	Hour       int     `json:"hour"`
	CapacityKW float64 `json:"capacity_kw"`
	// PowerKW is the most that was tried: the mean consumption and the batteries' rating.
	PowerKW float64 `json:"power_kw"`
	Limit   Limit   `json:"limit"`
	// BestScore is the highest at any capacity that was tried.
	BestScore float64 `json:"best_score"`
	Outcome
}

// Result is a daily schedule of offers.
type Result struct {
	Seller  string   `json:"seller"`
	Signal  string   `json:"signal"`
	Zone    string   `json:"zone"`
	Rule    string   `json:"rule"`
	World   string   `json:"world"`
	Seed    uint64   `json:"seed"`
	Goal    Goal     `json:"goal"`
	Feeders int      `json:"feeders"`
	MeanKW  float64  `json:"mean_kw"`
	Hours   [24]Hour `json:"hours"`
	Checks  []Check  `json:"checks,omitempty"`
	Replays int      `json:"replays"`
	Notes   []string `json:"notes,omitempty"`
}

func (r *Result) schedule() (kw schedule) {
	for h, hour := range r.Hours {
		kw[h] = hour.CapacityKW
	}
	return kw
}

// Load is replay.Load for sizing. It ignores c's awards, and makes several fleets a
// portfolio.
func Load(c config.Config) (*replay.Scenario, error) {
	c.Awards = config.Awards{}
	var notes []string
	switch n := len(c.Sellers()); {
	case n == 0:
		return nil, errors.New("sizing needs a fleet that follows the regulation signal")
	case n > 1:
		c.Portfolio = config.NewPortfolio()
		notes = append(notes, "the fleets are sized together; to use the awards, add \"portfolio: {}\" to the configuration")
	}
	s, err := replay.Load(c)
	if err != nil {
		return nil, err
	}
	s.Notes = slices.Concat(s.Notes, notes)
	return s, nil
}

// Size returns the largest capacities that meet the goal in s, which must have one
// seller. It tells progress the share of the work that is done, one call at a time.
func Size(ctx context.Context, s *replay.Scenario, goal Goal, progress func(float64)) (*Result, error) {
	b, err := newReplayer(s, progress)
	if err != nil {
		return nil, err
	}
	f := &search{replayer: b, Result: Result{
		Seller: b.seller, Signal: describe(s, b.zone), Zone: b.zone.String(), Rule: s.Config.Score.Rule,
		World: string(s.Config.Simulation.WorldOrDefault()),
		Seed:  s.Config.Seed, Goal: goal, Feeders: len(s.Config.Feeders), Notes: slices.Clone(s.Notes),
	}}
	if err := f.find(ctx, s); err != nil {
		return nil, err
	}
	var hours float64
	for _, h := range f.Hours {
		if h.Limit != NoSignal {
			hours++
			f.MeanKW += (h.CapacityKW - f.MeanKW) / hours
		}
	}
	f.Replays, f.Notes = b.replays, append(f.Notes, b.notes...)
	return &f.Result, nil
}

// describe names the signal of s and its days.
func describe(s *replay.Scenario, zone *time.Location) string {
	days := []string{s.Start.In(zone).Format(time.DateOnly), s.End.Add(-s.Spacing).In(zone).Format(time.DateOnly)}
	if days[0] >= days[1] {
		return fmt.Sprintf("%s, %s", s.Name, days[0])
	}
	return fmt.Sprintf("%s, %s..%s", s.Name, days[0], days[1])
}

// batteryKW returns the summed rating of the batteries that regulate.
func batteryKW(c config.Config) (kw float64) {
	for _, f := range c.Regulating() {
		if f.HasOnlyBatteries() {
			kw += f.BatteryRatingKW()
		}
		kw += float64(f.Batteries) * (f.Simulation.BatteryKW.Min + f.Simulation.BatteryKW.Max) / 2
	}
	return kw
}

// coarse returns s with constraint sets from few samples, or nil if it has none to
// speed up. They aim at about the quantile of the default ones, with less confidence.
func coarse(s *replay.Scenario) *replay.Scenario {
	const (
		unsafeSamples = 3.2 // expected at ε
		beta          = 0.2
	)
	quick := *s
	quick.Config.Feeders = slices.Clone(s.Config.Feeders)
	changed := false
	for i := range quick.Config.Feeders {
		f := &quick.Config.Feeders[i]
		samples := int(math.Ceil(unsafeSamples / f.Epsilon))
		if f.Coordination.Constrains() && (f.Method == config.Bisection || cmp.Or(f.Samples, math.MaxInt) > samples) {
			f.Method, f.Samples, f.Beta, changed = config.OrderStatistic, samples, max(f.Beta, beta), true
		}
	}
	if !changed {
		return nil
	}
	return &quick
}
