package violations

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/gridloop/gridloop/config"
)

var monday = time.Date(2026, 7, 6, 0, 0, 0, 0, time.UTC)

// judged returns the report on a meter that has n readings, of which phase 1 is at its nominal voltage.
func judged(t *testing.T, nominalV float64, step time.Duration, n int, phase2 func(i int) float64) *Report {
	t.Helper()
	var text strings.Builder
	text.WriteString("time,U_L1 (V),U_L2 (V)\n")
	for i := range n {
		fmt.Fprintf(&text, "%s,%g,%g\n", monday.Add(time.Duration(i)*step).Format(time.RFC3339), nominalV, nominalV*phase2(i))
	}
	f := config.NewFeeder("f1", "")
	f.Simulation.Meters = config.ReadingsFile{File: config.Path(filepath.Join(t.TempDir(), "m.csv")), NominalV: nominalV}
	if err := os.WriteFile(string(f.Simulation.Meters.File), []byte(text.String()), 0o600); err != nil {
		t.Fatal(err)
	}
	search, err := Load(config.Config{}, f)
	if err != nil {
		t.Fatal(err)
	}
	r, err := search.Run(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// during is a voltage for some readings, and 1 p.u. for the others.
func during(from, count int, pu float64) func(int) float64 {
	return func(i int) float64 {
		if i >= from && i < from+count {
			return pu
		}
		return 1
	}
}

func TestStandardsJudgeEachPhase(t *testing.T) {
	const tens = 10 * time.Minute
	for name, c := range map[string]struct {
		nominalV float64
		step     time.Duration
		n        int
		pu       func(int) float64
		want     string // ANSI's range and counts, and EN 50160's verdict and count
	}{
		"at the edge of range A":       {120, tens, 1008, during(0, 9, 0.95), "A 0 0, pass 0"},
		"at the edge of range B":       {120, tens, 1008, during(0, 9, 127.0/120), "B 9 0, pass 0"},
		"50 of 1,008 are under 5%":     {230, tens, 1008, during(0, 50, 0.89), "outside B 50 50, pass 0"},
		"51 are not":                   {230, tens, 1008, during(0, 51, 0.89), "outside B 51 51, fail 0"},
		"nor are they over two weeks":  {230, tens, 2016, during(980, 51, 0.89), "outside B 51 51, fail 0"},
		"one above +10%":               {230, tens, 1008, during(5, 1, 1.101), "outside B 1 1, fail 1"},
		"one below -15%":               {230, tens, 12, during(5, 1, 0.84), "outside B 1 1, fail 1"},
		"a day can't pass":             {230, tens, 144, during(0, 50, 0.89), "outside B 50 50, under a week 0"},
		"but it can fail":              {230, tens, 144, during(0, 51, 0.89), "outside B 51 51, fail 0"},
		"a minute's dip is averaged":   {230, time.Minute, 60, during(3, 1, 0.8), "A 0 0, under a week 0"},
		"an interruption":              {230, tens, 1008, during(3, 6, 0), "A 0 0, pass 0"},
		"33 of 672 quarter hours":      {230, 15 * time.Minute, 672, during(0, 33, 0.89), "outside B 33 33, pass 0"},
		"34 of them":                   {230, 15 * time.Minute, 672, during(0, 34, 0.89), "outside B 34 34, fail 0"},
		"medium voltage has less room": {7200, tens, 1008, during(0, 9, 0.97), "B 9 0, pass 0"},
		"and 1% on each side":          {7200, tens, 1008, during(0, 10, 1.12), "outside B 10 10, pass 0"},
		"but no more":                  {7200, tens, 1008, during(0, 11, 1.12), "outside B 11 11, fail 0"},
	} {
		s := judged(t, c.nominalV, c.step, c.n, c.pu).Standards
		if len(s) != 2 || s[0].Phase != "1" || s[0].ANSI.Range != rangeA || s[0].EN50160.Verdict == fails {
			t.Fatalf("%s: %+v", name, s)
		}
		ansi, en := s[1].ANSI, s[1].EN50160
		if got := fmt.Sprintf("%s %d %d, %s %d", ansi.Range, ansi.OutsideA, ansi.OutsideB, en.Verdict, en.Beyond); got != c.want {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
}
