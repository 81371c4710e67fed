package replay_test

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/replay"
	"github.com/gridloop/gridloop/replay/report"
)

// priced returns a line of configuration with a table of prices.
func priced(t *testing.T, table string) string {
	path := filepath.Join(t.TempDir(), "prices.csv")
	must.Do(t, os.WriteFile(path, []byte(table), 0o600))
	return "prices: {file: '" + path + "'}\n"
}

func TestDaysOnWhichTheClocksChangeSettleEveryHourOnce(t *testing.T) {
	zone := must.Get(time.LoadLocation("America/New_York"))(t)
	for date, hours := range map[string]int{"2026-03-08": 23, "2026-11-01": 25} {
		midnight := must.Get(time.ParseInLocation(time.DateOnly, date, zone))(t)
		table, wantUSD := "time,price\n", 0.0
		for hour := range hours {
			table += midnight.Add(time.Duration(hour)*time.Hour).Format(time.DateTime) + "," + strings.Repeat("1", 1+hour%3) + "\n"
			wantUSD += 0.1 * []float64{1, 11, 111}[hour%3]
		}
		// Idle batteries follow a still signal perfectly.
		still := replay.Still("still", midnight.UTC(), time.Duration(hours)*time.Hour, 30*time.Second)
		s := scenario(t, priced(t, table)+"fleets: [{id: b, kind: battery, count: 5, rated_kw: 50, capacity_kw: 100}]", still)
		p := must.Get(s.Summarise(t.Context()))(t).Pay
		if len(p.Days) != 1 || p.Days[0].Date != date || p.Intervals != 12*hours || math.Abs(p.FullUSD-wantUSD) > 1e-6 || p.USD < 0.99*wantUSD {
			t.Errorf("%s: %+v, want $%g", date, p.Days, wantUSD)
		}
	}
}

func TestPayIsDividedAndTheFeederCostsSome(t *testing.T) {
	s := scenario(t, priced(t, "time,price\n2020-01-01 00:00,60\n")+`
portfolio: {capacity_kw: 3000}
feeders: [{id: f, file: example, coordination: constraints, samples: 100, simulation: {load: 0.8, std: 0.01}}]
fleets:
  - {id: big, kind: battery, count: 60, rated_kw: 50, feeder: f}
  - {id: small, kind: battery, count: 10, rated_kw: 50, feeder: f}`, signalOf(10*time.Minute, wave))
	dir := t.TempDir()
	w := must.Get(report.NewWriter(dir, s.Meta()))(t)
	sum := must.Get(s.Record(t.Context(), s.Direct(), w, w))(t)
	p := sum.Pay
	big, small := p.Fleets[0].USD, p.Fleets[1].USD
	if math.Abs(p.FullUSD-30) > 1e-6 || math.Abs(big+small-p.USD) > 1e-9 || !(big > small && small > 0) {
		t.Errorf("%+v", p)
	}
	if cost := *p.FeederCostUSD; cost < 1 || cost+p.USD > p.FullUSD {
		t.Errorf("the feeder costs $%g, beside a pay of $%g", cost, p.USD)
	}
	for _, want := range []string{"second-hand", "mean for each time of day"} {
		if !slices.ContainsFunc(sum.Notes, func(n string) bool { return strings.Contains(n, want) }) {
			t.Errorf("no note says %q: %q", want, sum.Notes)
		}
	}
	if html := string(must.Get(os.ReadFile(filepath.Join(dir, report.PageFile)))(t)); !strings.Contains(html, "The pay fell from $") {
		t.Error("the report doesn't say what the feeder cost")
	}
}
