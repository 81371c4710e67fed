package main

import (
	"math"
	"testing"
	"time"

	"github.com/gridloop/gridloop/internal/table/xlsxtest"
)

func TestPJMWorkbooksAreReplayedAndScored(t *testing.T) {
	t.Chdir(t.TempDir())
	first := time.Date(2025, 10, 1, 0, 0, 0, 0, time.UTC)
	month, day := xlsxtest.Row(nil, first, first.AddDate(0, 0, 1)), xlsxtest.Row("Time", "RegA")
	for i := range 300 {
		clock, v := 12*time.Hour+time.Duration(2*i)*time.Second, math.Sin(float64(i)/30)
		month += xlsxtest.Row(clock, 0, v)
		day += xlsxtest.Row(clock, v)
	}
	write(t, "month.xlsx", xlsxtest.Book(xlsxtest.Sheet{Name: "Dynamic", Rows: month}, xlsxtest.Sheet{Name: "Traditional", Rows: month}))
	write(t, "days.xlsx", xlsxtest.Book(xlsxtest.Sheet{Name: "2025-10-01", Rows: day}, xlsxtest.Sheet{Name: "2025-10-02", Rows: day}))
	write(t, "response.csv", sine(1, 0))

	for _, file := range []string{"month.xlsx", "month.xlsx#Traditional", "days.xlsx"} {
		succeed(t, "replay", "--signal", file, "--day", "2025-10-02", "--out", "out")
		if s := parse[summary](t, read(t, "out/summary.json")); s.Steps != 300 {
			t.Errorf("%s: replayed %+v", file, s)
		}
		scored := succeed(t, "score", "--signal", file, "--day", "2025-10-02", "--response", "response.csv", "--json")
		if s := parse[struct{ Composite float64 }](t, scored); s.Composite < 0.9 {
			t.Errorf("%s: scored %s", file, scored)
		}
	}
}
