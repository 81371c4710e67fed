package web

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/wire"
)

const (
	maxSources = 20
	// weatherStaleAfter allows for hourly reports.
	weatherStaleAfter = 2 * time.Hour
	// rejectedWithin is how soon after a message its rejection is expected, and
	// maxArrivals how many messages of a source are remembered meanwhile.
	rejectedWithin = 5 * time.Second
	maxArrivals    = 32
)

var (
	sourceAge    = gauge("source_age_seconds", "Time since a source's last usable message was logged; +Inf if none is known.", "source", "id")
	sourceOffset = gauge("source_clock_offset_seconds", "How far a source's last timestamp was ahead of its arrival.", "source", "id")
)

type sourceView struct {
	Name    string `json:"name"`
	Subject string `json:"subject"`
	Level   level  `json:"level"`
	Stale   bool   `json:"stale"`
	// AgeSeconds is nil if nothing has been heard.
	AgeSeconds *float64 `json:"age_s"`
	// OffsetSeconds is how far the timestamps are ahead, if they are off the clock.
	OffsetSeconds float64 `json:"offset_s,omitempty"`
}

type arrival struct {
	position
	offset time.Duration // of its timestamp
}

type source struct {
	kind, id      string // the metrics' labels
	name, subject string
	staleAfter    time.Duration
	optional      bool
	// arrivals has the newest last. All but the first may yet be rejected.
	arrivals []arrival
}

func (s *source) arrive(a arrival) {
	for len(s.arrivals) > 1 && a.logged.Sub(s.arrivals[1].logged) > rejectedWithin {
		s.arrivals = slices.Delete(s.arrivals, 0, 1)
	}
	// A flood overwrites its own end, and so never the message from before it.
	s.arrivals = append(s.arrivals[:min(len(s.arrivals), maxArrivals-1)], a)
}

func (s *source) retract(sequence uint64) {
	s.arrivals = slices.DeleteFunc(s.arrivals, func(a arrival) bool { return a.sequence == sequence })
}

func (s *source) newest() (arrival, bool) {
	if len(s.arrivals) == 0 {
		return arrival{}, false
	}
	return s.arrivals[len(s.arrivals)-1], true
}

func (s *source) view(now time.Time) sourceView {
	v := sourceView{Name: s.name, Subject: s.subject}
	a, heard := s.newest()
	if heard {
		age := max(now.Sub(a.logged), 0)
		v.AgeSeconds, v.Stale = new(age.Seconds()), age > s.staleAfter
		if a.offset.Abs() > s.staleAfter {
			v.Level, v.OffsetSeconds = notice, a.offset.Seconds()
		}
	}
	if v.Stale || !heard && !s.optional {
		v.Level = warning
	}
	return v
}

// sources is the panel of how fresh each input is.
type sources struct {
	order     []*source
	bySubject map[string]*source
}

func newSources(c config.Config) *sources {
	p := &sources{bySubject: map[string]*source{}}
	add := func(m wire.Message, s source) {
		if s.subject, s.staleAfter = m.Subject(), cmp.Or(s.staleAfter, c.StaleAfter()); p.bySubject[s.subject] == nil {
			p.order, p.bySubject[s.subject] = append(p.order, &s), &s
		}
	}
	if slices.ContainsFunc(c.Fleets, config.Fleet.Regulates) {
		add(wire.Signal{}, source{kind: "signal", id: "regulation", name: "regulation signal"})
	}
	if c.HoldsReserve() {
		add(wire.Frequency{}, source{kind: "signal", id: "frequency", name: "grid frequency"})
	}
	for _, f := range c.Fleets {
		add(wire.FleetPower{Fleet: f.ID}, source{kind: "power", id: f.ID, name: "meter of fleet " + f.ID, optional: !f.Regulates()})
		if how := c.CoordinationOf(f); f.Regulates() && (how.Constrains() || how.Gates()) {
			add(wire.Flexibility{Fleet: f.ID}, source{kind: "flexibility", id: f.ID, name: "flexibility of fleet " + f.ID})
		}
	}
	for _, f := range c.Feeders {
		add(wire.Meter{Feeder: f.ID}, source{kind: "meter", id: f.ID, name: "meters of feeder " + f.ID, staleAfter: f.StaleAfter})
	}
	for _, f := range c.Fleets {
		if f.Regulates() {
			add(wire.Weather{Station: f.Station}, source{
				kind: "weather", id: f.Station, name: "weather station " + f.Station, staleAfter: weatherStaleAfter, optional: true,
			})
		}
	}
	// Substations come last, so that they crowd out nothing that is as bad.
	for _, f := range c.Fleets {
		for _, id := range f.SubstationIDs() {
			if !f.Regulates() {
				add(wire.DeviceStates{Substation: id}, source{
					kind: "packets", id: id, name: "states of substation " + id, staleAfter: f.Reserve.Period + f.Reserve.Sample,
				})
				continue
			}
			add(wire.SubstationPower{Substation: id}, source{kind: "substation", id: id, name: "meter of substation " + id})
			add(wire.DeviceStates{Substation: id}, source{
				kind: "packets", id: id, name: "packets of substation " + id, staleAfter: f.Substations.ForgetAfter / 2, optional: true,
			})
		}
	}
	return p
}

func (p *sources) observe(e entry) {
	if r, ok := e.message.(wire.Rejected); ok {
		if s := p.bySubject[r.Source]; s != nil && !r.Partial {
			s.retract(r.Sequence)
		}
	} else if s := p.bySubject[e.subject]; s != nil && e.message != nil {
		s.arrive(arrival{position{e.sequence, e.logged}, e.message.When().Sub(e.logged)})
	}
}

func (p *sources) show(st *state, sc scene) {
	var views ranking[sourceView]
	var stale, unheard, offClock []string
	for _, s := range p.order {
		v := s.view(sc.now)
		switch {
		case v.Stale:
			stale = append(stale, s.name)
		case v.Level == warning:
			unheard = append(unheard, s.name)
		case v.OffsetSeconds != 0:
			offClock = append(offClock, s.name)
		}
		views.offer(sc, s.id, v.Level, func() sourceView { return v })
	}
	st.Verdict.addAbout(warning, "Data has stopped", stale)
	st.Verdict.addAbout(warning, "Waiting for data", unheard)
	st.Verdict.addAbout(notice, "Timestamps are off the clock", offClock)
	st.Sources = views.worst(maxSources)
}

func (p *sources) measure(out *samples, sc scene) {
	for _, s := range p.order {
		age := math.Inf(1)
		if a, heard := s.newest(); heard {
			age = max(sc.now.Sub(a.logged), 0).Seconds()
			out.add(sourceOffset, a.offset.Seconds(), s.kind, s.id)
		}
		out.add(sourceAge, age, s.kind, s.id)
	}
}
