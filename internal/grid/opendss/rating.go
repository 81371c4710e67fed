package opendss

import (
	"cmp"
	"math"
)

// normalOverload is a transformer's normal rating over its kVA, unless normhkva gives another.
const normalOverload = 1.1

// ratedAmps returns the rated current at each end of a line, or nil if the script gives none.
// OpenDSS would assume 400 A, which says nothing about the line.
func (l *line) ratedAmps() []float64 {
	if l.amps <= 0 {
		return nil
	}
	return []float64{l.amps, l.amps}
}

// ratedAmps returns the geometry's own rating, or else that of its first wire.
func (g *geometry) ratedAmps() float64 {
	if g.wires[0] == nil {
		return g.amps
	}
	return cmp.Or(g.amps, g.wires[0].amps)
}

// ratedAmps returns the normal current in a phase conductor at each winding.
func (t *transformer) ratedAmps() []float64 {
	share := cmp.Or(t.normalKVA/t.windings[0].kva, normalOverload)
	if share < 0 {
		return nil
	}
	var amps []float64
	for _, w := range t.windings {
		inWinding := share * 1000 * w.kva / float64(t.phases) / connection{t.phases, w.delta, w.kv}.volts()
		if w.delta && t.phases == 3 {
			inWinding *= math.Sqrt(3)
		}
		amps = append(amps, inWinding)
	}
	return amps
}
