package wire

import (
	"cmp"
	"errors"
	"fmt"
	"time"
)

const (
	// maxPrice bounds a price for a MW and hour, and a mileage, far beyond any that has cleared.
	maxPrice = 1e6
	// maxPricePeriods is a week of five minutes.
	maxPricePeriods = 7 * 288
)

// Prices are the market's prices of regulation. They replace all earlier prices from the start of their first
// period on.
//
// Its subject is gridloop.signal.prices.
type Prices struct {
	Time time.Time `json:"time"`
	// Periods lists the periods, in order and without overlaps.
	Periods []PricePeriod `json:"periods"`
}

// PricePeriod is the market's terms from Start until just before End.
type PricePeriod struct {
	// Start and End bound the period, which stops just before End.
	Start time.Time `json:"start"`
	End   time.Time `json:"end"`
	// CapabilityUSD is the capability price, in dollars for each MW and hour.
	CapabilityUSD *float64 `json:"capability_price"`
	// MileageUSD is the mileage price, likewise.
	MileageUSD float64 `json:"mileage_price,omitempty"`
	// HistoricMileage is the signal's usual mileage in an hour. Without it the mileage ratio is 1.
	HistoricMileage float64 `json:"historic_mileage,omitempty"`
	// Day is the market's date, under which the pay is summed. Without it, that is the date of Start in UTC.
	Day string `json:"day,omitempty"`
	// Assumed is whether a mean price stands in for the period's own.
	Assumed bool `json:"assumed,omitempty"`
}

// Subject implements Message.
func (Prices) Subject() string { return root + "signal.prices" }

// When implements Message.
func (m Prices) When() time.Time { return m.Time }

// Validate implements Message.
func (m Prices) Validate() error {
	if len(m.Periods) == 0 || len(m.Periods) > maxPricePeriods {
		return fmt.Errorf("periods must have from 1 to %d items", maxPricePeriods)
	}
	for i, p := range m.Periods {
		if err := p.validate(); err != nil {
			return fmt.Errorf("periods[%d].%w", i, err)
		}
		if i > 0 && p.Start.Before(m.Periods[i-1].End) {
			return fmt.Errorf("periods[%d] starts before the end of the one before", i)
		}
	}
	return validTime("time", m.Time)
}

func (p PricePeriod) validate() error {
	if err := cmp.Or(validTime("start", p.Start), validTime("end", p.End)); err != nil {
		return err
	}
	if !p.End.After(p.Start) {
		return errors.New("end is not after start")
	}
	_, dayErr := time.Parse(time.DateOnly, p.Day)
	if p.Day != "" && dayErr != nil {
		return errors.New("day is not a date YYYY-MM-DD")
	}
	return cmp.Or(
		within("capability_price", *cmp.Or(p.CapabilityUSD, &missing), -maxPrice, maxPrice),
		within("mileage_price", p.MileageUSD, -maxPrice, maxPrice), within("historic_mileage", p.HistoricMileage, 0, maxPrice),
	)
}

// Pay is what a fleet or portfolio has earned in the five minutes from Time, if they have a price. The rule is
// second-hand, and has not been checked against a settlement.
//
// Its subject is gridloop.fleet.<fleet>.pay.
type Pay struct {
	Fleet string    `json:"-"`
	Time  time.Time `json:"time"`
	// CapacityKW and Score are the mean offer, and its score by the precision rule.
	CapacityKW float64 `json:"capacity_kw"`
	Score      float64 `json:"score"`
	// USD is the pay, in dollars.
	USD float64 `json:"usd"`
	// Day and DayUSD are the market's date, and the pay so far on that date.
	Day    string  `json:"day"`
	DayUSD float64 `json:"day_usd"`
	// Assumed is whether any of that sum rests on an assumed price.
	Assumed bool `json:"assumed,omitempty"`
}

// Subject implements Message.
func (m Pay) Subject() string { return root + "fleet." + m.Fleet + ".pay" }

// When implements Message.
func (m Pay) When() time.Time { return m.Time }

// Validate implements Message.
func (m Pay) Validate() error {
	return cmp.Or(ValidateID(m.Fleet), validTime("time", m.Time), validKW("capacity_kw", m.CapacityKW), within("score", m.Score, 0, 1))
}
