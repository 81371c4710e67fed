package meters

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/wire"
)

// A Spot is what a row of a message is about: some phases of a physical bus, or the whole of it.
type Spot struct {
	// Name is that of the physical bus, and Phase is spelled as [wire.ParsePhase] does.
	Name, Phase string
	// Connection spreads the spot's power over buses of the model.
	Connection grid.Connection
	// Buses are the buses of the model that it covers.
	Buses []int
	// Own is true if the spot is exactly one bus of the model.
	Own bool

	number int   // among the spots found so far
	site   []int // all the model's buses at the physical one
}

// Spots finds the spots of a model. Every way of naming a spot gives the same pointer. It serves
// one goroutine.
type Spots struct {
	model grid.Model
	sites map[string][]int // by physical bus; nil on a balanced feeder
	found map[spotName]*Spot
}

type spotName struct{ bus, phase string }

// NewSpots returns the spots of a model.
func NewSpots(m grid.Model) *Spots {
	s := &Spots{model: m, found: map[spotName]*Spot{}}
	if grid.HasPhases(m) {
		s.sites = map[string][]int{}
		for bus := range m.Buses() {
			name := m.Site(bus).Bus
			s.sites[name] = append(s.sites[name], bus)
		}
	}
	return s
}

// Balanced reports whether the model has no phases.
func (s *Spots) Balanced() bool { return s.sites == nil }

// Find returns the spot of a bus and a phase, which is spelled as [wire.ParsePhase] does.
func (s *Spots) Find(bus, phase string) (*Spot, error) {
	if spot := s.found[spotName{bus, phase}]; spot != nil {
		return spot, nil
	}
	connection, err := s.model.Connect(bus, phase)
	if err != nil {
		return nil, err
	}
	first := connection[0].Bus
	name, ownPhase := Address(s.model, first)
	// A name such as "671.1", or that of a bus with one phase, needs no phase beside it.
	_, namesOne := s.model.Index(bus)
	if namesOne && phase == "" {
		phase = ownPhase
	}
	if spot := s.found[spotName{name, phase}]; spot != nil {
		return spot, nil
	}
	spot := &Spot{Name: name, Phase: phase, Connection: connection, Own: phase == ownPhase, number: len(s.found), site: s.sites[name]}
	if s.Balanced() {
		spot.site = []int{first}
	}
	spot.Buses = spot.site
	if phase != "" {
		spot.Buses = nil
		for _, share := range connection {
			spot.Buses = append(spot.Buses, share.Bus)
		}
	}
	s.found[spotName{name, phase}] = spot
	return spot, nil
}

// Address returns the physical bus and the phase of one of a model's buses, as messages give them.
func Address(m grid.Model, bus int) (name, phase string) {
	site := m.Site(bus)
	return site.Bus, wire.Phases{site.Phase}.At(0)
}

// Describe names a bus or a line and its phase in a sentence, as in "671 (phase 2)".
func Describe(name, phase string) string {
	if phase == "" {
		return name
	}
	return name + " (phase " + phase + ")"
}

// bases are the volts of 1 p.u. that a reading may be on. One that it can't be on is 0.
type bases struct{ lineToLine, toNeutral float64 }

// basesOf returns those of one of a model's buses.
func basesOf(m grid.Model, bus int) bases {
	switch site := m.Site(bus); len(site.Phase) {
	case 0:
		lineToLine := 1000 * m.NominalKV(bus)
		return bases{lineToLine, lineToLine / math.Sqrt(3)}
	case 1:
		return bases{toNeutral: site.BaseVolts}
	default:
		return bases{lineToLine: site.BaseVolts}
	}
}

// Bases returns the volts of 1 p.u. at a spot, between lines and to neutral. Either is 0 if a
// meter there doesn't measure it, or if the feeder's file doesn't give it.
func (s *Spots) Bases(spot *Spot) (lineToLine, toNeutral float64) {
	b := basesOf(s.model, spot.Buses[0])
	if len(spot.Buses) == 1 || b.lineToLine > 0 {
		return b.lineToLine, b.toNeutral
	}
	// The angle between two phases shows in the shares of a load across them. It is 120° in a wye,
	// and 180° between the legs of a centre-tapped service.
	const step = math.Pi / 6
	first, second := s.model.Site(spot.Buses[0]), s.model.Site(spot.Buses[1])
	across, err := s.model.Connect(spot.Name, first.Phase+"."+second.Phase)
	if err == nil && len(across) == 2 {
		angle := step * math.Round(cmplx.Phase(across[0].Part/across[1].Part)/step)
		b.lineToLine = cmplx.Abs(cmplx.Rect(first.BaseVolts, angle) + complex(second.BaseVolts, 0))
	}
	if betweenTwo := len(spot.Phase) == len("1.2"); betweenTwo {
		b.toNeutral = 0
	}
	return b.lineToLine, b.toNeutral
}

func (s *Spot) covers(bus int) bool { return slices.Contains(s.Buses, bus) }
