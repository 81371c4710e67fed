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

const needsData = "A fleet is commanded only while its power readings and the regulation signal arrive. A feeder is watched only while its meters report."

var (
	dataStopped = finding{warning, "Data has stopped", advice{
		needsData, "Check the sender and its connection, and look under Rejected messages. gridloop goes on by itself when the data returns.",
	}}
	dataAwaited = finding{warning, "Waiting for data", advice{
		needsData, "Publish each source on the NATS subject that Incoming data shows for it. To try gridloop without devices, use gridloop run --simulate.",
	}}
	clockIsOff = finding{notice, "Timestamps differ from gridloop's clock", advice{
		"The data is still used. This is expected of a simulation that runs faster than real time.", checkClocks,
	}}
)

// sourcePurposes says what each source is, by its kind, or for a signal by its ID.
var sourcePurposes = map[string]string{
	"regulation":  "The grid operator's request, from -1 (consume more) to 1 (consume less).",
	"frequency":   "Lets gridloop see frequency events, and check the fleet's response.",
	"power":       "The total power of the fleet's devices.",
	"flexibility": "Tells the utility how much power a command could switch at each bus.",
	"meter":       "Power or voltage at the feeder's buses.",
	"weather":     "The outdoor temperature, which improves the baseline of thermostats.",
	"substation":  "The substation's whole load, from which the devices' power is estimated.",
	"packets":     "Each device's room temperature, and whether it is running.",
}

type sourceView struct {
	Name    string `json:"name"`
	Subject string `json:"subject"`
	Level   level  `json:"level"`
	Stale   bool   `json:"stale"`
	// AgeSeconds is nil if nothing has been heard.
	AgeSeconds *float64 `json:"age_s"`
	// OffsetSeconds is how far the timestamps are ahead, if they are off the clock.
	OffsetSeconds float64 `json:"offset_s,omitempty"`
	// Explanation says what the source is for, and StaleAfterSeconds at what age it is stale.
	Explanation       string  `json:"explanation"`
	StaleAfterSeconds float64 `json:"stale_after_s"`
}

// An arrival is a message from a source.
type arrival struct {
	position
	offset time.Duration // how far its timestamp was ahead of the time when it was logged
}

type source struct {
	kind, id      string // the metrics' labels
	name, subject string
	staleAfter    time.Duration
	optional      bool
	// arrivals has the newest last. A rejection comes after its message and removes it, so several
	// are kept: those that may yet be rejected, and one from before them to fall back on.
	arrivals []arrival
}

func (s *source) arrive(a arrival) {
	for len(s.arrivals) > 1 && a.logged.Sub(s.arrivals[1].logged) > rejectedWithin {
		s.arrivals = slices.Delete(s.arrivals, 0, 1)
	}
	// When the list is full the newest entry is replaced, so that a flood of bad messages can't push
	// out the last good one.
	s.arrivals = append(s.arrivals[:min(len(s.arrivals), maxArrivals-1)], a)
}

// retract forgets a message that a handler has rejected.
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
	v := sourceView{Name: s.name, Subject: s.subject, StaleAfterSeconds: s.staleAfter.Seconds()}
	v.Explanation = cmp.Or(sourcePurposes[s.kind], sourcePurposes[s.id])
	a, heard := s.newest()
	if heard {
		age := max(now.Sub(a.logged), 0)
		v.AgeSeconds, v.Stale = new(age.Seconds()), age > s.staleAfter
		if a.offset.Abs() > s.staleAfter {
			v.Level, v.OffsetSeconds = notice, a.offset.Seconds()
		}
	}
	missing := !heard && !s.optional
	if v.Stale || missing {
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
		s.subject = m.Subject()
		s.staleAfter = cmp.Or(s.staleAfter, c.StaleAfter())
		if p.bySubject[s.subject] == nil { // fleets may share a weather station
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
		coordination := c.CoordinationOf(f)
		if coordination.Constrains() || coordination.Gates() {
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
	// Substations come last. There may be hundreds, and among sources on one level the first are shown.
	for _, f := range c.Fleets {
		for _, id := range f.SubstationIDs() {
			if !f.Regulates() {
				add(wire.DeviceStates{Substation: id}, source{
					kind: "packets", id: id, name: "device reports of substation " + id, staleAfter: f.Reserve.Period + f.Reserve.Sample,
				})
				continue
			}
			add(wire.SubstationPower{Substation: id}, source{kind: "substation", id: id, name: "meter of substation " + id})
			add(wire.DeviceStates{Substation: id}, source{
				kind: "packets", id: id, name: "device reports of substation " + id, staleAfter: f.Substations.ForgetAfter / 2, optional: true,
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
		views.consider(sc, s.id, v.Level, func() sourceView { return v })
	}
	st.Verdict.addAbout(stale, dataStopped)
	st.Verdict.addAbout(unheard, dataAwaited)
	st.Verdict.addAbout(offClock, clockIsOff)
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
