package web

import (
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/wire"
)

var (
	estimatedPower  = gauge("fleet_estimated_kw", "A fleet's power by its devices' estimated modes.", "fleet")
	measuredPower   = gauge("fleet_measured_kw", "A fleet's power by its substations' readings.", "fleet")
	modelledDevices = gauge("fleet_modelled_devices", "The devices of a fleet that have a fresh estimate.", "fleet")
	packetAge       = gauge("fleet_packet_age_seconds", "The longest that a substation of a fleet has gone without a packet.", "fleet")
)

// estimateTotals sums up the estimates of one or more substations.
type estimateTotals struct {
	Reporting   int     `json:"reporting"`
	Modelled    int     `json:"modelled"`
	Unmodelled  int     `json:"unmodelled"`
	EstimatedKW float64 `json:"estimated_kw"`
	MeasuredKW  float64 `json:"measured_kw"`
	PacketAgeS  float64 `json:"packet_age_s"` // of the substation that has waited longest
}

func (t *estimateTotals) add(o estimateTotals) {
	t.Reporting += o.Reporting
	t.Modelled += o.Modelled
	t.Unmodelled += o.Unmodelled
	t.EstimatedKW += o.EstimatedKW
	t.MeasuredKW += o.MeasuredKW
	t.PacketAgeS = max(t.PacketAgeS, o.PacketAgeS)
}

type substationsView struct {
	ID        string        `json:"id"` // the fleet's
	Estimator config.Method `json:"estimator"`
	Count     int           `json:"count"`
	Level     level         `json:"level"`
	estimateTotals
	// Command is the newest, or nil if that is stale.
	Command *thresholdView  `json:"command"`
	History []estimatePoint `json:"history"`
}

type thresholdView struct {
	U         float64  `json:"u"`
	Threshold *float64 `json:"threshold"`
}

type estimatePoint struct {
	Time        instant `json:"t"`
	EstimatedKW float32 `json:"estimated_kw"`
	MeasuredKW  float32 `json:"measured_kw"`
}

func (p estimatePoint) at() instant                           { return p.Time }
func (estimatePoint) merge(later estimatePoint) estimatePoint { return later }

// substation is what is kept of a substation's newest estimate.
type substation struct {
	estimateTotals
	logged time.Time
}

type estimatedFleet struct {
	id          string
	estimator   config.Method
	substations []*substation
	command     thresholdView
	commanded   time.Time // when the command was logged
	history     series[estimatePoint]
}

// totals covers the estimates that were logged since the given time.
func (f *estimatedFleet) totals(since time.Time) (t estimateTotals) {
	for _, s := range f.substations {
		if !s.logged.Before(since) {
			t.add(s.estimateTotals)
		}
	}
	return t
}

// substations is the panel of each fleet that is estimated from its substations.
type substations struct {
	staleAfter time.Duration
	order      []*estimatedFleet
	byFleet    map[string]*estimatedFleet
	byID       map[string]*substation
}

func newSubstations(c config.Config) *substations {
	p := &substations{staleAfter: c.StaleAfter(), byFleet: map[string]*estimatedFleet{}, byID: map[string]*substation{}}
	for _, f := range c.Fleets {
		if f.Substations == nil || !f.Regulates() {
			continue
		}
		fleet := &estimatedFleet{id: f.ID, estimator: f.Substations.Estimator}
		for _, id := range f.SubstationIDs() {
			p.byID[id] = &substation{}
			fleet.substations = append(fleet.substations, p.byID[id])
		}
		p.order, p.byFleet[f.ID] = append(p.order, fleet), fleet
	}
	return p
}

func (p *substations) observe(e entry) {
	switch m := e.message.(type) {
	case wire.Estimate:
		if s := p.byID[m.Substation]; s != nil {
			*s = substation{logged: e.logged, estimateTotals: estimateTotals{
				Reporting: 1, Modelled: len(m.Device), Unmodelled: m.Unmodelled,
				EstimatedKW: m.PowerKW, MeasuredKW: m.MeasuredKW, PacketAgeS: m.PacketAgeS,
			}}
		}
	case wire.Command:
		if f := p.byFleet[m.Fleet]; f != nil {
			f.command, f.commanded = thresholdView{m.U, m.Threshold}, e.logged
		}
	case wire.Status:
		if f := p.byFleet[m.Fleet]; f != nil {
			if t := f.totals(e.logged.Add(-p.staleAfter)); t.Reporting > 0 {
				f.history.add(estimatePoint{instant(m.Time.UnixMilli()), float32(t.EstimatedKW), float32(t.MeasuredKW)})
			}
		}
	}
}

// show adds nothing to the verdict, because the sources panel already names a silent substation.
func (p *substations) show(st *state, sc scene) {
	var views ranking[substationsView]
	since := sc.now.Add(-p.staleAfter)
	for _, f := range p.order {
		v := substationsView{ID: f.id, Estimator: f.estimator, Count: len(f.substations), estimateTotals: f.totals(since)}
		if v.Reporting < v.Count {
			v.Level = warning
		}
		if !f.commanded.Before(since) {
			v.Command = new(f.command)
		}
		views.consider(sc, f.id, v.Level, func() substationsView {
			v.History = f.history.recent()
			return v
		})
	}
	st.Substations = views.worst(maxFleets)
}

func (p *substations) measure(out *samples, sc scene) {
	for _, f := range p.order {
		t := f.totals(sc.now.Add(-p.staleAfter))
		out.add(modelledDevices, float64(t.Modelled), f.id)
		if t.Reporting > 0 {
			out.add(estimatedPower, t.EstimatedKW, f.id)
			out.add(measuredPower, t.MeasuredKW, f.id)
			out.add(packetAge, t.PacketAgeS, f.id)
		}
	}
}
