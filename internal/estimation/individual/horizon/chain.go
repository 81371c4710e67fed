package horizon

import (
	"math"

	"github.com/gridloop/gridloop/internal/estimation/individual"
)

const (
	// tolerance is the least difference between two costs that isn't rounding.
	tolerance = 1e-9
	// maxCuts bounds the search for the multiplier of the m5 term, which takes a few.
	maxCuts = 32
)

// modes holds a device's mode in step k in bit k+1, and that before the window in bit 0.
type modes uint16

// in returns 1 if the device runs in step k, and 0 if not.
func (m modes) in(k int) int { return int(m >> (k + 1) & 1) }

// with returns m with mode u in step k.
func (m modes) with(k, u int) modes { return m&^(1<<(k+1)) | modes(u)<<(k+1) }

// chain is one device's part of a Problem. Given its modes, that is a linear program in
// e(k), the need before step k less its previous estimate, in units of σw:
//
//	minimise m2 Σ |w(k)| + m4 Σ |e(k)| + m5 |Σ w(k)| / n,  e(k+1) = a e(k) + drift(k) + w(k)
//
// with every e(k) on the side of an edge that its mode asks for.
type chain struct {
	device     *individual.Device
	track      *Track
	steps      []Step
	weights    Weights
	first      int     // the first step that has a cost
	sigma      float64 // σw as a need
	boundSlope float64 // a slope steeper than any saving, so that a kink with it acts as a hard bound
	previous   modes
	links      [Length]link
}

// link is a step of a chain.
type link struct {
	need  float64       // the previous estimate
	drift [2]float64    // by mode
	edge  [2][2]float64 // the e at which the device switches, by lock and by its mode so far
}

// path is a choice of e, with its cost but for the m5 term, and its Σ w.
type path struct {
	e           [Length]float64
	cost, noise float64
}

// load makes c the chain of device i.
func (c *chain) load(p *Problem, i int) {
	d, t, w := &p.Devices[i], &p.Tracks[i], p.Weights
	c.device, c.track, c.steps, c.weights, c.first = d, t, p.Steps, w, max(t.Known, 0)
	c.sigma = max(d.NoiseC, MinNoiseC) / (d.HighC - d.LowC)
	c.boundSlope = 4 * (w.Process + w.ProcessMean + w.Arrival)
	c.previous = 0
	for k, s := range t.States[:len(p.Steps)+1] {
		if s.On {
			c.previous |= 1 << k
		}
	}
	scale := 1 / c.sigma
	for k := c.first; k < len(p.Steps); k++ {
		l, in, tempC := &c.links[k], p.Steps[k].Input, t.States[k].TempC
		l.need = d.Need(tempC)
		next := d.Need(t.States[k+1].TempC)
		for u := range l.drift {
			l.drift[u] = (d.Need(d.Room.Next(tempC, in.OutdoorC, u == 1)) - next) * scale
		}
		for lock := range l.edge {
			stop, start := d.Edges(in, lock == 0 && in.Hears(i))
			l.edge[lock] = [2]float64{(start - l.need) * scale, (stop - l.need) * scale}
		}
	}
}

// step takes f, the least cost so far as a function of e(k), over step k with the modes m,
// up to but without w(k). It returns the steps for which the device is then locked.
func (c *chain) step(f *convex, k int, m modes, locked int) int {
	l, was, u := &c.links[k], m.in(k-1), m.in(k)
	switch edge := l.edge[min(locked, 1)][was]; {
	case k == c.track.Known:
		f.add(0, c.boundSlope, c.boundSlope)
	case u == 1:
		f.add(edge, c.boundSlope, 0)
	default:
		f.add(edge, 0, c.boundSlope)
	}
	if k < len(c.steps)-1 {
		f.add(0, c.weights.Arrival, c.weights.Arrival)
	}
	f.move(c.device.Room.Decay, l.drift[u])
	return c.lock(k, m, locked)
}

// lock returns the steps of lockout that are left after step k, given those left before it.
func (c *chain) lock(k int, m modes, locked int) int {
	if m.in(k) != m.in(k-1) {
		locked = c.device.Lockout
	}
	return max(locked-1, 0)
}

// priced returns the path that minimises cost + λ noise, by dynamic programming.
func (c *chain) priced(m modes, lambda float64) (p path) {
	var (
		f      convex
		lo, hi [Length]float64
	)
	w, last := c.weights, len(c.steps)-1
	locked := max(c.track.States[c.first].Locked, 0)
	for k := c.first; k < last; k++ {
		locked = c.step(&f, k, m, locked)
		lo[k], hi[k] = f.relax(w.Process-lambda, w.Process+lambda)
	}
	// No reading depends on the last w, which is therefore 0: it saves less than it costs.
	c.step(&f, last, m, locked)
	lo[last], hi[last] = f.relax(tolerance, tolerance)

	next := 0.0
	for k := last; k >= c.first; k-- {
		noiseless := min(max(next, lo[k]), hi[k])
		p.e[k] = (noiseless - c.links[k].drift[m.in(k)]) / c.device.Room.Decay
		if k < last {
			p.cost += w.Process*math.Abs(next-noiseless) + w.Arrival*math.Abs(p.e[k])
			p.noise += next - noiseless
		}
		next = p.e[k]
	}
	return p
}

// best returns the optimal path for the modes m, and its whole cost.
//
// The m5 term is μ |Σ w| = max over |λ| ≤ μ of λ Σ w. Either an end of that range is
// optimal, or Σ w = 0 between two paths that tie at some λ, which cutting planes find.
func (c *chain) best(m modes) (path, float64) {
	mu := c.weights.ProcessMean / float64(len(c.steps))
	below := c.priced(m, mu)
	if below.noise > -tolerance {
		return below, below.cost + mu*math.Abs(below.noise)
	}
	above := c.priced(m, -mu)
	if above.noise < tolerance {
		return above, above.cost + mu*math.Abs(above.noise)
	}
	for range maxCuts {
		lambda := min(max((below.cost-above.cost)/(above.noise-below.noise), -mu), mu)
		p := c.priced(m, lambda)
		if p.cost+lambda*p.noise > above.cost+lambda*above.noise-tolerance {
			break
		}
		if p.noise > 0 {
			above = p
		} else {
			below = p
		}
	}
	share := above.noise / (above.noise - below.noise)
	blend := path{cost: above.cost + share*(below.cost-above.cost)}
	for k, e := range above.e {
		blend.e[k] = e + share*(below.e[k]-e)
	}
	return blend, blend.cost
}

// follow returns the track of the modes m along p.
func (c *chain) follow(m modes, p *path) Track {
	t, d, n := *c.track, c.device, len(c.steps)
	t.States[0].On = m.in(-1) == 1
	for k := c.first; k < n; k++ {
		if math.Abs(p.e[k]) > tolerance {
			t.States[k].TempC = d.TempC(c.links[k].need + c.sigma*p.e[k])
		}
		t.States[k+1].On, t.States[k+1].Locked = m.in(k) == 1, c.lock(k, m, t.States[k].Locked)
	}
	t.States[n].TempC = d.Room.Next(t.States[n-1].TempC, c.steps[n-1].Input.OutdoorC, t.States[n].On)
	return t
}
