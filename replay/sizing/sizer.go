package sizing

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/gridloop/gridloop/internal/pay"
	"github.com/gridloop/gridloop/internal/table"
	"github.com/gridloop/gridloop/replay"
	"github.com/gridloop/gridloop/replay/signal"
)

// DefaultConfidence asks that nine offered hours in ten meet the goal.
const DefaultConfidence = 0.9

// Options say what the offers are for, besides their Goal.
type Options struct {
	// Confidence is the share of the offered hours that should meet the goal on days that were not
	// seen, from 0.5 to 0.999. The default is DefaultConfidence.
	Confidence float64
	// Date is the day to offer, as YYYY-MM-DD. It chooses the forecast's day, the prices, and
	// weekdays or weekends of recorded visits. The default is the forecast's first whole day, or none.
	Date string
	// Forecast is a file of that day's weather, which replaces the scenario's.
	Forecast string
	// SwitchUSD is the cost of wear for each switch that regulation adds to a thermostat's own, and
	// DischargeUSDPerMWh that for the batteries' discharge. They need prices.
	SwitchUSD, DischargeUSDPerMWh float64
}

func (o Options) validate(hasPrices bool) error {
	isCost := func(usd float64) bool { return usd >= 0 && usd <= 1e6 }
	if err := checkConfidence(o.Confidence); err != nil {
		return err
	}
	switch {
	case !isCost(o.SwitchUSD) || !isCost(o.DischargeUSDPerMWh):
		return errors.New("--switch-cost and --discharge-cost are in dollars, and must be from 0 to a million")
	case !hasPrices && o.SwitchUSD+o.DischargeUSDPerMWh > 0:
		return errors.New("a cost of wear needs --prices")
	}
	return nil
}

func checkConfidence(confidence float64) error {
	if !(confidence >= 0.5 && confidence <= 0.999) {
		return errors.New("--confidence is a share, and must be from 0.5 to 0.999")
	}
	return nil
}

// A Sizer is a scenario and options with their files read: all that sizing needs.
type Sizer struct {
	scenario *replay.Scenario
	options  Options
	seller   string
	zone     *time.Location
	offered  time.Time // the midnight of the day to offer, or zero
	forecast *forecast // nil without one
	// prices has the mean for each hour of the day. They are all 0 without a file.
	prices [24]pay.Price
	notes  []string
	// seen has the dates of recorded visits that the offers are sized on, and unseen the later ones, for
	// checks.
	seen, unseen visitDates

	// signalDays are the days of the scenario's signal. Days are the cases that are replayed: each signal day
	// at least once, paired in turn with each error of the forecast and each date of recorded visits.
	signalDays, days []*day
}

// NewSizer prepares the sizing of s, which must have one seller. An error is a fault in the input.
func NewSizer(s *replay.Scenario, o Options) (*Sizer, error) {
	sellers := s.Config.Sellers()
	if len(sellers) != 1 {
		return nil, fmt.Errorf("sizing needs one fleet or a portfolio, not %d sellers", len(sellers))
	}
	o.Confidence = cmp.Or(o.Confidence, DefaultConfidence)
	if err := o.validate(s.Prices != nil); err != nil {
		return nil, err
	}
	zone, err := table.LoadZone(cmp.Or(s.Config.Signal.Zone, signal.DefaultZone))
	if err != nil {
		return nil, err
	}
	z := &Sizer{scenario: s, options: o, seller: sellers[0], zone: zone, notes: slices.Clone(s.Notes)}
	if o.Date != "" {
		z.offered, err = time.ParseInLocation(time.DateOnly, o.Date, zone)
		if err != nil {
			return nil, fmt.Errorf("--for: %q is not a date YYYY-MM-DD", o.Date)
		}
	}
	if o.Forecast != "" {
		if err := z.openForecast(); err != nil {
			return nil, err
		}
	}
	if err := z.makeDays(); err != nil {
		return nil, err
	}
	z.averagePrices()
	return z, nil
}

func (z *Sizer) makeDays() (err error) {
	z.signalDays, err = z.readDays(z.scenario)
	if err != nil || len(z.signalDays) == 0 {
		return err
	}
	if err := z.chooseVisitDates(); err != nil {
		return err
	}
	n := max(len(z.signalDays), z.seen.days())
	if z.forecast != nil {
		n = max(n, len(forecastErrors))
	}
	for i := range n {
		d := *z.signalDays[i%len(z.signalDays)]
		d.scenario, err = z.seen.apply(z.underForecast(d.scenario, forecastErrors[i%len(forecastErrors)]), i)
		if err != nil {
			return err
		}
		z.days = append(z.days, &d)
	}
	return nil
}

// averagePrices sets z.prices from the day to offer, or else from the signal's days.
func (z *Sizer) averagePrices() {
	prices := z.scenario.Prices
	if prices == nil {
		return
	}
	var starts []time.Time // of hours
	if !z.offered.IsZero() && z.scenario.Config.Prices.Day == "" {
		for t := z.offered; t.Day() == z.offered.Day(); t = t.Add(time.Hour) {
			starts = append(starts, t)
		}
	} else {
		for _, d := range z.signalDays {
			for _, h := range d.hours {
				starts = append(starts, h.start)
			}
		}
	}
	var counts [24]float64
	var all, unlisted int
	for _, start := range starts {
		hour := start.In(z.zone).Hour()
		for t := start; t.Sub(start) < time.Hour; t = t.Add(pay.IntervalLength) {
			p, listed := prices.At(t)
			counts[hour]++
			all++
			if !listed {
				unlisted++
			}
			mean := &z.prices[hour]
			mean.CapabilityUSD += (p.CapabilityUSD - mean.CapabilityUSD) / counts[hour]
			mean.MileageUSD += (p.MileageUSD - mean.MileageUSD) / counts[hour]
			mean.HistoricMileage += (p.HistoricMileage - mean.HistoricMileage) / counts[hour]
		}
	}
	z.notes = append(z.notes, pay.Caveat)
	if unlisted > 0 {
		z.notes = append(z.notes, prices.Assumption(unlisted, all))
	}
}
