package feederfile

import "github.com/gridloop/gridloop/internal/grid/radial"

// A balancedNet makes a radial network of a net without asymmetric elements.
type balancedNet struct{ radial.Network }

func (n *balancedNet) feeder() Feeder { return Feeder{network: n.Network} }

func (n *balancedNet) addBus(bus *netBus) {
	bus.index = len(n.Buses)
	n.Buses = append(n.Buses, radial.Bus{ID: bus.id, NominalKV: bus.kv})
}

func (n *balancedNet) addSource(e *element, bus *netBus) {
	n.Sources = append(n.Sources, radial.Source{Bus: bus.id, VoltagePU: e.positive("vm_pu")})
}

func (n *balancedNet) addLoad(e *element, bus *netBus, kwPerMW float64) {
	n.Buses[bus.index].PKW += kwPerMW * e.number("p_mw")
	n.Buses[bus.index].QKVAr += kwPerMW * cell(e, "q_mvar", 0.0)
}

func (n *balancedNet) addShunt(e *element, bus *netBus, kwPerMW float64) {
	n.Buses[bus.index].ShuntKW += kwPerMW * cell(e, "p_mw", 0.0)
	n.Buses[bus.index].ShuntKVAr += kwPerMW * e.number("q_mvar")
}

func (n *balancedNet) addBranch(_ *element, s section) {
	stub := func(bus *netBus, tap float64) {
		half := s.y / 2
		y := (half + half/(1+s.z*half)) * complex(n.BaseKVA/(tap*tap), 0)
		n.Buses[bus.index].ShuntKW += real(y)
		n.Buses[bus.index].ShuntKVAr -= imag(y)
	}
	switch {
	case s.live[0] && s.live[1]:
		n.Branches = append(n.Branches, radial.Branch{
			From: s.buses[0].id, To: s.buses[1].id,
			R: real(s.z), X: imag(s.z), G: real(s.y), B: imag(s.y), Tap: s.tap, ShiftDeg: s.shiftDeg, RatingKVA: s.ratingKVA,
			FromRatedPU: s.ratedPU[0], ToRatedPU: s.ratedPU[1],
		})
	case s.live[0]:
		stub(s.buses[0], s.tap)
	default:
		stub(s.buses[1], 1)
	}
}
