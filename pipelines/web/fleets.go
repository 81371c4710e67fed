package web

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/prose"
	"github.com/gridloop/gridloop/internal/qualify"
	"github.com/gridloop/gridloop/wire"
)

const (
	maxFleets = 8
	// judgedSamples is how many samples a score needs before it is shown or called poor: five minutes' worth.
	judgedSamples = 30
	// limitedFor is how long a card goes on saying that the utility has limited a command, or that the award
	// is above the capability, so that the sentence doesn't come and go with each step.
	limitedFor = time.Minute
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

var scoringPoorly = finding{warning, fmt.Sprint("Scoring below ", qualify.PassScore), advice{
	stillCommanded + "they follow the signal less closely than PJM, the grid operator, asks in its qualifying test. Pay falls with the score.",
	"Compare power with target below. If Award is above Capability, offer less.",
}}

// aboveCapability is only a notice, because a target that stays out of reach raises an alert, and a poor score
// a warning.
var aboveCapability = finding{notice, "The award is above the capability", advice{
	"Capability is a cautious figure: what could be held for half an hour, even if the signal stayed at one end for half of it. Shorter requests may still be met, but a long one may not.",
	"Watch the score, and offer less if it falls. To be sure of meeting every request, offer no more than the capability.",
}}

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
	// Explanation says what the state means, in whole sentences.
	Explanation string `json:"explanation"`
	// CapabilityUnknown is true if the status's capability is 0 only because it can't be computed.
	CapabilityUnknown bool `json:"capability_unknown,omitempty"`
	// ScoreWithheld stands on the card in place of a score that would mislead, and says why.
	ScoreWithheld string `json:"score_withheld,omitempty"`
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

// fleet is what the page keeps of a regulating fleet, or of the portfolio.
type fleet struct {
	id, about string
	portfolio *fleet       // that it is a member of, if any
	status    *wire.Status // nil before the first
	score     *wire.Score  // nil while no period is being scored
	pay       *wire.Pay    // the newest, or nil
	history   series[fleetPoint]
	// lastLimited is the time of the last step whose command was at an end of the utility's range.
	lastLimited time.Time
	// lastAboveCapability is the time of the last step that tracked an award above the capability.
	lastAboveCapability time.Time
	// capabilityUnknown is true for a fleet whose devices' states are estimated, unless its baseline is
	// configured. Its controller doesn't know how long the devices run, and always reports a capability of 0.
	capabilityUnknown bool
}

// fleets is the panel of each regulating fleet's tracking.
type fleets struct {
	rule  string // the scoring rule whose scores are shown
	order []*fleet
	byID  map[string]*fleet
}

func newFleets(c config.Config) *fleets {
	p := &fleets{rule: c.Score.Rule, byID: map[string]*fleet{}}
	for _, f := range c.Fleets {
		if f.Regulates() {
			p.byID[f.ID] = &fleet{id: f.ID, about: describeFleet(f), capabilityUnknown: f.Estimates() && f.BaselineKW == 0}
			p.order = append(p.order, p.byID[f.ID])
		}
	}
	return p
}

// describeFleet returns a phrase such as "1000 thermostats and 20 batteries on feeder f1".
func describeFleet(f config.Fleet) string {
	var about string
	switch {
	case f.HasVehicles() && f.Count == 0: // a car park need not say how many it has
		about = "EV chargers"
	case f.HasVehicles():
		about = prose.Count(f.Count, "EV charger")
	case f.HasOnlyBatteries():
		about = countBatteries(f.Count)
	default:
		about = prose.Count(f.Count, string(f.Kind))
	}
	if f.Batteries > 0 {
		about += " and " + countBatteries(f.Batteries)
	}
	if f.Feeder != "" {
		about += " on feeder " + f.Feeder
	}
	return about
}

func countBatteries(n int) string {
	if n == 1 {
		return "1 battery"
	}
	return fmt.Sprint(n, " batteries")
}

func (p *fleets) observe(e entry) {
	if f := p.byID[fleetOf(e.message)]; f != nil {
		f.observe(e.message, p.rule)
	}
}

// fleetOf returns the ID in a status, a score or a pay message, and "" for any other message.
func fleetOf(m wire.Message) string {
	switch m := m.(type) {
	case wire.Status:
		return m.Fleet
	case wire.Score:
		return m.Fleet
	case wire.Pay:
		return m.Fleet
	}
	return ""
}

// observe takes in a message about this fleet. Of the scores, it keeps the running one by the given rule.
func (f *fleet) observe(m wire.Message, rule string) {
	switch m := m.(type) {
	case wire.Status:
		f.addStatus(m)
	case wire.Score:
		if !m.Final && m.Rule == rule {
			f.score = &m
		}
	case wire.Pay:
		f.pay = &m
	}
}

func (f *fleet) addStatus(m wire.Status) {
	f.status = &m
	if f.score != nil && m.Time.Sub(f.score.End) > window {
		f.score = nil // its period is over, and no other has begun
	}
	if m.State == wire.Waiting && m.PowerKW == 0 {
		return // there is no reading to draw
	}
	var bounds wire.Bounds // stays at 0 to 0 unless the fleet is tracking, since no command is allowed then
	if m.State == wire.Tracking {
		bounds = *cmp.Or(m.Bounds, &wire.Bounds{Min: -1, Max: 1})
		heldDown := bounds.Max < 1 && m.U >= bounds.Max
		heldUp := bounds.Min > -1 && m.U <= bounds.Min
		if heldDown || heldUp {
			f.lastLimited = m.Time
		}
		// A member of a portfolio has no award of its own.
		knowsBoth := f.portfolio == nil && !f.capabilityUnknown
		if knowsBoth && m.CapacityKW > m.CapabilityKW {
			f.lastAboveCapability = m.Time
		}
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

// scoreWithheld returns why the running score says nothing of how well the fleet is controlled, or "" if it does.
// Devices that hear no command can score well by chance, and so can any fleet over a few minutes.
func (f *fleet) scoreWithheld() string {
	switch {
	case f.status != nil && f.status.Shadow:
		return "none in shadow mode"
	case f.score != nil && f.score.Samples < judgedSamples:
		return "too early"
	}
	return ""
}

func (f *fleet) scoresPoorly() bool {
	judged := f.score != nil && f.scoreWithheld() == ""
	return f.state() == wire.Tracking && judged && f.score.Composite < qualify.PassScore
}

// trackingSoonAfter reports whether the fleet is tracking, and its newest step is within limitedFor of t.
func (f *fleet) trackingSoonAfter(t time.Time) bool {
	return f.state() == wire.Tracking && !t.IsZero() && f.status.Time.Sub(t).Abs() < limitedFor
}

// finding returns what the verdict should say of the fleet. Its level is fine if there is nothing to say.
func (f *fleet) finding() finding {
	if f.scoresPoorly() {
		return scoringPoorly
	}
	if f.trackingSoonAfter(f.lastAboveCapability) {
		return aboveCapability
	}
	return guideOf(f.state(), fleetStates).finding
}

// explain returns the sentences under the state on the fleet's card.
func (f *fleet) explain(sc scene) string {
	sentences := []string{guideOf(f.state(), fleetStates).explanation}
	tracking := f.state() == wire.Tracking
	switch {
	case f.shownState() == portfolioPaused:
		sentences[0] = "Not commanded until the portfolio is resumed."
	case f.idledByPortfolio():
		sentences[0] = "Not commanded, because the portfolio is not tracking and gives it no share."
	case tracking && f.status.Shadow:
		sentences[0] = "Commands are computed but not sent, so the power will not follow the target."
	case tracking && f.portfolio != nil:
		sentences[0] = "Following its share of the portfolio's target."
	}
	hasVehicles := f.status != nil && f.status.Vehicles != nil
	paused := f.shownState() == wire.Paused || f.shownState() == portfolioPaused
	if hasVehicles && paused {
		sentences = append(sentences, "Without commands the vehicles charge at full power, which is above the baseline. A charger that has a limit may keep it for a minute or more.")
	}
	if f.trackingSoonAfter(f.lastLimited) {
		sentences = append(sentences, "In the last minute the utility has limited its commands to protect the feeder, so it may miss its target.")
	}
	if tracking && f.status.CapabilityKW == 0 && !f.capabilityUnknown {
		sentences = append(sentences, f.explainNoCapability())
	}
	if f.trackingSoonAfter(f.lastAboveCapability) {
		sentences = append(sentences, "Its award is above its capability, so it may meet short requests but miss a long one.")
	}
	if f.scoresPoorly() {
		sentences = append(sentences, fmt.Sprintf("Its score is below %v.", qualify.PassScore))
	}
	if sc.fleetAlerts(f.id) > 0 {
		sentences = append(sentences, sc.alertSentence(wire.Alert{Fleet: f.id}.Subject()))
	}
	return strings.Join(sentences, " ")
}

// explainNoCapability says how a fleet can be following the signal while its capability is 0.
func (f *fleet) explainNoCapability() string {
	const text = "Its capability is 0, since it can't count on moving both ways for half an hour"
	if b := f.status.Bounds; b != nil && (b.Min > -1 || b.Max < 1) {
		return text + " within what the utility now allows."
	}
	return text + "."
}

func (f *fleet) view(l level, sc scene) fleetView {
	return fleetView{
		ID: f.id, About: f.about, Member: f.portfolio != nil, Level: l, State: f.shownState(), Explanation: f.explain(sc),
		Status: f.status, Score: f.score, Pay: f.pay, History: f.recent(), CapabilityUnknown: f.capabilityUnknown,
		ScoreWithheld: f.scoreWithheld(),
	}
}

// shownState is the state on the card. A member of a paused portfolio reports that it has no award,
// which would hide the cause.
func (f *fleet) shownState() wire.FleetState {
	if f.idledByPortfolio() && f.portfolio.state() == wire.Paused {
		return portfolioPaused
	}
	return f.state()
}

// recent returns the points to draw. A member's start no earlier than its portfolio's, so that their
// charts line up.
func (f *fleet) recent() []fleetPoint {
	if p := f.portfolio; p != nil && len(p.history) > 0 {
		return f.history.since(p.history[0].at()).recent()
	}
	return f.history.recent()
}

// idledByPortfolio reports whether the fleet has no award only because its portfolio is not tracking.
// The verdict then names the portfolio, and not each member.
func (f *fleet) idledByPortfolio() bool {
	return f.portfolio != nil && f.state() == wire.NoAward && f.portfolio.state() != wire.Tracking
}

func (p *fleets) show(st *state, sc scene) {
	var views ranking[fleetView]
	names := map[finding][]string{}
	for _, f := range p.order {
		found := f.finding()
		l := found.Level
		switch {
		case sc.fleetAlerts(f.id) > 0:
			l = critical // the alert is in the verdict already
		case l > fine && !f.idledByPortfolio():
			names[found] = append(names[found], "fleet "+f.id)
		}
		views.consider(sc, f.id, l, func() fleetView { return f.view(l, sc) })
	}
	for _, g := range fleetStates {
		st.Verdict.addAbout(names[g.finding], g.finding)
	}
	st.Verdict.addAbout(names[scoringPoorly], scoringPoorly)
	st.Verdict.addAbout(names[aboveCapability], aboveCapability)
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
