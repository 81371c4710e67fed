package feederfile

import (
	"cmp"
	"math"
	"math/cmplx"
	"strings"
)

// A twoPort is the admittance matrix of a branch in one sequence, in p.u.
type twoPort [2][2]complex128

// piSection returns a series impedance with half of a shunt admittance at each end.
func piSection(z, y complex128) twoPort { return twoPort{{1/z + y/2, -1 / z}, {-1 / z, 1/z + y/2}} }

// behind returns the branch with an ideal transformer at its first end.
func (p twoPort) behind(ratio complex128) twoPort {
	conjugate := cmplx.Conj(ratio)
	return twoPort{{p[0][0] / (ratio * conjugate), p[0][1] / conjugate}, {p[1][0] / ratio, p[1][1]}}
}

// seenFrom returns the admittance at one end while the other is open.
func (p twoPort) seenFrom(end int) complex128 {
	if p[0][1] == 0 {
		return p[end][end]
	}
	return p[end][end] - p[0][1]*p[1][0]/p[1-end][1-end]
}

func (n *phasedNet) zeroSequence(e *element, s section) twoPort {
	switch e.table {
	case "trafo":
		return transformerZeroSequence(e, s)
	case "line":
		e.require("r0_ohm_per_km", "x0_ohm_per_km", "c0_nf_per_km")
		z, y := lineConstants(e, "0", s.buses[0].kv, n.hertz)
		return piSection(cmp.Or(z, closedSwitchPU), y)
	}
	return piSection(s.z, s.y)
}

// transformerZeroSequence returns a T section whose high side is connected if it is a grounded
// star, shorted if it is a delta, and otherwise open. A zigzag grounds its side as a Dyn does.
func transformerZeroSequence(e *element, s section) twoPort {
	e.require("vector_group", "vk0_percent", "vkr0_percent", "mag0_percent", "mag0_rx", "si0_hv_partial")
	if cell(e, "xn_ohm", 0.0) != 0 || cell(e, "rn_ohm", 0.0) != 0 {
		e.failf("an impedance in the neutral (xn_ohm or rn_ohm) is not modelled")
	}
	// Like pandapower, it takes the positive sequence's values in place of zeros.
	vk := cmp.Or(e.number("vk0_percent"), e.number("vk_percent")) / 100
	vkr := cmp.Or(e.number("vkr0_percent"), e.number("vkr_percent")) / 100
	if vkr > vk {
		e.failf("vkr0_percent exceeds vk0_percent")
	}
	shortCircuit := complex(vkr, math.Sqrt(vk*vk-vkr*vkr)) * s.rebase
	high := shortCircuit * complex(e.number("si0_hv_partial"), 0)
	low := shortCircuit - high
	// Despite its name, mag0_percent is a plain ratio.
	magnetising := cmplx.Rect(vk*e.positive("mag0_percent"), math.Atan2(1, e.number("mag0_rx"))) * s.rebase
	determinant := high*low + (high+low)*magnetising
	tee := twoPort{
		{(low + magnetising) / determinant, -magnetising / determinant},
		{-magnetising / determinant, (high + magnetising) / determinant},
	}

	group := cell(e, "vector_group", "")
	switch strings.TrimRight(strings.ToLower(group), "0123456789") {
	case "dyn", "yzn", "dzn":
		return twoPort{1: {1: tee[1][1]}}
	case "yyn":
		return twoPort{1: {1: tee.seenFrom(1)}}
	case "ynyn":
		// Every 60° of shift reverses the windings once.
		sixties := math.Round(cell(e, "shift_degree", 0.0) / 60)
		if sixties*60 != cell(e, "shift_degree", 0.0) {
			e.failf("shift_degree must be a multiple of 60 with the vector_group %s", group)
		}
		return tee.behind(cmplx.Rect(s.tap, sixties*math.Pi))
	}
	e.failf("the vector_group %.20q is not modelled; those that are have a grounded low side: Dyn, YNyn, Yyn, Yzn and Dzn", group)
	return twoPort{}
}
