package fleet

import (
	"cmp"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/gridloop/gridloop/internal/estimation/baseline"
	"github.com/gridloop/gridloop/internal/timeline"
	"github.com/gridloop/gridloop/wire"
)

// leastCovered is the share of a fleet's devices that must have fresh estimates. The rest
// hear the broadcast too, and respond unforeseen.
const leastCovered = 0.8

// estimates merges the substations' estimates. Together they take the place of the fleet's
// meter, which then serves only the status and the score.
type estimates struct {
	Substations []substation `json:"substations"` // in the order of the configuration
	// New counts the substations that have reported since the last merge.
	New int `json:"new"`
	// Since dates the first merge.
	Since time.Time `json:"since"`

	// The rest is as of the last merge. A silent substation counts at its baseline.
	Profile     baseline.Profile `json:"profile"` // zero until enough devices are modelled
	EstimatedKW float64          `json:"estimated_kw"`
	MeasuredKW  float64          `json:"measured_kw"`

	Meter   timeline.Source `json:"meter"`
	MeterKW float64         `json:"meter_kw"`
}

type substation struct {
	ID     string          `json:"id"`
	Source timeline.Source `json:"source"`
	Last   wire.Estimate   `json:"last"`
	New    bool            `json:"new"`
}

func (h *Handler) takeEstimate(m wire.Estimate) error {
	e := &h.Estimates
	s := &e.Substations[h.substations[m.Substation]]
	if err := s.Source.Admit(m.Time, h.Now, h.staleAfter); err != nil {
		return err
	}
	if !s.New {
		e.New++
	}
	s.Last, s.New = m, true
	if e.New == len(e.Substations) {
		h.merge()
	}
	return nil
}

// merge counts as a reading if the fresh substations hold enough of the fleet. It runs
// when all have reported, or else at the next tick.
func (h *Handler) merge() {
	e := &h.Estimates
	if e.New == 0 {
		return
	}
	var (
		reading                  = wire.FleetPower{Fleet: h.fleet.ID}
		baseKW, ratedKW          float64
		fresh, modelled, devices float64
	)
	e.New, e.EstimatedKW, e.MeasuredKW = 0, 0, 0
	for i := range e.Substations {
		s := &e.Substations[i]
		m, n := &s.Last, float64(len(s.Last.Device)+s.Last.Unmodelled)
		if !s.Source.Seen() {
			n = float64(h.fleet.Count) / float64(len(e.Substations))
		}
		if s.New && m.Time.After(reading.Time) {
			reading.Time = m.Time
		}
		s.New, devices = false, devices+n
		// Devices without a model are taken to be at the mean baseline of those with one.
		otherKW := m.BaselineKW * float64(m.Unmodelled) / float64(max(len(m.Device), 1))
		baseKW, e.EstimatedKW, e.MeasuredKW = baseKW+m.BaselineKW+otherKW, e.EstimatedKW+otherKW, e.MeasuredKW+otherKW
		if !s.Source.Fresh(h.Now, h.staleAfter) {
			e.EstimatedKW, e.MeasuredKW = e.EstimatedKW+m.BaselineKW, e.MeasuredKW+m.BaselineKW
			continue
		}
		e.EstimatedKW, e.MeasuredKW = e.EstimatedKW+m.PowerKW, e.MeasuredKW+m.MeasuredKW
		fresh, modelled, ratedKW = fresh+n, modelled+float64(len(m.Device)), ratedKW+floats.Sum(m.RatedKW)
	}
	before := h.MeterSource.Last
	if fresh < leastCovered*devices || h.MeterSource.Admit(reading.Time, h.Now, h.staleAfter) != nil {
		return
	}
	// The uncontrolled load is known well only after a whole round of packets.
	e.Since = cmp.Or(e.Since, reading.Time)
	warm := !h.fleet.NeedsWarmUp() || e.Profile.RatedKW > 0 || reading.Time.Sub(e.Since).Abs() >= h.fleet.WarmUp
	if e.Profile = (baseline.Profile{}); warm && modelled > 0 && modelled >= leastCovered*fresh {
		e.Profile = baseline.Profile{PowerKW: baseKW, RatedKW: ratedKW / modelled}
	}
	if h.PowerKW = e.MeasuredKW; e.Meter.Fresh(h.Now, h.staleAfter) {
		h.PowerKW = e.MeterKW
	} else {
		h.Underway.settle(reading)
	}
	h.Member.Owed = h.member
	h.Pace.read(min(reading.Time.Sub(before), h.step))
}

// settleMeter takes a reading of the fleet's own meter.
func (h *Handler) settleMeter(m wire.FleetPower) error {
	if err := h.plausible(m, wire.BatteryState{}); err != nil {
		return err
	}
	err := h.Estimates.Meter.Admit(m.Time, h.Now, h.staleAfter)
	if err == nil {
		h.Estimates.MeterKW, h.PowerKW = m.PowerKW, m.PowerKW
		h.Underway.settle(m) // the gateway knows what has acted, and the estimates only assume it
	}
	return err
}
