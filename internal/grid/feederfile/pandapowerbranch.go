package feederfile

import (
	"math"
	"math/cmplx"

	"github.com/gridloop/gridloop/internal/grid/radial"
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
			x := cell(e, "z_ohm", 0.0) / baseOhm(bus.kv, n.BaseKVA) / math.Hypot(switchROverX, 1)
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
	km, parallel, base := e.number("length_km"), cell(e, "parallel", 1.0), baseOhm(from.kv, n.BaseKVA)
	ohmPerKM := complex(e.number("r_ohm_per_km"), e.number("x_ohm_per_km"))
	siemensPerKM := complex(1e-6*cell(e, "g_us_per_km", 0.0), 2*math.Pi*n.hertz*1e-9*cell(e, "c_nf_per_km", 0.0))
	n.connect(e, from, to, section{
		z:         ohmPerKM * complex(km/parallel/base, 0),
		y:         siemensPerKM * complex(km*parallel*base, 0),
		tap:       1,
		ratingKVA: ratingKVA(from.kv, 1000*cell(e, "max_i_ka", 0.0)) * parallel * cell(e, "df", 1.0),
	})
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
	hvPU := e.positive("vn_hv_kv") * tapFactor(e, "tap", "hv") * tapFactor(e, "tap2", "hv") / hv.kv
	lvPU := e.positive("vn_lv_kv") * tapFactor(e, "tap", "lv") * tapFactor(e, "tap2", "lv") / lv.kv
	kva, parallel := 1000*e.positive("sn_mva"), cell(e, "parallel", 1.0)
	vk, vkr := e.positive("vk_percent")/100, e.number("vkr_percent")/100
	if vkr > vk {
		e.failf("vkr_percent exceeds vk_percent")
	}
	i0, iron := cell(e, "i0_percent", 0.0)/100, cell(e, "pfe_kw", 0.0)/kva

	rebase := complex(lvPU*lvPU*n.BaseKVA/(kva*parallel), 0)
	z := complex(vkr, math.Sqrt(vk*vk-vkr*vkr)) * rebase
	y := complex(iron, -math.Sqrt(max(0, i0*i0-iron*iron))) / rebase
	k := 1 + z*y/4
	s := section{z: z * k, y: y / k, tap: hvPU / lvPU, ratingKVA: kva * parallel * cell(e, "df", 1.0)}
	if !n.asReleased { // each side's current is rated at the transformer's own voltage, wherever its tap is
		s.fromRatedPU, s.toRatedPU = e.positive("vn_hv_kv")/hv.kv, e.positive("vn_lv_kv")/lv.kv
	}
	n.connect(e, hv, lv, s)
}

// tapFactor returns the factor by which a tap changer scales the rated voltage of one side.
func tapFactor(e *element, changer, side string) float64 {
	if cell(e, changer+"_side", "") != side {
		return 1
	}
	// pandapower 2 flags ideal phase shifters; 3 names a type, without which the tap is idle.
	kind := "Ratio"
	if cell(e, changer+"_phase_shifter", false) {
		kind = "Ideal"
	} else if e.hasColumn(changer+"_changer_type") && !e.hasColumn(changer+"_phase_shifter") {
		kind = ""
	}
	switch kind = cell(e, changer+"_changer_type", kind); kind {
	case "Ratio", "Symmetrical":
		if e.has(changer+"_pos") && e.has(changer+"_neutral") {
			steps := e.number(changer+"_pos") - e.number(changer+"_neutral")
			angle := cell(e, changer+"_step_degree", 0.0) * math.Pi / 180
			return cmplx.Abs(1 + cmplx.Rect(steps*cell(e, changer+"_step_percent", 0.0)/100, angle))
		}
	case "Ideal", "":
	default:
		e.failf("a tap changer of type %q is not modelled", kind)
	}
	return 1
}

// A section is a branch's π equivalent in p.u., as in [radial.Branch].
type section struct {
	z, y           complex128
	tap, ratingKVA float64

	fromRatedPU, toRatedPU float64
}

// connect adds a branch. One that is open at a single end still draws its
// charging current, and becomes a shunt at the other.
func (n *pandapowerNet) connect(e *element, from, to *netBus, s section) {
	live := func(bus *netBus) bool { return bus.inService && !n.opened[terminal{e.table, e.index, bus.id}] }
	stub := func(bus *netBus, tap float64) {
		half := s.y / 2
		y := (half + half/(1+s.z*half)) * complex(n.BaseKVA/(tap*tap), 0)
		n.Buses[bus.index].ShuntKW += real(y)
		n.Buses[bus.index].ShuntKVAr -= imag(y)
	}
	switch {
	case live(from) && live(to):
		n.Branches = append(n.Branches, radial.Branch{
			From: from.id, To: to.id,
			R: real(s.z), X: imag(s.z), G: real(s.y), B: imag(s.y), Tap: s.tap, RatingKVA: s.ratingKVA,
			FromRatedPU: s.fromRatedPU, ToRatedPU: s.toRatedPU,
		})
	case live(from):
		stub(from, s.tap)
	case live(to):
		stub(to, 1)
	}
}
