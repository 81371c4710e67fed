package feederfile

import (
	"math"
	"math/cmplx"
	"slices"
)

// switchROverX is how pandapower divides the impedance of a switch.
const switchROverX = 2

func (n *pandapowerNet) addSwitch(e *element) {
	bus, closed := n.bus(e, "bus"), cell(e, "closed", true)
	switch kind := cell(e, "et", ""); kind {
	case "l", "t":
		if !closed {
			table := map[string]string{"l": "line", "t": "trafo"}[kind]
			n.opened[terminal{table, int(e.number("element")), bus.id}] = true
		}
	case "b":
		if other := n.bus(e, "element"); closed && bus.inService && other.inService {
			x := cell(e, "z_ohm", 0.0) / baseOhm(bus.kv, pandapowerBaseKVA) / math.Hypot(switchROverX, 1)
			n.connect(e, bus, other, section{
				z: complex(switchROverX*x, x), tap: 1,
				ratingKVA: ratingKVA(bus.kv, 1000*cell(e, "in_ka", 0.0)),
			})
		}
	case "t3": // a three-winding transformer in service is refused on its own account
	default:
		e.failf("et is %q, and must be b, l, t or t3", kind)
	}
}

func (n *pandapowerNet) addLine(e *element) {
	from, to := n.bus(e, "from_bus"), n.bus(e, "to_bus")
	z, y := lineConstants(e, "", from.kv, n.hertz)
	rating := ratingKVA(from.kv, 1000*cell(e, "max_i_ka", 0.0)) * cell(e, "parallel", 1.0) * cell(e, "df", 1.0)
	n.connect(e, from, to, section{z: z, y: y, tap: 1, ratingKVA: rating})
}

// lineConstants returns a line's impedance and shunt admittance in p.u. The sequence is "" for the
// positive one and "0" for the zero one, as in the names of the columns.
func lineConstants(e *element, sequence string, kv, hertz float64) (z, y complex128) {
	km, parallel, base := e.number("length_km"), cell(e, "parallel", 1.0), baseOhm(kv, pandapowerBaseKVA)
	ohmPerKM := complex(e.number("r"+sequence+"_ohm_per_km"), e.number("x"+sequence+"_ohm_per_km"))
	siemensPerKM := complex(1e-6*cell(e, "g"+sequence+"_us_per_km", 0.0), 2*math.Pi*hertz*1e-9*cell(e, "c"+sequence+"_nf_per_km", 0.0))
	return ohmPerKM * complex(km/parallel/base, 0), siemensPerKM * complex(km*parallel*base, 0)
}

// addTransformer adds the π equivalent of a T section, whose magnetising
// admittance sits between the halves of the short-circuit impedance.
func (n *pandapowerNet) addTransformer(e *element) {
	hv, lv := n.bus(e, "hv_bus"), n.bus(e, "lv_bus")
	if !hv.inService || !lv.inService {
		return
	}
	for _, col := range []string{"tap_dependency_table", "tap_dependent_impedance"} {
		if cell(e, col, false) {
			e.failf("%s is not modelled", col)
		}
	}
	for _, col := range []string{"leakage_resistance_ratio_hv", "leakage_reactance_ratio_hv"} {
		if cell(e, col, 0.5) != 0.5 {
			e.failf("%s is modelled only as 0.5", col)
		}
	}
	hvKV, hvShiftDeg := tappedRating(e, "hv")
	lvKV, lvShiftDeg := tappedRating(e, "lv")
	hvPU, lvPU := hvKV/hv.kv, lvKV/lv.kv
	kva, parallel := 1000*e.positive("sn_mva"), cell(e, "parallel", 1.0)
	vk, vkr := e.positive("vk_percent")/100, e.number("vkr_percent")/100
	if vkr > vk {
		e.failf("vkr_percent exceeds vk_percent")
	}
	i0, iron := cell(e, "i0_percent", 0.0)/100, cell(e, "pfe_kw", 0.0)/kva

	rebase := complex(lvPU*lvPU*pandapowerBaseKVA/(kva*parallel), 0)
	z := complex(vkr, math.Sqrt(vk*vk-vkr*vkr)) * rebase
	y := complex(iron, -math.Sqrt(max(0, i0*i0-iron*iron))) / rebase
	k := 1 + z*y/4
	s := section{
		z: z * k, y: y / k, rebase: rebase, ratingKVA: kva * parallel * cell(e, "df", 1.0),
		tap: hvPU / lvPU, shiftDeg: cell(e, "shift_degree", 0.0) + hvShiftDeg - lvShiftDeg,
	}
	if !n.asReleased { // each side's current is rated at the transformer's own voltage, wherever its tap is
		s.ratedPU = [2]float64{e.positive("vn_hv_kv") / hv.kv, e.positive("vn_lv_kv") / lv.kv}
	}
	n.connect(e, hv, lv, s)
}

// tappedRating returns the rated voltage of one side as its tap changers scale it, and the angle by which they turn it.
func tappedRating(e *element, side string) (kv, shiftDeg float64) {
	kv = e.positive("vn_" + side + "_kv")
	for _, changer := range []string{"tap", "tap2"} {
		if cell(e, changer+"_side", "") == side {
			factor, radians := tapEffect(e, changer)
			kv, shiftDeg = kv*factor, shiftDeg+radians/degree
		}
	}
	return kv, shiftDeg
}

// tapEffect returns the factor by which a tap changer scales its side's voltage, and the angle by which it turns it.
func tapEffect(e *element, changer string) (factor, radians float64) {
	// pandapower 2 flags ideal phase shifters; 3 names a type, without which the tap is idle.
	kind := "Ratio"
	if cell(e, changer+"_phase_shifter", false) {
		kind = "Ideal"
	} else if e.hasColumn(changer+"_changer_type") && !e.hasColumn(changer+"_phase_shifter") {
		kind = ""
	}
	kind = cell(e, changer+"_changer_type", kind)
	if !slices.Contains([]string{"Ratio", "Symmetrical", "Ideal", ""}, kind) {
		e.failf("a tap changer of type %q is not modelled", kind)
	}
	if kind == "" || !e.has(changer+"_pos") || !e.has(changer+"_neutral") {
		return 1, 0
	}
	steps := e.number(changer+"_pos") - e.number(changer+"_neutral")
	boost, angle := steps*cell(e, changer+"_step_percent", 0.0)/100, cell(e, changer+"_step_degree", 0.0)*math.Pi/180
	switch {
	case kind != "Ideal":
		return cmplx.Polar(1 + cmplx.Rect(boost, angle))
	case angle != 0:
		return 1, steps * angle
	}
	return 1, 2 * math.Asin(boost/2)
}

// A section is a branch's π equivalent in p.u., behind an ideal transformer at its first end.
type section struct {
	buses [2]*netBus
	live  [2]bool // the end is closed, and its bus in service

	z, y          complex128
	tap, shiftDeg float64
	rebase        complex128 // turns a transformer's own per-unit impedances into the section's

	ratingKVA float64
	ratedPU   [2]float64 // the voltage at which each end's current is rated, or 0 for that of its bus
}

// connect adds a branch, unless it is open at both ends. One that is open at a single end still
// draws its charging current.
func (n *pandapowerNet) connect(e *element, from, to *netBus, s section) {
	s.buses = [2]*netBus{from, to}
	for end, bus := range s.buses {
		s.live[end] = bus.inService && !n.opened[terminal{e.table, e.index, bus.id}]
	}
	if s.live[0] || s.live[1] {
		n.builder.addBranch(e, s)
	}
}
