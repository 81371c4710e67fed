package sizing

import (
	"math"
	"slices"
	"time"

	"github.com/gridloop/gridloop/internal/pay"
	"github.com/gridloop/gridloop/replay"
	"github.com/gridloop/gridloop/replay/report"
)

// An hourRun is how one hour of a trial went.
type hourRun struct {
	start      time.Time
	hour       int // of the day
	capacityKW float64
	score      float64 // the lowest of its periods
	safety     float64
	violations int

	// meanKW is the consumption, and restingKW the rating of the thermostats that were off.
	meanKW, restingKW float64
	// allowedShedKW and allowedRaiseKW are how far below and above its baseline the utility let the fleet go.
	// They are +Inf if the utility seldom held it back.
	allowedShedKW, allowedRaiseKW float64
	// safeKW is about the distance from the baseline at which the feeder became unsafe.
	safeKW float64

	// paidScore is the mean of the five-minute scores, in which one that earns nothing counts as 0.
	paidScore float64
	payUSD    float64
	// wearUSD is the cost of all its switches and discharge, with or without regulation.
	wearUSD float64
}

// A tally is a replay.Observer that keeps the totals of each hour of a trial.
type tally struct {
	replay.Unobserved
	*replayer
	trial     *trial
	hours     []*hourTotals // in order
	scores    []report.Score
	ledger    *pay.Ledger
	intervals []pay.Interval
	charges   []*float64 // of each fleet's batteries, a step ago
	notes     []string
}

type hourTotals struct {
	start                        time.Time
	unsafe, violations           int
	sumKW, sumRestingKW, wearUSD float64
	// raisedKW has each step's power above the baseline, and unsafeKW sums that over the unsafe steps.
	raisedKW []float64
	unsafeKW float64
	// heldShedKW and heldRaiseKW have the distance from the baseline in the steps in which the
	// utility kept the fleet from its target.
	heldShedKW, heldRaiseKW []float64
}

func newTally(b *replayer, t *trial) *tally {
	c := t.scenario.Config
	return &tally{replayer: b, trial: t, ledger: pay.NewLedger(c.Step), charges: make([]*float64, len(c.Fleets))}
}

func (t *tally) Add(s report.Step) error {
	scenario := t.trial.scenario
	if len(t.hours) == 0 || s.Time.Sub(t.hours[len(t.hours)-1].start) >= time.Hour {
		t.hours = append(t.hours, &hourTotals{start: t.hourStart(s.Time)})
		t.advance(time.Hour.Seconds() / (scenario.End.Sub(scenario.Start) + 2*time.Hour).Seconds())
	}
	h := t.hours[len(t.hours)-1]
	raisedKW := s.TruePowerKW - s.BaselineKW
	h.sumKW += s.TruePowerKW
	h.raisedKW = append(h.raisedKW, raisedKW)
	if slices.ContainsFunc(s.Feeders, func(f report.FeederStep) bool { return !f.Safe }) {
		h.unsafe++
		h.unsafeKW += raisedKW
	}
	var responseKW float64
	var held bool
	for i := range s.Fleets {
		f := &s.Fleets[i]
		h.violations += f.ComfortViolations
		if scenario.Config.Fleets[i].Regulates() {
			responseKW += f.BaselineKW - f.StartKW
			held = held || f.Constrained()
			h.sumRestingKW += restingKW(f)
			h.wearUSD += t.wearUSD(i, f)
		}
	}
	h.noteHeld(s, held)
	t.intervals = append(t.intervals, t.ledger.Add(s.Time, s.Signal, responseKW, s.CapacityKW)...)
	return nil
}

// noteHeld records how far from its baseline the fleet was, if the utility held it back in this step and it
// fell clearly short of its target.
func (h *hourTotals) noteHeld(s report.Step, held bool) {
	const clearly = 0.05 // of the capacity
	raisedKW, shortKW := s.TruePowerKW-s.BaselineKW, s.TargetKW-s.TruePowerKW
	switch {
	case !held:
	case s.Signal < 0 && shortKW > clearly*s.CapacityKW:
		h.heldRaiseKW = append(h.heldRaiseKW, raisedKW)
	case s.Signal > 0 && -shortKW > clearly*s.CapacityKW:
		h.heldShedKW = append(h.heldShedKW, -raisedKW)
	}
}

// restingKW estimates the rating of a fleet's thermostats that are off, from the power of those that run.
func restingKW(f *report.FleetStep) float64 {
	on, off := f.True.On+f.True.BlockedOn, f.True.Off+f.True.BlockedOff
	return max(f.PowerKW, 0) * off / max(on, 1)
}

// wearUSD returns the cost of a step of fleet i.
func (t *tally) wearUSD(i int, f *report.FleetStep) float64 {
	usd := t.options.SwitchUSD * float64(f.ThermostatSwitches+f.CommandedSwitches)
	if before := t.charges[i]; before != nil && f.Charge != nil {
		dischargedKWh := max(*before-*f.Charge, 0) * batteryKWh(t.trial.scenario.Config.Fleets[i])
		usd += t.options.DischargeUSDPerMWh * dischargedKWh / 1000
	}
	t.charges[i] = f.Charge
	return usd
}

func (t *tally) AddScore(s report.Score) {
	if s.Fleet == t.seller && s.Rule == t.trial.scenario.Config.Score.Rule {
		t.scores = append(t.scores, s)
	}
}

func (t *tally) Note(note string) { t.notes = append(t.notes, note) }

// finish returns the hours that had enough signal to be judged.
func (t *tally) finish() (runs []hourRun) {
	t.intervals = append(t.intervals, t.ledger.Flush()...)
	for _, h := range t.hours {
		if time.Duration(len(h.raisedKW))*t.trial.scenario.Config.Step < leastSignal {
			continue
		}
		steps, hour := float64(len(h.raisedKW)), h.start.In(t.zone).Hour()
		r := hourRun{
			start: h.start, hour: hour, capacityKW: t.trial.kw[hour], score: t.score(h.start),
			safety: 1 - float64(h.unsafe)/steps, violations: h.violations,
			meanKW: h.sumKW / steps, restingKW: h.sumRestingKW / steps,
			allowedShedKW: allowedKW(h.heldShedKW, steps), allowedRaiseKW: allowedKW(h.heldRaiseKW, steps),
			safeKW: h.safeKW(), wearUSD: h.wearUSD,
		}
		t.settle(&r)
		runs = append(runs, r)
	}
	return runs
}

// score returns the lowest score of the periods that overlap the hour from start, or 0.
func (t *tally) score(start time.Time) float64 {
	var scores []float64
	for _, s := range t.scores {
		if s.End.After(start) && s.Start.Before(start.Add(time.Hour)) {
			scores = append(scores, s.Composite)
		}
	}
	if len(scores) == 0 {
		return 0
	}
	return slices.Min(scores)
}

// settle gives an hour its pay.
func (t *tally) settle(r *hourRun) {
	var count float64
	for _, interval := range t.intervals {
		if interval.Start.Before(r.start) || interval.Start.Sub(r.start) >= time.Hour {
			continue
		}
		r.payUSD += interval.Settle(t.prices[r.hour]).USD
		count++
		if interval.Score >= pay.LeastScore {
			r.paidScore += interval.Score
		}
	}
	r.paidScore /= max(count, 1)
}

// allowedKW returns the median of the distances at which a fleet was held, if it was in enough steps.
func allowedKW(heldKW []float64, steps float64) float64 {
	const leastShare = 0.02
	if float64(len(heldKW)) < leastShare*steps {
		return math.Inf(1)
	}
	slices.Sort(heldKW)
	return max(heldKW[len(heldKW)/2], 0)
}

// safeKW estimates how far the fleet could move from its baseline before the feeder became unsafe. It assumes
// that the unsafe steps were those furthest from the baseline, on the side where they mostly lay, and returns
// the distance of the next furthest step.
func (h *hourTotals) safeKW() float64 {
	slices.Sort(h.raisedKW)
	unsafe := min(h.unsafe, len(h.raisedKW)-1)
	if h.unsafeKW < 0 {
		return max(-h.raisedKW[unsafe], 0)
	}
	return max(h.raisedKW[len(h.raisedKW)-1-unsafe], 0)
}
