package fleet

import (
	"time"

	"github.com/gridloop/gridloop/handlers/internal/released"
	"github.com/gridloop/gridloop/internal/estimation/baseline"
	"github.com/gridloop/gridloop/internal/estimation/fourstate"
	"github.com/gridloop/gridloop/internal/timeline"
	"github.com/gridloop/gridloop/wire"
)

// firstRelease keeps fields that Handler exported in the first release, for programs that still read
// them. Their values live in the resource and the law, and are copied here; the handler itself never
// reads the copies. A wire.Status says most of the same.
type firstRelease struct {
	Battery     wire.BatteryState
	RecoveryKW  float64
	Recovered   time.Time
	Constrained time.Time
	Baseline    baselines
	Thermostats thermostats
	Estimates   estimates

	shown released.Fields
}

type baselines struct {
	Learner baseline.Learner
	Learned baseline.Profile
}

type thermostats struct{ Filter *fourstate.Filter }

type estimates struct {
	Substations                      []substation
	New                              int
	Since                            time.Time
	Profile                          baseline.Profile
	EstimatedKW, MeasuredKW, MeterKW float64
	Meter                            timeline.Source
}

type substation released.Substation

// showReleased brings the copies up to date.
func (h *Handler) showReleased() {
	f := &h.shown
	if part, ok := h.resource.(released.Shower); ok {
		part.Show(f)
	}
	if part, ok := h.law.(released.Shower); ok {
		part.Show(f)
	}
	h.Battery, h.RecoveryKW, h.Recovered, h.Constrained = f.Battery, f.RecoveryKW, f.Recovered, h.LastUnblocked
	h.Baseline, h.Thermostats = baselines{f.Learner, f.Learned}, thermostats{f.Filter}
	h.Estimates = estimates{h.Estimates.Substations[:0], f.New, f.Since, f.Profile, f.EstimatedKW, f.MeasuredKW, f.MeterKW, f.Meter}
	for _, s := range f.Substations {
		h.Estimates.Substations = append(h.Estimates.Substations, substation(s))
	}
}
