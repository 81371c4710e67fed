package signal

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gridloop/gridloop/internal/table/xlsxtest"
)

// monthlySheet returns what monthly does as a sheet, with the values times gain.
func monthlySheet(name, first string, days int, step time.Duration, gain float64) xlsxtest.Sheet {
	start, _ := time.Parse(time.DateOnly, first)
	cells := make([]any, days+1)
	for i := range days {
		cells[i+1] = start.AddDate(0, 0, i)
	}
	var b strings.Builder
	b.WriteString(xlsxtest.Row(cells...))
	for d := time.Duration(0); d <= day; d += step {
		for i := range cells {
			cells[i] = gain * math.Round(d.Hours()/24*1e6) / 1e6
		}
		cells[0] = d
		b.WriteString(xlsxtest.Row(cells...))
	}
	return xlsxtest.Sheet{Name: name, Rows: b.String()}
}

// dailySheets returns a sheet for each day, last day first, with a row for each
// half hour in New York. Each value is the hours since the start, in hundredths.
func dailySheets(first string, days int, nameLayout string, dated bool) []xlsxtest.Sheet {
	zone, _ := time.LoadLocation(DefaultZone)
	start, _ := time.ParseInLocation(time.DateOnly, first, zone)
	var sheets []xlsxtest.Sheet
	for i := days - 1; i >= 0; i-- {
		midnight := start.AddDate(0, 0, i)
		rows := xlsxtest.Row("Time", "RegA")
		for at := midnight; !at.After(midnight.AddDate(0, 0, 1)); at = at.Add(30 * time.Minute) {
			var stamp any = time.Duration(at.Hour()*60+at.Minute()) * time.Minute
			if dated {
				stamp = time.Date(at.Year(), at.Month(), at.Day(), at.Hour(), at.Minute(), 0, 0, time.UTC)
			}
			rows += xlsxtest.Row(stamp, at.Sub(start).Hours()/100)
		}
		sheets = append(sheets, xlsxtest.Sheet{Name: midnight.Format(nameLayout), Rows: rows})
	}
	return sheets
}

func TestMonthlyWorkbookEqualsItsCSV(t *testing.T) {
	for first, note := range map[string]string{"2026-07-01": "", "2026-03-07": "60 values left out", "2026-10-31": "1 gap, 1h0m0s in all"} {
		path := write(t, "month.xlsx", xlsxtest.Book(
			monthlySheet("Traditional", first, 3, time.Minute, -1), monthlySheet("Dynamic", first, 3, time.Minute, 1)))
		_, want := load(t, write(t, "", monthly(first, 3, time.Minute)), Options{})
		s, got := load(t, path, Options{})
		if notes := strings.Join(s.Notes, "\n"); !slices.Equal(got, want) || !strings.Contains(notes, "month.xlsx#Traditional") || !strings.Contains(notes, note) {
			t.Errorf("%s: got %+v", first, s)
		}
		if _, regA := load(t, path+"#Traditional", Options{}); regA[9].Value != -want[9].Value {
			t.Errorf("%s: RegA has %v", first, regA[9])
		}
	}
}

func TestSheetPerDay(t *testing.T) {
	for first, hours := range map[string]int{"2025-10-01": 72, "2026-03-07": 71, "2025-11-01": 73} {
		for name, dated := range map[string]bool{"2006-01-02": false, "01-02-2006": false, "1.2.06": false, "2 Jan 2006": false, "Day 2": true, "20060102": true} {
			sheets := append(dailySheets(first, 3, name, dated), xlsxtest.Sheet{Name: "Notes", Rows: xlsxtest.Row("About") + xlsxtest.Row("this file")})
			s, samples := load(t, write(t, "days.xlsx", xlsxtest.Book(sheets...)), Options{})
			moved := slices.ContainsFunc(samples, func(x Sample) bool { return x.Value != x.Time.Sub(s.Start).Hours()/100 })
			if s.Len != 2*hours || s.Start.Format(time.DateOnly) != first || moved || s.Undated || len(s.Notes) != 1 {
				t.Errorf("%s, sheets like %s: got %+v", first, name, s)
			}
		}
	}
}

func TestSheetPerDaySelectionAndGaps(t *testing.T) {
	sheets := dailySheets("2025-11-01", 4, time.DateOnly, false)
	path := write(t, "days.xlsx", xlsxtest.Book(slices.Delete(sheets, 1, 2)...))
	if s, _ := load(t, path, Options{Days: "2025-11-02"}); s.Len != 50 {
		t.Errorf("the 25-hour day: got %+v", s)
	}
	if s, _ := load(t, path+"#2025-11-02", Options{}); s.Len != 50 || s.Start.Day() != 2 {
		t.Errorf("its sheet: got %+v", s)
	}
	if s, _ := load(t, path, Options{}); !strings.Contains(strings.Join(s.Notes, "\n"), "1 gap, 24h0m0s in all") {
		t.Errorf("a missing sheet: got %+v", s)
	}
	for want, sheets := range map[string][]xlsxtest.Sheet{
		"choose one after the file's name": dailySheets("2025-11-01", 2, "Monday", false),
		`#2025-11-01: line 52, column "RegA": "x" is not a number`: {
			{Name: "2025-11-01", Rows: dailySheets("2025-11-01", 1, "", false)[0].Rows + "<row/>" + xlsxtest.Row(time.Minute, "x")},
		},
	} {
		if _, err := Open(write(t, "days.xlsx", xlsxtest.Book(sheets...)), Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

// BenchmarkOpen reads and validates a month at 2 s, and ten months.
func BenchmarkOpen(b *testing.B) {
	for _, format := range []string{"xlsx", "csv"} {
		for _, days := range []int{31, 310} {
			b.Run(fmt.Sprintf("%s/%d_days", format, days), func(b *testing.B) {
				var path string
				if format == "csv" {
					path = write(b, "", monthly("2026-01-01", days, defaultStep))
				} else {
					path = write(b, "s.xlsx", xlsxtest.Book(variedSheet(days)))
				}
				b.ReportAllocs()
				for b.Loop() {
					if _, err := Open(path, Options{}); err != nil {
						b.Fatal(err)
					}
				}
			})
		}
	}
}

// variedSheet is as Excel writes a month: every cell has a reference, and the
// values pack no better than real ones.
func variedSheet(days int) xlsxtest.Sheet {
	rows := []byte(monthlySheet("", "2026-01-01", days, 2*day, 1).Rows)
	rows = rows[:strings.Index(string(rows), "</row>")+len("</row>")]
	letters := make([]string, days)
	for i := range letters {
		for n := i + 2; n > 0; n = (n - 1) / 26 {
			letters[i] = string(rune('A'+(n-1)%26)) + letters[i]
		}
	}
	for i := range 43201 {
		rows = fmt.Appendf(rows, `<row r="%d"><c r="A%[1]d" s="2"><v>%v</v></c>`, i+2, float64(i)/43200)
		for j, column := range letters {
			rows = fmt.Appendf(rows, `<c r="%s%d"><v>0.%d</v></c>`, column, i+2, (i*days+j)*7919%999983)
		}
		rows = append(rows, "</row>"...)
	}
	return xlsxtest.Sheet{Name: "Dynamic", Rows: string(rows)}
}

func TestLimits(t *testing.T) {
	defer func(n int) { maxValuesInMemory = n }(maxValuesInMemory)
	maxValuesInMemory = 100
	month := write(t, "", monthly("2026-07-01", 31, time.Hour))
	for path, want := range map[string]string{
		month: "more than 100 values; choose fewer with --day",
		write(t, "", "time,regd\n0:00:00.001,0\n0:00:00.002,0\n"): "more than 100 samples a second",
	} {
		if _, err := Open(path, Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	load(t, month, Options{Days: "2026-07-01..2026-07-04"})
}

func TestTheOrderOfDatesAppliesToSheetNames(t *testing.T) {
	path := write(t, "days.xlsx", xlsxtest.Book(dailySheets("2025-10-02", 1, "01-02-2006", false)...))
	for order, want := range map[string]time.Month{"mdy": time.October, "dmy": time.February} {
		if s, _ := load(t, path, Options{DateOrder: order}); s.Start.Month() != want {
			t.Errorf("%s: starts at %v", order, s.Start)
		}
	}
}
