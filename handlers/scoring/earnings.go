package scoring

import (
	"cmp"
	"slices"
	"time"

	"github.com/gridloop/gridloop/internal/pay"
	"github.com/gridloop/gridloop/wire"
)

// keptPrices is how many past periods are kept when new prices arrive. An interval is settled just after its end,
// when the next one's price may have come already.
const keptPrices = 12

// earnings is the running pay. It begins with the first prices.
type earnings struct {
	Prices []wire.PricePeriod `json:"prices"` // in order
	Ledger *pay.Ledger        `json:"ledger"`
	// Day, DayUSD and Assumed are as in the last wire.Pay.
	Day     string  `json:"day"`
	DayUSD  float64 `json:"day_usd"`
	Assumed bool    `json:"assumed,omitempty"`
}

func (h *Handler) takePrices(m wire.Prices) {
	if h.Earnings == nil {
		h.Earnings = &earnings{Ledger: pay.NewLedger(h.step)}
	}
	e, from := h.Earnings, m.Periods[0].Start
	earlier := slices.DeleteFunc(e.Prices, func(p wire.PricePeriod) bool { return !p.Start.Before(from) })
	// Prices may come long before their time, so those still to be used all stay.
	spent := slices.IndexFunc(earlier, func(p wire.PricePeriod) bool { return p.End.After(m.Time) })
	if spent < 0 {
		spent = len(earlier)
	}
	earlier = earlier[max(spent-keptPrices, 0):]
	if n := len(earlier); n > 0 && earlier[n-1].End.After(from) {
		earlier[n-1].End = from
	}
	const most = 20_000 // two months of five minutes
	e.Prices = slices.Concat(earlier, m.Periods)
	e.Prices = e.Prices[:min(len(e.Prices), most)]
}

// earn takes in a status, and appends the pay of the intervals that it ends. Only a fleet that has a
// signal and isn't in shadow mode can earn anything.
func (h *Handler) earn(out []wire.Message, m wire.Status) []wire.Message {
	if h.Earnings == nil {
		return out
	}
	var capacityKW, responseKW float64
	if m.HasSignal && !m.Shadow {
		capacityKW = m.CapacityKW
	}
	if h.commanded(m) {
		responseKW = m.BaselineKW - m.PowerKW
	}
	return h.settle(out, h.Earnings.Ledger.Add(m.Time, m.Signal, responseKW, capacityKW))
}

// settle appends the pay of those intervals that have a price.
func (h *Handler) settle(out []wire.Message, intervals []pay.Interval) []wire.Message {
	e := h.Earnings
	for _, interval := range intervals {
		i := slices.IndexFunc(e.Prices, func(p wire.PricePeriod) bool { return p.End.After(interval.Start) })
		if i < 0 || e.Prices[i].Start.After(interval.Start) {
			continue
		}
		p := e.Prices[i]
		usd := interval.Settle(pay.Price{CapabilityUSD: *p.CapabilityUSD, MileageUSD: p.MileageUSD, HistoricMileage: p.HistoricMileage}).USD
		day := cmp.Or(p.Day, interval.Start.UTC().Format(time.DateOnly))
		if day != e.Day {
			e.Day, e.DayUSD, e.Assumed = day, 0, false
		}
		e.DayUSD, e.Assumed = e.DayUSD+usd, e.Assumed || p.Assumed
		out = append(out, wire.Pay{
			Fleet: h.fleet, Time: interval.Start, CapacityKW: interval.CapacityKW, Score: interval.Score,
			USD: usd, Day: e.Day, DayUSD: e.DayUSD, Assumed: e.Assumed,
		})
	}
	return out
}

// consistent reports whether e, which may have been decoded, can be used.
func (e *earnings) consistent() bool {
	if e == nil {
		return true
	}
	unpriced := slices.ContainsFunc(e.Prices, func(p wire.PricePeriod) bool { return p.CapabilityUSD == nil })
	return !unpriced && e.Ledger != nil && e.Ledger.Scorer != nil && e.Ledger.Scorer.Consistent()
}
