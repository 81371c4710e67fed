package wire

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
)

// Salvaged is what can be used of a message.
type Salvaged struct {
	// Message is the message without its unusable parts, or the first piece of it.
	Message Message
	// More holds the other pieces of a batch that had to be split, in the order to handle them in.
	More []Message
	// SetAside names what was left out, and why. It is nil if the message is whole.
	SetAside error
}

// Pieces returns Message and More.
func (s Salvaged) Pieces() []Message { return append([]Message{s.Message}, s.More...) }

// Salvage returns what can be used of a payload, as the package comment describes. It fails if
// nothing can.
func Salvage(subject string, payload []byte) (Salvaged, error) {
	limit := MaxPayload
	if len(payload) > limit && growsWithDevices(subject) {
		limit = maxOutputPayload
	}
	k, id, err := kindOfPayload(subject, payload, limit)
	if err != nil {
		return Salvaged{}, err
	}
	m, err := k.decode(id, payload)
	if err == nil && !mayHideGaps(m, payload) && !hasMarkers(m) {
		return Salvaged{Message: m}, nil
	}
	if k == &unknownSignal {
		return Salvaged{}, err
	}
	m, gaps, err := readLeniently(k.blank(id), payload)
	if err != nil {
		return Salvaged{}, err
	}
	s := sieve{gaps: gaps}
	return s.sift(m)
}

// Sift returns what can be used of a message that is already decoded, as [Salvage] does of a payload.
// It doesn't change m.
func Sift(m Message) (Salvaged, error) {
	if m.Validate() == nil && !hasMarkers(m) {
		return Salvaged{Message: m}, nil
	}
	return new(sieve).sift(m)
}

// A sieve separates one message into what can be used and what is set aside.
type sieve struct {
	// gaps are the unusable fields that have not been dealt with yet. Leaving out an optional part removes
	// its gaps. If any remains at the end, the whole message is refused.
	gaps []gap
	// reasons says why the first few parts were set aside, and count is the number of all such parts.
	reasons []string
	count   int
}

func (s *sieve) sift(m Message) (Salvaged, error) {
	pieces := s.split(m)
	if len(s.gaps) > 0 {
		return Salvaged{}, s.gaps[0].why
	}
	if len(pieces) == 0 {
		return Salvaged{}, cmp.Or(s.summary(), m.Validate(), errors.New("it holds no values"))
	}
	for _, piece := range pieces {
		if err := piece.Validate(); err != nil {
			return Salvaged{}, err
		}
	}
	return Salvaged{Message: pieces[0], More: pieces[1:], SetAside: s.summary()}, nil
}

// split returns the usable pieces of a message. The types that it doesn't name stand or fall whole:
// a command without its list of blocked devices, for one, would be another command.
func (s *sieve) split(m Message) []Message {
	switch m := m.(type) {
	case Meter:
		return s.meter(m)
	case Flexibility:
		return s.flexibility(m)
	case DeviceStates:
		return s.states(m)
	case Inventory:
		return s.inventory(m)
	case Frequency:
		return s.frequency(m)
	case Award:
		return s.award(m)
	case FleetPower:
		return []Message{s.fleetPower(m)}
	case Visit:
		return []Message{s.visit(m)}
	case SubstationPower:
		if !s.usable("forecast_kw", validKW("forecast_kw", *cmp.Or(m.ForecastKW, new(0.0)))) {
			m.ForecastKW = nil
		}
		return []Message{m}
	case Blocking:
		if !s.usable("detail", m.Detail.validate()) {
			m.Detail = nil
		}
		return []Message{m}
	case Weather:
		if !s.passes(withinUnit("outdoor_c", "outdoor_c", m.OutdoorC, minOutdoorC, maxOutdoorC)) {
			return nil
		}
	case Control:
		s.usable("by", nil)
	}
	return []Message{m}
}

// passes reports whether a check of some part found no fault, and otherwise sets the part aside.
func (s *sieve) passes(fault error) bool {
	const mostNamed = 3
	if fault == nil {
		return true
	}
	s.count++
	if len(s.reasons) < mostNamed {
		s.reasons = append(s.reasons, fault.Error())
	}
	return false
}

// usable reports whether the optional field at a path was read without a gap and passes its check.
// Otherwise it sets the field aside.
func (s *sieve) usable(path string, fault error) bool {
	return s.passes(cmp.Or(s.takeGaps(path), fault))
}

// takeGaps removes the gaps at or within a path, and returns the cause of the first.
func (s *sieve) takeGaps(path string) (why error) {
	isWithin := func(g gap) bool { return g.path == path || strings.HasPrefix(g.path, path+".") }
	if first := slices.IndexFunc(s.gaps, isWithin); first >= 0 {
		why = s.gaps[first].why
	}
	s.gaps = slices.DeleteFunc(s.gaps, isWithin)
	return why
}

func (s *sieve) summary() error {
	if s.count == 0 {
		return nil
	}
	text := strings.Join(s.reasons, "; ")
	if unnamed := s.count - len(s.reasons); unnamed > 0 {
		text += fmt.Sprintf("; and %d more", unnamed)
	}
	return errors.New(text)
}

func (s *sieve) fleetPower(m FleetPower) FleetPower {
	if !s.usable("command_seq", nil) {
		m.CommandSeq = nil
	}
	if !s.usable("cycling", m.Cycling.validate()) {
		m.Cycling = nil
	}
	if !s.usable("vehicles", m.Vehicles.validate()) {
		m.Vehicles = nil
	}
	if m.Battery == nil {
		return m
	}
	battery := *m.Battery
	if !s.usable("battery.charge", within("battery.charge", battery.Charge, 0, 1)) {
		battery.Charge, battery.ChargeUnknown = 0.5, true
	}
	m.Battery = &battery
	if !s.usable("battery", battery.validate()) {
		m.Battery = nil
	}
	return m
}

// visit leaves an unusable field at 0, which in a Visit means that it isn't known.
func (s *sieve) visit(m Visit) Visit {
	if !s.usable("rated_kw", withinUnit("rated_kw", "rated_kw", m.RatedKW, 0, maxVehicleKW)) {
		m.RatedKW = 0
	}
	if !s.usable("energy_kwh", withinUnit("energy_kwh", "energy_kwh", m.EnergyKWh, 0, maxVehicleKWh)) {
		m.EnergyKWh = 0
	}
	var badDeadline error
	if !m.Deadline.IsZero() {
		badDeadline = validTime("deadline", m.Deadline)
	}
	if !s.usable("deadline", badDeadline) {
		m.Deadline = time.Time{}
	}
	return m
}

func (s *sieve) award(m Award) []Message {
	// One pass over the gaps, since there may be one in each of thousands of periods.
	faults := map[string]error{}
	var others []gap
	for _, g := range s.gaps {
		period, _, _ := strings.Cut(g.path, ".")
		if strings.HasPrefix(period, "periods[") {
			faults[period] = cmp.Or(faults[period], g.why)
		} else {
			others = append(others, g)
		}
	}
	s.gaps = others
	var periods []AwardPeriod
	for i, p := range m.Periods {
		path := fmt.Sprintf("periods[%d]", i)
		if err := p.validate(); err != nil && faults[path] == nil {
			faults[path] = fmt.Errorf("%s.%w", path, err)
		}
		if s.passes(faults[path]) {
			periods = append(periods, p)
		}
	}
	if len(periods) == 0 && len(m.Periods) > 0 {
		return nil
	}
	m.Periods = periods
	return []Message{m}
}
