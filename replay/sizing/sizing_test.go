package sizing

import (
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/replay"
)

var (
	usual = Goal{Score: 0.9, Safety: 0.95}
	noon  = time.Date(2026, 7, 1, 16, 0, 0, 0, time.UTC) // in New York
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func parse(t *testing.T, yaml string) config.Config {
	t.Helper()
	path := filepath.Join(t.TempDir(), "gridloop.yaml")
	if err := os.WriteFile(path, []byte(yaml), 0o600); err != nil {
		t.Fatal(err)
	}
	return must(config.Load(path))
}

// swings returns c under a slow wave, which takes much energy.
func swings(c config.Config, start time.Time, hours int) *replay.Scenario {
	const step = 10 * time.Second
	values := make([]float64, hours*int(time.Hour/step))
	for i := range values {
		values[i] = math.Sin(2 * math.Pi * float64(i) * step.Minutes() / 30)
	}
	return must(replay.NewScenario(c, replay.Recorded("wave", start, step, values)))
}

func batteries(t *testing.T, kwh string) config.Config {
	t.Helper()
	return parse(t, "fleets: [{id: b, kind: battery, count: 100, simulation: {battery_kwh: ["+kwh+", "+kwh+"]}}]")
}

func size(t *testing.T, s *replay.Scenario, goal Goal) *Result {
	t.Helper()
	var done float64
	r := must(Size(t.Context(), s, goal, func(share float64) {
		if share < done || share > 1 {
			t.Errorf("progress went from %g to %g", done, share)
		}
		done = share
	}))
	for _, h := range r.Hours {
		if h.CapacityKW > 0 && goal.missed(h.Outcome) != "" {
			t.Errorf("an offer misses the goal: %+v", h)
		}
	}
	return r
}

func TestMoreEnergyOrALooserScoreGetsMore(t *testing.T) {
	offer := func(kwh string, score float64) Hour {
		return size(t, swings(batteries(t, kwh), noon, 1), Goal{Score: score}).Hours[12]
	}
	small, big, huge, loose := offer("0.3", 0.9), offer("0.6", 0.9), offer("10", 0.9), offer("0.3", 0.8)
	if !(small.CapacityKW > 0 && small.CapacityKW < big.CapacityKW && small.CapacityKW < loose.CapacityKW) || small.Limit != Score {
		t.Errorf("small %+v\nbig %+v\nloose %+v", small, big, loose)
	}
	if huge.CapacityKW != 300 || huge.Limit != Power {
		t.Errorf("with energy to spare: %+v", huge)
	}
}

func TestHalfAsMuchAgainFails(t *testing.T) {
	s := swings(batteries(t, "0.3"), noon, 3)
	r := size(t, s, usual)
	if again := size(t, s, usual); r.Hours != again.Hours {
		t.Errorf("two searches differ:\n%+v\n%+v", r, again)
	}
	for h := 12; h < 15; h++ {
		more := *r
		more.Hours[h].CapacityKW *= 1.5
		if err := more.Check(t.Context(), s, func(float64) {}); err != nil {
			t.Fatal(err)
		}
		if c := more.Checks[0]; c.Offered != 3 || c.Met == 3 {
			t.Errorf("hour %d, at %g kW: %d of %d hours pass", h, more.Hours[h].CapacityKW, c.Met, c.Offered)
		}
	}
}

func TestATighterFeederGetsLess(t *testing.T) {
	offer := func(minPU, coordination string) Hour {
		c := parse(t, `
feeders: [{id: f, file: example, min_voltage_pu: `+minPU+`, coordination: `+coordination+`, samples: 200, simulation: {load: 0.8, std: 0.01}}]
fleets: [{id: b, kind: battery, count: 100, rated_kw: 50, feeder: f, simulation: {battery_kw: [50, 50], battery_kwh: [200, 200]}}]`)
		return size(t, swings(c, noon, 1), usual).Hours[12]
	}
	loose, tight := offer("0.8", "none"), offer("0.95", "none")
	if !(tight.CapacityKW > 0 && tight.CapacityKW < loose.CapacityKW) || tight.Limit != Feeder {
		t.Errorf("loose %+v\ntight %+v", loose, tight)
	}
	if h := offer("0.95", "constraints"); h.CapacityKW <= tight.CapacityKW {
		t.Errorf("with constraint sets %+v\nwithout %+v", h, tight)
	}
	if h := offer("0.999", "none"); h.CapacityKW != 0 || h.Limit != UnsafeIdle {
		t.Errorf("unsafe anyway: %+v", h)
	}
}

func TestAnHourWithoutAnOfferSaysWhy(t *testing.T) {
	r := size(t, swings(batteries(t, "10"), noon, 1), Goal{Score: 1})
	var text strings.Builder
	if err := r.WriteText(&text); err != nil {
		t.Fatal(err)
	}
	if r.MeanKW != 0 || !strings.Contains(text.String(), "score: at best 0.9") || !strings.Contains(text.String(), "no signal") {
		t.Error(text.String())
	}
	if !strings.HasPrefix(text.String(), "Verdict: No regulation can be offered in any hour.") {
		t.Error(text.String())
	}
}

func TestAwardsReplayOnAnotherDay(t *testing.T) {
	c, dir := batteries(t, "0.3"), t.TempDir()
	c.Signal.Zone = "America/Chicago"
	r := size(t, swings(c, noon, 2), usual)
	if err := r.WriteFiles(dir, "gridloop size"); err != nil {
		t.Fatal(err)
	}
	html := string(must(os.ReadFile(filepath.Join(dir, PageFile))))
	for _, want := range []string{"<svg", "Limited by", "<td>11:00</td><td>" + formatKW(r.Hours[11].CapacityKW) + "</td>", "gridloop size"} {
		if !strings.Contains(html, want) {
			t.Errorf("the page lacks %q", want)
		}
	}
	c.Awards.File = config.Path(filepath.Join(dir, AwardsFile))
	winterNoon := time.Date(2027, 1, 15, 17, 0, 0, 0, time.UTC)
	summary := must(swings(c, winterNoon, 2).Summarise(t.Context()))
	if want := (r.Hours[11].CapacityKW + r.Hours[12].CapacityKW) / 2; want == 0 || math.Abs(summary.MeanCapacityKW-want) > 1e-6 {
		t.Errorf("mean capacity %g kW, want %g", summary.MeanCapacityKW, want)
	}
	for i, score := range summary.Scores {
		if want := r.Hours[11+i].Score; math.Abs(score.Composite-want) > 1e-6 {
			t.Errorf("hour %d scores %g, want %g", 11+i, score.Composite, want)
		}
	}
}
