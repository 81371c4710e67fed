package safety

import (
	"math"

	"github.com/gridloop/gridloop/internal/grid"
)

const (
	// trickleKW is added to every bus, because a line without current has no derivative.
	trickleKW = 1e-6
	// A load without a solution is cut by retreat, up to maxRetreats times.
	retreat     = 0.25
	maxRetreats = 24
	// envelopeSigmas and envelopeDevices make a deviation of one bus's load that is
	// exceeded a few times in a million at most, by normal and Poisson variables alike.
	envelopeSigmas  = 6
	envelopeDevices = 2
)

// A predictor solves the AC flow of the expected load under given commands, and
// carries the uncertainty through the flow's linearisation at that point.
type predictor struct {
	Outlook
	solver grid.Solver
	limits []limit

	switchKW []float64 // by group: see [Group.switchKW]
	u        []float64 // by group: the command to predict for
	variance []float64 // by group: of its thermostats' power, in kW²

	solved   bool  // false if expected is extrapolated from a lighter load
	expected state // with the offsets
	span     state // the change from u = -1 to u = 1
	envelope state // see [predictor.enclose]

	row      grid.Load // see [predictor.focus]
	load     grid.Load // scratch
	reactive state     // scratch
}

func newPredictor(m grid.Model, limits []limit) *predictor {
	n := len(m.Buses())
	p := &predictor{
		solver: m.NewSolver(1), limits: limits,
		expected: newState(m), span: newState(m), envelope: newState(m), reactive: newState(m),
		row:  grid.NewLoad(n),
		load: grid.NewLoad(n),
	}
	p.solver.SetTolerance(grid.SamplingTolerancePU)
	return p
}

// begin takes up an outlook.
func (p *predictor) begin(o Outlook) {
	p.Outlook = o
	n := len(o.Groups)
	p.switchKW, p.u, p.variance = resize(p.switchKW, n), resize(p.u, n), resize(p.variance, n)
	typical := o.typicalKW()
	for i := range o.Groups {
		p.switchKW[i] = o.Groups[i].switchKW(typical)
	}
}

// broadcast predicts for the same command in every group.
func (p *predictor) broadcast(u float64) bool {
	for i := range p.u {
		p.u[i] = u
	}
	return p.predict()
}

// predict computes the expected state under p.u. It reports false if there is none
// even by extrapolation, as when the outlook holds a NaN.
func (p *predictor) predict() bool {
	kw, kvar := p.load.PKW, p.load.QKVAr
	copy(kw, p.Load.Mean.PKW)
	copy(kvar, p.Load.Mean.QKVAr)
	for i, u := range p.u {
		g := &p.Groups[i]
		thermostats := g.commandedKW(u) + g.StartingKW - g.StoppingKW
		kw[g.Bus] += thermostats + g.batteryKW(u)
		kvar[g.Bus] += thermostats * g.KVArPerKW
		p.variance[i] = g.commandedVariance(u) + (g.StartingKW+g.StoppingKW)*p.switchKW[i]
	}
	if !p.solve() {
		return false
	}
	clear(kw)
	clear(kvar)
	for i := range p.Groups {
		g := &p.Groups[i]
		kw[g.Bus] += g.OnKW + g.OffKW + g.RaiseKW + g.LowerKW
		kvar[g.Bus] += (g.OnKW + g.OffKW) * g.KVArPerKW
	}
	p.solver.Effect(kw, kvar, grid.State{p.span.voltage, p.span.loading})
	return true
}

// solve sets the expected state from p.load. If the feeder can't carry that, it
// extrapolates from a share that it can, which still tells what helps.
func (p *predictor) solve() bool {
	share := 1.0
	for retreats := 0; !p.carries(share); retreats++ {
		if retreats == maxRetreats {
			return false
		}
		share *= retreat
	}
	e := &p.expected
	if p.solved = share == 1; p.solved {
		clear(e.voltage)
		clear(e.loading)
	} else {
		p.solver.Effect(p.load.PKW, p.load.QKVAr, grid.State{e.voltage, e.loading})
	}
	for bus, rest := range e.voltage {
		e.voltage[bus] = p.solver.Voltage(bus)[0] + (1-share)*rest + at(p.OffsetPU, bus)
	}
	for line, rest := range e.loading {
		e.loading[line] = p.solver.Loading(line)[0] + (1-share)*rest
	}
	return true
}

func (p *predictor) carries(share float64) bool {
	for bus, kw := range p.load.PKW {
		p.solver.P(bus)[0], p.solver.Q(bus)[0] = share*kw+trickleKW, share*p.load.QKVAr[bus]
	}
	return p.solver.Solve(1) == nil
}

// excess returns by how much the expected state breaks a limit.
func (p *predictor) excess(l limit) float64 { return l.kind.weight() * (p.expected.of(l) - l.bound) }

// leverage returns how much a limit's excess grows from u = -1 to u = 1.
func (p *predictor) leverage(l limit) float64 { return l.kind.weight() * p.span.of(l) }

// enclose sets the envelope: how far each quantity moves if every bus deviates
// improbably far, all in the worst direction. It is loose, but takes linear time
// for the whole feeder, and so rules out most limits before [predictor.focus].
func (p *predictor) enclose() {
	kva, zero := p.load.PKW, p.load.QKVAr
	clear(zero)
	for bus := range kva {
		kva[bus] = square(at(p.Load.Std.PKW, bus)) + square(at(p.Load.Std.QKVAr, bus))
		for _, f := range p.Load.Factors {
			kva[bus] += square(f.PKW[bus]) + square(f.QKVAr[bus])
		}
	}
	for i, variance := range p.variance {
		g := &p.Groups[i]
		kva[g.Bus] += variance * (1 + square(g.KVArPerKW))
	}
	for bus, variance := range kva {
		kva[bus] = envelopeSigmas * math.Sqrt(variance)
	}
	for i, kw := range p.switchKW {
		g := &p.Groups[i]
		kva[g.Bus] += envelopeDevices * kw * math.Sqrt(1+square(g.KVArPerKW))
	}
	p.solver.Effect(kva, zero, grid.State{p.envelope.voltage, p.envelope.loading})
	p.solver.Effect(zero, kva, grid.State{p.reactive.voltage, p.reactive.loading})
	addMagnitudes(p.envelope.voltage, p.reactive.voltage)
	addMagnitudes(p.envelope.loading, p.reactive.loading)
}

// remote reports whether a limit lies outside the envelope.
func (p *predictor) remote(l limit) bool {
	return p.excess(l)+math.Abs(l.kind.weight())*p.envelope.of(l) < 0
}

// focus sets p.row to the sensitivities of a limit's quantity, and returns the
// standard deviation of its excess.
func (p *predictor) focus(l limit) float64 {
	p.solver.Sensitivity(l.quantity(), p.row.PKW, p.row.QKVAr)
	return math.Abs(l.kind.weight()) * p.deviation()
}

// deviation returns the standard deviation of p.row · load.
func (p *predictor) deviation() float64 {
	var variance float64
	for bus, std := range p.Load.Std.PKW {
		variance += square(std*p.row.PKW[bus]) + square(p.Load.Std.QKVAr[bus]*p.row.QKVAr[bus])
	}
	for _, f := range p.Load.Factors {
		var effect float64
		for bus, kw := range f.PKW {
			effect += kw*p.row.PKW[bus] + f.QKVAr[bus]*p.row.QKVAr[bus]
		}
		variance += square(effect)
	}
	for i, v := range p.variance {
		variance += v * square(p.perThermostatKW(&p.Groups[i]))
	}
	return math.Sqrt(variance)
}

// perThermostatKW returns the sensitivity in p.row to a group's thermostats.
func (p *predictor) perThermostatKW(g *Group) float64 {
	return p.row.PKW[g.Bus] + g.KVArPerKW*p.row.QKVAr[g.Bus]
}

func square(x float64) float64 { return x * x }

func addMagnitudes(sum, term []float64) {
	for i, x := range term {
		sum[i] = math.Abs(sum[i]) + math.Abs(x)
	}
}
