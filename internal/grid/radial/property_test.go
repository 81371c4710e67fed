package radial_test

import (
	"cmp"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/internal/grid/radial"
)

// randomNetwork has taps, shunts, charging, generation and up to three
// sources. Its branches point either way, and nothing is listed in order.
func randomNetwork(rng *rand.Rand) radial.Network {
	between := func(lo, hi float64) float64 { return lo + (hi-lo)*rng.Float64() }
	sometimes := func(x float64) float64 { return x * float64(rng.IntN(3)/2) }
	n := radial.Network{BaseKVA: 5000}
	sources, buses := 1+rng.IntN(3), 5+rng.IntN(35)
	for i := range buses {
		id := strconv.Itoa(i)
		n.Buses = append(n.Buses, radial.Bus{
			ID: id, PKW: between(-60, 200), QKVAr: between(-30, 90),
			ShuntKW: sometimes(between(0, 30)), ShuntKVAr: sometimes(between(-150, 40)),
		})
		if i < sources {
			n.Sources = append(n.Sources, radial.Source{Bus: id, VoltagePU: between(0.98, 1.06)})
			continue
		}
		b := radial.Branch{
			From: strconv.Itoa(i - 1 - rng.IntN(min(i, 5))), To: id,
			R: between(0.001, 0.02), X: between(0.001, 0.03),
			G: sometimes(between(0, 0.002)), B: sometimes(between(0, 0.02)),
			Tap: sometimes(between(0.95, 1.05)), RatingKVA: 1000 * float64(rng.IntN(4)),
		}
		if rng.IntN(2) == 0 {
			b.From, b.To = b.To, b.From
		}
		n.Branches = append(n.Branches, b)
	}
	rng.Shuffle(len(n.Buses), func(i, j int) { n.Buses[i], n.Buses[j] = n.Buses[j], n.Buses[i] })
	rng.Shuffle(len(n.Branches), func(i, j int) { n.Branches[i], n.Branches[j] = n.Branches[j], n.Branches[i] })
	return n
}

// admittances returns the two-port of a branch, with a phase shift in its tap:
// I_from = ff V_from + ft V_to, and I_to = tf V_from + tt V_to.
func admittances(b radial.Branch, shift float64) (ff, ft, tf, tt complex128) {
	y, tap := 1/complex(b.R, b.X), cmplx.Rect(cmp.Or(b.Tap, 1), shift)
	tt = y + complex(b.G, b.B)/2
	return tt / (tap * cmplx.Conj(tap)), -y / cmplx.Conj(tap), -y / tap, tt
}

// phasors completes voltage magnitudes with angles, from the leaves inwards:
// each branch takes the angle at which its far bus's power balances best.
// Nothing of the branch flow equations is used.
func phasors(n radial.Network, m grid.Model, s grid.Solver, sample int, shift float64) []complex128 {
	var across func(bus int) (drawn complex128)
	angle := make([]float64, len(n.Buses)) // ahead of the parent
	across = func(bus int) complex128 {
		v, b := s.Voltage(bus)[sample], n.Buses[bus]
		drawn := (complex(s.P(bus)[sample], s.Q(bus)[sample]) + complex(b.ShuntKW*v*v, b.ShuntKVAr*v*v)) / complex(n.BaseKVA, 0)
		for _, br := range n.Branches {
			child, _ := m.Index(br.To)
			pp, pc, cp, cc := admittances(br, shift)
			if br.To == b.ID {
				child, _ = m.Index(br.From)
				pp, pc, cp, cc = cc, cp, pc, pp
			} else if br.From != b.ID {
				continue
			}
			if m.Parent(child) != bus {
				continue
			}
			vc := complex(s.Voltage(child)[sample], 0)
			angle[child] = -cmplx.Phase((cmplx.Conj(-across(child)/vc) - cc*vc) / cp)
			drawn += complex(v, 0) * cmplx.Conj(pp*complex(v, 0)+pc*vc*cmplx.Rect(1, angle[child]))
		}
		return drawn
	}
	for _, source := range n.Sources {
		bus, _ := m.Index(source.Bus)
		across(bus)
	}
	v := make([]complex128, len(n.Buses))
	for bus := range v {
		total := 0.0
		for at := bus; at >= 0; at = m.Parent(at) {
			total += angle[at]
		}
		v[bus] = cmplx.Rect(s.Voltage(bus)[sample], total)
	}
	return v
}

func TestSolutionsSatisfyTheBusAdmittanceEquations(t *testing.T) {
	const samples = 70 // more than a block
	for seed := range uint64(200) {
		rng := rand.New(rand.NewPCG(seed, 1))
		n := randomNetwork(rng)
		m := build(t, n)
		s := m.NewSolver(samples)
		scatter(m, s, rng, 0.3)
		s.SetTolerance(1e-12)
		if err := s.Solve(samples); err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		for _, k := range []int{0, rng.IntN(samples), samples - 1} {
			what, shift := fmt.Sprintf("seed %d, sample %d: ", seed, k), rng.Float64()
			v := phasors(n, m, s, k, shift)
			sent := make([]complex128, len(v)) // V (YV)*, in kVA
			var loss float64
			for line, b := range n.Branches {
				from, _ := m.Index(b.From)
				to, _ := m.Index(b.To)
				ff, ft, tf, tt := admittances(b, shift)
				iFrom, iTo := (ff*v[from]+ft*v[to])*complex(n.BaseKVA, 0), (tf*v[from]+tt*v[to])*complex(n.BaseKVA, 0)
				sent[from] += v[from] * cmplx.Conj(iFrom)
				sent[to] += v[to] * cmplx.Conj(iTo)
				loss += real(v[from]*cmplx.Conj(iFrom) + v[to]*cmplx.Conj(iTo))
				loading := max(cmplx.Abs(iFrom), cmplx.Abs(iTo)) / cmp.Or(b.RatingKVA, math.Inf(1))
				near(t, what+"loading", s.Loading(line)[k], loading, 1e-7)
			}
			near(t, what+"loss", s.LossKW(k), loss, 1e-4)
			for bus, b := range n.Buses {
				if i := slices.IndexFunc(n.Sources, func(s radial.Source) bool { return s.Bus == b.ID }); i >= 0 {
					near(t, what+"source voltage", s.Voltage(bus)[k], n.Sources[i].VoltagePU, 1e-15)
					continue
				}
				drawn := complex(s.P(bus)[k], s.Q(bus)[k]) + complex(b.ShuntKW, b.ShuntKVAr)*v[bus]*cmplx.Conj(v[bus])
				near(t, what+"residual in kVA", cmplx.Abs(sent[bus]+drawn), 0, 1e-4)
			}
		}
	}
}

func TestToleranceBoundsTheError(t *testing.T) {
	const samples = 100
	for seed := range uint64(300) {
		rng := rand.New(rand.NewPCG(seed, 2))
		m := build(t, randomNetwork(rng))
		s := m.NewSolver(samples)
		scatter(m, s, rng, rng.Float64())
		solve := func(tolerance float64) (voltages []float64) {
			s.SetTolerance(tolerance)
			if err := s.Solve(samples); err != nil {
				t.Fatalf("seed %d: %v", seed, err)
			}
			for bus := range m.Buses() {
				voltages = append(voltages, s.Voltage(bus)...)
			}
			return voltages
		}
		exact := solve(0)
		for _, tolerance := range []float64{grid.DefaultTolerancePU, grid.SamplingTolerancePU} {
			what := fmt.Sprintf("seed %d: voltage", seed)
			for i, v := range solve(tolerance) {
				near(t, what, v, exact[i], tolerance)
			}
		}
	}
}

func TestLinearisationMatchesFiniteDifferences(t *testing.T) {
	const step = 0.01 // kW or kvar
	for seed := range uint64(50) {
		m := build(t, randomNetwork(rand.New(rand.NewPCG(seed, 3))))
		buses, lines := len(m.Buses()), len(m.Lines())
		s := m.NewSolver(3)
		s.SetTolerance(0)
		dV, dL := make([]float64, buses), make([]float64, lines)
		gradient := [2][]float64{make([]float64, buses), make([]float64, buses)}
		for i := range 2 * buses {
			bus, part := i/2, i%2
			scatter(m, s, nil, 0)
			row := [][]float64{s.P(bus), s.Q(bus)}[part]
			row[1], row[2] = row[0]+step, row[0]-step
			if err := s.Solve(3); err != nil {
				t.Fatal(err)
			}
			change := [2][]float64{make([]float64, buses), make([]float64, buses)}
			change[part][bus] = 1
			s.Effect(change[0], change[1], grid.State{dV, dL})
			check := func(q grid.Quantity, values []float64, effect float64) {
				want := (values[1] - values[2]) / (2 * step)
				s.Sensitivity(q, gradient[0], gradient[1])
				tolerance := 1e-4*math.Abs(want) + 1e-11
				what := fmt.Sprintf("seed %d, %+v by bus %d", seed, q, bus)
				near(t, what+": effect", effect, want, tolerance)
				near(t, what+": sensitivity", gradient[part][bus], want, tolerance)
			}
			for i := range buses {
				check(grid.Quantity{Index: i}, s.Voltage(i), dV[i])
			}
			for i := range lines {
				check(grid.Quantity{Kind: grid.Loading, Index: i}, s.Loading(i), dL[i])
			}
		}
	}
}
