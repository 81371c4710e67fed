package inputtest

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/replay/frequency"
	"github.com/gridloop/gridloop/replay/readings"
	"github.com/gridloop/gridloop/replay/visits"
	"github.com/gridloop/gridloop/replay/weather"
)

// A sheet is a table that is built a column at a time, and then saved in some way.
type sheet struct {
	*rand.Rand
	rows    int
	columns [][]string // each with its heading first
	titles  string
}

func pick[T any](r *rand.Rand, options ...T) T { return options[r.IntN(len(options))] }

func (s *sheet) add(heading string, cell func(row int) string) {
	column := []string{heading}
	for i := range s.rows {
		column = append(column, cell(i))
	}
	s.columns = append(s.columns, column)
}

func (s *sheet) addNumbers(heading string, value func(row int) float64) {
	s.add(heading, func(i int) string { return strconv.FormatFloat(value(i), 'f', 4, 64) })
}

// addTime writes a time in one of many ways. Whatever states no zone is in UTC.
func (s *sheet) addTime(prefix string, at func(row int) time.Time) {
	format := func(heading, layout string, hoursEast int) {
		s.add(prefix+heading, func(i int) string { return at(i).In(time.FixedZone("", 3600*hoursEast)).Format(layout) })
	}
	ways := 7
	if prefix == "" {
		ways = 10
	}
	switch s.IntN(ways) {
	case 0:
		format("time", time.RFC3339, pick(s.Rand, 0, -4, 9))
	case 1:
		format("Timestamp", pick(s.Rand, time.DateTime, "02.01.2006 15:04:05", "1/2/2006 3:04:05 PM", "02/01/2006 15:04:05", "20060102:150405"), 0)
	case 2:
		format("Date", pick(s.Rand, time.DateOnly, "Jan 2 2006", "2006-01-02T00:00:00"), 0)
		format("Time", time.TimeOnly, 0)
	case 3:
		s.add(prefix+"timestamp", func(i int) string { return fmt.Sprint(at(i).Unix()) })
	case 4:
		format("Time (MST)", time.DateTime, -7)
	case 5:
		format("time (UTC+2)", time.DateTime, 2)
	case 6:
		s.add(prefix+"epoch", func(i int) string { return fmt.Sprintf("%.5E", float64(at(i).UnixMilli())) })
		format("DATE", time.DateOnly, 0)
		format("TIME", time.TimeOnly, 0)
	case 7:
		for _, part := range [][2]string{{"Year", "2006"}, {"Month", "1"}, {"Day", "2"}, {"Hour", "15"}, {"Minute", "4"}, {"Second", "5"}} {
			format(part[0], part[1], 0)
		}
	case 8:
		s.titles = pick(s.Rand, "Time zone,Asia/Tokyo\n\n", "latitude,utc_offset_seconds\n35,32400\n\n", "# timezone: UTC+9\n")
		format("time", time.DateTime, 9)
	case 9:
		format("datetime", "20060102150405", 0)
	}
}

// addExtras adds columns that are no business of the reader's.
func (s *sheet) addExtras() {
	anyOf := func(texts ...string) func(int) string { return func(int) string { return pick(s.Rand, texts...) } }
	upTo := func(n int) func(int) string { return func(int) string { return fmt.Sprint(s.IntN(n)) } }
	extras := map[string]func(int) string{
		"row": func(i int) string { return fmt.Sprint(i + 1) }, "quality": anyOf("actual", "estimated"), "notes": anyOf("", "", "a; b; c", "checked"),
		"humidity": upTo(100), "wind_dir": upTo(360), "flag": upTo(2), "source": anyOf("export"), "dew point (°C)": upTo(15), "Current L1 (A)": upTo(30),
		"Voltage THD (%)": upTo(5), "Power Factor": anyOf("0.98", "0.9"), "cost": anyOf("0.25", "1.5"), "x7": anyOf("230.5", "50.01", "21.5"),
		"updated_at": anyOf("2026-09-30 08:00:00", "2026-09-30 09:10:00"), "VAngle1": upTo(360), "empty": anyOf(""), "kVA": upTo(9),
	}
	for _, name := range slices.Sorted(maps.Keys(extras)) {
		if s.IntN(6) == 0 {
			s.add(name, extras[name])
		}
	}
}

// text saves the sheet with its columns in any order, its rows in one of several, and any
// separator, title and footer.
func (s *sheet) text() string {
	s.addExtras()
	s.Shuffle(len(s.columns), func(i, j int) { s.columns[i], s.columns[j] = s.columns[j], s.columns[i] })
	separator := pick(s.Rand, ",", ",", ";", "\t")
	lines := make([]string, s.rows+1)
	for i := range lines {
		var cells []string
		for _, column := range s.columns {
			cell := column[i]
			if _, err := strconv.ParseFloat(cell, 64); err == nil && separator == ";" {
				cell = strings.Replace(cell, ".", ",", 1)
			} else if strings.Contains(cell, separator) {
				cell = `"` + cell + `"`
			}
			cells = append(cells, cell)
		}
		lines[i] = strings.Join(cells, separator)
	}
	switch rows := lines[1:]; s.IntN(6) {
	case 0:
		slices.Reverse(rows)
	case 1:
		s.Shuffle(len(rows), func(i, j int) { rows[i], rows[j] = rows[j], rows[i] })
	}
	titles := pick(s.Rand, "", "", "Export of 2 October\n\n", "Account,1234\nName,A Customer\n\n") + s.titles
	footer := pick(s.Rand, "", "", "\nEnd of report\n", "\nname,meaning\nflag,whether it was checked\n")
	return strings.ReplaceAll(titles, ",", separator) + strings.Join(lines, "\n") + "\n" + strings.ReplaceAll(footer, ",", separator)
}

// A sample is one value of a series. Those of two series are equal if they print alike.
func sample(at time.Time, values ...float64) string {
	for i, v := range values {
		values[i] = math.Round(v*100)/100 + 0 // without a minus zero
	}
	return fmt.Sprint(at.Unix(), values)
}

// newSheet returns a sheet for some sources that each have a row at every step, and the source and
// the time of each row. If there are several, a column with any name tells them apart, and they may
// be on clocks of their own.
func newSheet(r *rand.Rand, sources int, step time.Duration) (s *sheet, source func(row int) int, at func(row int) time.Time) {
	steps, inTurn := 6+r.IntN(30), r.IntN(2) == 0
	start, lag := july.AddDate(0, 0, r.IntN(28)).Add(time.Duration(r.IntN(24))*time.Hour), pick(r, 0, 7*time.Second)
	s = &sheet{Rand: r, rows: sources * steps}
	source, index := func(i int) int { return i / steps }, func(i int) int { return i % steps }
	if inTurn {
		source, index = func(i int) int { return i % sources }, func(i int) int { return i / sources }
	}
	at = func(i int) time.Time { return start.Add(time.Duration(index(i))*step + time.Duration(source(i))*lag) }
	s.addTime("", at)
	if sources > 1 {
		prefix := pick(r, "unit-", "100", "")
		s.add(pick(r, "meter", "SERIAL", "station", "Anlage", "col_7", "code"), func(i int) string { return fmt.Sprint(prefix, source(i)+1) })
	}
	return s, source, at
}

func draw(r *rand.Rand, n int, low, high float64) []float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = low + math.Round(r.Float64()*(high-low)*10)/10
	}
	return values
}

// A writing is one way to head a value, and to put it in that heading's unit.
type writing struct {
	heading      string
	factor, plus float64
}

func (s *sheet) addWriting(values []float64, ways ...writing) {
	w := pick(s.Rand, ways...)
	s.addNumbers(w.heading, func(i int) float64 { return values[i]*w.factor + w.plus })
}

// Each of these returns a file, and what it holds. A file of one series that has several holds nothing
// that could be right.
var layouts = map[string]struct {
	write func(r *rand.Rand) (text string, want []string)
	read  func(path string) ([]string, error)
}{
	"weather": {func(r *rand.Rand) (string, []string) {
		sources := pick(r, 1, 1, 1, 2)
		s, _, at := newSheet(r, sources, time.Hour)
		c := draw(r, s.rows, -5, 35)
		s.addWriting(c, writing{"temp_c", 1, 0}, writing{"Air Temperature (°F)", 1.8, 32}, writing{"t2m", 1, 273.15}, writing{"DryBulb [deg C]", 1, 0})
		var want []string
		for i := 0; i < s.rows && sources == 1; i++ {
			want = append(want, sample(at(i), c[i]))
		}
		return s.text(), want
	}, func(path string) (got []string, err error) {
		s, err := weather.Open(path, weather.Options{Mapping: zoneUnlessStated(path)})
		if err != nil {
			return nil, err
		}
		for at, last := s.Span(); !at.After(last); at = at.Add(time.Hour) {
			got = append(got, sample(at, s.At(at)))
		}
		return got, nil
	}},

	"frequency": {func(r *rand.Rand) (string, []string) {
		sources := pick(r, 1, 1, 1, 2)
		s, _, at := newSheet(r, sources, time.Minute)
		hz := draw(r, s.rows, 49.6, 50.4)
		s.addWriting(hz, writing{"f", 1, 0}, writing{"Frequency (Hz)", 1, 0}, writing{"GridFreq", 1, 0}, writing{"deviation (mHz)", 1000, -50_000})
		var want []string
		for i := 0; i < s.rows && sources == 1; i++ {
			want = append(want, sample(at(i), hz[i]))
		}
		return s.text(), want
	}, func(path string) (got []string, err error) {
		t, err := frequency.Open(path, frequency.Options{NominalHz: 50})
		if err != nil {
			return nil, err
		}
		for i, hz := range t.Resample(time.Minute) {
			got = append(got, sample(t.Start.Add(time.Duration(i)*time.Minute), hz))
		}
		return got, nil
	}},

	"meters": {func(r *rand.Rand) (string, []string) {
		sources := 1 + r.IntN(3)
		s, source, at := newSheet(r, sources, 15*time.Minute)
		volts := [3][]float64{draw(r, s.rows, 210, 250), draw(r, s.rows, 210, 250), draw(r, s.rows, 210, 250)}
		headings := pick(r, []string{"voltage (V)"}, []string{"Spannung"}, []string{"Vmin", "Vmax"}, []string{"U_L1N", "U_L2N", "U_L3N"},
			[]string{"Voltage A", "Voltage B", "Voltage C"}, []string{"UnitL1Voltage", "UnitL2Voltage", "UnitL3Voltage"}, []string{"V1", "V2", "V3"})
		for k, heading := range headings {
			s.addWriting(volts[k], writing{heading, 1, 0})
		}
		want := make([]string, sources)
		for i := range s.rows {
			row := []float64{volts[0][i], volts[1][i], volts[2][i]}[:len(headings)]
			want[source(i)] += sample(at(i), slices.Min(row), slices.Max(row))
		}
		return s.text(), slices.Sorted(slices.Values(want))
	}, func(path string) (got []string, err error) {
		f, err := readings.Open(readings.Options{ReadingsFile: config.ReadingsFile{File: config.Path(path), NominalV: 230}, DefaultZone: "UTC", Voltage: true})
		if err != nil {
			return nil, err
		}
		for _, p := range f.Places {
			var text string
			for i := range p.VoltagePU {
				at, low := p.VoltagePU.Reading(i)
				text += sample(at, 230*low, 230*p.HighestPU.At(at))
			}
			got = append(got, text)
		}
		return slices.Sorted(slices.Values(got)), nil
	}},

	"load": {func(r *rand.Rand) (string, []string) {
		sources, inRows := pick(r, 1, 1, 1, 2), r.IntN(4) == 0
		s, _, at := newSheet(r, sources, 15*time.Minute)
		in, out := draw(r, s.rows, 1, 9), draw(r, s.rows, 0, 3)
		net := func(i int) float64 { return in[i] - out[i] }
		var want []string
		for i := 0; i < s.rows && sources == 1; i++ {
			want = append(want, sample(at(i), net(i)))
		}
		switch n := s.rows; {
		case inRows:
			for k, column := range s.columns {
				s.columns[k] = append(column, column[1:]...)
			}
			s.rows *= 2
			names := pick(r, [2]string{"Offtake", "Injection"}, [2]string{"import", "export"}, [2]string{"Delivered", "Received"})
			s.add(pick(r, "Register", "Direction", "type", "xyz"), func(i int) string { return names[i/n] })
			s.addNumbers(pick(r, "kWh", "Value (kWh)"), func(i int) float64 { return [2][]float64{in, out}[i/n][i%n] / 4 })
		case r.IntN(3) == 0:
			s.addWriting(in, writing{"Import kWh", 0.25, 0}, writing{"kWhDelivered", 0.25, 0})
			s.addWriting(out, writing{"Export (Wh)", 250, 0}, writing{"Export kWh", -0.25, 0})
		case r.IntN(2) == 0:
			for phase, share := range []float64{0.5, 0.25, 0.25} {
				s.addNumbers(fmt.Sprintf("P_L%d (W)", phase+1), func(i int) float64 { return 1000 * share * net(i) })
			}
		default:
			s.addNumbers(pick(r, "load_kw", "Active Power (kW)", "kW"), net)
		}
		return s.text(), want
	}, func(path string) (got []string, err error) {
		f, err := readings.Open(readings.Options{ReadingsFile: config.ReadingsFile{File: config.Path(path)}, DefaultZone: "UTC", Power: true, Single: true})
		if err != nil {
			return nil, err
		}
		for i := range f.Places[0].PKW {
			got = append(got, sample(f.Places[0].PKW.Reading(i)))
		}
		return got, nil
	}},

	"visits": {func(r *rand.Rand) (string, []string) {
		s := &sheet{Rand: r, rows: 3 + r.IntN(20)}
		start, hours, kwh := july.AddDate(0, 0, r.IntN(28)), draw(r, s.rows, 0.5, 30), draw(r, s.rows, 2, 60)
		arrival := func(i int) time.Time { return start.Add(time.Duration(i) * 97 * time.Minute) }
		names := pick(r, [2]string{"Start ", "End "}, [2]string{"arrival_", "departure_"}, [2]string{"Plug-in ", "Unplug "}, [2]string{"Connect ", "Disconnect "})
		// Both times are written in the same way.
		seed := r.Uint64()
		s.Rand = rand.New(rand.NewPCG(seed, 0))
		s.addTime(names[0], arrival)
		if s.Rand = rand.New(rand.NewPCG(seed, 0)); r.IntN(4) == 0 {
			s.addWriting(hours, writing{"Duration (h)", 1, 0}, writing{"duration_minutes", 60, 0})
		} else {
			s.addTime(names[1], func(i int) time.Time { return arrival(i).Add(time.Duration(math.Round(hours[i]*60)) * time.Minute) })
		}
		s.Rand = r
		s.addWriting(kwh, writing{"kWh", 1, 0}, writing{"Energy (Wh)", 1000, 0}, writing{"TotalEnergy", 1000, 0}, writing{"kWhDelivered", 1, 0})
		var want []string
		for i := range s.rows {
			want = append(want, sample(arrival(i), hours[i], kwh[i]))
		}
		return s.text(), want
	}, func(path string) (got []string, err error) {
		record, err := visits.Open(path, visits.Options{Zone: time.UTC})
		if err != nil {
			return nil, err
		}
		for _, v := range record.Visits {
			got = append(got, sample(v.Arrival, v.Departure.Sub(v.Arrival).Hours(), v.EnergyKWh))
		}
		return got, nil
	}},
}

// zoneUnlessStated gives a weather file the zone that the other readers here have by default.
func zoneUnlessStated(path string) config.Mapping {
	s, err := weather.Open(path, weather.Options{})
	if err == nil && !strings.Contains(strings.Join(s.Notes, " "), "state no zone") {
		return ""
	}
	return "{zone: UTC}"
}

func TestAnyLayoutReadsAsTheSameSeriesOrIsRefused(t *testing.T) {
	const trials = 120
	for name, layout := range layouts {
		t.Run(name, func(t *testing.T) {
			file := reader{name: "table.csv", open: func(path string) (any, error) { return layout.read(path) }}
			dir, readable, refused := t.TempDir(), 0, 0
			for seed := range uint64(trials) {
				text, want := layout.write(rand.New(rand.NewPCG(seed, 1)))
				got, err := file.read(t, dir, text)
				if want != nil {
					readable++
				}
				switch {
				case err == nil && !slices.Equal(got.([]string), want):
					t.Fatalf("seed %d: got\n%v\nwant\n%v\nfrom\n%s", seed, got, want, text)
				case err != nil && want != nil:
					refused++
					t.Logf("seed %d: %v", seed, err)
				}
			}
			// Refusing everything would pass too. Dates like 7/8/2026 and registers with no name are rightly refused.
			if 5*refused > readable {
				t.Errorf("%d of %d readable files are refused", refused, readable)
			}
		})
	}
}
