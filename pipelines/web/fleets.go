package web

import (
	"cmp"
	"fmt"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/wire"
)

const (
	maxFleets = 8
	// poorScore is what PJM asks of a resource in its qualifying tests. A score is held
	// to it after five minutes of samples.
	poorScore     = 0.75
	judgedSamples = 30
)

var (
	fleetState      = gauge("fleet_state", "1 for the state that a fleet is in, 0 for the others.", "fleet", "state")
	fleetPower      = gauge("fleet_power_kw", "A fleet's newest reading.", "fleet")
	fleetTarget     = gauge("fleet_target_kw", "The power that a fleet should have.", "fleet")
	fleetCapacity   = gauge("fleet_capacity_kw", "The regulation that a fleet offers.", "fleet")
	fleetCapability = gauge("fleet_capability_kw", "The regulation that a fleet could hold for half an hour.", "fleet")
	fleetPay        = gauge("fleet_day_pay_usd", "What a fleet has earned on the market's day.", "fleet")
	fleetStanding   = gauge("fleet_standing", "A fleet's mean precision score over its last 200 half hours.", "fleet")
	fleetU          = gauge("fleet_u", "A fleet's newest command.", "fleet")
	fleetScore      = gauge("fleet_score", "The running composite score of a fleet's open period.", "fleet")
	fleetVehicles   = gauge("fleet_vehicles", "The vehicles that an EV fleet is charging.", "fleet", "population")
	fleetLevel      = gauge("fleet_service_level", "The share of their rating that an EV fleet's flexible vehicles may draw.", "fleet")
)

// portfolioPaused is apart from wire.Paused, because resuming the member wouldn't end it.
const portfolioPaused wire.FleetState = "portfolio_paused"

// A meaning is what a state tells an operator. A fault is critical once its alert fires.
type meaning struct {
	state   wire.FleetState
	level   level
	finding string
}

var fleetStates = []meaning{
	{wire.NoFleet, warning, "Without a fleet to command"},
	{wire.MeterFault, warning, "Released for a faulty meter"},
	{wire.Stale, warning, "Released for lack of fresh data"},
	{wire.NoConstraint, warning, "Waiting for the utility's constraint set"},
	{wire.Paused, warning, "Paused by an operator"},
	{wire.Waiting, warning, "Waiting for a first reading and signal"},
	{wire.WarmingUp, notice, "Warming up, and not yet commanded"},
	{wire.NoAward, notice, "Idle without an award"},
	{wire.Tracking, fine, ""},
}

func meaningOf(state wire.FleetState) meaning {
	for _, m := range fleetStates {
		if m.state == state {
			return m
		}
	}
	return meaning{state, notice, string(state)}
}

type fleetView struct {
	ID      string          `json:"id"`
	About   string          `json:"about"`
	Member  bool            `json:"member,omitempty"` // of a portfolio
	Level   level           `json:"level"`
	State   wire.FleetState `json:"state"`
	Status  *wire.Status    `json:"status"`
	Score   *wire.Score     `json:"score"`
	Pay     *wire.Pay       `json:"pay"`
	History []fleetPoint    `json:"history"`
}

type fleetPoint struct {
	Time       instant `json:"t"`
	BaselineKW float32 `json:"baseline_kw"`
	TargetKW   float32 `json:"target_kw"`
	PowerKW    float32 `json:"power_kw"`
	U          float32 `json:"u"`
	UMin       float32 `json:"u_min"`
	UMax       float32 `json:"u_max"`
}

func (p fleetPoint) at() instant                     { return p.Time }
func (fleetPoint) merge(later fleetPoint) fleetPoint { return later }

type fleet struct {
	id, about string
	portfolio *fleet       // that it is a member of, if any
	status    *wire.Status // nil before the first
	score     *wire.Score  // nil while no period is being scored
	pay       *wire.Pay    // the newest, or nil
	history   series[fleetPoint]
}

// fleets is the panel of each regulating fleet's tracking.
type fleets struct {
	rule  string
	order []*fleet
	byID  map[string]*fleet
}

func newFleets(c config.Config) *fleets {
	p := &fleets{rule: c.Score.Rule, byID: map[string]*fleet{}}
	for _, f := range c.Fleets {
		if f.Regulates() {
			p.byID[f.ID] = &fleet{id: f.ID, about: describeFleet(f)}
			p.order = append(p.order, p.byID[f.ID])
		}
	}
	return p
}

func describeFleet(f config.Fleet) string {
	about := fmt.Sprintf("%d × %s", f.Count, f.Kind)
	if f.Count == 0 { // only a number of chargers may be left out
		about = fmt.Sprint(f.Kind, " chargers")
	}
	if f.Batteries > 0 {
		about += fmt.Sprintf(", %d × %s", f.Batteries, config.Battery)
	}
	if f.Feeder != "" {
		about += " on " + f.Feeder
	}
	return about
}

func (p *fleets) observe(e entry) {
	switch m := e.message.(type) {
	case wire.Status:
		if f := p.byID[m.Fleet]; f != nil {
			f.step(m)
		}
	case wire.Score:
		if f := p.byID[m.Fleet]; f != nil && !m.Final && m.Rule == p.rule {
			f.score = &m
		}
	case wire.Pay:
		if f := p.byID[m.Fleet]; f != nil {
			f.pay = &m
		}
	}
}

func (f *fleet) step(m wire.Status) {
	f.status = &m
	if f.score != nil && m.Time.Sub(f.score.End) > window {
		f.score = nil // its period is over, and no other has begun
	}
	if m.State == wire.Waiting && m.PowerKW == 0 {
		return // there is no reading to draw
	}
	var bounds wire.Bounds // only a tracking fleet may be commanded
	if m.State == wire.Tracking {
		bounds = *cmp.Or(m.Bounds, &wire.Bounds{Min: -1, Max: 1})
	}
	f.history.add(fleetPoint{
		Time: instant(m.Time.UnixMilli()), BaselineKW: float32(m.BaselineKW), TargetKW: float32(m.TargetKW), PowerKW: float32(m.PowerKW),
		U: float32(m.U), UMin: float32(bounds.Min), UMax: float32(bounds.Max),
	})
}

func (f *fleet) state() wire.FleetState {
	if f.status == nil {
		return wire.Waiting
	}
	return f.status.State
}

// scoresPoorly leaves out a shadow fleet, whose score is that of one left alone.
func (f *fleet) scoresPoorly() bool {
	return f.state() == wire.Tracking && !f.status.Shadow &&
		f.score != nil && f.score.Samples >= judgedSamples && f.score.Composite < poorScore
}

func (f *fleet) level() level {
	if f.scoresPoorly() {
		return warning
	}
	return meaningOf(f.state()).level
}

func (f *fleet) view(l level) fleetView {
	return fleetView{
		ID: f.id, About: f.about, Member: f.portfolio != nil, Level: l, State: f.shownState(), Status: f.status, Score: f.score, Pay: f.pay, History: f.recent(),
	}
}

// shownState gives the cause where a member has no award because its portfolio is paused.
func (f *fleet) shownState() wire.FleetState {
	if f.idledByPortfolio() && f.portfolio.state() == wire.Paused {
		return portfolioPaused
	}
	return f.state()
}

// recent starts no earlier than the portfolio's history, so that their charts line up.
func (f *fleet) recent() []fleetPoint {
	if p := f.portfolio; p != nil && len(p.history) > 0 {
		return f.history.since(p.history[0].at()).recent()
	}
	return f.history.recent()
}

// idledByPortfolio reports whether the portfolio's own finding covers the fleet.
func (f *fleet) idledByPortfolio() bool {
	return f.portfolio != nil && f.state() == wire.NoAward && f.portfolio.state() != wire.Tracking
}

func (p *fleets) show(st *state, sc scene) {
	var views ranking[fleetView]
	var poor []string
	inState := map[wire.FleetState][]string{}
	for _, f := range p.order {
		l := f.level()
		switch {
		case sc.incidents[wire.Alert{Fleet: f.id}.Subject()] > 0:
			l = critical // and the alert says why
		case f.scoresPoorly():
			poor = append(poor, "fleet "+f.id)
		case l > fine && !f.idledByPortfolio():
			inState[f.state()] = append(inState[f.state()], "fleet "+f.id)
		}
		views.offer(sc, f.id, l, func() fleetView { return f.view(l) })
	}
	for _, s := range fleetStates {
		st.Verdict.addAbout(s.level, s.finding, inState[s.state])
	}
	st.Verdict.addAbout(warning, fmt.Sprint("Scoring below ", poorScore), poor)
	st.Fleets = views.worst(maxFleets)
}

func (p *fleets) measure(out *samples, _ scene) {
	for _, f := range p.order {
		for _, s := range fleetStates {
			out.add(fleetState, oneIf(s.state == f.state()), f.id, string(s.state))
		}
		if s := f.status; s != nil {
			out.add(fleetPower, s.PowerKW, f.id)
			out.add(fleetTarget, s.TargetKW, f.id)
			out.add(fleetCapacity, s.CapacityKW, f.id)
			out.add(fleetCapability, s.CapabilityKW, f.id)
			out.add(fleetU, s.U, f.id)
			if v := s.Vehicles; v != nil {
				out.add(fleetVehicles, float64(v.Flexible), f.id, "flexible")
				out.add(fleetVehicles, float64(v.Urgent), f.id, "urgent")
			}
			if s.Level != nil {
				out.add(fleetLevel, *s.Level, f.id)
			}
		}
		if f.score != nil {
			out.add(fleetScore, f.score.Composite, f.id)
		}
		if f.score != nil && f.score.Standing != nil {
			out.add(fleetStanding, *f.score.Standing, f.id)
		}
		if f.pay != nil {
			out.add(fleetPay, f.pay.DayUSD, f.id)
		}
	}
}
