package opendss

import (
	"cmp"

	"github.com/gridloop/gridloop/internal/grid/conductors"
)

const (
	wireProperties       = "rdc rac runits gmrac gmrunits radius radunits normamps (emergamps) diam (seasons) (ratings) capradius like"
	cableProperties      = " epsr inslayer diains diacable " + wireProperties
	concentricProperties = "k diastrand gmrstrand rstrand" + cableProperties
	tapeProperties       = "diashield tapelayer tapelap" + cableProperties

	gmrPerRadius = 0.7788 // of a solid round wire
	acPerDC      = 1.02   // the ratio of resistances, where only one is given
)

// A wire is a bare conductor or a cable, in the units of its file. What was not given is 0.
type wire struct {
	class                              string
	amps                               float64 // its rating
	ohmsDC, ohmsAC                     float64
	gmr, radius, capacitorRadius       float64
	ohmMetres, gmrMetres, radiusMetres float64 // the units

	permittivity, insulation, insulationDiameter, cableDiameter float64

	strands                                int
	strandDiameter, strandGMR, strandOhms  float64
	shieldDiameter, tapeThickness, tapeLap float64
}

func newWire(*reader) description { return &wire{permittivity: 2.3, strands: 2, tapeLap: 20} }

func (w *wire) copyFrom(other description) { *w = *other.(*wire) }

// set derives each missing value as soon as it can, as OpenDSS does, so that later edits leave it alone.
func (w *wire) set(a *assignment) {
	w.class = a.object.class.name
	switch a.property {
	case "runits":
		w.ohmMetres = a.metres()
	case "gmrunits":
		w.gmrMetres = a.metres()
	case "radunits":
		w.radiusMetres = a.metres()
	case "diam":
		w.radius = a.float() / 2
	case "k":
		w.strands = a.integer(1, 1000)
	default:
		a.store(fields{
			"normamps": &w.amps, "rdc": &w.ohmsDC, "rac": &w.ohmsAC, "gmrac": &w.gmr, "radius": &w.radius, "capradius": &w.capacitorRadius,
			"epsr": &w.permittivity, "inslayer": &w.insulation, "diains": &w.insulationDiameter, "diacable": &w.cableDiameter,
			"diastrand": &w.strandDiameter, "gmrstrand": &w.strandGMR, "rstrand": &w.strandOhms,
			"diashield": &w.shieldDiameter, "tapelayer": &w.tapeThickness, "tapelap": &w.tapeLap,
		})
	}
	if a.property == "radius" || a.property == "diam" {
		w.capacitorRadius = cmp.Or(w.capacitorRadius, w.radius)
	}
	w.ohmsAC, w.ohmsDC = cmp.Or(w.ohmsAC, w.ohmsDC*acPerDC), cmp.Or(w.ohmsDC, w.ohmsAC/acPerDC)
	w.gmr, w.radius = cmp.Or(w.gmr, w.radius*gmrPerRadius), cmp.Or(w.radius, w.gmr/gmrPerRadius)
	w.gmrMetres, w.radiusMetres = cmp.Or(w.gmrMetres, w.radiusMetres), cmp.Or(w.radiusMetres, w.gmrMetres)
	w.strandGMR = cmp.Or(w.strandGMR, w.strandDiameter/2*gmrPerRadius)
}

// conductor converts the wire to metres, which are also the unit where none was given.
func (w *wire) conductor() conductors.Conductor {
	perOhm, perGMR, perRadius := cmp.Or(w.ohmMetres, 1), cmp.Or(w.gmrMetres, 1), cmp.Or(w.radiusMetres, 1)
	c := conductors.Conductor{
		OhmsAC: w.ohmsAC / perOhm, OhmsDC: w.ohmsDC / perOhm, GMR: w.gmr * perGMR,
		Radius: w.radius * perRadius, CapacitorRadius: cmp.Or(w.capacitorRadius, w.radius) * perRadius,
	}
	outer := w.insulationDiameter / 2 * perRadius
	cable := conductors.Cable{Permittivity: w.permittivity, InnerRadius: outer - w.insulation*perRadius, OuterRadius: outer}
	switch w.class {
	case "cndata":
		cable.Screen = conductors.ConcentricNeutral(w.strands, w.cableDiameter*perRadius, w.strandDiameter*perRadius, w.strandGMR*perGMR, w.strandOhms/perOhm)
		c.Cable = &cable
	case "tsdata":
		cable.Screen = conductors.TapeShield(w.shieldDiameter*perRadius, w.tapeThickness*perRadius, w.tapeLap)
		c.Cable = &cable
	}
	return c
}
