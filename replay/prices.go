package replay

import (
	"math"
	"slices"
	"time"

	"github.com/gridloop/gridloop/internal/prices"
)

// loadPrices sets s.Prices, if the configuration names a file of them.
func (s *Scenario) loadPrices() (err error) {
	c := s.Config.Prices
	if c.File == "" {
		return nil
	}
	s.Prices, err = prices.Open(prices.Options{
		File: string(c.File), MileageFile: string(c.MileageFile), Zone: c.Zone, DateOrder: c.DateOrder, Mapping: string(c.Mapping),
		Day: c.Day, First: s.Start, SignalMileage: s.firstDaysMileage(),
	})
	if err != nil {
		return err
	}
	s.Notes = slices.Concat(s.Notes, s.Prices.Notes)
	return nil
}

// firstDaysMileage returns the signal's mean mileage per hour over its first 24 hours. Mileage is the sum of
// the signal's absolute changes.
func (s *Scenario) firstDaysMileage() float64 {
	var mileage, last float64
	var elapsed time.Duration
	for sample, err := range s.Samples {
		if err != nil || elapsed >= 24*time.Hour {
			break // the replay itself reports an error
		}
		elapsed = sample.Time.Sub(s.Start)
		if elapsed > 0 {
			mileage += math.Abs(sample.Value - last)
		}
		last = sample.Value
	}
	return mileage / max(elapsed, s.Spacing).Hours()
}
