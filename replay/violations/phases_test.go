package violations_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/replay/violations"
)

func TestEachPhaseIsJudgedOnItsOwnBase(t *testing.T) {
	// Bus 46 is a service of 120 V a leg. At 232 V across both it is well within its limits.
	const readings = `time,bus,phase,voltage (V)
2026-07-01T12:00:00Z,46,L1,110.6
2026-07-01T12:00:00Z,46,L2,121
2026-07-01T12:00:00Z,45,L1-L2,232
2026-07-01T12:15:00Z,46,L1,119
2026-07-01T12:15:00Z,46,L2,121
2026-07-01T12:15:00Z,45,L1-L2,221
`
	path := filepath.Join(t.TempDir(), "meters.csv")
	err := os.WriteFile(path, []byte(readings), 0o600)
	if err != nil {
		t.Fatal(err)
	}
	f := config.NewFeeder("f1", config.ExampleUnbalanced)
	f.Simulation.Meters.File = config.Path(path)
	search := must.Get(violations.Load(config.Default(), f))(t)

	var got []string
	for _, v := range must.Get(search.Run(t.Context()))(t).Violations {
		got = append(got, fmt.Sprintf("%s %s %s %.2f", v.From.Format("15:04"), v.Kind, v.Place(), *v.VoltagePU))
	}
	want := []string{"12:00 undervoltage 46 (phase 1) 0.92", "12:15 undervoltage 45 (phase 1.2) 0.92"}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
