package opendss

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/gridloop/gridloop/internal/grid/cmatrix"
	"github.com/gridloop/gridloop/internal/grid/conductors"
	"github.com/gridloop/gridloop/internal/grid/threephase"
)

const lineProperties = `bus1 bus2 linecode length phases r1 x1 r0 x0 c1 c0 rmatrix xmatrix cmatrix switch rg xg rho geometry
	units spacing wires earthmodel cncables tscables b1 b0 (seasons) (ratings) (linetype) normamps` + reliabilityProperties

const (
	metresPerKft = 304.8
	// unloadedShunt stands in for a line's capacitance while the voltage bases are found, in siemens.
	unloadedShunt = 4.2e-8i
)

// A line is a π section. Its constants are its own, a line code's, or those of its conductors.
type line struct {
	perLength
	stale            bool // sequence values were set since the matrices were made
	capacitanceGiven bool

	amps       float64 // its rating, or 0
	length     float64
	metres     float64 // the unit of length, or 0
	fromCode   bool
	codeMetres float64 // the line code's unit, or 0
	scale      float64 // the constants' units of length in one of the line's

	geometry      *geometry
	spacing       *spacing
	wires         []*wire // for the spacing
	earth         conductors.EarthModel
	lacksGeometry bool // like= named a line with a geometry or a spacing, which it doesn't copy
}

func newLine(r *reader) description {
	return &line{perLength: defaultPerLength(), length: 1, scale: 1, earth: r.earth}
}

func (l *line) size() (int, int) { return l.phases, 2 }

// copyFrom copies the constants and the length, but like OpenDSS not the units.
func (l *line) copyFrom(other description) {
	from := other.(*line)
	l.perLength, l.length, l.capacitanceGiven, l.stale = from.perLength, from.length, from.capacitanceGiven, from.stale
	l.amps = from.amps
	l.lacksGeometry = from.geometry != nil || from.spacing != nil
}

func (l *line) set(a *assignment) {
	switch a.property {
	case "length":
		l.length = a.float()
	case "normamps":
		l.amps = a.float()
	case "units":
		l.setUnits(a.metres())
	case "phases":
		l.setPhases(a)
	case "linecode":
		if code, ok := lookUp[*lineCode](a, "linecode"); ok {
			a.object.hertz = a.named("linecode").hertz
			l.useCode(code)
		}
	case "switch":
		if a.yes() {
			l.useOwnConstants()
			l.z1, l.z0, l.c1, l.c0, l.length, l.stale = 1+1i, 1+1i, 1.1, 1, 0.001, true
		}
	case "geometry", "spacing", "wires", "cncables", "tscables":
		l.setConductors(a)
	case "earthmodel":
		l.earth = a.earthModel()
	case "rg", "xg", "rho":
		l.perLength.set(a)
	default:
		l.perLength.set(a)
		l.useOwnConstants()
		l.stale = l.stale || l.bySequences
		l.capacitanceGiven = l.capacitanceGiven || a.property[0] == 'c' || a.property[0] == 'b'
	}
}

// ratio returns how many of one unit are in another, or 1 if either is unknown.
func ratio(metres, inMetres float64) float64 {
	if metres == 0 || inMetres == 0 {
		return 1
	}
	return metres / inMetres
}

func (l *line) setUnits(metres float64) {
	if l.fromCode {
		l.scale = ratio(metres, l.codeMetres)
	} else {
		l.scale *= ratio(metres, l.metres)
	}
	l.metres = metres
}

func (l *line) setPhases(a *assignment) {
	phases := a.count()
	switch {
	case phases == l.phases:
	case l.geometry != nil || l.spacing != nil || !l.bySequences:
		a.failf("its matrices or conductors have %d phases, not %d", l.phases, phases)
	default:
		l.phases = phases
		l.refresh()
	}
}

// refresh makes the matrices from the sequence values. A single phase has only the positive sequence.
func (l *line) refresh() {
	if l.phases == 1 {
		l.z0, l.c0 = l.z1, l.c1
	}
	l.makeMatrices()
	l.stale = false
}

func (l *line) useOwnConstants() {
	l.fromCode, l.geometry, l.spacing, l.lacksGeometry = false, nil, nil, false
	l.metres, l.scale = 0, 1
}

func (l *line) useCode(code *lineCode) {
	own := l.perLength
	l.perLength, l.amps = code.perLength, code.amps
	if code.bySequences {
		l.refresh()
	} else { // the line keeps its sequence values, which prevail if they are still stale
		l.z1, l.z0, l.c1, l.c0 = own.z1, own.z0, own.c1, own.c0
	}
	l.fromCode, l.geometry, l.spacing, l.lacksGeometry = true, nil, nil, false
	l.codeMetres, l.scale = code.metres, ratio(l.metres, code.metres)
}

func (l *line) setConductors(a *assignment) {
	l.fromCode, l.lacksGeometry = false, false
	switch a.property {
	case "geometry":
		if g, ok := lookUp[*geometry](a, "linegeometry"); ok {
			l.geometry, l.spacing, l.phases, l.amps = g, nil, g.kept(), g.ratedAmps()
		}
	case "spacing":
		if s, ok := lookUp[*spacing](a, "linespacing"); ok {
			l.geometry, l.spacing, l.phases, l.wires = nil, s, s.phases, make([]*wire, len(s.x))
		}
	default:
		if l.spacing == nil {
			a.failf("give the spacing first")
			return
		}
		l.wires = slices.Clone(l.wires)
		assignWires(a, l.wires, l.phases)
		if l.wires[0] != nil {
			l.amps = l.wires[0].amps
		}
	}
	l.refresh()
}

// totals returns the whole line's impedance in ohms and capacitance in farads.
func (l *line) totals(hertz, givenHertz float64) (z, c cmatrix.Dense, err error) {
	if l.lacksGeometry {
		return nil, nil, errors.New("like= doesn't copy a geometry or a spacing; give it again")
	}
	g := l.geometry
	if l.spacing != nil {
		g = &geometry{phases: l.phases, reduce: true, places: make([]position, len(l.wires)), wires: l.wires}
		if err := g.useSpacing(l.spacing); err != nil {
			return nil, nil, err
		}
	}
	if g != nil {
		if g.kept() != l.phases {
			return nil, nil, errors.New("its geometry has since been given another number of conductors")
		}
		z, c, err = g.constants(conductors.Earth{Model: l.earth, OhmMetres: l.resistivity, Hertz: hertz})
		metres := complex(l.length*cmp.Or(l.metres, 1), 0)
		return z.Scaled(metres), c.Scaled(metres), err
	}
	final := *l
	if final.stale {
		if !final.capacitanceGiven { // the default is per thousand feet
			final.c1 *= ratio(l.metres, metresPerKft)
			final.c0 *= ratio(l.metres, metresPerKft)
		}
		final.refresh()
	}
	length := complex(l.length*l.scale, 0)
	return final.impedanceAt(hertz, givenHertz).Scaled(length), final.c.Scaled(length * 1e-9), nil
}

func (l *line) build(b *builder, o *object) error {
	if l.length < 0 {
		return errors.New("its length is negative")
	}
	z, c, err := l.totals(b.hertz, o.hertz)
	if err != nil {
		return err
	}
	n, halfShunt := l.phases, c.Scaled(complex(0, math.Pi*b.hertz))
	if b.unloaded {
		halfShunt = diagonal(n, unloadedShunt)
	}
	y := cmatrix.Between(z.Inverse())
	for i, row := range halfShunt {
		for j, shunt := range row {
			y[i][j] += shunt
			y[n+i][n+j] += shunt
		}
	}
	terminals := [][]int{b.terminal(o, 0, n, n), b.terminal(o, 1, n, n)}
	return b.addElement(o, threephase.Element{Terminals: terminals, Phases: n, Series: true, Fixed: y, RatedAmps: l.ratedAmps()})
}
