package web

import (
	"cmp"
	"fmt"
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
	// Explanation says what the condition means, in whole sentences.
	Explanation string `json:"explanation"`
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
	heard         time.Time          // when the status was logged
	history       series[feederPoint]
	profile       *profile
	drawing       lazyMap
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
		f := &feeder{Feeder: cf, profile: newProfile(networks[cf.ID]), drawing: newLazyMap(networks[cf.ID])}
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
			f.profile.addReadings(m, position{e.sequence, e.logged})
			for _, piece := range e.more {
				rest, _ := piece.(wire.Meter)
				f.profile.addReadings(rest, position{e.sequence, e.logged})
			}
		}
	case wire.Rejected:
		if f := p.bySubject[m.Source]; f != nil && !m.Partial {
			f.profile.retract(m.Sequence)
		}
	}
}

// A feederCondition is the badge on a feeder's card, and the sentence under it.
type feederCondition struct {
	level             level
	name, explanation string
}

var (
	feederAlerting    = feederCondition{critical, "alert firing", ""} // explain names the alerts
	feederWaiting     = feederCondition{warning, "waiting", "No voltage is known yet. That takes a voltage reading, or power readings for most of the load."}
	feederStale       = feederCondition{warning, "stale", "The meter readings have stopped, or are too few to give a voltage. The figures are the last that were known."}
	feederBeyond      = feederCondition{warning, "beyond limits", "A voltage, the unbalance or a line's loading is outside the utility's limits. An alert fires if that lasts."}
	feederWithholding = feederCondition{warning, "withholding commands", "The meters tell too little to judge which commands are safe, so the utility allows none."}
	feederWithin      = feederCondition{fine, "within limits", "Every voltage and line loading that is known is inside the utility's limits."}
)

var (
	beyondLimits = finding{warning, "Outside the utility's limits", advice{
		"A voltage, the unbalance or a line's loading has crossed its limit, but not for long enough to raise an alert.",
		"Watch the feeder's card, which names the bus or the line.",
	}}
	voltagesUnknown = finding{warning, "Voltages unknown", advice{
		"A violation could go unseen, and the fleets that the utility limits on the feeder get no commands.",
		"Check that the feeder's meters report voltages, or power for most of its load.",
	}}
	withholdingAdvice = advice{
		"This holds for every fleet that the utility limits there. " + uncommanded,
		"Check that the feeder's meters report power, and that they cover most of its load.",
	}
)

// fresh reports whether the feeder has a status that is not stale.
func (f *feeder) fresh(sc scene) bool { return f.status != nil && sc.now.Sub(f.heard) <= f.StaleAfter }

func (f *feeder) withinLimits(s *wire.FeederStatus) bool {
	voltagesWithin := s.MinVoltagePU >= f.MinVoltagePU && s.MaxVoltagePU <= f.MaxVoltagePU
	return voltagesWithin && s.Loading <= f.MaxLoading && s.Unbalance <= f.MaxUnbalanceOrDefault()
}

func (f *feeder) condition(sc scene) feederCondition {
	switch s := f.status; {
	case sc.feederAlerts(f.ID) > 0:
		return feederAlerting
	case s == nil:
		return feederWaiting
	case !f.fresh(sc):
		return feederStale
	case s.HasVoltage() && !f.withinLimits(s):
		return feederBeyond
	case s.Withheld != "":
		return feederWithholding
	}
	return feederWithin
}

// explain returns the sentence under the condition on the feeder's card.
func (f *feeder) explain(c feederCondition, sc scene) string {
	if c == feederAlerting {
		return sc.alertSentence(wire.Alert{Feeder: f.ID}.Subject())
	}
	return c.explanation
}

func (p *feeders) show(st *state, sc scene) {
	var views ranking[feederView]
	var beyond, unknown []string
	for _, f := range p.order {
		condition := f.condition(sc)
		switch condition {
		case feederBeyond:
			beyond = append(beyond, "feeder "+f.ID)
		case feederWaiting, feederStale:
			unknown = append(unknown, "feeder "+f.ID)
		}
		if f.fresh(sc) && f.status.Withheld != "" {
			text := fmt.Sprintf("The utility lets no command through on feeder %s: %s.", f.ID, clip(f.status.Withheld))
			st.Verdict.add(warning, text, withholdingAdvice)
		}
		views.consider(sc, f.ID, condition.level, func() feederView {
			return feederView{
				ID: f.ID, Level: condition.level, Condition: condition.name, Explanation: f.explain(condition, sc),
				MinLimitPU: f.MinVoltagePU, MaxLimitPU: f.MaxVoltagePU,
				Status: f.status, History: f.history.recent(), Profile: f.profile.since(sc.now.Add(-f.StaleAfter)), Map: f.mapState(sc),
			}
		})
	}
	st.Verdict.addAbout(beyond, beyondLimits)
	st.Verdict.addAbout(unknown, voltagesUnknown)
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
