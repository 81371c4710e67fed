package web

import (
	"slices"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/wire"
)

const maxEvents = 5

// The states that only a reserve fleet has: with all of its award, and with less.
const (
	holding wire.FleetState = "holding"
	short   wire.FleetState = "short"
)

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
	// Response is nil unless the newest is recent.
	Response *wire.Response  `json:"response"`
	History  []responsePoint `json:"history"`
	Offers   []offerPoint    `json:"offers"`
	Events   []wire.Event    `json:"events"`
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

func (f *reserveFleet) respond(m wire.Response, logged time.Time) {
	f.response, f.responded = m, logged
	p := responsePoint{Time: instant(m.Time.UnixMilli()), MinHz: float32(m.MinHz), MaxHz: float32(m.MaxHz), RequiredKW: float32(m.RequiredKW)}
	if m.DeliveredKW != nil {
		p.DeliveredKW = new(float32(*m.DeliveredKW))
	}
	f.history.add(p)
}

// note lists an event, in place of what was known of it.
func (f *reserveFleet) note(m wire.Event) {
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
		return wire.WarmingUp // after which an empty offer raises an alert
	case f.offer.Allocated != f.offer.Awarded:
		return short
	}
	return holding
}

func (f *reserveFleet) alerted(sc scene) bool {
	return sc.incidents[wire.Alert{Fleet: f.id}.Subject()] > 0
}

// standing says what the fleet's state means to an operator.
func (f *reserveFleet) standing(sc scene) (level, string) {
	switch state := f.state(sc); {
	case state == wire.Waiting || state == wire.WarmingUp:
		return notice, "Preparing a first offer of reserve"
	case state == wire.Paused:
		return warning, "Reserve paused by an operator"
	case state == wire.NoAward:
		return notice, "Idle without an award of reserve"
	case state == short:
		return notice, "Holding less reserve than awarded" // an alert follows, once it has warmed up
	case f.inEvent():
		return notice, "In a frequency event"
	}
	return fine, ""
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
			p.byID[f.ID] = &reserveFleet{id: f.ID, about: describeFleet(f) + ", frequency reserve"}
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
			f.respond(m, e.logged)
		}
	case wire.Event:
		if f := p.byID[m.Fleet]; f != nil {
			f.note(m)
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
	var findings []finding
	about := map[finding][]string{}
	for _, f := range p.order {
		l, text := f.standing(sc)
		if f.alerted(sc) {
			l = critical // and the alert says why
		} else if found := (finding{l, text}); l > fine {
			if about[found] == nil {
				findings = append(findings, found)
			}
			about[found] = append(about[found], "fleet "+f.id)
		}
		views.offer(sc, f.id, l, func() reserveView {
			return reserveView{
				ID: f.id, About: f.about, Level: l, State: f.state(sc), NominalHz: p.frequency.NominalHz, DeadBandHz: p.frequency.Droop[0].DeviationHz,
				Offer: f.offer, Response: p.response(f, sc), History: f.history.recent(), Offers: f.offers.recent(), Events: append([]wire.Event{}, f.events...),
			}
		})
	}
	for _, f := range findings {
		st.Verdict.addAbout(f.Level, f.Text, about[f])
	}
	st.Reserves = views.worst(maxFleets)
}

func (p *reserves) measure(out *samples, sc scene) {
	for _, f := range p.order {
		for _, s := range []wire.FleetState{wire.Waiting, wire.Paused, wire.NoAward, wire.WarmingUp, short, holding} {
			out.add(fleetState, oneIf(s == f.state(sc)), f.id, string(s))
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
