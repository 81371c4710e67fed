package safety

import (
	"math"
	"slices"

	"github.com/gridloop/gridloop/internal/grid"
)

// If an AC flow differs from the linearised one by over misleadingRatio times the error that was allowed
// for, the allowance is raised to cover it, and the samples are judged again.
const misleadingRatio = 2

// A verdict is what is known of a sample.
type verdict int8

const (
	passes verdict = iota
	unsure
	fails
)

// A judge finds the samples that break a limit at any corner of a box.
type judge struct {
	sampler     *sampler
	checkpoints []checkpoint
	caution     float64 // the factor on the linearised flow's error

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

// watch sets up a checkpoint at each corner where a limit is near, and reports whether there is any.
func (j *judge) watch(s *survey) bool {
	j.checkpoints = j.checkpoints[:0]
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
		n := len(j.checkpoints)
		j.checkpoints = slices.Grow(j.checkpoints, 1)[:n+1]
		cp := &j.checkpoints[n]
		cp.corner = c
		s.updateSketch(c)
		cp.listWatches(j.cuts)
		if len(cp.watches) == 0 {
			j.checkpoints = j.checkpoints[:n]
		}
	}
	return len(j.checkpoints) > 0
}

// prepare sets the watches' thresholds, and builds the sieves. They may add axes to the sampler if mayAddAxes.
func (j *judge) prepare(mayAddAxes bool) {
	// An AC flow needs to be only so exact, against the spread of the samples.
	const toleranceSigmas = 0.003
	tolerance := math.Inf(1)
	for i := range j.checkpoints {
		cp := &j.checkpoints[i]
		for k := range cp.watches {
			w := &cp.watches[k]
			linearError := j.caution * w.linearError(w.room, sievedSigmas*cp.sketch.size)
			w.safe, w.broken = w.room-linearError-w.sideways, w.room+linearError
			tolerance = min(tolerance, toleranceSigmas*w.sigma)
		}
		cp.sieve.build(cp, j.sampler, mayAddAxes)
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
		for i := range j.checkpoints {
			cp, chunk := &j.checkpoints[i], samples[first:judged]
			for group, u := range cp.u {
				j.sampler.command(group, u)
			}
			for k, v := range j.judgeChunk(cp, chunk) {
				if v == unsure {
					j.undecided++
				}
				if v != passes {
					chunk[k], samples[first] = samples[first], chunk[k]
					samples[first], samples[failures] = samples[failures], samples[first]
					first, failures = first+1, failures+1
				}
			}
		}
	}
	return failures, judged
}

// judgeChunk sieves some samples, and draws in full those that remain in doubt.
func (j *judge) judgeChunk(cp *checkpoint, chunk []int) []verdict {
	verdicts := j.verdicts[:len(chunk)]
	j.sampler.work.Judged += len(chunk)
	cp.sieve.sort(j.sampler, chunk, verdicts)
	j.doubtful = j.doubtful[:0]
	for k, v := range verdicts {
		if v == unsure {
			j.doubtful = append(j.doubtful, k)
		}
	}
	for places := range slices.Chunk(j.doubtful, batchSize) {
		var batch [batchSize]int
		for n, k := range places {
			batch[n] = chunk[k]
		}
		j.sampler.drawLoad(batch[:len(places)])
		j.sampler.drawResponse(batch[:len(places)])
		j.judgeDrawn(cp, places)
	}
	return verdicts
}

// A closeCall is a sample that the linearised flow leaves in doubt, with a watch that it came near.
type closeCall struct {
	place, column int // in verdicts, and in the solver
	watch         *watch
	// change is that of the watch's excess by the linearised flow. It should be within linearError of the
	// AC flow's.
	change, linearError float64
}

// gather takes n of the solver's samples, starting at a column. It puts their differences from a
// checkpoint's expected load in j.changes, and the linearised effects of those in j.effects.
func (j *judge) gather(cp *checkpoint, column, n int) {
	for _, bus := range j.sampler.varying {
		p, q := j.sampler.p[bus][column:][:n], j.sampler.q[bus][column:][:n]
		for k := range p {
			j.changes[k].PKW[bus], j.changes[k].QKVAr[bus] = p[k]-cp.p[bus][0], q[k]-cp.q[bus][0]
		}
	}
	cp.solver.Effects(j.changes[:n], j.effects[:n])
}

// judgeDrawn judges the samples in the sampler's solver by the linearised flow, and the close calls by AC
// flow if j.decisive. Places says where each belongs in j.verdicts.
func (j *judge) judgeDrawn(cp *checkpoint, places []int) {
	s := j.sampler
	var calls [batchSize]closeCall
	n := 0
	for column, place := range places {
		if column%len(j.changes) == 0 {
			j.gather(cp, column, min(len(j.changes), len(places)-column))
		}
		v, call := cp.linearVerdict(j.effects[column%len(j.effects)], j.caution)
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
	s.solve(n, cp.solver)
	change := func(w *watch, column int) float64 {
		return w.weight * (w.Row(s.solver)[column] + cp.offset(w.Quantity) - cp.expected.Of(w.Quantity))
	}
	for column, call := range calls[:n] {
		j.verdicts[call.place] = passes
		for i := range cp.watches {
			if w := &cp.watches[i]; !w.reverse && !(change(w, column) <= w.room) {
				j.verdicts[call.place] = fails
				break
			}
		}
		errorRatio := math.Abs(change(call.watch, column)-call.change) / call.linearError
		if call.watch.Kind == grid.Voltage && errorRatio > misleadingRatio*j.caution {
			j.caution, j.misled = errorRatio, true
		}
	}
}
