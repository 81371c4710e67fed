package radial

import (
	"math"
	"slices"

	"github.com/gridloop/gridloop/internal/grid"
)

// A pair is an active and a reactive part.
type pair struct{ p, q float64 }

func (a pair) plus(b pair) pair     { return pair{a.p + b.p, a.q + b.q} }
func (a pair) times(k float64) pair { return pair{k * a.p, k * a.q} }
func (a pair) dot(b pair) float64   { return a.p*b.p + a.q*b.q }

// A tangent is the branch flow equations linearised at one solution, losses
// and shunts included, and solved exactly by elimination from the leaves.
//
// The change of the flow into a bus is split as dS = α + β dv: α is what the
// change of load below it would draw if its voltage were held.
type tangent struct {
	*model
	point   []state
	factors []factor
	stale   bool // the factors belong to an earlier point

	alpha []pair // by bus; in Sensitivity, the adjoint of α
	dv    []float64
}

// A factor is the linear equations of one bus:
//
//	dv       = gain dv_parent + drop·α
//	α_parent += (sendP·α, sendQ·α)
//	dLoading = loadingS·α + loadingV dv
type factor struct {
	beta         pair
	gain         float64
	drop         pair
	sendP, sendQ pair
	loadingS     pair
	loadingV     float64
	voltageV     float64 // d|V|/dv
}

func newTangent(m *model) tangent {
	n := len(m.nodes)
	return tangent{
		model: m, point: make([]state, n), factors: make([]factor, n),
		alpha: make([]pair, n), dv: make([]float64, n),
	}
}

func (t *tangent) set(bus int, at state) { t.point[bus], t.stale = at, true }

// factorise brings the factors up to date, so that solves which nobody
// linearises don't pay for them.
func (t *tangent) factorise() {
	if !t.stale {
		return
	}
	t.stale = false
	for bus := range t.nodes {
		nd := &t.nodes[bus]
		t.factors[bus] = factor{beta: pair{nd.g, -nd.b}, voltageV: nd.ratio / (2 * math.Sqrt(t.point[bus].v))}
	}
	for _, bus := range slices.Backward(t.fed()) {
		t.eliminate(bus)
	}
}

// A form is a differential in the unknowns of one bus: s·α + v dv.
type form struct {
	s pair
	v float64
}

// add returns f + kg.
func (f form) add(k float64, g form) form { return form{f.s.plus(g.s.times(k)), f.v + k*g.v} }

// eliminate completes the factor of a bus whose children are eliminated, and
// adds its share to the parent's β.
func (t *tangent) eliminate(bus int) {
	nd, at, f := &t.nodes[bus], t.point[bus], &t.factors[bus]
	dP, dQ, dv := form{pair{1, 0}, f.beta.p}, form{pair{0, 1}, f.beta.q}, form{v: 1}
	dl := current(end{at.p, at.q, at.v, 1}, dP, dQ, dv)
	sentP, sentQ := dP.add(nd.r, dl), dQ.add(nd.x, dl)
	dvParent := dv.add(2*nd.r, dP).add(2*nd.x, dQ).add(nd.r*nd.r+nd.x*nd.x, dl)

	f.gain = 1 / dvParent.v
	f.drop = dvParent.s.times(-f.gain)
	f.sendP, f.sendQ = sentP.s.plus(f.drop.times(sentP.v)), sentQ.s.plus(f.drop.times(sentQ.v))
	up := &t.factors[t.parent[bus]]
	up.beta = up.beta.plus(pair{sentP.v, sentQ.v}.times(f.gain))

	near, far := nd.ends(at, t.point[t.parent[bus]].v)
	worst, d := near, current(near, dP.add(-nd.halfG, dv), dQ.add(nd.halfB, dv), dv)
	if far.squaredLoading() > near.squaredLoading() {
		worst, d = far, current(far, sentP.add(nd.halfG, dvParent), sentQ.add(-nd.halfB, dvParent), dvParent)
	}
	// A line without current has no derivative, and keeps 0.
	if loading := math.Sqrt(worst.squaredLoading()); loading > 0 {
		k := worst.scale * worst.scale / (2 * loading)
		f.loadingS, f.loadingV = d.s.times(k), d.v*k
	}
}

// An end is the flow through one terminal of a branch.
type end struct{ p, q, v, scale float64 }

func (e end) squaredLoading() float64 { return (e.p*e.p + e.q*e.q) / e.v * e.scale * e.scale }

// ends returns the flows that leave a branch at its bus and enter it at the parent.
func (nd *node) ends(at state, parentV float64) (near, far end) {
	return end{at.p - nd.halfG*at.v, at.q + nd.halfB*at.v, at.v, nd.nearScale},
		end{at.p + nd.r*at.l + nd.halfG*parentV, at.q + nd.x*at.l - nd.halfB*parentV, parentV, nd.farScale}
}

// current returns the differential of the squared current (P² + Q²)/v.
func current(e end, dP, dQ, dv form) form {
	return form{}.add(2*e.p/e.v, dP).add(2*e.q/e.v, dQ).add(-(e.p*e.p+e.q*e.q)/(e.v*e.v), dv)
}

func (s *solver) Effect(dP, dQ []float64, change grid.State) {
	dVoltage, dLoading := change[grid.Voltage], change[grid.Loading]
	t := &s.tangent
	t.factorise()
	for bus := range t.alpha {
		t.alpha[bus], t.dv[bus] = pair{dP[bus], dQ[bus]}, 0
	}
	for _, bus := range slices.Backward(t.fed()) {
		f, alpha, up := &t.factors[bus], t.alpha[bus], &t.alpha[t.parent[bus]]
		*up = up.plus(pair{f.sendP.dot(alpha), f.sendQ.dot(alpha)})
	}
	for _, bus := range t.fed() {
		f := &t.factors[bus]
		t.dv[bus] = f.gain*t.dv[t.parent[bus]] + f.drop.dot(t.alpha[bus])
	}
	if dVoltage != nil {
		for bus, dv := range t.dv {
			dVoltage[bus] = t.factors[bus].voltageV * dv
		}
	}
	if dLoading != nil {
		for line, bus := range t.lineBus {
			f := &t.factors[bus]
			dLoading[line] = f.loadingS.dot(t.alpha[bus]) + f.loadingV*t.dv[bus]
		}
	}
}

func (s *solver) Effects(loads []grid.Load, changes []grid.State) {
	for i, l := range loads {
		s.Effect(l.PKW, l.QKVAr, changes[i])
	}
}

// Sensitivity is the transpose of Effect: the same steps in reverse.
func (s *solver) Sensitivity(q grid.Quantity, dP, dQ []float64) {
	t := &s.tangent
	t.factorise()
	clear(t.alpha)
	var bus int
	var weight float64 // of dv at bus in the quantity
	if q.Kind == grid.Loading {
		bus = t.lineBus[q.Index]
		t.alpha[bus], weight = t.factors[bus].loadingS, t.factors[bus].loadingV
	} else {
		bus, weight = q.Index, t.factors[q.Index].voltageV
	}
	for ; t.parent[bus] >= 0; bus = t.parent[bus] {
		f := &t.factors[bus]
		t.alpha[bus] = t.alpha[bus].plus(f.drop.times(weight))
		weight *= f.gain
	}
	for _, bus := range t.fed() {
		f, up := &t.factors[bus], t.alpha[t.parent[bus]]
		t.alpha[bus] = t.alpha[bus].plus(f.sendP.times(up.p)).plus(f.sendQ.times(up.q))
	}
	for bus, a := range t.alpha {
		dP[bus], dQ[bus] = a.p, a.q
	}
}
