package main

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"strings"
	"testing"

	"github.com/gridloop/gridloop/replay/sizing"
)

func TestSize(t *testing.T) {
	t.Chdir(t.TempDir())
	signal := []byte(",2026-07-01,2026-07-02\n")
	for s := 0; s < 3600; s += 4 {
		signal = fmt.Appendf(signal, "12:%02d:%02d,%.4f,%.4f\n", s/60, s%60, math.Sin(float64(s)/200), math.Cos(float64(s)/150))
	}
	write(t, "signal.csv", string(signal))
	write(t, "two.yaml", "fleets: [{id: a, kind: battery, count: 50}, {id: b, kind: battery, count: 100}]")
	args := []string{"size", "--config", "two.yaml", "--signal", "signal.csv", "--day", "2026-07-01"}

	var r sizing.Result
	if err := json.Unmarshal([]byte(succeed(t, append(args, "--check", "2026-07-02", "--json")...)), &r); err != nil {
		t.Fatal(err)
	}
	if r.Seller != "portfolio" || r.Hours[12].CapacityKW <= 300 || len(r.Checks) != 1 || r.Checks[0].Met != 1 {
		t.Errorf("seller %s, noon %+v, checks %+v", r.Seller, r.Hours[12], r.Checks)
	}
	for _, file := range []string{"out/size.html", "out/awards.csv"} {
		if _, err := os.Stat(file); err != nil {
			t.Error(err)
		}
	}

	for flag, want := range map[string]string{
		"--score=90": "--score", "--safety=95": "--safety", "--check=2026-07-01": "among the days", "--check=none.csv": "none.csv",
		"--confidence=90": "--confidence", "--switch-cost=0.01": "needs --prices", "--for=tomorrow": "--for", "--forecast=none.csv": "none.csv",
	} {
		if status, _, stderr := gridloop(t, append(args, flag)...); status != exitUsage || !strings.Contains(stderr, want) {
			t.Errorf("%s: status %d: %s", flag, status, stderr)
		}
	}
}
