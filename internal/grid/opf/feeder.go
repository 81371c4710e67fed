package opf

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/gridloop/gridloop/internal/grid"
)

const (
	// A cut aims this far inside its limit, so that finitely many reach a safe point.
	voltageMarginPU, loadingMargin = 1e-6, 1e-4
	// halvings is the length of a bisection.
	halvings = 30
)

// feeder is the AC power flow as a function of x, each group's kW above its minimum.
type feeder struct {
	flow   *grid.Flow
	limits grid.Limits

	groups  []group
	width   []float64 // by group, in kW
	groupOf []int     // by range
	minKW   float64   // of all ranges
	least   grid.Load // with every range at its minimum

	// These belong to the last check.
	load     grid.Load
	extremes grid.Extremes
}

// A group joins the ranges that the feeder can't tell apart, so that they share evenly.
type group struct {
	on        grid.Connection
	kvarPerKW float64
}

// A verdict says whether a load keeps the limits, breaks them, or has no power flow.
type verdict int

const (
	safe verdict = iota
	unsafe
	collapsed
)

func newFeeder(m grid.Model, limits grid.Limits, worst grid.Load, ranges []Range) *feeder {
	limits.MaxVoltagePU = math.Inf(1)
	f := &feeder{flow: grid.NewFlow(m), limits: limits, least: worst.Clone(), load: worst.Clone()}
	index := make(map[string]int)
	for _, r := range ranges {
		g := group{r.Connection, r.KVArPerKW}
		key := fmt.Sprint(g)
		j, ok := index[key]
		if !ok {
			j = len(f.groups)
			index[key], f.groups, f.width = j, append(f.groups, g), append(f.width, 0)
		}
		f.groupOf = append(f.groupOf, j)
		f.width[j] += r.MaxKW - r.MinKW
		f.minKW += r.MinKW
		g.add(f.least, r.MinKW)
	}
	return f
}

func (g group) add(to grid.Load, kw float64) { g.on.Add(to, kw, kw*g.kvarPerKW) }

// check solves the power flow at x.
func (f *feeder) check(x []float64) verdict {
	copy(f.load.PKW, f.least.PKW)
	copy(f.load.QKVAr, f.least.QKVAr)
	for j, g := range f.groups {
		g.add(f.load, x[j])
	}
	var err error
	f.extremes, err = f.flow.Run(f.load)
	switch {
	case err != nil:
		return collapsed
	case !f.limits.Hold(f.extremes):
		return unsafe
	default:
		return safe
	}
}

// bisectToSafe bisects between zero and x for the last safe point, or zero if it finds none.
// With untilUnsafe it stops at any point that is unsafe but has a power flow.
func (f *feeder) bisectToSafe(x []float64, untilUnsafe bool) []float64 {
	at := func(share float64) []float64 {
		y := make([]float64, len(x))
		for j := range y {
			y[j] = share * min(max(x[j], 0), f.width[j])
		}
		return y
	}
	lo, hi := 0.0, 1.0
	for range halvings {
		mid := (lo + hi) / 2
		switch v := f.check(at(mid)); {
		case v == unsafe && untilUnsafe:
			return at(mid)
		case v == safe:
			lo = mid
		default:
			hi = mid
		}
	}
	return at(lo)
}

// cut adds to p the tangents of the worst voltage, line and unbalance where they break
// their limits, and reports whether it added any. p's solution must have been checked
// last. If it has no power flow, the tangents are taken on the way to it.
func (f *feeder) cut(p *program) (added bool) {
	x := p.x()
	if math.IsNaN(f.extremes.MinVoltagePU) {
		x = f.bisectToSafe(x, true)
		f.check(x)
	}
	e := f.extremes
	if excess := f.limits.MinVoltagePU - e.MinVoltagePU; excess > 0 {
		added = f.tangent(p, x, grid.Quantity{Index: e.MinBus}, -1, excess+voltageMarginPU)
	}
	if excess := e.MaxLoading - f.limits.MaxLoading; excess > 0 && e.MaxLine >= 0 {
		added = f.tangent(p, x, grid.Quantity{Kind: grid.Loading, Index: e.MaxLine}, 1, excess+loadingMargin) || added
	}
	if excess := e.MaxUnbalance - f.limits.MaxUnbalance; excess > 0 && f.limits.MaxUnbalance > 0 {
		added = f.tangent(p, x, grid.Quantity{Kind: grid.Unbalance, Index: e.UnbalancedBus}, 1, excess+voltageMarginPU) || added
	}
	return added
}

// tangent adds the row sign·∇q·(y − x) ≤ −excess on the program's variables y. It
// reports false if no group has any effect on q.
func (f *feeder) tangent(p *program, x []float64, q grid.Quantity, sign, excess float64) bool {
	dP, dQ := make([]float64, len(f.load.PKW)), make([]float64, len(f.load.PKW))
	f.flow.Sensitivity(q, dP, dQ)
	a := make([]float64, len(f.groups))
	for j, g := range f.groups {
		for _, share := range g.on {
			kva := share.Part * complex(1, g.kvarPerKW)
			a[j] += sign * (real(kva)*dP[share.Bus] + imag(kva)*dQ[share.Bus])
		}
	}
	norm := floats.Norm(a, math.Inf(1))
	if norm == 0 {
		return false
	}
	floats.Scale(1/norm, a)
	p.addRow(a, floats.Dot(a, x)-excess/norm)
	return true
}
