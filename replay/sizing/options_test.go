package sizing

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/replay"
)

func file(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "table.csv")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func sizeWith(t *testing.T, s *replay.Scenario, goal Goal, o Options) *Result {
	t.Helper()
	return must(must(NewSizer(s, o)).Size(t.Context(), goal, func(float64) {}))
}

func TestAnHourThatPaysLessThanItsWearIsNotOffered(t *testing.T) {
	c := batteries(t, "10")
	c.Prices.File = config.Path(file(t, "start,price\n12:00,5\n13:00,100\n"))
	r := sizeWith(t, swings(c, noon, 2), usual, Options{DischargeUSDPerMWh: 50})
	cheap, dear := r.Hours[12], r.Hours[13]
	if cheap.CapacityKW != 0 || cheap.Limit != Wear || dear.CapacityKW != 300 {
		t.Fatalf("cheap %+v\ndear %+v", cheap, dear)
	}
	if cells := r.outlookCells(r.Hours[0]); slices.Contains(cells, "0.00") {
		t.Errorf("an hour without signal is shown with a price of 0: %q", cells)
	}
	// Half of a sine's mean size of 2/π is discharge.
	wantWearUSD := 50 * 0.3 / math.Pi
	if m := r.Money; m.PayUSD < 28 || m.PayUSD > 30 || math.Abs(m.WearUSD/wantWearUSD-1) > 0.2 {
		t.Errorf("%+v, want a pay of nearly $30 and a wear of $%.2f", *m, wantWearUSD)
	}
}

func TestTheFeedersLimitsHaveAPrice(t *testing.T) {
	c := parse(t, `
feeders: [{id: f, file: example, coordination: none, simulation: {load: 0.8, std: 0.01}}]
fleets: [{id: b, kind: battery, count: 100, rated_kw: 50, feeder: f, simulation: {battery_kw: [50, 50], battery_kwh: [200, 200]}}]`)
	c.Prices.File = config.Path(file(t, "start,price\n00:00,10\n"))
	r := sizeWith(t, swings(c, noon, 1), usual, Options{})
	wantUSD := 10 * (5000 - r.Hours[12].CapacityKW) / 1000
	if got := *r.Money.FeederCostUSD; r.Hours[12].Limit != Feeder || math.Abs(got/wantUSD-1) > 0.2 {
		t.Errorf("the limits cost $%g, want about $%g, with %+v", got, wantUSD, r.Hours[12])
	}
}

func TestACoolerForecastOffersLess(t *testing.T) {
	forecast := file(t, "time,temp_c\n2026-08-03 00:00,33\n2026-08-03 23:00,33\n2026-08-04 00:00,28\n2026-08-04 23:00,28\n")
	s := swings(parse(t, "fleets: [{id: ac, count: 200, warm_up: 10m}]"), noon, 1)
	hot := sizeWith(t, s, Goal{Score: 0.75}, Options{Forecast: forecast})
	cool := sizeWith(t, s, Goal{Score: 0.75}, Options{Forecast: forecast, Date: "2026-08-04"})
	if hot.Date != "2026-08-03" || !(0 < cool.MeanKW && cool.MeanKW < hot.MeanKW && cool.Hours[12].PowerKW < 0.7*hot.Hours[12].PowerKW) {
		t.Errorf("hot %+v\ncool %+v", hot.Hours[12], cool.Hours[12])
	}
	if _, err := NewSizer(s, Options{Forecast: forecast, Date: "2026-08-05"}); err == nil || !strings.Contains(err.Error(), "not all of 2026-08-05") {
		t.Errorf("a day beyond the forecast: %v", err)
	}
}

func TestVehiclesAreSizedOnLikeDays(t *testing.T) {
	visits := "arrival,departure,energy_kwh\n"
	for day, cars := range []int{30, 30, 1, 1, 30} { // from a Thursday
		visits += strings.Repeat(fmt.Sprintf("2026-07-%02d 11:00,2026-07-%02[1]d 19:00,25\n", 2+day), cars)
	}
	s := swings(parse(t, "fleets: [{id: garage, kind: ev, charging: {simulation: {visits: '"+file(t, visits)+"'}}}]"), noon, 1)
	goal := Goal{Score: 0.75}
	monday, anyDay := sizeWith(t, s, goal, Options{Date: "2026-08-03"}), sizeWith(t, s, goal, Options{})
	if monday.MeanKW < 20 || anyDay.MeanKW > 7 {
		t.Errorf("for a Monday %+v\nfor any day %+v", monday.Hours[12], anyDay.Hours[12])
	}
	if warns(monday, "unlike") || !warns(anyDay, "unlike") {
		t.Errorf("for a Monday %q\nfor any day %q", monday.Warnings, anyDay.Warnings)
	}
}

func TestACheckHasVisitsThatWereNotSizedOn(t *testing.T) {
	check := func(cars ...int) *Result {
		visits := "a,b,c\n"
		for day, n := range cars {
			visits += strings.Repeat(fmt.Sprintf("2026-07-%02d 11:00,2026-07-%02[1]d 19:00,25\n", 1+day), n)
		}
		c := parse(t, "fleets: [{id: garage, kind: ev, charging: {simulation: {visits: '"+file(t, visits)+
			"', mapping: {columns: {a: arrival, b: departure, c: energy kWh}}}}}]")
		r := size(t, swings(c, noon, 1), Goal{Score: 0.75})
		if err := r.Check(t.Context(), swings(c, noon.AddDate(0, 0, 1), 1), func(float64) {}); err != nil {
			t.Fatal(err)
		}
		return r
	}
	emptier := check(append(slices.Repeat([]int{30}, sizedVisitDays), 1)...)
	if c := emptier.Checks[0]; c.Offered != 1 || c.Met != 0 || warns(emptier, "flatters") {
		t.Errorf("one car holds the offer of thirty in %d of %d hours; %q", c.Met, c.Offered, emptier.Warnings)
	}
	if again := check(30); again.Checks[0].Met != 1 || !warns(again, "flatters") {
		t.Errorf("with one day of visits, %d hours hold; %q", again.Checks[0].Met, again.Warnings)
	}
}

func warns(r *Result, words string) bool {
	return slices.ContainsFunc(r.Warnings, func(w string) bool { return strings.Contains(w, words) })
}

func TestFewOrUnlikeDaysAreWarnedOf(t *testing.T) {
	// An hour of a quick wave before midnight, and one of a slow wave after it.
	values := make([]float64, 720)
	for i := range values {
		values[i] = math.Sin(float64(i) / []float64{5, 30}[i/360])
	}
	c, eleven := batteries(t, "10"), noon.Add(11*time.Hour)
	both := size(t, must(replay.NewScenario(c, replay.Recorded("both", eleven, 10*time.Second, values))), Goal{Score: 0.8})
	if !warns(both, "too few") || !warns(both, "the signal of 2026-07-02 moves") {
		t.Errorf("%q", both.Warnings)
	}
	quick := size(t, must(replay.NewScenario(c, replay.Recorded("quick", eleven, 10*time.Second, values[:360]))), Goal{Score: 0.8})
	if err := quick.Check(t.Context(), swings(c, eleven, 1), func(float64) {}); err != nil || warns(quick, "unlike") || !warns(quick, "Size on days like it") {
		t.Errorf("%v, %q", err, quick.Warnings)
	}
}

func TestACheckOnSizedHoursIsWarnedOf(t *testing.T) {
	c := batteries(t, "10")
	r := size(t, swings(c, noon, 1), usual)
	other := must(replay.NewScenario(c, replay.Recorded("other", noon, 10*time.Second, slices.Repeat([]float64{0.1, 0.2}, 180))))
	if err := r.Check(t.Context(), other, func(float64) {}); err != nil || warns(r, "were sized on") {
		t.Errorf("another signal: %v, %q", err, r.Warnings)
	}
	if err := r.Check(t.Context(), swings(c, noon.AddDate(0, 0, 1), 1), func(float64) {}); err != nil || !warns(r, "1 hour(s) of wave, 2026-07-02 were sized on") {
		t.Errorf("a copy: %v, %q", err, r.Warnings)
	}
}

func TestASignalTooShortToSizeIsWarnedOf(t *testing.T) {
	s := must(replay.NewScenario(batteries(t, "10"), replay.Recorded("brief", noon, 10*time.Second, make([]float64, 30))))
	if r := size(t, s, usual); !warns(r, "No hour has 10 minutes") {
		t.Errorf("%q", r.Warnings)
	}
}

func TestAForecastIsReadByTheWeathersMapping(t *testing.T) {
	forecast := file(t, "time,a,b\n2026-08-03 00:00,1,33\n2026-08-03 23:00,1,33\n")
	s := swings(batteries(t, "10"), noon, 1)
	s.Config.Simulation.Weather.Mapping = "{columns: {b: temperature C}}"
	z := must(NewSizer(s, Options{Forecast: forecast}))
	if c := z.days[0].scenario.Weather(noon); c != 33 {
		t.Errorf("%g °C, want 33", c)
	}
	if notes := strings.Join(z.notes, "\n"); !strings.Contains(notes, "table.csv: times state no zone") {
		t.Errorf("the notes don't name the forecast:\n%s", notes)
	}
}
