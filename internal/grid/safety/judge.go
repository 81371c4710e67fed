package safety

import (
	"math"
	"slices"

	"github.com/gridloop/gridloop/internal/grid"
)

// If an AC flow is misleadingSlips further from the linearised one than a watch allows for, the allowance
// grows by as much as that would have needed, and the samples are judged again.
const misleadingSlips = 2

// A verdict is what is known of a sample.
type verdict int8

const (
	passes verdict = iota
	unsure
	fails
)

// A judge finds the samples that break a limit at any corner of a box.
type judge struct {
	sampler  *sampler
	stations []station
	caution  float64 // the factor on the linearised flow's error

	cuts     []*cut // scratch
	verdicts [sieveSize]verdict
	changes  [grid.EffectsWidth]grid.Load // see [judge.gather]
	effects  [grid.EffectsWidth]grid.State
	doubtful []int // places in verdicts
	// decisive is whether close calls get an AC flow. Otherwise they count as failures, and also as undecided.
	decisive  bool
	undecided int
	// misled is whether an AC flow has contradicted the linearised one.
	misled bool
}

// begin takes up a sampler with a new outlook.
func (j *judge) begin(s *sampler, m grid.Model) {
	j.sampler, j.caution = s, 1
	if j.effects[0][grid.Voltage] == nil {
		// Separate allocations would all start on a page, and so compete for the same few cache lines.
		n := len(m.Buses())
		stride := n | 0b1000
		slab := make([]float64, 2*len(j.changes)*stride)
		for k := range j.changes {
			j.changes[k] = grid.Load{PKW: slab[2*k*stride:][:n], QKVAr: slab[(2*k+1)*stride:][:n]}
			j.effects[k] = grid.NewState(m)
		}
	}
	for _, change := range j.changes {
		clearLoad(change)
	}
}

// watch sets up a station at each corner where a limit is within reach, and reports whether there is any.
func (j *judge) watch(s *survey) bool {
	j.stations = j.stations[:0]
	for _, c := range s.corners[:s.n] {
		j.cuts = j.cuts[:0]
		for i := range s.cuts {
			if s.cuts[i].corner == c {
				j.cuts = append(j.cuts, &s.cuts[i])
			}
		}
		if len(j.cuts) == 0 {
			continue
		}
		n := len(j.stations)
		j.stations = slices.Grow(j.stations, 1)[:n+1]
		st := &j.stations[n]
		st.corner = c
		s.updateSketch(c)
		st.listWatches(j.cuts)
		if len(st.watches) == 0 {
			j.stations = j.stations[:n]
		}
	}
	return len(j.stations) > 0
}

// prepare sets the watches' thresholds, and builds the sieves. They may add axes to the sampler if mayAddAxes.
func (j *judge) prepare(mayAddAxes bool) {
	// An AC flow needs to be only so exact, against the spread of the samples.
	const toleranceSigmas = 0.003
	tolerance := math.Inf(1)
	for i := range j.stations {
		st := &j.stations[i]
		for k := range st.watches {
			w := &st.watches[k]
			slip := j.caution * w.slip(w.room, sievedSigmas*st.sketch.size)
			w.safe, w.broken = w.room-slip-w.sideways, w.room+slip
			tolerance = min(tolerance, toleranceSigmas*w.sigma)
		}
		st.sieve.build(st, j.sampler, mayAddAxes)
	}
	j.sampler.solver.SetTolerance(max(tolerance, grid.SamplingTolerancePU))
}

// sift moves the samples that fail to the front, and counts them. It stops once it has found
// enough, and then leaves those that it hasn't judged at the end.
func (j *judge) sift(samples []int, enough func(failures, judged int) bool) (failures, judged int) {
	for {
		j.misled, j.undecided = false, 0
		failures, judged = j.siftOnce(samples, enough)
		if !j.misled {
			return failures, judged
		}
		j.prepare(false)
	}
}

func (j *judge) siftOnce(samples []int, enough func(failures, judged int) bool) (failures, judged int) {
	for judged < len(samples) && !enough(failures, judged) && !j.misled {
		first := judged
		judged = min(first+sieveSize, len(samples))
		for i := range j.stations {
			st, lot := &j.stations[i], samples[first:judged]
			for group, u := range st.u {
				j.sampler.command(group, u)
			}
			for k, v := range j.judgeLot(st, lot) {
				if v == unsure {
					j.undecided++
				}
				if v != passes {
					lot[k], samples[first] = samples[first], lot[k]
					samples[first], samples[failures] = samples[failures], samples[first]
					first, failures = first+1, failures+1
				}
			}
		}
	}
	return failures, judged
}

// judgeLot sieves some samples, and draws in full those that remain in doubt.
func (j *judge) judgeLot(st *station, lot []int) []verdict {
	verdicts := j.verdicts[:len(lot)]
	j.sampler.work.Judged += len(lot)
	st.sieve.sort(j.sampler, lot, verdicts)
	j.doubtful = j.doubtful[:0]
	for k, v := range verdicts {
		if v == unsure {
			j.doubtful = append(j.doubtful, k)
		}
	}
	for places := range slices.Chunk(j.doubtful, batchSize) {
		var batch [batchSize]int
		for n, k := range places {
			batch[n] = lot[k]
		}
		j.sampler.drawLoad(batch[:len(places)])
		j.sampler.drawResponse(batch[:len(places)])
		j.judgeDrawn(st, places)
	}
	return verdicts
}

// A closeCall is a sample that the linearised flow leaves in doubt, with a watch that it came near.
type closeCall struct {
	place, column int // in verdicts, and in the solver
	watch         *watch
	// change is the watch's by the linearised flow, which should be within slip of the AC flow's.
	change, slip float64
}

// gather fills j.changes with how far n of the solver's samples, from some column on, are from a
// station's expected load, and j.effects with what that does by the linearised flow.
func (j *judge) gather(st *station, column, n int) {
	for _, bus := range j.sampler.varying {
		p, q := j.sampler.p[bus][column:][:n], j.sampler.q[bus][column:][:n]
		for k := range p {
			j.changes[k].PKW[bus], j.changes[k].QKVAr[bus] = p[k]-st.p[bus][0], q[k]-st.q[bus][0]
		}
	}
	st.solver.Effects(j.changes[:n], j.effects[:n])
}

// judgeDrawn judges the samples in the sampler's solver, which have some places in verdicts.
func (j *judge) judgeDrawn(st *station, places []int) {
	s := j.sampler
	var calls [batchSize]closeCall
	n := 0
	for column, place := range places {
		if column%len(j.changes) == 0 {
			j.gather(st, column, min(len(j.changes), len(places)-column))
		}
		v, call := st.linearVerdict(j.effects[column%len(j.effects)], j.caution)
		j.verdicts[place] = v
		if v != unsure || !j.decisive {
			continue
		}
		call.place, call.column = place, column
		calls[n] = call
		n++
	}
	if n == 0 {
		return
	}
	for _, bus := range s.varying {
		for to, call := range calls[:n] {
			s.p[bus][to], s.q[bus][to] = s.p[bus][call.column], s.q[bus][call.column]
		}
	}
	s.solve(n, st.solver)
	change := func(w *watch, column int) float64 {
		return w.weight * (w.Row(s.solver)[column] + st.offset(w.Quantity) - st.expected.Of(w.Quantity))
	}
	for column, call := range calls[:n] {
		j.verdicts[call.place] = passes
		for i := range st.watches {
			if w := &st.watches[i]; !w.reverse && !(change(w, column) <= w.room) {
				j.verdicts[call.place] = fails
				break
			}
		}
		slips := math.Abs(change(call.watch, column)-call.change) / call.slip
		if call.watch.Kind == grid.Voltage && slips > misleadingSlips*j.caution {
			j.caution, j.misled = slips, true
		}
	}
}
