package web

import (
	"slices"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/wire"
)

const maxEvents = 5

var inFrequencyEvent = finding{notice, "In a frequency event", advice{
	"The grid's frequency has moved away from normal, and devices are switching by themselves to bring it back.",
	"Nothing. Afterwards the fleet's card shows what was delivered.",
}}

var (
	reserveAvailable = gauge("reserve_available_kw", "The reserve that a fleet's devices could deliver.", "fleet", "direction")
	reserveAwarded   = gauge("reserve_awarded_kw", "The reserve that a fleet should hold.", "fleet", "direction")
	reserveAllocated = gauge("reserve_allocated_kw", "The part of the award that a fleet's substations hold.", "fleet", "direction")
	reserveFrequency = gauge("reserve_frequency_hz", "The newest frequency that a fleet was judged by.", "fleet")
	reserveRequired  = gauge("reserve_required_kw", "The cut in consumption that the droop curve asks of a fleet.", "fleet")
	reserveDelivered = gauge("reserve_delivered_kw", "The cut in consumption that a fleet's meter shows.", "fleet")
	reserveInEvent   = gauge("reserve_event_open", "1 during a frequency event.", "fleet")
)

type reserveView struct {
	ID         string          `json:"id"`
	About      string          `json:"about"`
	Level      level           `json:"level"`
	State      wire.FleetState `json:"state"`
	NominalHz  float64         `json:"nominal_hz"`
	DeadBandHz float64         `json:"dead_band_hz"`
	Offer      *wire.Offer     `json:"offer"`
	// Response is the newest, or nil if that is stale.
	Response *wire.Response  `json:"response"`
	History  []responsePoint `json:"history"`
	Offers   []offerPoint    `json:"offers"`
	Events   []wire.Event    `json:"events"`
	// Explanation says what the state means, in whole sentences.
	Explanation string `json:"explanation"`
}

type responsePoint struct {
	Time        instant  `json:"t"`
	MinHz       float32  `json:"min_hz"`
	MaxHz       float32  `json:"max_hz"`
	RequiredKW  float32  `json:"required_kw"`
	DeliveredKW *float32 `json:"delivered_kw,omitempty"`
}

func (p responsePoint) at() instant { return p.Time }

func (p responsePoint) merge(later responsePoint) responsePoint {
	later.MinHz, later.MaxHz = min(p.MinHz, later.MinHz), max(p.MaxHz, later.MaxHz)
	return later
}

type offerPoint struct {
	Time      instant      `json:"t"`
	Available wire.Reserve `json:"available"`
	Awarded   wire.Reserve `json:"awarded"`
}

func (p offerPoint) at() instant                     { return p.Time }
func (offerPoint) merge(later offerPoint) offerPoint { return later }

type reserveFleet struct {
	id, about string
	offer     *wire.Offer // nil before the first
	response  wire.Response
	responded time.Time // when the response was logged
	history   series[responsePoint]
	offers    series[offerPoint]
	events    []wire.Event // the newest first
}

func (f *reserveFleet) addResponse(m wire.Response, logged time.Time) {
	f.response, f.responded = m, logged
	p := responsePoint{Time: instant(m.Time.UnixMilli()), MinHz: float32(m.MinHz), MaxHz: float32(m.MaxHz), RequiredKW: float32(m.RequiredKW)}
	if m.DeliveredKW != nil {
		p.DeliveredKW = new(float32(*m.DeliveredKW))
	}
	f.history.add(p)
}

// addEvent puts an event at the top of the list, and removes any earlier report of the same event.
func (f *reserveFleet) addEvent(m wire.Event) {
	others := slices.DeleteFunc(f.events, func(e wire.Event) bool { return e.Time.Equal(m.Time) })
	f.events = slices.Insert(others[:min(len(others), maxEvents-1)], 0, m)
}

func (f *reserveFleet) inEvent() bool { return len(f.events) > 0 && !f.events[0].Final }

func (f *reserveFleet) state(sc scene) wire.FleetState {
	switch {
	case f.offer == nil:
		return wire.Waiting
	case f.offer.Paused:
		return wire.Paused
	case f.offer.Awarded == wire.Reserve{}:
		return wire.NoAward
	case f.offer.Available == wire.Reserve{} && !f.alerted(sc):
		return wire.WarmingUp // once warmed up, having nothing available raises an alert
	case f.offer.Allocated != f.offer.Awarded:
		return short
	}
	return holding
}

func (f *reserveFleet) alerted(sc scene) bool { return sc.fleetAlerts(f.id) > 0 }

// finding returns what the verdict should say of the fleet. Its level is fine if there is nothing to say.
func (f *reserveFleet) finding(sc scene) finding {
	state := f.state(sc)
	if state == holding && f.inEvent() {
		return inFrequencyEvent
	}
	return guideOf(state, reserveStates).finding
}

// explain returns the sentences under the state on the fleet's card.
func (f *reserveFleet) explain(sc scene) string {
	text := guideOf(f.state(sc), reserveStates).explanation
	if f.offer != nil && f.offer.Shadow {
		text += " In shadow mode this is only computed, and no device responds."
	}
	if f.alerted(sc) {
		text += " " + sc.alertSentence(wire.Alert{Fleet: f.id}.Subject())
	}
	return text
}

// reserves is the panel of each fleet that holds frequency reserve.
type reserves struct {
	frequency  config.Frequency
	staleAfter time.Duration
	order      []*reserveFleet
	byID       map[string]*reserveFleet
}

func newReserves(c config.Config) *reserves {
	p := &reserves{frequency: c.FrequencyOrDefault(), staleAfter: c.StaleAfter(), byID: map[string]*reserveFleet{}}
	for _, f := range c.Fleets {
		if !f.Regulates() {
			p.byID[f.ID] = &reserveFleet{id: f.ID, about: describeFleet(f) + ", for frequency reserve"}
			p.order = append(p.order, p.byID[f.ID])
		}
	}
	return p
}

func (p *reserves) observe(e entry) {
	switch m := e.message.(type) {
	case wire.Offer:
		if f := p.byID[m.Fleet]; f != nil {
			f.offer = &m
			f.offers.add(offerPoint{instant(m.Time.UnixMilli()), m.Available, m.Awarded})
		}
	case wire.Response:
		if f := p.byID[m.Fleet]; f != nil {
			f.addResponse(m, e.logged)
		}
	case wire.Event:
		if f := p.byID[m.Fleet]; f != nil {
			f.addEvent(m)
		}
	}
}

// response returns a fleet's newest response, or nil if that is stale.
func (p *reserves) response(f *reserveFleet, sc scene) *wire.Response {
	if sc.now.Sub(f.responded) > p.staleAfter {
		return nil
	}
	return new(f.response)
}

func (p *reserves) show(st *state, sc scene) {
	var views ranking[reserveView]
	var findings []finding // each once, in the order of the fleets
	names := map[finding][]string{}
	for _, f := range p.order {
		found := f.finding(sc)
		l := found.Level
		switch {
		case f.alerted(sc):
			l = critical // the alert is in the verdict already
		case l > fine:
			if names[found] == nil {
				findings = append(findings, found)
			}
			names[found] = append(names[found], "fleet "+f.id)
		}
		views.consider(sc, f.id, l, func() reserveView {
			return reserveView{
				ID: f.id, About: f.about, Level: l, State: f.state(sc), Explanation: f.explain(sc),
				NominalHz: p.frequency.NominalHz, DeadBandHz: p.frequency.Droop[0].DeviationHz,
				Offer: f.offer, Response: p.response(f, sc), History: f.history.recent(), Offers: f.offers.recent(), Events: append([]wire.Event{}, f.events...),
			}
		})
	}
	for _, f := range findings {
		st.Verdict.addAbout(names[f], f)
	}
	st.Reserves = views.worst(maxFleets)
}

func (p *reserves) measure(out *samples, sc scene) {
	for _, f := range p.order {
		for _, g := range reserveStates {
			out.add(fleetState, oneIf(g.state == f.state(sc)), f.id, string(g.state))
		}
		out.add(reserveInEvent, oneIf(f.inEvent()), f.id)
		both := func(m metric, r wire.Reserve) {
			out.add(m, r.ShedKW, f.id, "shed")
			out.add(m, r.AbsorbKW, f.id, "absorb")
		}
		if o := f.offer; o != nil {
			both(reserveAvailable, o.Available)
			both(reserveAwarded, o.Awarded)
			both(reserveAllocated, o.Allocated)
		}
		if r := p.response(f, sc); r != nil {
			out.add(reserveFrequency, r.Hz, f.id)
			out.add(reserveRequired, r.RequiredKW, f.id)
			if r.DeliveredKW != nil {
				out.add(reserveDelivered, *r.DeliveredKW, f.id)
			}
		}
	}
}
