package report

import (
	"cmp"
	"slices"
	"time"

	"github.com/gridloop/gridloop/internal/pay"
	"github.com/gridloop/gridloop/replay/report/format"
)

// Pay is what a run's regulation earns, in US dollars.
type Pay struct {
	// Prices is the name of the file of prices.
	Prices string `json:"prices"`
	// Zone is the time zone of the market's days.
	Zone string `json:"zone"`
	PayTotals
	// FeederCostUSD is how much more the same run earns with no constraint sets and no gate. It is absent if that
	// was not run.
	FeederCostUSD *float64 `json:"feeder_cost_usd,omitempty"`
	// Fleets has each regulating fleet's part of the pay.
	Fleets []FleetPay `json:"fleets"`
	// Days has the pay of each of the market's days.
	Days []DayPay `json:"days"`
	// Periods has every five-minute interval with an offer, sorted by start and then by fleet.
	Periods []PeriodPay `json:"periods,omitempty"`
}

// PayTotals sums some periods.
type PayTotals struct {
	// USD is the pay, in US dollars.
	USD float64 `json:"usd"`
	// FullUSD is what a perfect score would have earned.
	FullUSD float64 `json:"full_usd"`
	// OfferedMWh is the capacity that was offered, summed over time.
	OfferedMWh float64 `json:"offered_mwh"`
	// Intervals counts the five-minute intervals with an offer.
	Intervals int `json:"intervals"`
	// Unpaid counts the intervals that scored under 0.25, and so earned nothing.
	Unpaid int `json:"unpaid"`
}

// FleetPay is one fleet's part of the pay.
type FleetPay struct {
	// Fleet is the fleet's ID.
	Fleet string `json:"fleet"`
	// USD is the fleet's pay, in US dollars.
	USD float64 `json:"usd"`
}

// DayPay is the pay of one of the market's days.
type DayPay struct {
	// Date is the day, as YYYY-MM-DD in the market's time zone.
	Date string `json:"date"`
	PayTotals
}

// PeriodPay is the pay of a fleet, or of the portfolio, for five minutes.
type PeriodPay struct {
	// Fleet is the ID of the fleet, or of the portfolio.
	Fleet string `json:"fleet"`
	pay.Credit
	// Assumed is true if the file had no price for this time, so that its mean for the time of day stood in.
	Assumed bool `json:"assumed,omitempty"`
	// Members divides a portfolio's pay among its fleets, by how far each moved in the direction that was asked.
	Members []FleetPay `json:"members,omitempty"`
}

func (t *PayTotals) add(c pay.Credit) {
	t.USD += c.USD
	t.FullUSD += c.FullUSD()
	t.OfferedMWh += c.CapacityKW / 1000 * pay.IntervalLength.Hours()
	t.Intervals++
	if c.Score < pay.LeastScore {
		t.Unpaid++
	}
}

// earnings works out each seller's pay as the market would: from its true power and its declared
// baseline. Without prices it has no accounts.
type earnings struct {
	meta     Meta
	accounts []*account
	periods  []PeriodPay
}

// An account has one seller's five-minute intervals that are not yet paid.
type account struct {
	id     string
	fleets []int // indices into Step.Fleets
	ledger *pay.Ledger
	// workKW has, by the start of each open interval of a portfolio, each fleet's deviation from its
	// baseline in the direction that was asked, summed over the steps.
	workKW map[time.Time][]float64
}

func newEarnings(m Meta) *earnings {
	e := &earnings{meta: m}
	if m.Prices == nil {
		return e
	}
	for _, fleets := range m.sellers() {
		id := cmp.Or(m.Portfolio, m.Fleets[fleets[0]].ID)
		e.accounts = append(e.accounts, &account{id: id, fleets: fleets, ledger: pay.NewLedger(m.Step), workKW: map[time.Time][]float64{}})
	}
	return e
}

func (e *earnings) add(s Step) {
	signal := min(max(s.Signal, -1), 1) // as the fleets take it
	for _, a := range e.accounts {
		capacityKW := e.meta.capacityOf(a.fleets, s)
		var responseKW float64
		for _, i := range a.fleets {
			responseKW += s.Fleets[i].responseKW()
		}
		if e.meta.Portfolio != "" && capacityKW > 0 {
			a.addWork(s)
		}
		e.settle(a, a.ledger.Add(s.Time, signal, responseKW, capacityKW))
	}
}

func (a *account) addWork(s Step) {
	start := s.Time.Truncate(pay.IntervalLength)
	if a.workKW[start] == nil {
		a.workKW[start] = make([]float64, len(a.fleets))
	}
	for member, i := range a.fleets {
		a.workKW[start][member] += s.Fleets[i].responseKW() * float64(cmp.Compare(s.Signal, 0))
	}
}

func (e *earnings) settle(a *account, intervals []pay.Interval) {
	for _, interval := range intervals {
		price, listed := e.meta.Prices.At(interval.Start)
		p := PeriodPay{Fleet: a.id, Credit: interval.Settle(price), Assumed: !listed}
		if e.meta.Portfolio != "" {
			for member, share := range shares(a.workKW[interval.Start], len(a.fleets)) {
				p.Members = append(p.Members, FleetPay{e.meta.Fleets[a.fleets[member]].ID, share * p.USD})
			}
			delete(a.workKW, interval.Start)
		}
		e.periods = append(e.periods, p)
	}
}

// shares divides 1 among n fleets by their work. One that leaned the wrong way gets nothing, and if
// none worked, all get the same.
func shares(workKW []float64, n int) []float64 {
	var sumKW float64
	for _, kw := range workKW {
		sumKW += max(kw, 0)
	}
	out := slices.Repeat([]float64{1 / float64(n)}, n)
	if sumKW > 0 {
		for i, kw := range workKW {
			out[i] = max(kw, 0) / sumKW
		}
	}
	return out
}

// summarize adds the pay to sum. Unprotected is the pay of the same run without coordination. It is
// used only if sum has that run's other figures, which shows that the two are of the same length.
func (e *earnings) summarize(sum *Summary, unprotected *Pay) {
	if len(e.accounts) == 0 {
		return
	}
	for _, a := range e.accounts {
		e.settle(a, a.ledger.Flush())
	}
	sum.Pay = newPay(e.meta, e.periods)
	if sum.Unprotected != nil && unprotected != nil {
		sum.Pay.FeederCostUSD = new(unprotected.USD - sum.Pay.USD)
	}
	sum.Notes = append(sum.Notes, payNotes(e.meta, e.periods)...)
}

// newPay sorts and sums the periods.
func newPay(m Meta, periods []PeriodPay) *Pay {
	slices.SortStableFunc(periods, func(a, b PeriodPay) int { return cmp.Or(a.Start.Compare(b.Start), cmp.Compare(a.Fleet, b.Fleet)) })
	p := &Pay{Prices: m.Prices.Name, Zone: m.Prices.Zone.String(), Days: []DayPay{}, Periods: periods}
	byFleet := map[string]float64{}
	for _, period := range periods {
		p.add(period.Credit)
		date := period.Start.In(m.Prices.Zone).Format(time.DateOnly)
		if len(p.Days) == 0 || p.Days[len(p.Days)-1].Date != date {
			p.Days = append(p.Days, DayPay{Date: date})
		}
		p.Days[len(p.Days)-1].add(period.Credit)
		byFleet[period.Fleet] += period.USD
		for _, member := range period.Members {
			byFleet[member.Fleet] += member.USD
		}
	}
	for _, f := range m.Fleets {
		if f.regulates() {
			p.Fleets = append(p.Fleets, FleetPay{f.ID, byFleet[f.ID]})
		}
	}
	return p
}

// payNotes says what the pay rests on.
func payNotes(m Meta, periods []PeriodPay) []string {
	notes := []string{pay.Caveat}
	var assumed, small int
	for _, p := range periods {
		if p.Assumed {
			assumed++
		}
		if p.CapacityKW < pay.LeastOfferKW-1e-6 {
			small++
		}
	}
	if assumed > 0 {
		notes = append(notes, m.Prices.Assumption(assumed, len(periods)))
	}
	if small > 0 {
		notes = append(notes, format.Sprintf("%d of the %d five-minute intervals offer less than PJM's least assignment of %d kW. They are paid as if within a larger pool.",
			small, len(periods), pay.LeastOfferKW))
	}
	return notes
}
