package safety

import (
	"math"
	"slices"

	"github.com/gridloop/gridloop/internal/grid"
)

// batchSize samples are drawn and solved together.
const batchSize = 32

// A sampler draws next steps and judges each by AC flow. A sample is known by its
// number: under any command it has the same uncontrolled load and the same own
// switches, and a thermostat that one command switches, a stronger one switches too.
type sampler struct {
	Outlook
	limits []limit
	solver grid.Solver
	p, q   [][]float64 // the solver's rows
	work   *Work

	seed      uint64
	responses []response // by group
	// varying lists the buses whose load differs from sample to sample. The others keep their mean.
	varying []int
	// axes are orthonormal directions among the standard normal variables of the buses' own loads.
	// A sample's coordinate along each has a stream of its own, so that a sieve can tell what the
	// loads do to a limit without drawing them all.
	axes []grid.Load

	samples            []int // for the caller to list samples in
	starts, stops, net pmf
	factors, along     [][batchSize]float64 // by factor, and by axis
	first, second      [batchSize]float64
	broken             [batchSize]bool
}

// A response is the distribution of a group's switches.
type response struct {
	own, commanded     table
	ownKW, commandedKW float64 // of one switch
	u                  float64
}

func newSampler(m grid.Model, work *Work) *sampler {
	s := &sampler{solver: m.NewSolver(batchSize), work: work}
	s.p, s.q = loadRows(s.solver, len(m.Buses()))
	return s
}

// begin takes up a predictor's outlook.
func (s *sampler) begin(p *predictor) {
	s.Outlook, s.limits, s.axes = p.Outlook, p.limits, s.axes[:0]
	s.solver.SetPositions(s.Positions)
	s.solver.SetTolerance(grid.SamplingTolerancePU)
	s.listVarying()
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
		s.responses[i].ownKW, s.responses[i].u = kw, math.NaN()
	}
}

// listVarying fills s.varying, and gives the other buses their mean load in every sample.
func (s *sampler) listVarying() {
	d := &s.Load
	hasDevices := make([]bool, len(s.p))
	for i := range s.Groups {
		for _, share := range s.Groups[i].Connection {
			hasDevices[share.Bus] = true
		}
	}
	s.varying = s.varying[:0]
	for bus, varies := range hasDevices {
		deviates := func(l grid.Load) bool { return at(l.PKW, bus) != 0 || at(l.QKVAr, bus) != 0 }
		if varies || deviates(d.Std) || slices.ContainsFunc(d.Factors, deviates) {
			s.varying = append(s.varying, bus)
			continue
		}
		for k := range batchSize {
			s.p[bus][k], s.q[bus][k] = d.Mean.PKW[bus], d.Mean.QKVAr[bus]
		}
	}
}

// command sets the u that a group has in the samples.
func (s *sampler) command(group int, u float64) {
	r := &s.responses[group]
	if r.u == u {
		return
	}
	count, each := s.Groups[group].commanded(u)
	s.net.binomial(int(count), math.Abs(u))
	r.commanded.set(&s.net)
	r.commandedKW, r.u = each, u
}

// broadcast gives every group the same u.
func (s *sampler) broadcast(u float64) {
	for i := range s.responses {
		s.command(i, u)
	}
}

// Each random variable has a stream. They are numbered in this order: groups, buses, factors, axes.
func (s *sampler) groupStream(i int) stream  { return newStream(s.seed, i) }
func (s *sampler) busStream(i int) stream    { return s.groupStream(len(s.Groups) + i) }
func (s *sampler) factorStream(i int) stream { return s.busStream(len(s.p) + i) }
func (s *sampler) axisStream(i int) stream   { return s.factorStream(len(s.factors) + i) }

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
func (s *sampler) drawLoad(batch []int) {
	d, n := &s.Load, len(batch)
	for i := range s.factors {
		s.factorStream(i).normals(batch, s.factors[i][:], s.second[:])
	}
	s.along = resize(s.along, len(s.axes))
	for i := range s.along {
		s.axisStream(i).normals(batch, s.along[i][:], s.second[:])
	}
	for _, bus := range s.varying {
		p, q := s.p[bus][:n], s.q[bus][:n]
		meanP, meanQ, stdP, stdQ := d.Mean.PKW[bus], d.Mean.QKVAr[bus], at(d.Std.PKW, bus), at(d.Std.QKVAr, bus)
		if stdP != 0 || stdQ != 0 {
			s.busStream(bus).normals(batch, s.first[:], s.second[:])
			for i, axis := range s.axes {
				for k := range p {
					s.along[i][k] -= axis.PKW[bus]*s.first[k] + axis.QKVAr[bus]*s.second[k]
				}
			}
		}
		for k := range p {
			p[k], q[k] = meanP+stdP*s.first[k], meanQ+stdQ*s.second[k]
		}
		for i, f := range d.Factors {
			addScaled(p, q, f.PKW[bus], f.QKVAr[bus], s.factors[i][:n])
		}
	}
	// What is left in s.along moves each sample along the axis, to the coordinate that it was given.
	for _, bus := range s.varying {
		for i, axis := range s.axes {
			addScaled(s.p[bus], s.q[bus], at(d.Std.PKW, bus)*axis.PKW[bus], at(d.Std.QKVAr, bus)*axis.QKVAr[bus], s.along[i][:n])
		}
	}
}

// addScaled adds a load, times each sample's weight, to the rows of a bus.
func addScaled(p, q []float64, kw, kvar float64, weights []float64) {
	if kw == 0 && kvar == 0 {
		return
	}
	p, q = p[:len(weights)], q[:len(weights)]
	for k, w := range weights {
		p[k] += kw * w
		q[k] += kvar * w
	}
}

// drawThermostats fills kw with the change of a group's thermostats in some samples.
func (s *sampler) drawThermostats(group int, samples []int, kw []float64) {
	r, draws := &s.responses[group], s.groupStream(group)
	kw = kw[:len(samples)]
	own, commanded, ownKW, commandedKW := &r.own, &r.commanded, r.ownKW, r.commandedKW
	for k, sample := range samples {
		a, b := draws.at(sample)
		// In one step, most groups make no switch of their own.
		switches := own.mode
		if uint64(a-own.modeFrom) >= own.modeWidth {
			switches = own.count(a)
		}
		kw[k] = ownKW*float64(switches) + commandedKW*float64(commanded.count(b))
	}
}

// drawResponse adds what the devices do.
func (s *sampler) drawResponse(batch []int) {
	for i := range s.responses {
		g, thermostats := &s.Groups[i], s.first[:len(batch)]
		s.drawThermostats(i, batch, thermostats)
		batteries := g.batteryKW(s.responses[i].u)
		for _, share := range g.Connection {
			p, q := s.p[share.Bus][:len(batch)], s.q[share.Bus][:len(batch)]
			for k, kw := range thermostats {
				kva := share.Part * complex(kw+batteries, kw*g.KVArPerKW)
				p[k] += real(kva)
				q[k] += imag(kva)
			}
		}
	}
}

// solve runs the AC flow of the first n samples in the solver, from near another's solution unless that
// is nil. One without a solution comes out as NaN, which is within no limit.
func (s *sampler) solve(n int, near grid.Solver) {
	_ = s.solver.SolveNear(n, near)
	s.work.Solved += n
}

// judge solves n samples, and reports which break a limit or have no solution.
func (s *sampler) judge(n int) []bool {
	s.solve(n, nil)
	s.work.Judged += n
	broken := s.broken[:n]
	clear(broken)
	for _, l := range s.limits {
		bound, weight := l.bound-s.offset(l.Quantity), l.kind.weight()
		for k, value := range l.Row(s.solver)[:n] {
			if !(weight*(value-bound) <= 0) {
				broken[k] = true
			}
		}
	}
	return broken
}
