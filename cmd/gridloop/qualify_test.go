package main

import (
	"encoding/json"
	"fmt"
	"math"
	"strings"
	"testing"
	"time"
)

func TestQualify(t *testing.T) {
	t.Chdir(t.TempDir())
	var wave []byte
	for i := range 1200 {
		wave = fmt.Appendf(wave, "%.4f\n", math.Sin(float64(i)/50))
	}
	write(t, "wave.csv", string(wave))
	write(t, "short.csv", "0\n0.1\n0.2\n")
	write(t, "two.yaml", "fleets: [{id: a, kind: battery, count: 5, rated_kw: 50}, {id: b, kind: battery, count: 5, rated_kw: 50}]")
	args := []string{"qualify", "--config", "two.yaml", "--signal", "wave.csv", "--day", "2026-07-01", "--at", "14:10"}

	var v qualification
	if err := json.Unmarshal([]byte(succeed(t, append(args, "--capacity", "200", "--json")...)), &v); err != nil {
		t.Fatal(err)
	}
	second := time.Date(2026, 7, 1, 18, 55, 0, 0, time.UTC)
	if !v.Qualifies || v.CapacityKW != 200 || len(v.Tests) != 2 || v.Tests[1].Covered != 1 || !v.Tests[1].Start.Equal(second) {
		t.Errorf("%+v", v)
	}

	write(t, "tiny.yaml", "fleets: [{id: a, kind: battery, count: 100, simulation: {battery_kwh: [0.02, 0.02]}}]")
	status, stdout, _ := gridloop(t, append(args, "--config", "tiny.yaml", "--capacity", "300")...)
	if status != exitFailure || !strings.Contains(stdout, "does not qualify") || !strings.HasPrefix(stdout, "Verdict: The devices would fail") {
		t.Errorf("with no energy: status %d: %s", status, stdout)
	}
	for flag, want := range map[string]string{"--signal=short.csv": "needs 40m", "--at=2pm": "--at", "--capacity=-1": "--capacity", "--capacity=500000": "rating"} {
		if status, _, stderr := gridloop(t, append(args, flag)...); status != exitUsage || !strings.Contains(stderr, want) {
			t.Errorf("%s: status %d: %s", flag, status, stderr)
		}
	}
}

func TestQualifyLiveTakesEveryFlagOfTheSignal(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, "short.csv", "0\n0.1\n0.2\n")
	// The wave is found too short before any server is dialled.
	status, _, stderr := gridloop(t, "qualify", "--live", "a", "--signal", "short.csv", "--signal-mapping", "{zone: UTC}")
	if status != exitUsage || !strings.Contains(stderr, "needs 40m") {
		t.Errorf("status %d: %s", status, stderr)
	}
}
