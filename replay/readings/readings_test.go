package readings

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/gridloop/gridloop/config"
)

type given = config.ReadingsFile

func open(t *testing.T, text string, g given) (*File, error) {
	t.Helper()
	g.File = config.Path(filepath.Join(t.TempDir(), "m.csv"))
	if err := os.WriteFile(string(g.File), []byte(strings.ReplaceAll(text, "@", "2026-07-01T12:")), 0o600); err != nil {
		t.Fatal(err)
	}
	return Open(Options{ReadingsFile: g, Power: true, Voltage: true, Key: "meters", Flag: "--meters"})
}

func TestLayoutsAndUnitsGiveTheSameBatches(t *testing.T) {
	const want = "12:00 [17 18] [90.0 60.0] [0.960 0.940];12:15 [17] [] [0.950];12:15 [18] [70.0] [0.930];"
	for name, c := range map[string]struct {
		text string
		given
	}{
		"long":                {"time,bus,p_kw,voltage_pu\n@00Z,17,90,.96\n@00Z,18.0,60,.94\n@15Z,17,,.95\n@15Z,18,70,.93\n", given{}},
		"by bus, backwards":   {"Node,Voltage (V),Power [W],Time\n17,190,NA,@15Z\n17,192,90000,@00Z\n18,186,70000,@15Z\n18,188,60000,@00Z\n", given{NominalV: 200}},
		"no units":            {"time,bus,p,v\n@00,17,.09,.96\n@00,18,.06,.94\n@15,17,,.95\n@15,18,.07,.93\n", given{Unit: "MW", Zone: "UTC"}},
		"wide":                {"time,Bus 17 (kW),p_18_kw,V17,18 voltage (p.u.)\n@00Z,90,60,.96,.94\n@15Z,,70,.95,.93\n", given{}},
		"nominal column":      {"time,bus,p_kw,voltage,Nominal (kV)\n@00Z,17,90,96,.1\n@00Z,18,60,9400,10\n@15Z,17,,95,.1\n@15Z,18,70,9300,10\n", given{}},
		"power beside energy": {"time,bus,kwh,kw,voltage_pu\n@00Z,17,1,90,.96\n@00Z,18,1,60,.94\n@15Z,17,1,,.95\n@15Z,18,1,70,.93\n", given{}},
		"row of units":        {"time,17,18,17,18\n,kW,kW,kV,kV\n@00Z,90,60,9.6,9.4\n@15Z,,70,9.5,9.3\n", given{NominalV: 10_000}},
	} {
		t.Run(name, func(t *testing.T) {
			f, err := open(t, c.text, c.given)
			if err != nil {
				t.Fatal(err)
			}
			var got strings.Builder
			for now, batches := range f.Batches("f1", 0) {
				for _, m := range batches {
					fmt.Fprintf(&got, "%s %v %.1f %.3f;", now.Format("15:04"), m.Bus, m.PKW, m.VoltagePU)
				}
			}
			if got.String() != want || f.Interval != 15*time.Minute {
				t.Errorf("every %v: %s", f.Interval, &got)
			}
		})
	}
}

func TestAmbiguityNamesTheOption(t *testing.T) {
	for text, want := range map[string]string{
		"time,17,18\n@00Z,.96,.94\n":                                 "--meters-unit (meters.unit)",
		"time,bus,power\n@00Z,17,5\n":                                "--meters-unit",
		"time,bus,voltage (V)\n@00Z,17,230\n":                        "--meters-nominal-v",
		"time,bus,voltage\n@00Z,17,230\n":                            "--meters-nominal-v",
		"time,bus,voltage_pu\n@00,17,1\n":                            "--meters-zone",
		"time,bus,voltage_pu\n1/2/2026 12:00Z,17,1\n":                "--meters-date-order",
		"time,bus,old_pu,new_pu\n@00Z,17,1,1\n":                      "--meters-column",
		"time,bus,kwh\n@00Z,17,1\n":                                  "one reading of energy",
		"time,bus,kwh\n@00Z,17,1\n@01Z,17,2\n@02Z,17,2\n@03Z,17,4\n": "--meters-energy",
		"time,bus,kwh\n@00Z,17,2\n@15Z,17,1\n@30Z,17,2\n@35Z,17,4\n": "stop being 15m0s long",
		"time,bus,kwh\n@00Z,17,1e12\n@15Z,17,1\n":                    "too large for its interval",
		"time,bus,usage\n@00Z,17,1\n":                                "--meters-unit",
		"time,bus,voltage_pu\n@00Z,17,1\n@00Z,17,0.9\n":              "two readings differ",
		"time,bus,voltage_pu\n@00Z,17,1\n@01Z,17,-9999\n":            "line 3",
	} {
		if _, err := open(t, text, given{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}

func TestAGapIsNotedAndShiftsNothing(t *testing.T) {
	f, err := open(t, "time,18 (kW)\n@00Z,0\n@01Z,1\n@02Z,2\n@03Z,\n@10Z,10\n", given{})
	if err != nil {
		t.Fatal(err)
	}
	if len(f.Notes) != 1 || !strings.Contains(f.Notes[0], `at "18" from 2026-07-01T12:02:00Z to 2026-07-01T12:10:00Z`) {
		t.Errorf("notes: %q", f.Notes)
	}
	if kw := f.Places[0].PKW.At(f.Start.Add(6 * time.Minute)); kw != 6 {
		t.Errorf("%g kW in the gap", kw)
	}
}

func TestAnEmptyColumnIsNoted(t *testing.T) {
	f, err := open(t, "time,V17,V18\n@00Z,1,\n@01Z,1,\n", given{})
	if err != nil || !strings.Contains(strings.Join(f.Notes, ""), `no readings: "V18"`) {
		t.Errorf("%+v, %v", f, err)
	}
}

func TestEachBusPassesThroughTheRepeatedHour(t *testing.T) {
	text := "time,bus,voltage_pu\n"
	for _, clock := range []string{"00:00", "01:00", "01:00", "02:00"} {
		text += fmt.Sprintf("2026-11-01 %s,17,1\n2026-11-01 %[1]s,18,1\n", clock)
	}
	f, err := open(t, text, given{Zone: "America/New_York"})
	if err != nil {
		t.Fatal(err)
	}
	if len(f.Notes) > 0 || len(f.Places[1].VoltagePU) != 4 || f.End.Sub(f.Start) != 3*time.Hour {
		t.Errorf("%+v", f)
	}
}

func TestRealHousehold(t *testing.T) {
	dir := os.Getenv("GRIDLOOP_DATA")
	if dir == "" {
		t.Skip("GRIDLOOP_DATA is not set")
	}
	file := config.Path(filepath.Join(dir, "load", "household_power_consumption.csv"))
	f, err := Open(Options{ReadingsFile: given{File: file, Unit: "kW", Zone: "UTC"}, Power: true, Single: true})
	if err != nil {
		t.Fatal(err)
	}
	if f.Start.Format(time.DateOnly) != "2007-02-01" || f.Interval != time.Minute || f.Places[0].PKW.At(f.Start) != 0.326 {
		t.Errorf("from %v, every %v", f.Start, f.Interval)
	}
}

func TestEnergyBecomesTheMeanPowerOfItsInterval(t *testing.T) {
	// The interval that ends at 12:30 is missing. Only a register covers it.
	const intervals = "12:10=3 12:20=12 12:40=9 12:50=6 "
	for name, c := range map[string]struct {
		text string
		given
		want string
	}{
		"ending":   {"time,18 (kWh)\n@10Z,.5\n@20Z,2\n@40Z,1.5\n@50Z,1\n", given{}, intervals},
		"named":    {"Interval start,Meter,Energy [Wh]\n@00Z,18,500\n@10Z,18,2000\n@30Z,18,1500\n@40Z,18,1000\n", given{}, intervals},
		"starting": {"time,usage\n@00Z,.0005\n@10Z,.002\n@30Z,.0015\n@40Z,.001\n", given{Unit: "MWh", Energy: config.Starting}, intervals},
		"register": {"time,kwh\n@00Z,70\n@10Z,70.5\n@20Z,72.5\n@40Z,74\n", given{Energy: config.Cumulative}, "12:10=3 12:20=12 12:40=4.5 "},
	} {
		f, err := open(t, c.text, c.given)
		if err != nil {
			t.Errorf("%s: %v", name, err)
			continue
		}
		var got strings.Builder
		for _, p := range f.Places[0].PKW {
			fmt.Fprintf(&got, "%s=%.6g ", p.time().Format("15:04"), p.value)
		}
		if assumed := strings.Contains(strings.Join(f.Notes, ""), "--meters-energy"); got.String() != c.want || assumed != (c.Energy == "") {
			t.Errorf("%s: got %s with the notes %q", name, &got, f.Notes)
		}
	}
	if _, err := open(t, "time,kwh\n@00Z,9999\n@10Z,1\n", given{Energy: config.Cumulative}); err == nil || !strings.Contains(err.Error(), "falls from 9999 to 1") {
		t.Errorf("a register that starts again: got %v", err)
	}
}

func TestLimits(t *testing.T) {
	var places strings.Builder
	for i := range maxPlaces + 1 {
		fmt.Fprintf(&places, "@00Z,%d,1\n", i)
	}
	if _, err := open(t, "time,bus,kw\n"+places.String(), given{}); err == nil || !strings.Contains(err.Error(), "30000000 readings or 100000 places") {
		t.Errorf("got %v", err)
	}
	defer func(n int) { maxValues = n }(maxValues)
	maxValues = 2
	if _, err := open(t, "time,kw\n@00Z,1\n@01Z,1\n@02Z,1\nnever read,1\n", given{}); err == nil || !strings.Contains(err.Error(), "limit of 2 readings") {
		t.Errorf("got %v", err)
	}
}

func TestNearReadingsAreGatheredAndNoneIsLost(t *testing.T) {
	f, err := open(t, "time,bus,kw\n@00Z,a,1\n@01Z,b,2\n@02Z,a,3\n@03Z,c,4\n@09Z,b,5\n", given{})
	if err != nil {
		t.Fatal(err)
	}
	var got strings.Builder
	for now, batches := range f.Batches("f1", 5*time.Minute) {
		fmt.Fprint(&got, now.Format("04"), batches[0].Bus, batches[0].PKW, ";")
	}
	if want := "01[a b] [1 2];03[a c] [3 4];09[b] [5];"; got.String() != want {
		t.Errorf("got %s, want %s", &got, want)
	}
}
