package signal

import (
	"cmp"
	"fmt"
	"math"
	"math/rand"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/quick"
	"time"

	"github.com/gridloop/gridloop/internal/testenv"
)

func write(t testing.TB, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), cmp.Or(name, "s.csv"))
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// collect returns a series' samples, checking them against what it claims.
func collect(t testing.TB, s *Series) []Sample {
	t.Helper()
	var all []Sample
	for x, err := range s.Samples() {
		if err != nil {
			t.Fatal(err)
		}
		if n := len(all); x.Time.Location() != time.UTC || n > 0 && !x.Time.After(all[n-1].Time) {
			t.Fatalf("sample %d is at %v", n, x.Time)
		}
		all = append(all, x)
	}
	if len(all) != s.Len || !all[0].Time.Equal(s.Start) || !all[s.Len-1].Time.Equal(s.End) {
		t.Fatalf("%d samples from %v do not match %+v", len(all), all[0].Time, s)
	}
	for _, err := range s.Samples() {
		if err == nil {
			break // stopping early must be safe
		}
	}
	return all
}

func load(t testing.TB, path string, o Options) (*Series, []Sample) {
	t.Helper()
	s, err := Open(path, o)
	if err != nil {
		t.Fatal(err)
	}
	return s, collect(t, s)
}

// monthly returns a file in PJM's layout. Each value is the time of day, as a
// fraction of the day.
func monthly(first string, days int, step time.Duration) string {
	start, _ := time.Parse(time.DateOnly, first)
	var b strings.Builder
	for i := range days {
		b.WriteString(start.AddDate(0, 0, i).Format(",2006-01-02 15:04:05"))
	}
	for d := time.Duration(0); d < day; d += step {
		b.WriteString(start.Add(d).Format("\n15:04:05") + strings.Repeat(fmt.Sprintf(",%.6f", d.Hours()/24), days))
	}
	return b.String() + "\n1900-01-01 00:00:00" + strings.Repeat(",1", days) + "\n"
}

func TestLayouts(t *testing.T) {
	const july = "2026-07-01"
	for name, tt := range map[string]struct {
		file, content string
		o             Options
		want, note    string // want lists UTC times from the month on, and values
	}{
		"timestamps":        {content: "timestamp,value\n2026-07-01T12:00:00Z,0\n2026-07-01T08:00:02-04:00,1\n", want: "07-01T12:00:00=0 07-01T12:00:02=1"},
		"a day as written":  {content: "time,v\n2026-06-30T23:59:58Z,-1\n2026-07-01T00:00:00Z,0.5\n2026-07-02T00:00:00Z,9\n", o: Options{Days: july}, want: "07-01T00:00:00=0.5"},
		"dated by name":     {file: "regd_2026-07-01.csv", content: "time,regd\n0:00:00,0.5\n", want: "07-01T04:00:00=0.5"},
		"dated by option":   {file: "regd_2020-01-01.csv", content: "0:00:00,0\n0:00:02,1\n", o: Options{Days: july, Zone: "Europe/Paris"}, want: "06-30T22:00:00=0 06-30T22:00:02=1"},
		"undated":           {content: ",RegDTest,,\n0:00:00,0.5,,\n", want: "01-01T05:00:00=0.5", note: "placed on 2000-01-01"},
		"past midnight":     {content: "23:59:58,0.1\n0:00:00,0.2\n0:00:02,0.3\n", want: "01-02T04:59:58=0.1 01-02T05:00:00=0.2 01-02T05:00:02=0.3"},
		"closing row":       {content: "Time,RegA\n23:59:58,0.1\n24:00:00,0.2\n", want: "01-02T04:59:58=0.1"},
		"bare numbers":      {content: "0.1\n0.2\n", o: Options{Step: 4 * time.Second}, want: "01-01T05:00:00=0.1 01-01T05:00:04=0.2", note: "4s apart"},
		"bare with holes":   {content: "0.1\n0.2\n\n0.4\n#N/A\n0.6\n0.7\n", want: "01-01T05:00:00=0.1 01-01T05:00:02=0.2 01-01T05:00:06=0.4 01-01T05:00:10=0.6 01-01T05:00:12=0.7", note: "2 gaps, 4s in all"},
		"sample numbers":    {content: "1,0.1\n2,0.2\n4,0.4\n", want: "01-01T05:00:00=0.1 01-01T05:00:02=0.2 01-01T05:00:06=0.4", note: "1 gap, 2s in all, the first after line 2"},
		"seconds":           {content: "time,signal\n43200,0.1\n43204,0.2\n", want: "01-01T17:00:00=0.1 01-01T17:00:04=0.2", note: "seconds after midnight"},
		"empty cell":        {content: "time,regd\n0:00:00,0.1\n0:00:02,\n0:00:04,0.3\n", want: "01-01T05:00:00=0.1 01-01T05:00:04=0.3", note: "1 empty cell left out, the first on line 3"},
		"days":              {content: ",8/2/2017,8/1/2017\n23:59:58,0.2,0.1\n0:00:00,9,9\n", o: Options{Days: "2017-08-01..2017-08-02"}, want: "08-02T03:59:58=0.1 08-03T03:59:58=0.2"},
		"consecutive days":  {content: ",1/8/2017,2/8/2017\n23:59:58,0.1,0.2\n1900-01-01,9,9\n", want: "08-02T03:59:58=0.1 08-03T03:59:58=0.2"},
		"serial days":       {content: ",42948,42949\n0:00:00,0.1,0.2\n24:00:00,9,9\n", want: "08-01T04:00:00=0.1 08-02T04:00:00=0.2"},
		"order by option":   {content: ",8/1/2017\n0:00:00,0.1\n", o: Options{Days: "2017-01-08"}, want: "01-08T05:00:00=0.1"},
		"column by name":    {content: "time,hz,RegD\n0:00:00,60,0.1\n", want: "01-01T05:00:00=0.1", note: `"RegD" is read`},
		"column by option":  {content: "time,regd,rega\n0:00:00,0.1,0.2\n", o: Options{Column: "RegA"}, want: "01-01T05:00:00=0.2"},
		"scaled and capped": {content: "5\n-10.2\n", o: Options{Scale: 10}, want: "01-01T05:00:00=0.5 01-01T05:00:02=-1", note: "1 value clipped to ±1; the peak is -1.02 on line 2"},
		"response":          {content: "time,signal,response\n0:00:00,1,1.5\n", o: Options{Response: &Response{}}, want: "01-01T05:00:00=1.5"},
	} {
		t.Run(name, func(t *testing.T) {
			s, samples := load(t, write(t, tt.file, tt.content), tt.o)
			var got []string
			for _, x := range samples {
				got = append(got, fmt.Sprintf("%s=%g", x.Time.Format("01-02T15:04:05"), x.Value))
			}
			if got := strings.Join(got, " "); got != tt.want {
				t.Errorf("got %s, want %s", got, tt.want)
			}
			if !strings.Contains(strings.Join(s.Notes, "\n"), tt.note) {
				t.Errorf("notes %q lack %q", s.Notes, tt.note)
			}
		})
	}
}

func TestRefusals(t *testing.T) {
	const days = ",2026-07-01,2026-07-02,2026-07-04\n0:00:00,0.1,0.2,0.4\n"
	for _, tt := range []struct {
		content string
		o       Options
		want    string
	}{
		{"time,regd\n", Options{}, "no rows of numbers"},
		{"time,regd\n0:00:00,\n", Options{}, "the signal has no values"},
		{"mw\n0.5\n12\n-40\n", Options{}, "line 3: 12 is outside ±1, and the peak is -40 on line 4; if the signal is in MW or percent, divide it by its full scale with --signal-scale N"},
		{"time,regd,rega\n0:00:00,0.1,0.2\n", Options{}, "choose one with --signal-column"},
		{"0:00:02,0.1\n0:00:02,0.2\n", Options{}, `line 2, column 1: "0:00:02" does not come after line 1`},
		{days + "0:00:04,0,0,0\n0:00:02,0,0,0\n", Options{}, `line 4, column 1: "0:00:02" does not come after line 3`},
		{days + "24:00:00,0,0,0\n0:00:02,0,0,0\n", Options{}, `line 4, column 1: "0:00:02" does not come after line 3`},
		{days + "0:00:02,0,0,x\n", Options{}, `line 3, column "2026-07-04": "x" is not a number`},
		{days, Options{Days: "2026-06-30"}, "no values on 2026-06-30; the file has 2026-07-01..2026-07-04"},
		{days, Options{Days: "2026-07-02..2026-07-04"}, "no values on 2026-07-03, though the file spans"},
		{days, Options{Column: "2"}, "choose with --day"},
		{",2026-07-01,2026-07-01\n0:00:00,0.1,0.2\n", Options{}, "heads two columns"},
		{",8/1/2017\n0:00:00,0.1\n", Options{}, "day or the month first; set --signal-date-order (signal.date_order) to dmy or mdy, or name the day with --day"},
		{"0:00:00.001,0\n0:00:00.002,0\n", Options{}, "more than 100 samples a second"},
		{days, Options{Days: "July"}, `--day: "July" is not a date`},
		{days, Options{Days: "2026-07-02..2026-07-01"}, "ends before it starts"},
		{days, Options{Zone: "Local"}, "--signal-zone (signal.zone): unknown time zone"},
		{days, Options{Scale: math.NaN()}, "not a finite number"},
	} {
		if _, err := Open(write(t, "", tt.content), tt.o); err == nil || !strings.Contains(err.Error(), tt.want) {
			t.Errorf("%q, %+v: got %v, want %s", tt.content, tt.o, err, tt.want)
		}
	}
}

func TestDaylightSaving(t *testing.T) {
	var repeated strings.Builder
	for i, hour := range []int{0, 1, 1, 2, 3} {
		fmt.Fprintf(&repeated, "\n%d:00,0.%d,\n%[1]d:30,0.%d,", hour, i)
	}
	for name, tt := range map[string]struct {
		content string
		len     int
		span    time.Duration
		note    string
	}{
		"spring holds the missing hour": {monthly("2026-03-08", 1, time.Minute), 23 * 60, 23 * time.Hour, "60 values left out from line 122"},
		"autumn lacks the extra hour":   {monthly("2026-11-01", 1, time.Minute), 24 * 60, 25 * time.Hour, "1 gap, 1h0m0s in all"},
		"autumn repeats an hour":        {",2026-11-01," + repeated.String(), 10, 5 * time.Hour, ""},
	} {
		s, _ := load(t, write(t, "", tt.content), Options{})
		if notes := strings.Join(s.Notes, "\n"); s.Len != tt.len || s.End.Add(s.Step).Sub(s.Start) != tt.span || !strings.Contains(notes, tt.note) {
			t.Errorf("%s: got %+v", name, s)
		}
	}
}

func TestLostRowsShiftNothing(t *testing.T) {
	zone, _ := time.LoadLocation(DefaultZone)
	inPlace := func(seed int64, dayOfYear uint16) bool {
		random := rand.New(rand.NewSource(seed))
		first := time.Date(2026, 1, 1+int(dayOfYear%365), 0, 0, 0, 0, time.UTC).Format(time.DateOnly)
		lines := strings.Split(monthly(first, 17, 15*time.Minute), "\n")
		rows := slices.DeleteFunc(lines[1:], func(string) bool { return random.Intn(5) == 0 })
		_, samples := load(t, write(t, "", lines[0]+"\n"+strings.Join(rows, "\n")), Options{})
		return !slices.ContainsFunc(samples, func(x Sample) bool {
			h, m, _ := x.Time.In(zone).Clock()
			return math.Abs(x.Value-float64(60*h+m)/(24*60)) > 1e-6
		})
	}
	if err := quick.Check(inPlace, &quick.Config{Rand: rand.New(rand.NewSource(1))}); err != nil {
		t.Error(err)
	}
}

func TestRealFiles(t *testing.T) {
	for _, tt := range []struct {
		file, days string
		len        int
		start      string
	}{
		{"regd_2020-07-22.csv", "", 43200, "2020-07-22T04:00:00Z"},
		{"regd_2016-03-01_to_03.csv", "", 3 * 43200, "2016-03-01T05:00:00Z"},
		{"regd_2016-03-01_to_03.csv", "2016-03-02", 43200, "2016-03-02T05:00:00Z"},
		{"08 2017.csv", "", 2 * 14400, "2017-08-01T20:00:00Z"},
		{"reg-a.CSV", "", 1201, "2000-01-01T05:00:00Z"},
		{"reg-d.CSV", "", 1201, "2000-01-01T05:00:00Z"},
		{"reg-d.microgrid.CSV", "", 1201, "2000-01-01T05:00:00Z"},
		{"regd_midreg1", "2026-07-01", 1800, "2026-07-01T04:00:00Z"},
	} {
		s, _ := load(t, testenv.Data(t, "regulation/"+tt.file), Options{Days: tt.days})
		if s.Len != tt.len || s.Step != 2*time.Second || s.Start.Format(time.RFC3339) != tt.start {
			t.Errorf("%s: got %+v", tt.file, s)
		}
	}
	_, timed := load(t, testenv.Data(t, "regulation/reg-d.CSV"), Options{})
	_, numbered := load(t, testenv.Data(t, "regulation/reg-d.microgrid.CSV"), Options{})
	if !slices.Equal(timed, numbered) {
		t.Error("the two layouts of the RegD wave differ")
	}
}

// FuzzOptions checks that any choice of days, column, zone and date order is refused on one
// line, or gives the series that it claims.
func FuzzOptions(f *testing.F) {
	paths := []string{write(f, "", ",8/1/2017,8/2/2017\n1:00:00,0.1,1\n24:00:00,0,0\n"), write(f, "", "t;a;b\n0;0,1;1\n2;0,2;1\n")}
	f.Add("2017-08-01..2017-08-02", "", "UTC", "mdy", 1.0, int64(0))
	f.Add("2026-03-08", "b", "Pacific/Apia", "", -2.0, int64(time.Second))
	f.Fuzz(func(t *testing.T, days, column, zone, order string, scale float64, step int64) {
		for _, path := range paths {
			s, err := Open(path, Options{Days: days, Column: column, Zone: zone, DateOrder: order, Scale: scale, Step: time.Duration(step)})
			if err == nil && slices.ContainsFunc(collect(t, s), func(x Sample) bool { return x.Value != clip(x.Value) }) {
				t.Error("a value is outside ±1")
			} else if err != nil && strings.Contains(err.Error(), "\n") {
				t.Errorf("more than one line: %v", err)
			}
		}
	})
}
