package feederfile_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"strconv"
	"strings"
	"testing"

	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/internal/grid/feederfile"
	"github.com/gridloop/gridloop/internal/testenv"
)

// A solution is a feeder solved at its nominal load.
type solution struct {
	grid.Model
	grid.Extremes
	flow *grid.Flow
}

func solve(t *testing.T, path string) solution {
	t.Helper()
	m, err := feederfile.Open(path, 0)
	if err != nil {
		t.Fatal(err)
	}
	s := solution{Model: m, flow: grid.NewFlow(m)}
	if s.Extremes, err = s.flow.Run(m.Nominal()); err != nil {
		t.Fatal(err)
	}
	return s
}

// voltage is NaN at a bus that doesn't exist.
func (s solution) voltage(id string) float64 {
	if bus, ok := s.Index(id); ok {
		return s.flow.Voltage(bus)[0]
	}
	return math.NaN()
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s = %.10g, want %.10g within %g", what, got, want, tolerance)
	}
}

func TestPublishedCases(t *testing.T) {
	for _, c := range []struct {
		file, bus      string
		lowest, lossKW float64
	}{
		{"case_ieee123.m", "32", 0.93351, 113.31},
		{"case16ci.m", "12", 0.98113, 312.78},
		{"case18.m", "8", 1.02677, 260.19},
		{"case33bw.m", "18", 0.91309, 202.68},
		{"case69.m", "65", 0.90919, 224.99},
		{"case141.m", "87", 0.92786, 632.70},
		{"case533mt_hi.m", "295", 0.95875, 175.12},
		{"case1197.m", "825", 0.92250, 54.84},
	} {
		t.Run(c.file, func(t *testing.T) {
			s := solve(t, testenv.Data(t, "feeders/"+c.file))
			near(t, "lowest voltage", s.MinVoltagePU, c.lowest, 1e-5)
			near(t, "voltage at bus "+c.bus, s.voltage(c.bus), s.MinVoltagePU, 1e-9)
			near(t, "loss", s.flow.LossKW(0), c.lossKW, 0.005)
		})
	}
}

func TestAuthorsVoltagesOn56Buses(t *testing.T) {
	s := solve(t, testenv.Data(t, "feeders/case_ieee123.m"))
	data, err := os.ReadFile(testenv.Data(t, "feeders/data_paper_voltagem.data"))
	if err != nil {
		t.Fatal(err)
	}
	const columns, exact = 7, 2
	cells := strings.Fields(string(data))[columns:]
	if len(cells) != 55*columns {
		t.Fatalf("%d values", len(cells))
	}
	worst := 0.0
	for i := range 55 {
		want, err := strconv.ParseFloat(cells[i*columns+exact], 64)
		if err != nil {
			t.Fatal(err)
		}
		worst = max(worst, math.Abs(s.voltage(strconv.Itoa(i+1))-want))
	}
	t.Logf("largest difference: %.1e p.u.", worst)
	near(t, "largest difference", worst, 0, 1e-6)
}

func TestPandapowerAgreesWithMatpower(t *testing.T) {
	json, m := solve(t, testenv.Data(t, "feeders/case33bw.json")), solve(t, testenv.Data(t, "feeders/case33bw.m"))
	for i := range 33 {
		near(t, "voltage", json.voltage(strconv.Itoa(i)), m.voltage(strconv.Itoa(i+1)), 1e-9)
	}
	near(t, "loss", json.flow.LossKW(0), m.flow.LossKW(0), 1e-6)
}

func TestPublishedVoltageControlIsRefused(t *testing.T) {
	refused(t, testenv.Data(t, "feeders/case4_dist.m"), "line 27: bus 400 is voltage-controlled")
}

func BenchmarkSolve(b *testing.B) {
	for _, name := range []string{feederfile.Example, "case_ieee123.m", "case533mt_hi.m", "case1197.m"} {
		for _, c := range []struct {
			samples   int
			tolerance float64
		}{{1, grid.DefaultTolerancePU}, {1000, grid.DefaultTolerancePU}, {1000, grid.SamplingTolerancePU}} {
			b.Run(fmt.Sprintf("%s/samples=%d/tolerance=%g", name, c.samples, c.tolerance), func(b *testing.B) {
				path := name
				if name != feederfile.Example {
					path = testenv.Data(b, "feeders/"+name)
				}
				m, err := feederfile.Open(path, 1.02)
				if err != nil {
					b.Fatal(err)
				}
				s, rng := m.NewSolver(c.samples), rand.New(rand.NewPCG(1, 1))
				s.SetTolerance(c.tolerance)
				for bus := range m.Buses() {
					for k := range c.samples {
						scale := 1 + 0.15*rng.NormFloat64()
						s.P(bus)[k], s.Q(bus)[k] = scale*m.Nominal().PKW[bus], scale*m.Nominal().QKVAr[bus]
					}
				}
				for b.Loop() {
					if err := s.Solve(c.samples); err != nil {
						b.Fatal(err)
					}
				}
			})
		}
	}
}
