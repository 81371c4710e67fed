package feederfile_test

import (
	"fmt"
	"math/cmplx"
	"strings"
	"testing"

	"github.com/gridloop/gridloop/internal/grid/feederfile"
	"github.com/gridloop/gridloop/internal/grid/threephase"
	"github.com/gridloop/gridloop/internal/testenv/must"
)

// street is a transformer and a cable to a load on phase a.
func street() net {
	return net{
		"bus":      "vn_kv\n20\n0.4\n0.4",
		"ext_grid": "bus vm_pu s_sc_max_mva rx_max x0x_max r0x0_max\n0,1,11,0.75,2,0.5",
		"trafo": "hv_bus lv_bus sn_mva vn_hv_kv vn_lv_kv vk_percent vkr_percent vk0_percent vkr0_percent mag0_percent mag0_rx si0_hv_partial vector_group shift_degree\n" +
			`0,1,0.4,20,0.4,5,3,2.5,1.5,10,0.75,0.8,"Dyn",150`,
		"line": "from_bus to_bus length_km r_ohm_per_km x_ohm_per_km r0_ohm_per_km x0_ohm_per_km c0_nf_per_km max_i_ka\n" +
			"1,2,0.2,0.2,0.1,0.8,0.3,0,0.25",
		"asymmetric_load": "bus p_a_mw p_b_mw p_c_mw q_a_mvar scaling type\n2,0.04,0,0,0.02,0.5,\"wye\"",
	}
}

func (n net) with(table, old, replacement string) net {
	n[table] = strings.Replace(n[table], old, replacement, 1)
	return n
}

func phaseVolts(t *testing.T, n net) threephase.Voltages {
	t.Helper()
	c := must.Get(feederfile.Read(write(t, "n.json", n.String())))(t).Circuit
	return must.Get(must.Get(threephase.NewSolver(c))(t).Settle(c.Demand()))(t)
}

func TestALoadOnOnePhaseMeetsTheThreeSequencesInSeries(t *testing.T) {
	// In ohms at 0.4 kV. The transformer's base is 0.4 Ω, and its magnetising impedance is 10 times its zero sequence.
	const grid, gridZero, short, shortZero, cable, cableZero = 0.0096 + 0.0128i, 0.0128 + 0.0256i, 0.012 + 0.016i, 0.006 + 0.008i, 0.04 + 0.02i, 0.16 + 0.06i
	tee := func(behind complex128) complex128 {
		return 0.2*shortZero + 1/(1/(10*shortZero)+1/(0.8*shortZero+behind))
	}
	for group, c := range map[string]struct {
		zero    complex128
		degrees float64
	}{
		`"Dyn",150`: {tee(0), -150}, `"Yzn5",150`: {tee(0), -150}, `"Yyn",0`: {10.2 * shortZero, 0},
		`"YNyn",0`: {tee(gridZero), 0}, `"YNyn",180`: {tee(gridZero), 180},
	} {
		v := phaseVolts(t, street().with("trafo", `"Dyn",150`, group))[6]
		loop := (grid + 2*(short+cable) + c.zero + cableZero) / 3
		source := v + loop*cmplx.Conj((20e3+10e3i)/v)
		near(t, group, cmplx.Abs(source-cmplx.Rect(230.940108, c.degrees*0.01745329252)), 0, 1e-4)
	}
}

func TestEqualPhasesGiveTheBalancedResult(t *testing.T) {
	n := street().with("line", "max_i_ka", "max_i_ka c_nf_per_km").with("line", "0.25", "0.25,9e4\n1,2,1,0.2,0.1,0.8,0.3,9e4,0.25,9e4").
		with("trafo", "20,0.4", "21,0.41").with("trafo", "shift_degree", "shift_degree pfe_kw i0_percent").with("trafo", "150", "150,2,1")
	n["bus"] += "\n0.4"
	n["switch"] = "bus element et closed\n2,3,\"b\",true\n2,1,\"l\",false"
	n["shunt"] = "bus q_mvar\n2,-0.02"
	n["sgen"] = "bus p_mw type\n1,0.05,\"PV\""
	n["asymmetric_load"] = "bus p_a_mw p_b_mw p_c_mw type\n3,0.04,0.04,0.04,\"delta\""
	n["asymmetric_sgen"] = "bus p_a_mw p_b_mw p_c_mw\n3,0.01,0.01,0.01"
	got := solve(t, write(t, "n.json", n.String()))

	delete(n, "asymmetric_load")
	delete(n, "asymmetric_sgen")
	n["load"] = "bus p_mw\n3,0.09"
	want := solve(t, write(t, "n.json", n.String()))
	for _, bus := range want.Buses() {
		for phase := 1; phase <= 3; phase++ {
			id := fmt.Sprint(bus, ".", phase)
			near(t, "voltage at "+id, got.voltage(id), want.voltage(bus), 1e-6)
		}
	}
	near(t, "loading", got.MaxLoading, want.MaxLoading, 1e-3)
}

func TestADeltaLoadOnPhaseAIsBetweenAAndB(t *testing.T) {
	v := phaseVolts(t, street().with("asymmetric_load", "wye", "delta"))
	near(t, "drop along phase c", cmplx.Abs(v[8]-v[5]), 0, 1e-6)
	near(t, "drop along phase a", cmplx.Abs(v[3]-v[6]-(0.04+0.02i)*cmplx.Conj((20e3+10e3i)/(v[6]-v[7]))), 0, 1e-6)
}

func TestAsymmetricRefusals(t *testing.T) {
	slack := street()
	slack["gen"] = "bus vm_pu slack\n1,1,true"
	for want, n := range map[string]net{
		`"line": it lacks r0_ohm_per_km, which`:  street().with("line", "0.8", "null"),
		`"ext_grid": it lacks x0x_max`:           street().with("ext_grid", "x0x_max", "other"),
		`"trafo": it lacks vector_group`:         street().with("trafo", `"Dyn"`, "null"),
		`the vector_group "YNd" is not modelled`: street().with("trafo", "Dyn", "YNd"),
		"must be a multiple of 60":               street().with("trafo", "Dyn", "YNyn"),
		"an impedance in the neutral":            street().with("trafo", "shift_degree", "xn_ohm"),
		"no source":                              street().with("ext_grid", "r0x0_max", "in_service").with("ext_grid", "0.5", "false"),
		"a slack generator is not modelled":      slack,
	} {
		refused(t, write(t, "n.json", n.String()), want)
	}
}
