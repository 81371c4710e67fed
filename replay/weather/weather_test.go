package weather

import (
	"math"
	"math/rand"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/quick"
	"time"

	"github.com/gridloop/gridloop/internal/testenv"
)

const stations = "Origin,dewp,temp,time_hour\n" +
	"AAA,1,50,2026-07-21T12:00:00Z\nBBB,1,0,2026-07-21T12:00:00Z\nAAA,1,NA,2026-07-21T13:00:00Z\nAAA,1,68,2026-07-21T14:00:00Z\n"

var noon = time.Date(2026, 7, 21, 12, 0, 0, 0, time.UTC)

func open(t *testing.T, content string, o Options) (*Series, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "w.csv")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return Open(path, o)
}

// Every file warms from 10 °C at noon UTC to 20 °C two hours later.
func TestOpen(t *testing.T) {
	for name, tt := range map[string]struct {
		content string
		o       Options
	}{
		"plain":        {"time,temp_c\n2026-07-21 08:00,10\n2026-07-21 10:00,20\n", Options{}},
		"stations":     {stations, Options{Station: "aaa", Unit: "f"}},
		"code page":    {"Date;Time;Temperature (\xb0F);Wind\n21.07.2026;14:00;50,0;3\n21.07.2026;16:00;68,0;4\n", Options{Zone: "Europe/Berlin"}},
		"newest first": {"time (UTC),TempC\n2026-07-21 14:00,20\n2026-07-21 12:00,10\n2026-07-21 12:00,10\n", Options{}},
		"no header":    {"2026-07-21T12:00Z,10\n2026-07-21T14:00Z,20\n", Options{Unit: "°C"}},
		"chosen":       {"time,roof_degF,yard_c\n2026-07-21T12:00Z,50,0\n2026-07-21T14:00Z,68,0\n", Options{Column: "roof_degf"}},
	} {
		t.Run(name, func(t *testing.T) {
			s, err := open(t, tt.content, tt.o)
			if err != nil {
				t.Fatal(err)
			}
			if first, last := s.Span(); !first.Equal(noon) || last.Sub(first) != 2*time.Hour {
				t.Errorf("spans %v to %v", first, last)
			}
			onTheLine := func(seconds int16) bool {
				want := max(10, min(20, 10+float64(seconds)/720))
				return math.Abs(s.At(noon.Add(time.Duration(seconds)*time.Second))-want) < 1e-9
			}
			if err := quick.Check(onTheLine, &quick.Config{MaxCount: 500, Rand: rand.New(rand.NewSource(1))}); err != nil {
				t.Error(err)
			}
		})
	}
}

func TestRefusals(t *testing.T) {
	const plain = "time,temp_c\n2026-07-21 08:00,10\n"
	for _, tt := range []struct {
		content string
		o       Options
		want    string
	}{
		{stations, Options{Unit: "F"}, `several stations; set simulation.weather.station to one of "AAA", "BBB"`},
		{stations, Options{Unit: "F", Station: "CCC"}, `no station "CCC"`},
		{stations, Options{Station: "AAA"}, "set simulation.weather.unit to C, F or K"},
		{stations, Options{Station: "AAA", Unit: "C"}, `line 5, column "temp": "68" is not an outdoor temperature in °C`},
		{plain, Options{Unit: "F"}, "is in C, but simulation.weather.unit is F"},
		{plain, Options{Unit: "R"}, `"R" is not C, F or K`},
		{plain, Options{Station: "AAA"}, `there is no column "station"`},
		{plain, Options{Zone: "Newark"}, "simulation.weather.zone: unknown time zone"},
		{plain + "2026-07-21 08:00,11\n", Options{}, "line 3: line 2 has another temperature"},
		{"time,a,b\n2026-07-21 08:00,1,2\n", Options{}, "choose one with simulation.weather.column"},
		{"time,temp_c\n08:00,10\n", Options{}, "has no date"},
		{"time,temp_c\n2026-07-21 08:00,NA\n", Options{}, "has no temperatures"},
		{"temp_c\n10\n", Options{}, "no column of times"},
	} {
		if _, err := open(t, tt.content, tt.o); err == nil || !strings.Contains(err.Error(), tt.want) {
			t.Errorf("%q, %+v: got %v, want %s", tt.content, tt.o, err, tt.want)
		}
	}
}

func TestRealFile(t *testing.T) {
	s, err := Open(testenv.Data(t, "weather/weather.csv"), Options{Station: "EWR", Unit: "F"})
	if err != nil {
		t.Fatal(err)
	}
	if first, last := s.Span(); first.Year() != 2013 || last.Sub(first) < 360*24*time.Hour || len(s.Notes) == 0 {
		t.Errorf("spans %v to %v, with notes %q", first, last, s.Notes)
	}
	absent := time.Date(2013, 8, 22, 13, 0, 0, 0, time.UTC)
	if got, want := s.At(absent), (s.At(absent.Add(-time.Hour))+s.At(absent.Add(time.Hour)))/2; math.Abs(got-want) > 1e-9 || got < 15 || got > 35 {
		t.Errorf("an August hour without a value is %.2f °C, want %.2f", got, want)
	}
}
