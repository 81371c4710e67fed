// Package pay computes what PJM pays for regulation under its rule since October 2025.
//
// The rule is second-hand: it comes from others' accounts of PJM's manuals, and has not been
// checked against a settlement. Show [Caveat] beside any sum of money.
//
// A [Ledger] turns a seller's samples into scored intervals of five minutes, and [Interval.Settle]
// prices one.
package pay

import "time"

// Caveat is what a reader must be told about every sum of money.
const Caveat = "Pay follows second-hand accounts of PJM's rule since October 2025, and has not been checked against a settlement."

const (
	// IntervalLength is the time that is scored and paid as one.
	IntervalLength = 5 * time.Minute
	// LeastScore is the score under which an interval earns nothing.
	LeastScore = 0.25
	// LeastOfferKW is the smallest assignment that PJM makes. Settle pays a smaller one all the
	// same, as it would be paid within a larger pool.
	LeastOfferKW = 100
)

// Price is the market's terms at one time.
type Price struct {
	// CapabilityUSD and MileageUSD are the clearing prices, for each MW and hour.
	CapabilityUSD float64 `json:"capability_price"`
	MileageUSD    float64 `json:"mileage_price"`
	// HistoricMileage is the signal's usual mileage in an hour. If it is 0, the mileage ratio is 1.
	HistoricMileage float64 `json:"historic_mileage,omitempty"`
}

// An Interval is what a seller offered and delivered in the five minutes from Start.
type Interval struct {
	// Start is when the five minutes begin.
	Start time.Time `json:"start"`
	// CapacityKW is the mean offer over the five minutes, in which time without an offer counts as 0.
	CapacityKW float64 `json:"capacity_kw"`
	// Score is the score by the precision rule.
	Score float64 `json:"score"`
	// MileagePerHour is the signal's mileage in an hour, over the time with an offer.
	MileagePerHour float64 `json:"mileage_per_hour"`
}

// A Credit is an Interval with its pay.
type Credit struct {
	Interval
	Price
	// MileageRatio is the signal's mileage over its historic mileage.
	MileageRatio float64 `json:"mileage_ratio"`
	// USD is the pay, in US dollars.
	USD float64 `json:"usd"`
}

// Settle returns the interval's pay, which is nothing under LeastScore and otherwise
//
//	MW × score × (capability price + mileage ratio × mileage price) / 12
func (i Interval) Settle(p Price) Credit {
	c := Credit{Interval: i, Price: p, MileageRatio: 1}
	if p.HistoricMileage > 0 {
		c.MileageRatio = i.MileagePerHour / p.HistoricMileage
	}
	if i.Score >= LeastScore {
		c.USD = i.Score * c.FullUSD()
	}
	return c
}

// FullUSD returns what a score of 1 would have earned.
func (c Credit) FullUSD() float64 {
	return c.CapacityKW / 1000 * (c.CapabilityUSD + c.MileageRatio*c.MileageUSD) * IntervalLength.Hours()
}
