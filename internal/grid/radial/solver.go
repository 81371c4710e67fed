package radial

import (
	"math"

	"github.com/gridloop/gridloop/internal/finite"
	"github.com/gridloop/gridloop/internal/grid"
)

const (
	// blockSamples are swept together: enough to fill the processor's
	// pipeline, and few enough to stay in its cache.
	blockSamples = 64
	// A block that needs more than blockSweeps holds a sample near collapse,
	// and its samples get up to sampleSweeps each.
	blockSweeps  = 24
	sampleSweeps = 1000
	// minTolerancePU stays clear of rounding error.
	minTolerancePU = 1e-13
)

// A matrix holds rows of equal length.
type matrix[T any] struct {
	values []T
	width  int
}

func newMatrix[T any](rows, width int) matrix[T] {
	return matrix[T]{make([]T, rows*width), width}
}

func (m *matrix[T]) row(i int) []T { return m.values[i*m.width:][:m.width:m.width] }

// A block is a run of samples.
type block struct{ first, n int }

func (b block) of(row []float64) []float64 { return row[b.first:][:b.n] }

type solver struct {
	*model
	tolerance float64

	p, q    matrix[float64] // by bus and sample
	voltage matrix[float64]
	loading matrix[float64] // by line and sample
	lossKW  []float64

	work      matrix[state] // by bus and sample of the current block
	collapsed []bool        // by bus, in any sample of this solve
	tangent   tangent
}

func (m *model) NewSolver(samples int) grid.Solver {
	buses := len(m.nodes)
	return &solver{
		model:     m,
		tolerance: grid.DefaultTolerancePU,
		p:         newMatrix[float64](buses, samples),
		q:         newMatrix[float64](buses, samples),
		voltage:   newMatrix[float64](buses, samples),
		loading:   newMatrix[float64](len(m.lines), samples),
		lossKW:    make([]float64, samples),
		work:      newMatrix[state](buses, min(samples, blockSamples)),
		collapsed: make([]bool, buses),
		tangent:   newTangent(m),
	}
}

func (s *solver) P(bus int) []float64        { return s.p.row(bus) }
func (s *solver) Q(bus int) []float64        { return s.q.row(bus) }
func (s *solver) Voltage(bus int) []float64  { return s.voltage.row(bus) }
func (s *solver) Loading(line int) []float64 { return s.loading.row(line) }
func (s *solver) LossKW(sample int) float64  { return s.lossKW[sample] }
func (s *solver) SetTolerance(pu float64)    { s.tolerance = max(pu, minTolerancePU) }

func (s *solver) Solve(n int) error {
	diverged, warm := 0, false
	for first := 0; first < n; first += blockSamples {
		b := block{first, min(blockSamples, n-first)}
		// Samples are alike, so the block before is a better start than no load.
		if !warm {
			s.start(b)
		}
		warm = s.solveBlock(b)
		if warm {
			continue
		}
		for sample := first; sample < first+b.n; sample++ {
			if !s.solveSample(sample) {
				s.setNaN(sample)
				diverged++
			}
		}
	}
	if diverged == 0 {
		return nil
	}
	err := &grid.DivergedError{Samples: diverged}
	for bus, collapsed := range s.collapsed {
		if collapsed {
			err.Buses = append(err.Buses, s.ids[bus])
		}
	}
	clear(s.collapsed)
	return err
}

// solveBlock is the fast path. It starts from the voltages in work, and reports false as
// soon as any sample stops converging, without finding out which.
func (s *solver) solveBlock(b block) bool {
	previous := 0.0
	for i := range blockSweeps {
		change := s.sweep(b)
		if s.converged(change, previous) {
			return s.finish(b)
		}
		if i > 0 && change >= previous {
			break
		}
		previous = change
	}
	return false
}

// solveSample solves one sample, or marks the buses where it collapses.
func (s *solver) solveSample(sample int) bool {
	for _, bus := range s.fed() {
		if !finite.All(s.P(bus)[sample], s.Q(bus)[sample]) {
			s.collapsed[bus] = true
			return false
		}
	}
	b := block{sample, 1}
	s.start(b)
	previous := 0.0
	for range sampleSweeps {
		change := s.sweep(b)
		collapsed := s.markCollapse()
		if collapsed {
			return false
		}
		if s.converged(change, previous) {
			return s.finish(b)
		}
		previous = change
	}
	s.collapsed[s.weakest()] = true
	return false
}

// converged reports whether the remaining error is within the tolerance, given the largest
// change in v of this sweep and of the previous one. Changes that shrink by a factor ρ add up to ρ/(1−ρ)
// of the last one. An error in v is twice that in the voltage, which leaves
// room for a poor estimate of ρ.
func (s *solver) converged(change, previous float64) bool {
	const fastest = 0.01 // no smaller ρ is believed
	rho := max(change/previous, fastest)
	withinTolerance := rho < 1 && change*rho <= s.tolerance*(1-rho)
	return change <= minTolerancePU || withinTolerance
}

// markCollapse marks the buses that have no voltage left though their parents
// have, in the current block's first sample, and reports whether there are any.
func (s *solver) markCollapse() (found bool) {
	alive := func(bus int) bool { v := s.work.row(bus)[0].v; return v > 0 && finite.All(v) }
	for _, bus := range s.fed() {
		if !alive(bus) && alive(s.parent[bus]) {
			s.collapsed[bus], found = true, true
		}
	}
	return found
}

// weakest returns the bus with the lowest v in the current block's first sample.
func (s *solver) weakest() (weakest int) {
	for bus := range s.nodes {
		if s.work.row(bus)[0].v < s.work.row(weakest)[0].v {
			weakest = bus
		}
	}
	return weakest
}

// setNaN sets the results of a sample to NaN.
func (s *solver) setNaN(sample int) {
	nan := math.NaN()
	for bus, nd := range s.nodes {
		s.Voltage(bus)[sample] = nan
		if nd.nearScale > 0 {
			s.Loading(nd.line)[sample] = nan
		}
		if sample == 0 {
			s.tangent.set(bus, state{nan, nan, nan, nan})
		}
	}
	s.lossKW[sample] = nan
}
