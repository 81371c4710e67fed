package threephase

import (
	"math/cmplx"

	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/internal/grid/cmatrix"
)

// A tangent is a flow's equations linearised at its sample 0. It is factored only when it is asked for.
type tangent struct {
	stale  bool
	layout *layout
	kva    []complex128 // by outlet

	jacobian *cmatrix.BlockLU
	perKW    []complex128 // by outlet; see [ampsPerKW]
	// A magnitude changes by the part of its phasor's change that lies along the phasor. These are
	// the directions of each outlet's voltage, over its base, and of each conductor's current.
	alongVolts, alongAmps []complex128
	// perNode has, for each three-phase bus, the gradient of its unbalance by each node's voltage.
	perNode [][3]complex128
	nodes   []complex128                // scratch
	many    [][cmatrix.Width]complex128 // scratch
}

// note remembers the load of the solve that has just ended, since the caller may overwrite it.
func (t *tangent) note(f *flow) {
	t.stale, t.layout, t.kva = true, f.layout, t.kva[:0]
	for i := range f.outlets {
		t.kva = append(t.kva, complex(f.p[i*f.samples], f.q[i*f.samples]))
	}
}

// linearise returns the flow's tangent, up to date and with its scratch cleared.
func (f *flow) linearise() *tangent {
	t := &f.tangent
	if t.jacobian == nil {
		t.jacobian, t.nodes = cmatrix.NewBlockLU(f.pattern), make([]complex128, len(f.volts))
		t.perKW, t.alongVolts, t.alongAmps = make([]complex128, len(f.outlets)), make([]complex128, len(f.outlets)), make([]complex128, len(f.conductors))
		t.perNode = make([][3]complex128, len(f.phaseNodes))
	}
	clear(t.nodes)
	if !t.stale {
		return t
	}
	t.stale = false
	volts := f.voltsOf(0)
	t.jacobian.Set(t.layout.unloaded)
	for i := range f.outlets {
		o := &f.outlets[i]
		u := o.across(volts)
		t.perKW[i], t.alongVolts[i] = ampsPerKW(u), direction(u)*complex(1/o.baseVolts, 0)
		if kva := t.kva[i]; kva != 0 {
			_, slope := drawn(real(kva), imag(kva), u)
			f.addSlope(t.jacobian, i, slope)
		}
	}
	t.jacobian.Factor()
	for i := range f.conductors {
		t.alongAmps[i] = direction(t.layout.current(i, volts))
	}
	for i, s := range f.phaseNodes {
		t.perNode[i] = s.gradient(volts)
	}
	return t
}

// along returns the scalar product of two phasors.
func along(a, b complex128) float64 { return real(a)*real(b) + imag(a)*imag(b) }

// gradient returns the gradient of a bus's unbalance with respect to the voltage of each of its nodes.
func (s phaseNodes) gradient(volts []complex128) [3]complex128 {
	positive, negative := s.sequences(volts)
	size := magnitude(positive)
	byPositive, byNegative := positive*complex(-magnitude(negative)/(size*size*size), 0), direction(negative)*complex(1/size, 0)
	return [3]complex128{byPositive + byNegative, lag*byPositive + lead*byNegative, lead*byPositive + lag*byNegative}
}

func (f *flow) Effect(dP, dQ []float64, change grid.State) {
	t := f.linearise()
	x := t.nodes
	for i := range f.outlets {
		o, amps := &f.outlets[i], complex(dP[i], -dQ[i])*t.perKW[i]
		x[o.from] -= amps
		x[o.to] += amps
	}
	t.jacobian.Solve(x)
	t.readOut(f, change)
}

func (f *flow) Effects(loads []grid.Load, changes []grid.State) {
	t := f.linearise()
	if t.many == nil {
		t.many = make([][cmatrix.Width]complex128, len(t.nodes))
	}
	clear(t.many)
	for i := range f.outlets {
		from, to := &t.many[f.outlets[i].from], &t.many[f.outlets[i].to]
		for s, l := range loads {
			if kw, kvar := l.PKW[i], l.QKVAr[i]; kw != 0 || kvar != 0 {
				amps := complex(kw, -kvar) * t.perKW[i]
				from[s] -= amps
				to[s] += amps
			}
		}
	}
	t.jacobian.SolveMany(t.many)
	for s := range loads {
		for node := range t.nodes {
			t.nodes[node] = t.many[node][s]
		}
		t.readOut(f, changes[s])
	}
}

// readOut turns the changes of the nodes' voltages, in t.nodes, into those of the quantities.
func (t *tangent) readOut(f *flow, change grid.State) {
	x := t.nodes
	x[len(x)-1] = 0
	for i := range change[grid.Voltage] {
		change[grid.Voltage][i] = along(t.alongVolts[i], f.outlets[i].across(x))
	}
	for i := range change[grid.Loading] {
		change[grid.Loading][i] = along(t.alongAmps[i], t.layout.current(i, x))
	}
	for i := range change[grid.Unbalance] {
		by, s := &t.perNode[i], &f.phaseNodes[i]
		change[grid.Unbalance][i] = along(by[0], x[s[0]]) + along(by[1], x[s[1]]) + along(by[2], x[s[2]])
	}
}

// Sensitivity is the transpose of Effect: the same steps in reverse.
func (f *flow) Sensitivity(q grid.Quantity, dP, dQ []float64) {
	t := f.linearise()
	x := t.nodes
	switch q.Kind {
	case grid.Voltage:
		o := &f.outlets[q.Index]
		x[o.from], x[o.to] = t.alongVolts[q.Index], -t.alongVolts[q.Index]
	case grid.Loading:
		for _, term := range t.layout.termsOf(q.Index) {
			x[term.node] += cmplx.Conj(term.perVolt) * t.alongAmps[q.Index]
		}
	case grid.Unbalance:
		for k, node := range f.phaseNodes[q.Index] {
			x[node] = t.perNode[q.Index][k]
		}
	}
	t.jacobian.SolveTransposed(x)
	x[len(x)-1] = 0
	for i := range f.outlets {
		w := cmplx.Conj(f.outlets[i].across(x)) * t.perKW[i]
		dP[i], dQ[i] = -real(w), -imag(w)
	}
}
