package web

import (
	"slices"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/wire"
)

// maxMembers is the number of colours that the chart of the members has.
const maxMembers = 6

var (
	portfolioState      = gauge("portfolio_state", "1 for the state that the portfolio is in, 0 for the others.", "portfolio", "state")
	portfolioPower      = gauge("portfolio_power_kw", "The power of the portfolio's fleets.", "portfolio")
	portfolioTarget     = gauge("portfolio_target_kw", "The power that the portfolio should have.", "portfolio")
	portfolioCapacity   = gauge("portfolio_capacity_kw", "The regulation that the portfolio offers.", "portfolio")
	portfolioCapability = gauge("portfolio_capability_kw", "The regulation that the portfolio could hold for half an hour.", "portfolio")
	portfolioPay        = gauge("portfolio_day_pay_usd", "What the portfolio has earned on the market's day.", "portfolio")
	portfolioStanding   = gauge("portfolio_standing", "The portfolio's mean precision score over its last 200 half hours.", "portfolio")
	portfolioScore      = gauge("portfolio_score", "The running composite score of the portfolio's open period.", "portfolio")
)

type portfolioView struct {
	fleetView
	Tracking int              `json:"tracking"` // how many of the members are tracking
	Members  list[memberView] `json:"members"`
}

type memberView struct {
	ID      string       `json:"id"`
	History []fleetPoint `json:"history"`
}

// portfolio is the panel of the award that the regulating fleets serve together.
type portfolio struct {
	fleet
	rule    string   // the scoring rule whose scores are shown
	members []*fleet // shared with the fleets panel, which keeps them up to date
}

func newPortfolio(c config.Config, members *fleets) *portfolio {
	p := &portfolio{fleet: fleet{id: c.Portfolio.ID, about: "one award, shared among the fleets by how far each can move"}, rule: c.Score.Rule, members: members.order}
	if c.Portfolio.Split == config.FixedShares {
		p.about = "one award, shared among the fleets in fixed parts"
	}
	for _, f := range p.members {
		f.portfolio = &p.fleet
	}
	return p
}

func (p *portfolio) observe(e entry) {
	if fleetOf(e.message) == p.id {
		p.fleet.observe(e.message, p.rule)
	}
}

// finding is that of a fleet, except that having no fleet to command is only a notice while nothing
// is wrong with any of them, as when they are warming up.
func (p *portfolio) finding() finding {
	found := p.fleet.finding()
	troubled := func(f *fleet) bool { return f.finding().Level > notice }
	if p.state() == wire.NoFleet && !slices.ContainsFunc(p.members, troubled) {
		found.Level = notice
	}
	return found
}

func (p *portfolio) show(st *state, sc scene) {
	found := p.finding()
	l := found.Level
	switch {
	case sc.fleetAlerts(p.id) > 0:
		l = critical // the alert is in the verdict already
	case l > fine:
		st.Verdict.addAbout([]string{"the portfolio"}, found)
	}
	v := &portfolioView{fleetView: p.view(l, sc), Members: list[memberView]{Total: len(p.members)}}
	for i, f := range p.members {
		if f.state() == wire.Tracking {
			v.Tracking++
		}
		if i < maxMembers {
			v.Members.Items = append(v.Members.Items, memberView{f.id, f.recent()})
		}
	}
	st.Portfolio = v
}

func (p *portfolio) measure(out *samples, _ scene) {
	for _, s := range fleetStates {
		out.add(portfolioState, oneIf(s.state == p.state()), p.id, string(s.state))
	}
	if s := p.status; s != nil {
		out.add(portfolioPower, s.PowerKW, p.id)
		out.add(portfolioTarget, s.TargetKW, p.id)
		out.add(portfolioCapacity, s.CapacityKW, p.id)
		out.add(portfolioCapability, s.CapabilityKW, p.id)
	}
	if p.score != nil {
		out.add(portfolioScore, p.score.Composite, p.id)
	}
	if p.score != nil && p.score.Standing != nil {
		out.add(portfolioStanding, *p.score.Standing, p.id)
	}
	if p.pay != nil {
		out.add(portfolioPay, p.pay.DayUSD, p.id)
	}
}
