package opendss

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/gridloop/gridloop/internal/grid/cmatrix"
	"github.com/gridloop/gridloop/internal/grid/conductors"
)

const (
	geometryProperties = `nconds nphases cond wire x h units normamps (emergamps) reduce spacing wires cncable tscable
		cncables tscables (seasons) (ratings) (linetype) like`
	spacingProperties = "nconds nphases x h units like"

	metresPerFoot = 0.3048
)

// A geometry is the cross-section of a line: which wire is where.
type geometry struct {
	phases int
	reduce bool // the conductors after the phases are grounded neutrals
	places []position
	wires  []*wire
	amps   float64 // its rating, or 0

	active     int     // the conductor that cond= chose, from 0
	lastMetres float64 // the unit that was last given, which later conductors inherit
}

type position struct{ x, height, metres float64 }

func newGeometry(*reader) description {
	return &geometry{phases: 3, places: make([]position, 3), wires: make([]*wire, 3), lastMetres: metresPerFoot}
}

func (g *geometry) copyFrom(other description) {
	*g = *other.(*geometry)
	g.places, g.wires, g.active = slices.Clone(g.places), slices.Clone(g.wires), 0
}

// kept counts the conductors that a line with this geometry has.
func (g *geometry) kept() int {
	if g.reduce {
		return min(g.phases, len(g.wires))
	}
	return len(g.wires)
}

func (g *geometry) set(a *assignment) {
	place := &g.places[g.active]
	switch a.property {
	case "nconds":
		n := a.count()
		g.places, g.wires, g.active, g.lastMetres = make([]position, n), make([]*wire, n), 0, metresPerFoot
	case "nphases":
		g.phases = a.count()
	case "cond":
		g.active = a.integer(1, len(g.wires)) - 1
		g.places[g.active].metres = cmp.Or(g.places[g.active].metres, g.lastMetres)
	case "units":
		place.metres = cmp.Or(a.metres(), 1)
		g.lastMetres = place.metres
	case "reduce":
		g.reduce = a.yes()
	case "spacing":
		if s, ok := lookUp[*spacing](a, "linespacing"); ok {
			a.check(g.useSpacing(s))
		}
	case "wire", "cncable", "tscable":
		g.wires[g.active], _ = lookUp[*wire](a, wireClasses[a.property[0]])
	case "wires", "cncables", "tscables":
		assignWires(a, g.wires, g.phases)
	default:
		a.store(fields{"x": &place.x, "h": &place.height, "normamps": &g.amps})
	}
}

// wireClasses has the class that a property such as wires or cncable refers to, by its first letter.
var wireClasses = map[byte]string{'w': "wiredata", 'c': "cndata", 't': "tsdata"}

// assignWires fills wires from a list. Bare wires that follow cables are the neutrals.
func assignWires(a *assignment, wires []*wire, phases int) {
	afterCables := a.property == "wires" && wires[0] != nil && wires[0].class != "wiredata"
	if afterCables && len(words(a.text)) < len(wires) {
		wires = wires[min(phases, len(wires)):]
	}
	a.each(len(wires), func(i int, item *assignment) {
		wires[i], _ = lookUp[*wire](item, wireClasses[a.property[0]])
	})
}

func (g *geometry) useSpacing(s *spacing) error {
	if len(s.x) != len(g.places) {
		return fmt.Errorf("the spacing has %d conductors, not %d", len(s.x), len(g.places))
	}
	for i := range g.places {
		g.places[i] = position{s.x[i], s.heights[i], s.metres}
	}
	return nil
}

// constants returns the impedance and the capacitance of a metre.
func (g *geometry) constants(earth conductors.Earth) (z, c cmatrix.Dense, err error) {
	var all []conductors.Conductor
	for i, w := range g.wires {
		if w == nil {
			return nil, nil, fmt.Errorf("conductor %d has no wire or cable", i+1)
		}
		conductor, place := w.conductor(), g.places[i]
		metres := cmp.Or(place.metres, metresPerFoot)
		conductor.X, conductor.Height = place.x*metres, place.height*metres
		all = append(all, conductor)
	}
	return conductors.Constants(all, g.kept(), earth)
}

// A spacing is the places of a line's conductors, without their wires.
type spacing struct {
	phases     int
	x, heights []float64
	metres     float64
}

func newSpacing(*reader) description {
	return &spacing{phases: 3, x: make([]float64, 3), heights: make([]float64, 3), metres: metresPerFoot}
}

func (s *spacing) copyFrom(other description) { *s = *other.(*spacing) }

func (s *spacing) set(a *assignment) {
	switch a.property {
	case "nconds":
		n := a.count()
		s.x, s.heights, s.metres = make([]float64, n), make([]float64, n), metresPerFoot
	case "nphases":
		s.phases = a.count()
	case "x":
		s.x = a.exactly(len(s.x))
	case "h":
		s.heights = a.exactly(len(s.x))
	case "units":
		s.metres = cmp.Or(a.metres(), 1)
	}
}
