package replay_test

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/testenv"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/replay"
)

// checkDispatch replays so many dispatched air conditioners on a signal section.
func checkDispatch(t *testing.T, signal string, count int, mostRMSEPct float64) {
	t.Helper()
	yaml := fmt.Sprintf("signal: %s\nfleets: [{id: ac, count: %d, simulation: {dispatch: true}}]", signal, count)
	s := must.Get(replay.Load(must.Get(config.Parse("c.yaml", []byte(yaml)))(t)))(t)
	got := must.Get(s.Summarise(t.Context()))(t)
	// Left alone, such an air conditioner draws 2.14 kW.
	baselineError := got.MeanBaselineKW/(2.14*float64(count)) - 1
	tracks := got.RMSEPct <= mostRMSEPct && got.Score >= 0.93 && math.Abs(baselineError) < 0.05
	if !tracks || got.SwitchesPerDeviceHour >= 8.9 || got.ComfortViolations > 0 {
		t.Errorf("RMSE %.2f%%, score %.3f, baseline off by %.3f, %.1f switches an hour, %d comfort violations",
			got.RMSEPct, got.Score, baselineError, got.SwitchesPerDeviceHour, got.ComfortViolations)
	}
}

func TestDispatchTracksCloselyWithFewSwitches(t *testing.T) {
	checkDispatch(t, "{duration: 1h}", 1000, 0.45)
}

func TestDispatchLetsASmallFleetScoreOnRegD(t *testing.T) {
	day := must.Get(os.ReadFile(testenv.Data(t, "regulation/regd_2020-07-22.csv")))(t)
	night, _, _ := strings.Cut(string(day), "04:00:00,")
	path := filepath.Join(t.TempDir(), "regd.csv")
	must.Do(t, os.WriteFile(path, []byte(night), 0o600))
	checkDispatch(t, "{file: '"+path+"'}", 100, 2)
}
