package feederfile_test

import (
	"math/cmplx"
	"testing"
)

func TestParallelBranchesShareTheCurrent(t *testing.T) {
	const header = "from,to,r_ohm,x_ohm,kv,p_kw,q_kvar,rating_kva,tap,source_pu,id\n"
	s := solve(t, write(t, "f.csv", header+"a,b,3,4,10,1000,0,2000,,1,big\nb,a,8,6,10,0,0,500,,,small\n"))
	// 1 p.u. is 100 Ω, so the admittances are 12-16j and 8-6j, and the impedance is (20+22j)/884.
	v := s.voltage("b")
	near(t, "voltage of the source", cmplx.Abs(complex(v, 0)+(20+22i)/complex(884*v, 0)), 1, 1e-8)
	near(t, "loading of the smaller", s.MaxLoading, 10/cmplx.Abs(20-22i)/v/0.5, 1e-7)
	if lines := s.Lines(); len(lines) != 1 || lines[0].ID != "big+small" {
		t.Errorf("the lines are %v", lines)
	}

	bypassed := solve(t, write(t, "f.csv", header+"a,b,3,4,10,1000,0,1,,1,\na,b,0,0,10,0,0,4000,,,\n"))
	near(t, "voltage behind a bypass", bypassed.voltage("b"), 1, 0)
	near(t, "loading of the bypass", bypassed.MaxLoading, 0.25, 1e-9)

	refused(t, write(t, "f.csv", header+"a,b,3,4,10,1000,0,,1.02,1,\na,b,3,4,10,0,0,,1.01,,\n"), "between buses a and b differ in ratio")
}

func TestParallelTransformers(t *testing.T) {
	file := func(rows string) string {
		return write(t, "t.json", net{
			"bus": "vn_kv\n20\n0.4", "ext_grid": "bus vm_pu\n0,1", "load": "bus p_mw\n1,0.3",
			"trafo": "hv_bus lv_bus sn_mva vn_hv_kv vn_lv_kv vk_percent vkr_percent pfe_kw i0_percent parallel shift_degree\n" + rows,
		}.String())
	}
	const unit = "0,1,0.25,21,0.41,5,1,1,1,"
	same(t, solve(t, file(unit+"1,150\n"+unit+"1,-210")), solve(t, file(unit+"2,150")))
	refused(t, file(unit+"1,150\n"+unit+"1,330"), "differ in ratio or phase shift")
}
