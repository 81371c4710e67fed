// Package sizing finds how much regulation to offer in each hour of the day, for "gridloop size".
//
// A replay is too slow to try every offer, so the search has three stages. It surveys the days with no award,
// to learn the devices' power. It probes them with a few awards, and fits a quick model (package offer) to the
// scores, on which it plans the offers. It then confirms the plan by replaying it, and cuts the hours that
// fail. [ReserveSizer] sizes frequency reserve instead, by bisection.
//
// Each day is replayed apart from the others, and the result is the same on any number of cores.
//
// This package serves the gridloop command, and is not meant for other programs.
package sizing

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/pay"
	"github.com/gridloop/gridloop/replay"
)

// Goal is what an offered hour must achieve. It must also have no comfort violation.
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
	Wear        Limit = "wear" // the price doesn't pay for the wear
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
	// Chance is that of reaching the score on a day like the given ones, by the model.
	Chance float64 `json:"chance"`
	// PriceUSD is for each MW, with mileage, and WearUSD the mean of what regulation added. They need prices.
	PriceUSD float64 `json:"price_usd,omitempty"`
	WearUSD  float64 `json:"wear_usd,omitempty"`
	Outcome
}

// Money is what a schedule earns in a day, in US dollars.
type Money struct {
	Prices string `json:"prices"` // the file's name
	// PayUSD and WearUSD are means over the replayed days.
	PayUSD  float64 `json:"pay_usd"`
	WearUSD float64 `json:"wear_usd"`
	// FeederCostUSD is how much more the model expects, after wear, from the best offers on a feeder
	// with no limits. It is nil without a feeder, or if no hour can be tried.
	FeederCostUSD *float64 `json:"feeder_cost_usd,omitempty"`
	// These are the costs of wear in the Options.
	SwitchUSD          float64 `json:"switch_usd"`
	DischargeUSDPerMWh float64 `json:"discharge_usd_per_mwh"`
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

	// Date is the day that is offered, if that is known.
	Date       string  `json:"date,omitempty"`
	Confidence float64 `json:"confidence"`
	// Offered counts the offered hours of all the days in the last replay, and Met those that met the goal.
	Offered int `json:"offered"`
	Met     int `json:"met"`
	// Money is nil without prices.
	Money *Money `json:"money,omitempty"`
	// Reserve is for the caller to fill in, from a ReserveSizer.
	Reserve []Reserve `json:"reserve,omitempty"`
	// Warnings say why the days may be a poor guide to the next.
	Warnings []string `json:"warnings,omitempty"`

	sizer       *Sizer // that made it, or nil
	checkedDays int    // in all the Checks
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

// Size is [Sizer.Size] with the default options.
func Size(ctx context.Context, s *replay.Scenario, goal Goal, progress func(float64)) (*Result, error) {
	z, err := NewSizer(s, Options{})
	if err != nil {
		return nil, err
	}
	return z.Size(ctx, goal, progress)
}

// Size returns the offers with the most capacity that meet the goal in the share Options.Confidence of the
// hours. With prices, it returns instead those with the most pay less wear. Progress is called with the share
// of the work that is done, never twice at once. Only one Size may run on z at a time.
func (z *Sizer) Size(ctx context.Context, goal Goal, progress func(float64)) (*Result, error) {
	s := z.scenario
	f := &search{replayer: &replayer{Sizer: z, progress: progress}, Result: Result{
		Seller: z.seller, Signal: describe(s, z.zone), Zone: z.zone.String(), Rule: s.Config.Score.Rule,
		World: string(s.Config.Simulation.WorldOrDefault()), Seed: s.Config.Seed,
		Goal: goal, Confidence: z.options.Confidence, Feeders: len(s.Config.Feeders), Notes: slices.Clone(z.notes), sizer: z,
	}}
	if !z.offered.IsZero() {
		f.Date = z.offered.Format(time.DateOnly)
	}
	if s.Prices != nil {
		f.Money = &Money{Prices: s.Prices.Name, SwitchUSD: z.options.SwitchUSD, DischargeUSDPerMWh: z.options.DischargeUSDPerMWh}
	}
	if err := f.find(ctx); err != nil {
		return nil, err
	}
	f.sumHours()
	f.Replays, f.Notes, f.Warnings = f.replays, append(f.Notes, f.remarks...), z.warnings()
	return new(f.Result), nil
}

// sumHours sets the figures of the whole day.
func (r *Result) sumHours() {
	var hours, small float64
	for h := range r.Hours {
		hour := &r.Hours[h]
		if hour.Limit == NoSignal {
			continue
		}
		hours++
		r.MeanKW += (hour.CapacityKW - r.MeanKW) / hours
		if hour.CapacityKW > 0 {
			r.Offered, r.Met = r.Offered+hour.Days, r.Met+hour.Met
		}
		if hour.CapacityKW > 0 && hour.CapacityKW < pay.LeastOfferKW {
			small++
		}
		if r.Money != nil {
			hour.PriceUSD = 1000 * r.sizer.usdPerKW(h)
			r.Money.PayUSD += hour.PayUSD
			r.Money.WearUSD += hour.WearUSD
		}
	}
	if small > 0 {
		r.Notes = append(r.Notes, fmt.Sprintf("%g hour(s) offer less than PJM's least assignment of %d kW, and would need a larger pool.", small, pay.LeastOfferKW))
	}
}

// describe names the signal of s and its days.
func describe(s *replay.Scenario, zone *time.Location) string {
	days := []string{s.Start.In(zone).Format(time.DateOnly), s.End.Add(-s.Spacing).In(zone).Format(time.DateOnly)}
	if days[0] >= days[1] {
		return fmt.Sprintf("%s, %s", s.Name, days[0])
	}
	return fmt.Sprintf("%s, %s..%s", s.Name, days[0], days[1])
}
