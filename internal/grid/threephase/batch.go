package threephase

import (
	"math/cmplx"
	"slices"

	"github.com/gridloop/gridloop/internal/grid"
)

const (
	blockWidth    = 16 // samples that share one pass over the factors
	maxIterations = 1000
)

// A block is the working memory for samples that are solved together. Each slice has one value
// for each sample, for each node or port in turn.
type block struct {
	width  int
	nodes  []complex128 // the correcting currents, and then the voltages that they add
	demand []complex128 // of each port
	across []complex128 // the voltage across each port, from which its current is computed

	settled [blockWidth]bool
}

// Solve finds the voltages for a batch of samples, with taps and capacitors where they are.
// demand[i] has the power of every load at its rated voltage, and volts[i] receives the voltage
// of every node. A sample's result doesn't depend on the rest of the batch.
//
// A sample without a solution gets NaN and is counted in a [grid.DivergedError]. The others stay valid.
func (s *Solver) Solve(demand [][]complex128, volts []Voltages) error {
	var diverged grid.DivergedError
	for first := 0; first < len(demand); first += blockWidth {
		end := min(first+blockWidth, len(demand))
		s.fill(demand[first:end])
		s.iterate()
		s.noteDivergence(&diverged)
		s.collect(volts[first:end])
	}
	if diverged.Samples > 0 {
		return &grid.DivergedError{Samples: diverged.Samples, Buses: diverged.Buses}
	}
	return nil
}

// SolveFrom solves one sample, and makes its solution the start of later iterations.
func (s *Solver) SolveFrom(demand []complex128) (Voltages, error) {
	volts := make(Voltages, len(s.circuit.Nodes))
	if err := s.Solve([][]complex128{demand}, []Voltages{volts}); err != nil {
		return nil, err
	}
	s.startFrom(volts)
	return volts, nil
}

// fill loads a block of samples, each with its ports' starting voltages.
func (s *Solver) fill(demand [][]complex128) {
	b, width := &s.block, len(demand)
	zeros := func(old []complex128, rows int) []complex128 {
		values := slices.Grow(old[:0], rows*width)[:rows*width]
		clear(values)
		return values
	}
	*b = block{
		width: width, nodes: zeros(b.nodes, len(s.linear)),
		demand: zeros(b.demand, len(s.ports)), across: zeros(b.across, len(s.ports)),
	}
	for i, p := range s.ports {
		for sample := range width {
			b.demand[i*width+sample], b.across[i*width+sample] = demand[sample][p.load], p.start
		}
	}
}

// iterate repeats the fixed-point step until every sample of the block has settled, or maxIterations are
// used up.
func (s *Solver) iterate() {
	b := &s.block
	for left := maxIterations; left > 0; left-- {
		s.injectCorrections()
		s.factors.SolvePorts(b.nodes, b.width)

		// A settled sample keeps the voltages that it had, so further passes repeat its result exactly.
		var moving [blockWidth]bool
		for i := range s.ports {
			s.markMoving(i, &moving)
		}
		for sample := range b.width {
			b.settled[sample] = !moving[sample]
		}
		if left == 1 || !slices.Contains(moving[:], true) {
			return
		}
		for i, p := range s.ports {
			linear := s.linear[p.from] - s.linear[p.to]
			from, to, across := b.of(b.nodes, p.from), b.of(b.nodes, p.to), b.of(b.across, i)
			for sample := range across {
				if moving[sample] {
					across[sample] = linear + from[sample] - to[sample]
				}
			}
		}
	}
}

// of returns the samples of one node or port.
func (b *block) of(values []complex128, row int) []complex128 { return values[row*b.width:][:b.width] }

// injectCorrections sets the block's node currents to Icorrection, for the present voltages across the
// ports.
func (s *Solver) injectCorrections() {
	b := &s.block
	s.factors.ClearPorts(b.nodes, b.width)
	for i, p := range s.ports {
		load := &s.circuit.Loads[p.load]
		from, to, demand := b.of(b.nodes, p.from), b.of(b.nodes, p.to), b.of(b.demand, i)
		for sample, across := range b.of(b.across, i) {
			correction := (p.inMatrix - load.admittance(demand[sample], across)) * across
			from[sample] += correction
			to[sample] -= correction
		}
	}
	clear(b.of(b.nodes, s.row(Ground)))
}

// markMoving marks the samples in which the last pass moved a port's voltage by more than the tolerance.
func (s *Solver) markMoving(port int, moving *[blockWidth]bool) {
	b, p := &s.block, &s.ports[port]
	allowed := s.Tolerance * s.circuit.Loads[p.load].RatedVolts
	linear := s.linear[p.from] - s.linear[p.to]
	from, to := b.of(b.nodes, p.from), b.of(b.nodes, p.to)
	for sample, before := range b.of(b.across, port) {
		still := squared(linear+from[sample]-to[sample]-before) <= allowed*allowed // false for NaN
		if !still {
			moving[sample] = true
		}
	}
}

// noteDivergence adds the block's unsettled samples to an error, with the buses that still move.
func (s *Solver) noteDivergence(e *grid.DivergedError) {
	b, c, before := &s.block, s.circuit, e.Samples
	for _, settled := range b.settled[:b.width] {
		if !settled {
			e.Samples++
		}
	}
	if e.Samples == before {
		return
	}
	for i, p := range s.ports {
		var moving [blockWidth]bool
		s.markMoving(i, &moving)
		id := c.Buses[c.Nodes[min(p.from, p.to)]].ID // the ground has the highest row
		if slices.Contains(moving[:], true) && !slices.Contains(e.Buses, id) {
			e.Buses = append(e.Buses, id)
		}
	}
}

// collect completes the block's solutions, and writes out the voltage of every node.
func (s *Solver) collect(volts []Voltages) {
	b := &s.block
	s.factors.SolveRest(b.nodes, b.width)
	for node := range s.circuit.Nodes {
		for sample, added := range b.of(b.nodes, node) {
			if !b.settled[sample] {
				added = cmplx.NaN()
			}
			volts[sample][node] = s.linear[node] + added
		}
	}
}
