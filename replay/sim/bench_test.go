package sim_test

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/replay/sim"
	"github.com/gridloop/gridloop/wire"
)

// BenchmarkStep measures one step of a fleet and its gateway, with a command and no pipeline.
func BenchmarkStep(b *testing.B) {
	for _, c := range []struct{ name, fleet string }{
		{"houses", "count: 1000"},
		{"batteries", "kind: battery, count: 1000"},
		{"vehicles", "kind: ev"},
	} {
		b.Run(c.name, func(b *testing.B) {
			file := filepath.Join(b.TempDir(), "gridloop.yaml")
			must.Do(b, os.WriteFile(file, []byte("fleets: [{id: f, "+c.fleet+"}]"), 0o600))
			setUp, err := config.Load(file)
			must.Do(b, err)
			start := time.Date(2026, 7, 1, 12, 0, 0, 0, time.UTC)
			w, err := sim.NewWorld(setUp, sim.Inputs{Weather: func(time.Time) float64 { return 32 }}, start, start)
			must.Do(b, err)
			command := wire.Command{Fleet: "f", U: 0.02}
			for b.Loop() {
				w.Telemetry()
				command.Time, command.Expires = w.Now(), w.Now().Add(time.Minute)
				command.Seq, command.U = command.Seq+1, -command.U
				w.Receive(command)
				must.Do(b, w.Advance())
			}
		})
	}
}
