// Package opf is the robust optimal power flow that Jang, Ozay and Mathieu use as a
// benchmark (equation 12): a controller that knows the network and sets every device.
// It serves studies, not the control loop.
//
// It departs from the paper in three ways. Power is continuous, where the paper
// switches whole thermostats, so the caller rounds down. The power flow is the AC one,
// not one linearisation of it. Line ratings hold as well as the lower voltage limit.
package opf

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gridloop/gridloop/internal/finite"
	"github.com/gridloop/gridloop/internal/grid"
)

const (
	// targetTol is how far, in kW, a sum may fall short of a target that it could reach.
	targetTol = 1e-6
	// flatSlope is the gain, in kW per unit of level, that is not worth a higher level.
	flatSlope = 1e-6
	// maxRounds bounds the search, which takes a few rounds for each limit that binds.
	// After that many, the last solution is scaled down until it is safe.
	maxRounds = 2000
)

// A Range is what a set of devices at a place can be made to draw in the next step.
// A place may have several.
type Range struct {
	Connection   grid.Connection
	MinKW, MaxKW float64
	KVArPerKW    float64
}

// Dispatch returns the kW of each range. Their sum is the nearest to targetKW at which
// the lower voltage limit and those of lines and unbalance hold, with the uncontrolled load at worst.
// Among equal sums it minimises the level: the greatest share of its width by which any
// range stands above its minimum. If no limit binds, all stand at the same share.
//
// If nothing is feasible, every range is at its minimum. So it is if the target can be
// met only by overloading a line in reverse, or by relieving it with a higher level.
// The upper voltage limit is ignored. An error means that the arguments are invalid.
//
// The method is Kelley's cutting planes: solve a linear program, add the tangents of
// the limits that its solution breaks, and repeat. It finds the optimum because voltage
// is concave in load on a radial feeder, and current convex. The greatest sum is concave
// in the level, so Newton's method raises the level to the target without overshoot.
func Dispatch(m grid.Model, limits grid.Limits, worst grid.Load, ranges []Range, targetKW float64) ([]float64, error) {
	if err := validate(len(m.Buses()), worst, ranges, targetKW); err != nil {
		return nil, err
	}
	f := newFeeder(m, limits, worst, ranges)
	x := search(f, targetKW-f.minKW)

	kw := make([]float64, len(ranges))
	for i, r := range ranges {
		kw[i] = r.MinKW
		if j := f.groupOf[i]; x[j] > 0 && f.width[j] > 0 {
			kw[i] = min(r.MinKW+(r.MaxKW-r.MinKW)*x[j]/f.width[j], r.MaxKW)
		}
	}
	return kw, nil
}

// search returns each group's kW above its minimum, for a sum of at most wantKW.
func search(f *feeder, wantKW float64) []float64 {
	p := newProgram(f.width)
	for range maxRounds {
		if !p.solve() {
			break
		}
		short, slope := wantKW-floats.Sum(p.x()), p.slope()
		if short > targetTol && slope > flatSlope && p.level < 1 {
			p.setLevel(min(p.level+short/slope, 1))
			continue
		}
		if f.check(p.x()) == safe {
			return p.x()
		}
		if !f.cut(p) {
			break
		}
	}
	return f.bisectToSafe(p.x(), false)
}

func validate(buses int, worst grid.Load, ranges []Range, targetKW float64) error {
	switch {
	case len(worst.PKW) != buses || len(worst.QKVAr) != buses:
		return fmt.Errorf("the load does not cover the feeder's %d buses", buses)
	case !finite.All(floats.Sum(worst.PKW) + floats.Sum(worst.QKVAr)):
		return errors.New("the load is not finite")
	case math.IsNaN(targetKW):
		return errors.New("the target is not a number")
	}
	for i, r := range ranges {
		switch {
		case len(r.Connection) == 0 || slices.ContainsFunc(r.Connection, func(s grid.Share) bool { return s.Bus < 0 || s.Bus >= buses }):
			return fmt.Errorf("range %d: the feeder has no such buses as %v", i, r.Connection)
		case !finite.All(r.MaxKW-r.MinKW, r.KVArPerKW):
			return fmt.Errorf("range %d is not finite", i)
		case r.MinKW > r.MaxKW:
			return fmt.Errorf("range %d: its minimum of %v kW is above its maximum of %v kW", i, r.MinKW, r.MaxKW)
		}
	}
	return nil
}
