package main

import (
	"fmt"
	"math"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/replay"
	"github.com/gridloop/gridloop/replay/frequency"
	"github.com/gridloop/gridloop/replay/readings"
	"github.com/gridloop/gridloop/replay/visits"
	"github.com/gridloop/gridloop/replay/weather"
)

// The files under testdata have invented rows in the layouts that people save and publishers export.

var mayNoon = time.Date(2026, 5, 8, 12, 0, 0, 0, time.UTC)

// says runs a command, and checks that its output, with single spaces, has some texts.
func says(t *testing.T, wantStatus int, command string, texts ...string) {
	t.Helper()
	status, stdout, stderr := gridloop(t, strings.Fields(command)...)
	got := strings.Join(strings.Fields(stdout+stderr), " ")
	for _, text := range texts {
		if status != wantStatus || !strings.Contains(got, text) {
			t.Errorf("%s: status %d, and no %q in: %s", command, status, text, got)
			return
		}
	}
}

func TestSavedMeterFiles(t *testing.T) {
	t.Chdir("testdata")
	const volts, day, may = " --meters-nominal-v 230 --meters-zone UTC", "2026-07-01T", "2026-05-08T"
	const sag = may + "12:15:00Z " + may + "12:30:00Z 0.9304 p.u."
	for file, want := range map[string][]string{
		"saved/entity_column.csv --meters-nominal-v 230":                     {"violations 1 ", "overvoltage sensor.shed_voltage " + day + "12:00:01Z " + day + "13:00:04Z 1.0783"},
		"saved/serial_column.csv --meters-dwell 10m" + volts:                 {"violations 1 ", "overvoltage 1001 " + day + "12:00:00Z still open 1.0783"},
		"saved/camel_headings.csv" + volts:                                   {"violations 0 ", "0.9957 to 1.0087", `left out: "UnitL1Frequency"`},
		"saved/rounded_epoch_6h.csv" + volts:                                 {"violations 1 ", day + "12:00:00Z " + day + "18:00:00Z"},
		"saved/rounded_epoch.csv" + volts:                                    {"violations 1 ", day + "12:15:00Z " + day + "12:30:00Z 1.0696"},
		"saved/phase_prefix.csv --meters-nominal-v 230":                      {"violations 2 ", "undervoltage meter", "0.9304 p.u. on phase 1", "overvoltage meter", "1.0609 p.u. on phase 2"},
		"saved/influx_annotated.csv --meters-column _value --meters-unit pu": {"undervoltage 18 " + day + "12:15:00Z " + day + "12:30:00Z 0.9300"},
		"saved/influx_annotated.csv":                                         {"undervoltage 18 " + day + "12:15:00Z " + day + "12:30:00Z 0.9300"},
		"saved/nan_cells.csv" + volts:                                        {day + "12:00:04Z " + day + "12:00:06Z 1.0696", "gaps in the readings: 1"},
		"saved/u_headings.csv" + volts:                                       {"violations 1 ", day + "12:01:00Z " + day + "12:02:00Z 0.9304 p.u. on phase 2"},
		"saved/u_headings.csv --meters-column U_L1N" + volts:                 {"violations 0 ", `left out: "U_L2N", "U_L3N"`},

		"publishers/meters_analyser.csv" + volts:               {"violations 1 ", sag + " on phase 2"},
		"publishers/meters_influx.csv" + volts:                 {"violations 1 ", sag + " on phase 2"},
		"publishers/meters_home_assistant.csv" + volts:         {"violations 1 ", "sensor.shed_voltage " + sag},
		"publishers/meters_unknown_id.csv" + volts:             {"violations 1 ", "Nord " + sag, `"Anlage" tells rows apart`},
		"publishers/meters_opendss.csv --meters-nominal-v 230": {"violations 1 ", strings.ReplaceAll(sag, may, "2000-01-01T") + " on phase 2"},
	} {
		says(t, exitOK, "replay --out= --meters "+file, want...)
	}
}

func TestSavedLoadFiles(t *testing.T) {
	t.Chdir("testdata")
	power := func(file config.ReadingsFile, at time.Time) (float64, string) {
		t.Helper()
		o := readings.LoadOptions(file)
		o.Power, o.Midpoints, o.DefaultZone = true, true, "UTC"
		f, err := readings.Open(o)
		if err != nil {
			t.Error(err)
			return math.NaN(), ""
		}
		return f.Places[0].PKW.At(at), strings.Join(f.Notes, "\n")
	}
	autumn := time.Date(2026, 10, 25, 0, 0, 0, 0, time.UTC)
	for _, c := range []struct {
		file config.ReadingsFile
		at   time.Time
		kw   float64
		note string
	}{
		{config.ReadingsFile{File: "saved/load_tariffs.csv", Energy: config.Cumulative}, mayNoon, 3, ""},
		{config.ReadingsFile{File: "saved/load_register_rows.csv", Unit: "kWh"}, mayNoon, 3, ""},
		{config.ReadingsFile{File: "saved/load_unlabelled_total.csv"}, mayNoon, 3, "from line 6 on are left out"},
		{config.ReadingsFile{File: "saved/load_two_intervals.csv"}, mayNoon, 2.7, "change their length"},
		{config.ReadingsFile{File: "saved/load_two_intervals.csv"}, mayNoon.Add(30*time.Minute + 30*time.Second), 3, ""},
		{config.ReadingsFile{File: "saved/load_autumn_sorted.csv", Zone: "Europe/Lisbon"}, autumn.Add(30 * time.Minute), 1.3, ""},
		{config.ReadingsFile{File: "saved/load_autumn_sorted.csv", Zone: "Europe/Lisbon"}, autumn.Add(time.Hour), 1.2, ""},
		// These two have powers, dated at the end of their quarter of an hour.
		{config.ReadingsFile{File: "publishers/load_esb.csv"}, mayNoon.Add(15 * time.Minute), 4, "Europe/Dublin"},
		{config.ReadingsFile{File: "publishers/load_phases.csv"}, mayNoon.Add(15 * time.Minute), 4, ""},
	} {
		if kw, notes := power(c.file, c.at); !(math.Abs(kw-c.kw) < 1e-9) || !strings.Contains(notes, c.note) {
			t.Errorf("%s: %g kW at %v, with the notes %s", c.file.File, kw, c.at, notes)
		}
	}
	for _, name := range []string{"green_button", "green_button_periods", "sdge", "sce", "fluvius"} {
		for offset, want := range map[time.Duration]float64{-450 * time.Second: 3, 450 * time.Second: 4, 1350 * time.Second: 3} {
			if kw, _ := power(config.ReadingsFile{File: config.Path("publishers/load_" + name + ".csv")}, mayNoon.Add(offset)); kw != want {
				t.Errorf("%s: %g kW at %v from noon", name, kw, offset)
			}
		}
	}
}

func loadSaved(t *testing.T, name string) *replay.Scenario {
	t.Helper()
	c, err := config.Load(filepath.Join("testdata", "saved", name+".yaml"))
	if err != nil {
		t.Fatal(err)
	}
	s, err := replay.Load(c)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestSavedWeather(t *testing.T) {
	for name, want := range map[string]float64{"zone_above": 30, "zone_heading": 20, "split_date": 30, "colon_stamp": 30, "two_tables": 30} {
		if s := loadSaved(t, "weather_"+name); s.Weather(s.Start) != want {
			t.Errorf("%s: %g °C", name, s.Weather(s.Start))
		}
	}
	s := loadSaved(t, "weather_days")
	for at := s.Start.Add(4 * time.Hour); at.Before(s.End); at = at.Add(time.Hour) {
		if s.Weather(at) != 30 {
			t.Errorf("%g °C at %v, which is not the chosen day's", s.Weather(at), at)
		}
	}
}

func TestPublishersWeather(t *testing.T) {
	sunless := map[string]bool{"mesonet": true, "dwd": true, "noaa": true, "era5": true, "pvgis_series": true, "rows": true}
	files, _ := filepath.Glob("testdata/publishers/weather_*")
	for _, file := range files {
		s, err := weather.Open(file, weather.Options{Year: 2026})
		if err != nil {
			t.Error(err)
			continue
		}
		name := strings.TrimSuffix(strings.TrimPrefix(filepath.Base(file), "weather_"), filepath.Ext(file))
		got := fmt.Sprintf("%.2f %.2f %.2f", s.At(mayNoon.Add(-time.Hour)), s.At(mayNoon), s.At(mayNoon.Add(time.Hour)))
		if sun, ok := s.SunAt(mayNoon); got != "20.00 30.00 26.00" || ok == sunless[name] || ok && sun != 600 {
			t.Errorf("%s: %s °C, and %g W/m²", name, got, sun)
		}
	}
}

func TestSavedVisits(t *testing.T) {
	if s := loadSaved(t, "visits_one_day"); !strings.Contains(strings.Join(s.Notes, " "), "2026-05-08: 3 of 3") {
		t.Errorf("notes: %q", s.Notes)
	}
	read := func(file string) string {
		r, err := visits.Open(file, visits.Options{Zone: time.UTC})
		if err != nil {
			return err.Error()
		}
		var text strings.Builder
		for _, v := range r.Visits {
			fmt.Fprintf(&text, "%v+%v %.4g/%.4g ", v.Arrival.Sub(mayNoon), v.Departure.Sub(v.Arrival), v.EnergyKWh, v.RatedKW)
		}
		return text.String()
	}
	for name, want := range map[string]string{
		"split":      "-3h55m0s+8h15m0s 14.2/0 -3h20m0s+3h20m0s 6.5/0 ",
		"names_wh":   "-3h55m0s+8h15m0s 14.2/7.4 -3h20m0s+3h20m0s 6.5/3.7 ",
		"semicolons": "-3h55m0s+8h15m0s 14.2/0 -3h20m0s+3h20m0s 6.5/0 -2h20m0s+2h20m0s 5.5/0 ",
	} {
		if got := read("testdata/saved/visits_" + name + ".csv"); got != want {
			t.Errorf("%s: %s", name, got)
		}
		says(t, exitOK, "config check testdata/saved/visits_"+name+".yaml", "")
	}
	files, _ := filepath.Glob("testdata/publishers/visits_*")
	for _, file := range files {
		if got := strings.NewReplacer("/7.4", "/0", "/3.7", "/0").Replace(read(file)); got != "5m0s+8h15m0s 14.2/0 10h40m0s+7h20m0s 6.5/0 " {
			t.Errorf("%s: %s", file, got)
		}
	}
}

func TestSavedFrequency(t *testing.T) {
	t.Chdir("testdata/saved")
	for _, c := range []struct{ file, day, want string }{
		{"freq_two_days.csv", "2026-03-10", "[50 49.99 49.98 49.99 50]"},
		{"freq_hdr_ftr.csv", "", "[50.02 49.963 49.907 49.85 49.903 49.957 50.01]"},
		{"nan_cells.csv", "", "[50.01 49.99]"},
	} {
		trace, err := frequency.Open(c.file, frequency.Options{Days: c.day})
		if err != nil {
			t.Fatal(err)
		}
		if got := fmt.Sprintf("%.5g", trace.Resample(5*time.Second)); got != c.want {
			t.Errorf("%s: %s", c.file, got)
		}
	}
	says(t, exitUsage, "replay --frequency freq_two_days.csv --day 1999-01-01", "no samples on 1999-01-01; the file has 2026-03-09..2026-03-10")
}
