package web

import (
	"cmp"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/pipelines"
	"github.com/gridloop/gridloop/wire"
)

const maxFeeders = 6

var (
	feederMinVoltage = gauge("feeder_min_voltage_pu", "A feeder's lowest voltage.", "feeder")
	feederMaxVoltage = gauge("feeder_max_voltage_pu", "A feeder's highest voltage.", "feeder")
	feederUnbalance  = gauge("feeder_voltage_unbalance_ratio", "A three-phase feeder's highest voltage unbalance.", "feeder")
)

type feederView struct {
	ID    string `json:"id"`
	Level level  `json:"level"`
	// Condition is in words, such as "within limits".
	Condition  string             `json:"condition"`
	MinLimitPU float64            `json:"min_limit_pu"`
	MaxLimitPU float64            `json:"max_limit_pu"`
	Status     *wire.FeederStatus `json:"status"`
	History    []feederPoint      `json:"history"`
	Profile    []busView          `json:"profile"`
	// Map is nil unless the feeder has coordinates.
	Map *mapState `json:"map,omitempty"`
}

type feederPoint struct {
	Time  instant `json:"t"`
	MinPU float32 `json:"min_pu"`
	MaxPU float32 `json:"max_pu"`
}

func (p feederPoint) at() instant { return p.Time }

func (p feederPoint) merge(later feederPoint) feederPoint {
	return feederPoint{later.Time, min(p.MinPU, later.MinPU), max(p.MaxPU, later.MaxPU)}
}

type feeder struct {
	config.Feeder                    // with StaleAfter filled in
	status        *wire.FeederStatus // nil before the first
	heard         time.Time
	history       series[feederPoint]
	profile       *profile
	drawn         lazyMap
}

// feeders is the panel of each feeder's voltages.
type feeders struct {
	order []*feeder
	// bySubject finds a feeder by the subject of its status or of its meters.
	bySubject map[string]*feeder
}

func newFeeders(c config.Config, networks pipelines.Networks) *feeders {
	p := &feeders{bySubject: map[string]*feeder{}}
	for _, cf := range c.Feeders {
		cf.StaleAfter = cmp.Or(cf.StaleAfter, c.StaleAfter())
		f := &feeder{Feeder: cf, profile: newProfile(networks[cf.ID]), drawn: newLazyMap(networks[cf.ID])}
		p.order = append(p.order, f)
		p.bySubject[wire.FeederStatus{Feeder: f.ID}.Subject()] = f
		p.bySubject[wire.Meter{Feeder: f.ID}.Subject()] = f
	}
	return p
}

func (p *feeders) observe(e entry) {
	switch m := e.message.(type) {
	case wire.FeederStatus:
		if f := p.bySubject[e.subject]; f != nil {
			f.status, f.heard = &m, e.logged
			if m.HasVoltage() {
				f.history.add(feederPoint{instant(m.Time.UnixMilli()), float32(m.MinVoltagePU), float32(m.MaxVoltagePU)})
			}
		}
	case wire.Meter:
		if f := p.bySubject[e.subject]; f != nil {
			f.profile.read(m, position{e.sequence, e.logged})
			for _, piece := range e.more {
				rest, _ := piece.(wire.Meter)
				f.profile.read(rest, position{e.sequence, e.logged})
			}
		}
	case wire.Rejected:
		if f := p.bySubject[m.Source]; f != nil && !m.Partial {
			f.profile.retract(m.Sequence)
		}
	}
}

const (
	beyondLimits = "beyond limits"
	withholding  = "withholding commands"
)

// withheld says why the utility lets no command through, if a fresh status does.
func (f *feeder) withheld(sc scene) string {
	if f.status == nil || sc.now.Sub(f.heard) > f.StaleAfter {
		return ""
	}
	return clip(f.status.Withheld)
}

func (f *feeder) withinLimits(s *wire.FeederStatus) bool {
	return s.MinVoltagePU >= f.MinVoltagePU && s.MaxVoltagePU <= f.MaxVoltagePU && s.Loading <= f.MaxLoading && s.Unbalance <= f.MaxUnbalanceOrDefault()
}

func (f *feeder) condition(sc scene) (level, string) {
	switch s := f.status; {
	case sc.incidents[wire.Alert{Feeder: f.ID}.Subject()] > 0:
		return critical, "alert firing"
	case s == nil:
		return warning, "waiting"
	case sc.now.Sub(f.heard) > f.StaleAfter:
		return warning, "stale"
	case s.HasVoltage() && !f.withinLimits(s):
		return warning, beyondLimits
	case s.Withheld != "":
		return warning, withholding
	}
	return fine, "within limits"
}

func (p *feeders) show(st *state, sc scene) {
	var views ranking[feederView]
	var beyond, unknown []string
	for _, f := range p.order {
		l, condition := f.condition(sc)
		if condition == beyondLimits {
			beyond = append(beyond, "feeder "+f.ID)
		} else if l == warning && condition != withholding {
			unknown = append(unknown, "feeder "+f.ID)
		}
		if why := f.withheld(sc); why != "" {
			st.Verdict.add(warning, "The utility lets no command through on feeder %s: %s.", f.ID, why)
		}
		views.offer(sc, f.ID, l, func() feederView {
			return feederView{
				ID: f.ID, Level: l, Condition: condition, MinLimitPU: f.MinVoltagePU, MaxLimitPU: f.MaxVoltagePU,
				Status: f.status, History: f.history.recent(), Profile: f.profile.since(sc.now.Add(-f.StaleAfter)), Map: f.mapState(sc),
			}
		})
	}
	st.Verdict.addAbout(warning, "Beyond its limits", beyond)
	st.Verdict.addAbout(warning, "Voltages unknown", unknown)
	st.Feeders = views.worst(maxFeeders)
}

func (p *feeders) measure(out *samples, _ scene) {
	for _, f := range p.order {
		if f.status != nil && f.status.HasVoltage() {
			out.add(feederMinVoltage, f.status.MinVoltagePU, f.ID)
			out.add(feederMaxVoltage, f.status.MaxVoltagePU, f.ID)
		}
		if f.status != nil && f.status.UnbalanceBus != "" {
			out.add(feederUnbalance, f.status.Unbalance, f.ID)
		}
	}
}
