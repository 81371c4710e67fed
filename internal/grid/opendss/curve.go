package opendss

import "math"

const curveProperties = "npts points yarray xarray csvfile sngfile dblfile (x) (y) xshift yshift xscale yscale like"

// A curve is an XYcurve: straight lines between points, carried on beyond the ends.
type curve struct{ x, y []float64 }

func newCurve(*reader) description { return &curve{} }

func (c *curve) copyFrom(other description) { *c = *other.(*curve) }

func (c *curve) set(a *assignment) {
	const maxPoints = 100_000
	switch a.property {
	case "npts":
		n := a.integer(0, maxPoints)
		c.x, c.y = make([]float64, n), make([]float64, n)
	case "xarray":
		c.x = a.exactly(len(c.x))
	case "yarray":
		c.y = a.exactly(len(c.y))
	case "points":
		values := a.floats()
		c.x, c.y = nil, nil
		for i := 1; i < len(values); i += 2 {
			c.x, c.y = append(c.x, values[i-1]), append(c.y, values[i])
		}
	case "xshift", "yshift":
		a.refuseIf(a.float() != 0)
	case "xscale", "yscale":
		a.refuseIf(a.float() != 1)
	default:
		a.refuse()
	}
}

// at returns the curve's value. No curve is 1 everywhere, and one without points is NaN.
func (c *curve) at(x float64) float64 {
	switch {
	case c == nil:
		return 1
	case len(c.x) == 0:
		return math.NaN()
	case len(c.x) == 1:
		return c.y[0]
	}
	i := 1
	for i < len(c.x)-1 && c.x[i] < x {
		i++
	}
	return c.y[i-1] + (c.y[i]-c.y[i-1])*(x-c.x[i-1])/(c.x[i]-c.x[i-1])
}
