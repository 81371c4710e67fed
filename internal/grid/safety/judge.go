package safety

import (
	"math"
	"slices"

	"github.com/gridloop/gridloop/internal/grid"
)

const (
	// The linearised flow is taken to be off by up to linearError of a change, plus bendError times its
	// square in p.u., plus the AC flow's own tolerance.
	linearError, bendError = 0.04, 3
	// If an AC flow shows the linearised one to be further off than allowed for, the allowance grows by
	// cautionGrowth and the samples are judged again. Beyond maxCaution every one is solved.
	cautionGrowth, maxCaution = 3, 10
)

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
	doubtful []int // places in verdicts
	// misled is whether an AC flow has contradicted the linearised one.
	misled bool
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

// linearSlip returns how far the linearised flow may be off, where it gives a watch some change.
func (j *judge) linearSlip(w *watch, change float64) float64 {
	if j.caution > maxCaution {
		return math.Inf(1)
	}
	return j.caution * (linearError*math.Abs(change) + bendError*(square(change)+square(w.sigma)) + 2*grid.SamplingTolerancePU)
}

// prepare sets the watches' thresholds, and builds the sieves. They may add axes to the sampler if mayAddAxes.
func (j *judge) prepare(mayAddAxes bool) {
	for i := range j.stations {
		st := &j.stations[i]
		for k := range st.watches {
			w := &st.watches[k]
			slip := j.linearSlip(w, w.room)
			w.safe, w.broken = w.room-slip-w.sideways, w.room+slip
		}
		st.sieve.build(st, j.sampler, mayAddAxes)
	}
}

// sift moves the samples that fail to the front, and counts them. It may stop once it has found
// enough, having judged only some.
func (j *judge) sift(samples []int, enough int) (failures, judged int) {
	for {
		j.misled = false
		failures, judged = j.siftOnce(samples, enough)
		if !j.misled {
			return failures, judged
		}
		j.caution *= cautionGrowth
		j.prepare(false)
	}
}

func (j *judge) siftOnce(samples []int, enough int) (failures, judged int) {
	judged = len(samples)
	for i := range j.stations {
		st := &j.stations[i]
		for group, u := range st.u {
			j.sampler.command(group, u)
		}
		for first := failures; first < len(samples); first += sieveSize {
			if failures >= enough || j.misled {
				return failures, max(first, 1)
			}
			lot := samples[first:min(first+sieveSize, len(samples))]
			for k, v := range j.judgeLot(st, lot) {
				if v == fails {
					samples[failures], lot[k] = lot[k], samples[failures]
					failures++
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
	place  int // in verdicts
	watch  *watch
	change float64
}

// judgeDrawn judges the samples in the sampler's solver, which have some places in verdicts.
func (j *judge) judgeDrawn(st *station, places []int) {
	s := j.sampler
	var calls [batchSize]closeCall
	n := 0
	for column, place := range places {
		for bus := range st.load.PKW {
			st.load.PKW[bus], st.load.QKVAr[bus] = s.p[bus][column]-st.p[bus][0], s.q[bus][column]-st.q[bus][0]
		}
		st.solver.Effect(st.load.PKW, st.load.QKVAr, st.effect)
		v, call := st.linearVerdict()
		j.verdicts[place] = v
		if v != unsure {
			continue
		}
		call.place = place
		calls[n] = call
		for bus := range s.p {
			s.p[bus][n], s.q[bus][n] = s.p[bus][column], s.q[bus][column]
		}
		n++
	}
	if n == 0 {
		return
	}
	s.solve(n)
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
		if w := call.watch; w.Kind == grid.Voltage && math.Abs(change(w, column)-call.change) > j.linearSlip(w, call.change) {
			j.misled = true
		}
	}
}
