package safety

import (
	"math"

	"github.com/gridloop/gridloop/internal/grid"
)

const (
	// trickleKW is added to every bus, because a line without current has no derivative.
	trickleKW = 1e-6
	// A load without a solution is scaled by retreat until it has one, up to maxRetreats times.
	retreat     = 0.25
	maxRetreats = 24
	// envelopeSigmas and envelopeDevices make a deviation of one bus's load that is
	// exceeded a few times in a million at most, by normal and Poisson variables alike.
	envelopeSigmas  = 6
	envelopeDevices = 2
)

// A predictor solves the AC flow of the expected load under given commands, and propagates the load's
// uncertainty through the flow's linearisation at that point.
type predictor struct {
	Outlook
	model  grid.Model
	solver grid.Solver
	p, q   [][]float64 // the solver's rows
	// listed are the feeder's limits, and limits the same with an allowance for the model's error.
	listed, limits []limit

	switchKW []float64 // by group: see [Group.switchKW]
	u        []float64 // by group: the command to predict for
	variance []float64 // by group: of its thermostats' power, in kW²
	moving   int       // the fleet whose command [predictor.broadcast] sets, or everyFleet

	solved   bool       // false if expected is extrapolated from a lighter load
	expected grid.State // with the offsets
	span     grid.State // the change when the moving groups go from u = -1 to u = 1
	envelope grid.State // see [predictor.enclose]

	row    grid.Load  // see [predictor.focus]
	load   grid.Load  // scratch
	effect grid.State // scratch
}

const everyFleet = -1

func newPredictor(m grid.Model, limits []limit) *predictor {
	n := len(m.Buses())
	p := &predictor{
		model: m, solver: m.NewSolver(1), listed: limits,
		expected: grid.NewState(m), span: grid.NewState(m), envelope: grid.NewState(m), effect: grid.NewState(m),
		row: grid.NewLoad(n), load: grid.NewLoad(n),
	}
	p.p, p.q = loadRows(p.solver, n)
	p.solver.SetTolerance(grid.SamplingTolerancePU)
	return p
}

func loadRows(s grid.Solver, buses int) (p, q [][]float64) {
	for bus := range buses {
		p, q = append(p, s.P(bus)), append(q, s.Q(bus))
	}
	return p, q
}

// begin takes up an outlook.
func (p *predictor) begin(o Outlook) {
	p.Outlook, p.moving = o, everyFleet
	p.solver.SetPositions(o.Positions)
	p.limits = append(p.limits[:0], p.listed...)
	if len(o.Gain)+len(o.MarginPU) > 0 {
		for i, l := range p.limits {
			p.limits[i] = o.allowingForError(l)
		}
	}
	n := len(o.Groups)
	p.switchKW, p.u, p.variance = resize(p.switchKW, n), resize(p.u, n), resize(p.variance, n)
	typical := o.typicalKW()
	for i := range o.Groups {
		p.switchKW[i] = o.Groups[i].switchKW(typical)
	}
}

// broadcast predicts for the same command in every moving group, and sets the span.
func (p *predictor) broadcast(u float64) bool {
	moves := func(g *Group) bool { return p.moving == everyFleet || g.Fleet == p.moving }
	for i := range p.u {
		if moves(&p.Groups[i]) {
			p.u[i] = u
		}
	}
	if !p.predict() {
		return false
	}
	clearLoad(p.load)
	for i := range p.Groups {
		if g := &p.Groups[i]; moves(g) {
			g.Connection.Add(p.load, g.OnKW+g.OffKW+g.RaiseKW+g.LowerKW, (g.OnKW+g.OffKW)*g.KVArPerKW)
		}
	}
	p.solver.Effect(p.load.PKW, p.load.QKVAr, p.span)
	return true
}

// predict computes the expected state under p.u. It reports false if there is none
// even by extrapolation, as when the outlook holds a NaN.
func (p *predictor) predict() bool {
	copy(p.load.PKW, p.Load.Mean.PKW)
	copy(p.load.QKVAr, p.Load.Mean.QKVAr)
	for i, u := range p.u {
		g := &p.Groups[i]
		thermostats := g.thermostatKW(u)
		g.Connection.Add(p.load, thermostats+g.batteryKW(u), thermostats*g.KVArPerKW)
		p.variance[i] = g.commandedVariance(u) + p.ownVariance(i)
	}
	return p.solve()
}

// ownVariance returns that of the switches that a group's thermostats make by themselves, in kW².
func (p *predictor) ownVariance(group int) float64 {
	g := &p.Groups[group]
	return (g.StartingKW + g.StoppingKW) * p.switchKW[group]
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
	p.solved = share == 1
	if p.solved {
		clearState(p.expected)
	} else {
		p.solver.Effect(p.load.PKW, p.load.QKVAr, p.expected)
	}
	for kind, column := range p.expected {
		for i, rest := range column {
			q := grid.Quantity{Kind: grid.Kind(kind), Index: i}
			column[i] = q.Row(p.solver)[0] + (1-share)*rest + p.offset(q)
		}
	}
	return true
}

// carries solves a share of p.load, and reports whether that has a solution.
func (p *predictor) carries(share float64) bool {
	for bus, kw := range p.load.PKW {
		p.p[bus][0], p.q[bus][0] = share*kw+trickleKW, share*p.load.QKVAr[bus]
	}
	return p.solver.Solve(1) == nil
}

// excess returns by how much the expected state breaks a limit.
func (p *predictor) excess(l limit) float64 {
	return l.kind.weight() * (p.expected.Of(l.Quantity) - l.bound)
}

// commandEffect returns how much a limit's excess grows from u = -1 to u = 1.
func (p *predictor) commandEffect(l limit) float64 { return l.kind.weight() * p.span.Of(l.Quantity) }

// enclose sets the envelope: how far each quantity moves if every bus deviates
// improbably far, all in the worst direction. It is loose, but takes linear time
// for the whole feeder, and so rules out most limits before [predictor.focus]. Only on a
// balanced feeder is more load everywhere the worst direction.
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
		kva[g.Connection[0].Bus] += variance * (1 + square(g.KVArPerKW))
	}
	for bus, variance := range kva {
		kva[bus] = envelopeSigmas * math.Sqrt(variance)
	}
	for i, kw := range p.switchKW {
		g := &p.Groups[i]
		kva[g.Connection[0].Bus] += envelopeDevices * kw * math.Sqrt(1+square(g.KVArPerKW))
	}
	p.solver.Effect(kva, zero, p.envelope)
	p.solver.Effect(zero, kva, p.effect)
	for kind, column := range p.envelope {
		for i, reactive := range p.effect[kind] {
			column[i] = math.Abs(column[i]) + math.Abs(reactive)
		}
	}
}

// remote reports whether a limit lies outside the envelope.
func (p *predictor) remote(l limit) bool {
	return p.excess(l)+math.Abs(l.kind.weight())*p.envelope.Of(l.Quantity) < 0
}

// focus sets p.row to the sensitivities of a limit's quantity, and returns the
// standard deviation of its excess.
func (p *predictor) focus(l limit) float64 {
	p.solver.Sensitivity(l.Quantity, p.row.PKW, p.row.QKVAr)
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
		variance += v * square(p.perThermostatKW(i))
	}
	return math.Sqrt(variance)
}

// sensitivity returns that in p.row to a group's kW, and to its kvar.
func (p *predictor) sensitivity(group int) (perKW, perKVAr float64) {
	for _, s := range p.Groups[group].Connection {
		dP, dQ := p.row.PKW[s.Bus], p.row.QKVAr[s.Bus]
		perKW += real(s.Part)*dP + imag(s.Part)*dQ
		perKVAr += real(s.Part)*dQ - imag(s.Part)*dP
	}
	return perKW, perKVAr
}

// perThermostatKW returns the sensitivity in p.row to a group's thermostats.
func (p *predictor) perThermostatKW(group int) float64 {
	perKW, perKVAr := p.sensitivity(group)
	return perKW + p.Groups[group].KVArPerKW*perKVAr
}

func square(x float64) float64 { return x * x }

// turn rotates every power by a right angle in the plane of P and Q.
func turn(l grid.Load) {
	for bus, kw := range l.PKW {
		l.PKW[bus], l.QKVAr[bus] = -l.QKVAr[bus], kw
	}
}

func clearLoad(l grid.Load) {
	clear(l.PKW)
	clear(l.QKVAr)
}

func clearState(s grid.State) {
	for _, column := range s {
		clear(column)
	}
}
