package safety

import (
	"math"

	"github.com/gridloop/gridloop/internal/grid"
)

// batchSize samples are drawn and solved together.
const batchSize = 32

// A sampler draws next steps and judges each by AC flow. A sample is known by its
// number: under any command it has the same uncontrolled load and the same own
// switches, and a thermostat that one command switches, a stronger one switches too.
type sampler struct {
	Outlook
	model  grid.Model
	solver grid.Solver
	limits grid.Limits

	seed      uint64
	u         float64
	responses []response // by group

	samples            []int // for the caller to list samples in
	starts, stops, net mass
	factors            [][batchSize]float64
	first, second      [batchSize]float64
	broken             [batchSize]bool
}

// A response is the distribution of a group's switches.
type response struct {
	own, commanded     table
	ownKW, commandedKW float64 // of one switch
}

func newSampler(m grid.Model, limits grid.Limits) *sampler {
	s := &sampler{model: m, solver: m.NewSolver(batchSize), limits: limits}
	s.solver.SetTolerance(grid.SamplingTolerancePU)
	return s
}

// sampler returns a sampler of the predictor's outlook, to be put back in a.samplers.
// It is nil if the outlook is not all numbers.
func (a *Assessor) sampler() *sampler {
	p := a.predictor
	if !p.broadcast(-1) || !p.broadcast(1) {
		return nil
	}
	s := a.samplers.Get().(*sampler)
	s.Outlook = p.Outlook
	s.factors, s.responses = resize(s.factors, len(s.Load.Factors)), resize(s.responses, len(s.Groups))
	for i, kw := range p.switchKW {
		var starts, stops float64
		if kw > 0 {
			starts, stops = s.Groups[i].StartingKW/kw, s.Groups[i].StoppingKW/kw
		}
		s.starts.poisson(starts)
		s.stops.poisson(stops)
		s.net.difference(&s.starts, &s.stops)
		s.responses[i].own.set(&s.net)
		s.responses[i].ownKW = kw
	}
	return s
}

// command sets the u under which samples are judged.
func (s *sampler) command(u float64) {
	s.u = u
	for i := range s.responses {
		count, each := s.Groups[i].commanded(u)
		s.net.binomial(int(count), math.Abs(u))
		s.responses[i].commanded.set(&s.net)
		s.responses[i].commandedKW = each
	}
}

// number returns the samples from first to first+n-1, in a slice that is valid until
// the next call.
func (s *sampler) number(first, n int) []int {
	s.samples = resize(s.samples, n)
	for i := range s.samples {
		s.samples[i] = first + i
	}
	return s.samples
}

// sift moves the samples that break a limit to the front and counts them. It may
// stop once it has found enough.
func (s *sampler) sift(samples []int, enough int) (failed int) {
	for first := 0; first < len(samples) && failed < enough; first += batchSize {
		batch := samples[first:min(first+batchSize, len(samples))]
		s.drawLoad(batch)
		s.drawResponse(batch)
		for k, broken := range s.judge(len(batch)) {
			if broken {
				samples[failed], batch[k] = batch[k], samples[failed]
				failed++
			}
		}
	}
	return failed
}

// drawLoad fills the solver with the load as it would be if no device changed.
// Variables are numbered through the groups, the buses and the factors.
func (s *sampler) drawLoad(batch []int) {
	d, n := &s.Load, len(batch)
	for i := range s.factors {
		newStream(s.seed, len(s.Groups)+len(d.Mean.PKW)+i).normals(batch, s.factors[i][:], s.second[:])
	}
	for bus, meanP := range d.Mean.PKW {
		p, q := s.solver.P(bus)[:n], s.solver.Q(bus)[:n]
		meanQ, stdP, stdQ := d.Mean.QKVAr[bus], at(d.Std.PKW, bus), at(d.Std.QKVAr, bus)
		if stdP != 0 || stdQ != 0 {
			newStream(s.seed, len(s.Groups)+bus).normals(batch, s.first[:], s.second[:])
		}
		for k := range p {
			p[k], q[k] = meanP+stdP*s.first[k], meanQ+stdQ*s.second[k]
		}
		for i, f := range d.Factors {
			kw, kvar := f.PKW[bus], f.QKVAr[bus]
			for k, w := range s.factors[i][:n] {
				p[k] += kw * w
				q[k] += kvar * w
			}
		}
	}
}

// drawResponse adds what the devices do.
func (s *sampler) drawResponse(batch []int) {
	for i := range s.responses {
		g, r, draws := &s.Groups[i], &s.responses[i], newStream(s.seed, i)
		p, q := s.solver.P(g.Bus)[:len(batch)], s.solver.Q(g.Bus)[:len(batch)]
		batteries := g.batteryKW(s.u)
		for k, sample := range batch {
			a, b := draws.at(sample)
			kw := r.ownKW*float64(r.own.count(a)) + r.commandedKW*float64(r.commanded.count(b))
			p[k] += kw + batteries
			q[k] += kw * g.KVArPerKW
		}
	}
}

// judge solves n samples, and reports which break a limit or have no solution.
func (s *sampler) judge(n int) []bool {
	_ = s.solver.Solve(n) // a sample without a solution is NaN, and within no limit
	broken := s.broken[:n]
	clear(broken)
	for bus := range s.Load.Mean.PKW {
		if s.model.Parent(bus) >= 0 {
			offset := at(s.OffsetPU, bus)
			markOutside(broken, s.solver.Voltage(bus), s.limits.MinVoltagePU-offset, s.limits.MaxVoltagePU-offset)
		}
	}
	for i, line := range s.model.Lines() {
		if line.RatingKVA > 0 {
			markOutside(broken, s.solver.Loading(i), 0, s.limits.MaxLoading)
		}
	}
	return broken
}

func markOutside(broken []bool, values []float64, lo, hi float64) {
	for k, v := range values[:len(broken)] {
		if !(v >= lo && v <= hi) {
			broken[k] = true
		}
	}
}
