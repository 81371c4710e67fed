package replay_test

import (
	"context"
	"errors"
	"fmt"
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

// slowDays returns a wave with a sample every minute, from a midnight in New York up to and
// including a later one.
func slowDays(first time.Time, hours int) replay.Signal {
	values := make([]float64, 60*hours+1)
	for i := range values {
		values[i] = 0.5 * math.Sin(float64(i)/10)
	}
	return replay.Recorded("slow", first, time.Minute, values)
}

var lastOfOctober = time.Date(2026, 10, 31, 4, 0, 0, 0, time.UTC)

const fewBatteries = "fleets: [{id: b, kind: battery, count: 5, rated_kw: 50, capacity_kw: 100}]"

func TestDaysEndAtLocalMidnight(t *testing.T) {
	var got []string
	for day, err := range scenario(t, fewBatteries, slowDays(lastOfOctober, 24+25+24)).Days() {
		must.Do(t, err)
		got = append(got, fmt.Sprint(day.Date(), " ", day.End.Sub(day.Start)))
	}
	if want := []string{"2026-10-31 23h59m0s", "2026-11-01 24h59m0s", "2026-11-02 24h0m0s"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestEachDayHasItsOwnRecordedLoad(t *testing.T) {
	path := filepath.Join(t.TempDir(), "load.csv")
	table := "time,kw\n"
	for hour := range 52 {
		table += fmt.Sprintf("%s,%d\n", lastOfOctober.Add(time.Duration(hour-1)*time.Hour).Format(time.RFC3339), 100+10*hour)
	}
	must.Do(t, os.WriteFile(path, []byte(table), 0o600))
	s := scenario(t, "feeders: [{id: f, file: example, coordination: none, simulation: {load_file: {file: '"+path+"'}}}]\n"+
		"fleets: [{id: b, kind: battery, count: 1, capacity_kw: 1, feeder: f}]", slowDays(lastOfOctober, 25))
	var whole, apart steps
	must.Do(t, s.Drive(t.Context(), s.Direct(), &whole))
	for day, err := range s.Days() {
		must.Do(t, err)
		must.Do(t, day.Drive(t.Context(), day.Direct(), &apart))
	}
	last := len(whole) - 1
	if got, want := apart[last].Feeders[0].LoadKW, whole[last].Feeders[0].LoadKW; math.Abs(got-want) > 10 {
		t.Errorf("the second day ends with a load of %g kW, and the whole run with %g", got, want)
	}
}

func TestACalendarJoinsItsDays(t *testing.T) {
	s := scenario(t, priced(t, "start,price\n00:00,40\n")+fewBatteries, slowDays(lastOfOctober, 24+25))
	dir := t.TempDir()
	var done float64
	sum := must.Get(s.RecordDays(t.Context(), must.Get(report.NewCalendar(dir, s.Meta()))(t), func(share float64) { done = share }))(t)
	read := func(names ...string) string {
		return string(must.Get(os.ReadFile(filepath.Join(dir, filepath.Join(names...))))(t))
	}

	whole := must.Get(s.Summarise(t.Context()))(t)
	if sum.Steps != whole.Steps || math.Abs(sum.Score-whole.Score) > 0.01 || math.Abs(sum.Pay.FullUSD-whole.Pay.FullUSD) > 1e-6 || done != 1 {
		t.Errorf("by day: %d steps, score %g, pay %+v; as one: %d, %g, %+v", sum.Steps, sum.Score, sum.Pay.PayTotals, whole.Steps, whole.Score, whole.Pay.PayTotals)
	}
	if rows := strings.Count(read(report.SeriesFile), "\n") - 1; rows != sum.Steps {
		t.Errorf("%d rows for %d steps", rows, sum.Steps)
	}
	var usd float64
	for _, d := range sum.Days {
		usd += *d.PayUSD
		if !strings.Contains(read(report.PageFile), `href="days/`+d.Date+`/report.html"`) || !strings.Contains(read(d.Folder, report.PageFile), "</html>") {
			t.Errorf("the calendar doesn't open %s", d.Date)
		}
	}
	if !strings.Contains(read(report.PageFile), "Days begin at midnight") {
		t.Error("the calendar doesn't say that its days are not those of UTC")
	}
	if len(sum.Days) != 2 || math.Abs(usd-sum.Pay.USD) > 1e-6 || sum.Pay.Days[1].Intervals != 300 {
		t.Errorf("days %+v, pay %+v", sum.Days, sum.Pay.Days)
	}
}

func TestAnInterruptedCalendarIsPartial(t *testing.T) {
	s := scenario(t, fewBatteries, slowDays(lastOfOctober, 72))
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	sum, err := s.RecordDays(ctx, must.Get(report.NewCalendar(t.TempDir(), s.Meta()))(t), func(float64) { cancel() })
	if !errors.Is(err, replay.ErrInterrupted) || !sum.Partial || sum.Steps == 0 {
		t.Errorf("%v, with %+v", err, sum.Days)
	}
}
