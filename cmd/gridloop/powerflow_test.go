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
