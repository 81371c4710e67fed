package main

import (
	"math"
	"strings"
	"testing"
)

const branchHeader = "from,to,r_ohm,x_ohm,kv,p_kw,q_kvar\n"

func TestPowerflowJSON(t *testing.T) {
	t.Chdir(t.TempDir())
	// 0.1 p.u. of resistance on 1 MVA carries 1 p.u. of current.
	write(t, "f.csv", branchHeader+"a,b,10,0,10,900,0\n")
	got := parse[struct {
		LossKW float64 `json:"loss_kw"`
		Buses  []struct {
			ID        string  `json:"id"`
			VoltagePU float64 `json:"voltage_pu"`
		} `json:"buses"`
	}](t, succeed(t, "powerflow", "f.csv", "--json"))
	if len(got.Buses) != 2 || got.Buses[1].ID != "b" || math.Abs(got.Buses[1].VoltagePU-0.9) > 1e-9 || math.Abs(got.LossKW-100) > 1e-4 {
		t.Errorf("got %+v", got)
	}
}

func TestPowerflowSummary(t *testing.T) {
	out := succeed(t, "powerflow", "example", "--source-voltage", "1.04")
	for _, want := range []string{"4000.00 kW", "1.04000 p.u. at bus 1\n", "at bus 50\n", "on line 1-2\n"} {
		if !strings.Contains(out, want) {
			t.Errorf("no %q in\n%s", want, out)
		}
	}
}

func TestPowerflowRefusesBadInput(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, "loop.csv", branchHeader+"a,b,1,1,10,1,0\nb,c,1,1,10,1,0\na,c,1,1,10,1,0\n")
	write(t, "island.csv", branchHeader+"a,b,1,1,10,1,0\nc,d,1,1,10,1,0\n")
	write(t, "heavy.csv", branchHeader+"a,b,10,0,10,9000,0\n")
	for args, want := range map[string]string{
		"":                              "needs one feeder file",
		"none.m":                        "none.m: no such file",
		"loop.csv":                      "loop through buses a, b and c",
		"island.csv":                    "buses a and c",
		"heavy.csv --json":              "heavy.csv: the power flow does not converge: voltage collapses at bus b",
		"example --source-voltage 12.5": "--source-voltage must be",
	} {
		status, stdout, stderr := gridloop(t, strings.Fields("powerflow "+args)...)
		if status != exitUsage || stdout != "" || !strings.Contains(stderr, want) || strings.Count(stderr, "\n") != 1 {
			t.Errorf("powerflow %s: status %d, output %q, error %q; want %q", args, status, stdout, stderr, want)
		}
	}
}

// oneLoadedPhase drops a tenth of phase 1's voltage along uncoupled conductors, with a constant impedance.
const oneLoadedPhase = `New Circuit.c bus1=a basekv=(3 sqrt) r1=0 x1=1e-7 r0=0 x0=1e-7
New Line.ab bus1=a bus2=b r1=1 r0=1 x1=0 x0=0 c1=0 c0=0
New Load.l bus1=b.1 phases=1 kv=0.9 kw=90 pf=1 model=2
New Line.spare bus1=b.2 bus2=c.2 phases=1
Open Line.spare 1
BusCoords missing.csv
`

func TestPowerflowByPhase(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, "F.DSS", oneLoadedPhase)
	status, stdout, stderr := gridloop(t, "powerflow", "F.DSS", "--json")
	if status != 0 || !strings.Contains(stderr, "F.DSS: line 6: no coordinates were read") {
		t.Fatalf("status %d, error %q", status, stderr)
	}
	got := parse[struct {
		LossKW float64 `json:"loss_kw"`
		Buses  []struct {
			ID        string  `json:"id"`
			VoltagePU float64 `json:"voltage_pu"`
			Phases    []struct {
				Phase     int     `json:"phase"`
				VoltagePU float64 `json:"voltage_pu"`
				AngleDeg  float64 `json:"angle_deg"`
			} `json:"phases"`
		} `json:"buses"`
	}](t, stdout)
	b := got.Buses[1]
	third := b.Phases[2]
	worst := max(math.Abs(got.LossKW-10), math.Abs(b.VoltagePU-0.9), math.Abs(third.VoltagePU-1), math.Abs(third.AngleDeg-120))
	if b.ID != "b" || third.Phase != 3 || worst > 1e-4 {
		t.Errorf("got %+v", got)
	}

	// The negative sequence is 0.1/3 and the positive 2.9/3, at any source voltage.
	_, stdout, _ = gridloop(t, "powerflow", "F.DSS", "--source-voltage", "1.1")
	for _, want := range []string{"108.90 kW", "0.99000 p.u. at bus b, phase 1\n", "3.45% at bus b\n", "at bus c\n"} {
		if !strings.Contains(stdout, want) {
			t.Errorf("no %q in\n%s", want, stdout)
		}
	}

	write(t, "F.DSS", oneLoadedPhase+"New Isource.s bus1=b\n")
	status, stdout, stderr = gridloop(t, "powerflow", "F.DSS")
	if status != exitUsage || stdout != "" || !strings.Contains(stderr, "F.DSS: line 7: isource.s: this class is not modelled") {
		t.Errorf("status %d, output %q, error %q", status, stdout, stderr)
	}
}

func TestPowerflowByPhaseNamesWhatIsOverloaded(t *testing.T) {
	t.Chdir(t.TempDir())
	// The load draws 100 A.
	write(t, "f.dss", strings.Replace(oneLoadedPhase, "c0=0", "c0=0 normamps=80", 1))
	_, stdout, _ := gridloop(t, "powerflow", "f.dss")
	for _, want := range []string{"125.0% on line ab (phase 1)\n", "failed  Lines", "max_loading"} {
		if !strings.Contains(stdout, want) {
			t.Errorf("no %q in\n%s", want, stdout)
		}
	}
}

func TestPowerflowWarnsOfLittleMargin(t *testing.T) {
	for source, warns := range map[string]bool{"1.02": true, "1.03": false, "1.05": false} {
		stdout := succeed(t, "powerflow", "example", "--source-voltage", source)
		if strings.Contains(stdout, "with little margin") != warns || strings.Contains(stdout, "What to change") != warns {
			t.Errorf("at %s p.u.:\n%s", source, stdout)
		}
	}
}

func TestPowerflowDoesNotAdviseMovingTheSourceBehindARegulator(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, "f.dss", `New Circuit.c bus1=a basekv=12.47
New Transformer.reg phases=3 buses=[a b] kvs=[12.47 12.47] kvas=[5000 5000] xhl=0.01
New RegControl.reg transformer=reg winding=2 vreg=128 band=1 ptratio=60
New Line.bc bus1=b bus2=c
New Load.l bus1=c kv=12.47 kw=100
`)
	stdout := succeed(t, "powerflow", "f.dss")
	if !strings.Contains(stdout, "A regulator sets that voltage") || strings.Contains(stdout, "source_voltage_pu") {
		t.Error(stdout)
	}
}
