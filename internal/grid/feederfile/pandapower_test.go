package feederfile_test

import (
	"fmt"
	"math"
	"math/cmplx"
	"strings"
	"testing"

	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/internal/grid/feederfile"
	"github.com/gridloop/gridloop/internal/testenv/must"
)

// A net holds pandapower tables, each as its column names and then a JSON row per line.
type net map[string]string

func (n net) String() string {
	var b strings.Builder
	for name, table := range n {
		rows := strings.Split(table, "\n")
		var index []string
		for i := range rows[1:] {
			index = append(index, fmt.Sprint(i))
		}
		frame := fmt.Sprintf(`{"columns":["%s"],"index":[%s],"data":[[%s]]}`,
			strings.Join(strings.Fields(rows[0]), `","`), strings.Join(index, ","), strings.Join(rows[1:], "],["))
		fmt.Fprintf(&b, "%q: {\"_class\": \"DataFrame\", \"_object\": %q},\n", name, frame)
	}
	return `{"_class": "pandapowerNet", "_object": {` + b.String() + `"std_types": {"NaN": NaN}, "f_hz": 50}}`
}

// village is the feeder of testdata/village.csv.
func village() net {
	return net{
		"bus": "vn_kv in_service\n20,true\n20,true\n20,true\n20,true\n20,true\n20,false",
		"line": `from_bus to_bus length_km r_ohm_per_km x_ohm_per_km max_i_ka df parallel in_service
			0, 1, 2, 0.8, 1.2, 0.25, 0.5, 2, true
			1, 2, 1, 1.6, 1.4, 0.18, 1, 1, true
			1, 3, 4, 0.6, 0.4, 0.12, 1, 1, true
			2, 4, 1, 1.2, 0.8, 0.12, 1, 1, true
			3, 4, 1, 2, 1.5, 0.12, 1, 1, true
			0, 4, 1, 1, 1, 0.12, 1, 1, false
			4, 5, 1, 1, 1, 0.12, 1, 1, true`,
		"switch":     "bus element et closed\n3,4,\"l\",false\n0,0,\"l\",true\n0,4,\"b\",false",
		"ext_grid":   "bus vm_pu\n0,1",
		"load":       "bus p_mw q_mvar scaling in_service\n1,1.8,0.6,0.5,true\n2,0.65,0.21,1,true\n2,9,9,1,false\n5,9,9,1,true",
		"storage":    "bus p_mw q_mvar\n4,0.48,0.16",
		"sgen":       "bus p_mw q_mvar\n3,0.1205,0",
		"shunt":      "bus q_mvar vn_kv step\n2,-0.0375,10,2",
		"ward":       "bus in_service\n1,false",
		"controller": "object in_service\nnull,true",
	}
}

func TestPandapowerTransformer(t *testing.T) {
	for _, c := range []struct {
		columns, values string
		hv, lv          float64 // the factors of the tap
	}{
		{"tap_side", `null`, 1, 1},
		{"tap_side", `"hv"`, 1.05, 1},
		{"tap_side tap_changer_type", `"lv","Ratio"`, 1, 1.05},
		{"tap_side tap_changer_type", `"hv",null`, 1, 1},
		{"tap_side tap_changer_type", `"hv","Ideal"`, 1, 1},
		{"tap_side tap_phase_shifter", `"hv",true`, 1, 1},
		{"tap_side tap_step_degree", `"hv",90`, math.Hypot(1, 0.05), 1},
	} {
		s := solve(t, write(t, "t.json", net{
			"bus":      "vn_kv\n20\n0.4",
			"ext_grid": "bus vm_pu\n0,1",
			"shunt":    "bus p_mw q_mvar\n1,0.3,0.1",
			"trafo": "hv_bus lv_bus sn_mva parallel vn_hv_kv vn_lv_kv vk_percent vkr_percent pfe_kw i0_percent tap_neutral tap_pos tap_step_percent " +
				c.columns + "\n0,1,0.25,2,21,0.42,5,3,1.5,1,1,3,2.5," + c.values,
		}.String()))

		// The T circuit in ohms, kV and MW, seen from the low-voltage side.
		kv := 0.42 * c.lv
		ohm := complex(kv*kv/0.5, 0)
		half, magnetising, load := complex(0.03, 0.04)*ohm/2, complex(0.006, -0.008)/ohm, 0.4*0.4/complex(0.3, -0.1)
		behind := 1 / (magnetising + 1/(half+load))
		source := complex(20*kv/(21*c.hv), 0)
		v := source * behind / (half + behind) * load / (half + load)
		near(t, c.values+": voltage", s.voltage("1"), cmplx.Abs(v)/0.4, 1e-9)
		lossMW := real(source*source/(half+behind)) - real(v*cmplx.Conj(v/load))
		near(t, c.values+": loss", s.flow.LossKW(0), 1000*lossMW, 1e-5)
	}
}

func TestPandapowerRatesATransformerAtItsOwnVoltages(t *testing.T) {
	for _, c := range []struct{ hv, lv, tapPercent float64 }{{21, 0.42, 0}, {20, 0.42, 5}, {21, 0.4, -5}} {
		path := write(t, "t.json", net{
			"bus":      "vn_kv\n20\n0.4",
			"ext_grid": "bus vm_pu\n0,1",
			"load":     "bus p_mw\n1,0.3",
			"trafo": "hv_bus lv_bus sn_mva vn_hv_kv vn_lv_kv vk_percent vkr_percent tap_side tap_neutral tap_pos tap_step_percent\n" +
				fmt.Sprintf(`0,1,0.5,%g,%g,5,1,"hv",0,1,%g`, c.hv, c.lv, c.tapPercent),
		}.String())
		s := solve(t, path)
		// Currents times √3, in kA. The high side carries the low side's, through the tapped ratio.
		low := 0.3 / (0.4 * s.voltage("1"))
		high := low * c.lv / (c.hv * (1 + c.tapPercent/100))
		near(t, fmt.Sprint("loading of ", c), s.MaxLoading, max(high*c.hv, low*c.lv)/0.5, 1e-8)

		old := must.Get(feederfile.OpenAsFirstReleased(path, 0))(t)
		extremes := must.Get(grid.NewFlow(old).Run(old.Nominal()))(t)
		near(t, fmt.Sprint("released loading of ", c), extremes.MaxLoading, max(high*20, low*0.4)/0.5, 1e-8)
	}
}

func TestPandapowerVersionAndOptions(t *testing.T) {
	with := func(field string) string {
		return write(t, "v.json", strings.Replace(village().String(), `"f_hz"`, field+`, "f_hz"`, 1))
	}
	solve(t, with(`"version": "2.14.1", "user_pf_options": {"numba": false, "trafo_model": "t", "switch_rx_ratio": 2.0}`))
	for field, want := range map[string]string{
		`"version": "1.6.1"`: "from pandapower 1.6.1",
		`"version": {"_class": "float64", "_object": "1.5"}`:       "from pandapower 1.5",
		`"user_pf_options": {"trafo_model": "pi"}`:                 `sets "trafo_model" to "pi"`,
		`"user_pf_options": {"consider_line_temperature": true}`:   `sets "consider_line_temperature" to true`,
		`"user_pf_options": {"an_option_of_a_later_version": 0.5}`: `sets "an_option_of_a_later_version"`,
	} {
		refused(t, with(field), want)
		must.Get(feederfile.OpenAsFirstReleased(with(field), 0))(t)
	}
	refused(t, write(t, "old.json", `{"bus": {"vn_kv": {"0": 20}}, "ext_grid": {}, "version": 1.4}`), "from pandapower 1.4")
}

func TestPandapowerCableOpenAtOneEndStillCharges(t *testing.T) {
	n := net{
		"bus":      "vn_kv\n20\n20\n20\n20",
		"ext_grid": "bus vm_pu\n0,1",
		"line":     "from_bus to_bus length_km r_ohm_per_km x_ohm_per_km c_nf_per_km\n0,1,5,0,2,0\n2,3,20,0,0.1,300",
		"switch":   "bus element et closed\n1,2,\"b\",true",
	}
	whole := solve(t, write(t, "t.json", n.String()))
	near(t, "rise along the cable", whole.voltage("3")/whole.voltage("1"), 1/(1-2*(100*math.Pi*6e-6)/2), 1e-9)

	n["switch"] += "\n3,1,\"l\",false\n0,3,\"b\",true"
	near(t, "voltage", solve(t, write(t, "t.json", n.String())).voltage("1"), whole.voltage("1"), 1e-9)
}

func TestPandapowerRefusals(t *testing.T) {
	for want, change := range map[string][2]string{
		`the table "trafo3w" is not modelled`:      {"trafo3w", "hv_bus in_service\n0,true"},
		"bus 2 is voltage-controlled":              {"gen", "bus vm_pu slack\n2,1,false"},
		"are joined":                               {"gen", "bus vm_pu slack\n2,1,true"},
		"const_z_p_percent is not 0":               {"load", "bus p_mw const_z_p_percent\n1,1,30"},
		`index 0 of the table "load": p_mw has no`: {"load", "bus p_mw\n1,null"},
		`can't read p_mw from "much"`:              {"load", "bus p_mw\n1,\"much\""},
		"bus is 12, and there is no such bus":      {"load", "bus p_mw\n12,1"},
		"has 1 values for 2 columns":               {"load", "bus p_mw\n1"},
		`the table "load" is damaged`:              {"load", "bus p_mw\n1,,"},
		"vn_kv is 0":                               {"bus", "vn_kv\n0"},
		"a loop through":                           {"switch", "bus element et closed\n3,4,\"l\",true"},
		"no source":                                {"ext_grid", "bus vm_pu in_service\n0,1,false"},
		"tap_dependency_table is not modelled":     {"trafo", "hv_bus lv_bus tap_dependency_table\n0,1,true"},
		"step_dependency_table is not modelled":    {"shunt", "bus step_dependency_table\n0,true"},
	} {
		n := village()
		n[change[0]] = change[1]
		refused(t, write(t, "v.json", n.String()), want)
	}
}
