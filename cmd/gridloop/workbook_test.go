package main

import (
	"math"
	"os"
	"strings"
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

func TestFeederOnASheetIsArchived(t *testing.T) {
	file := smallest(t, active+anyPort)
	branches := xlsxtest.Row("from", "to", "r_ohm", "x_ohm", "kv", "p_kw", "q_kvar") + xlsxtest.Row(1.0, 18.0, 0.1, 0.05, 12.66, 100.0, 60.0)
	write(t, "grid.xlsx", xlsxtest.Book(xlsxtest.Sheet{Name: "Notes", Rows: xlsxtest.Row("hello")}, xlsxtest.Sheet{Name: "Lines", Rows: branches}))
	write(t, "gridloop.yaml", strings.Replace(read(t, "gridloop.yaml"), "example", "'grid.xlsx#Lines'", 1))
	s := startService(t, file)
	connect(t, s.nats).stepUntil("command.ac", 3, 0.5, 1)
	succeed(t, "record", "--nats", s.nats, "--out", "run.rec")
	if err := os.Remove("grid.xlsx"); err != nil {
		t.Fatal(err)
	}
	succeed(t, "replay", "--recording", "run.rec", "--verify")
}
