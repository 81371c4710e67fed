package safety

import "math"

const (
	// The screen examines at most maxScreened limits one by one. Beyond that, sampling is cheaper.
	maxScreened = 2048
	// The screen is linear, but voltage falls ever faster with load. So of a slack s it counts on only
	// linearShare·s/(1 + curvature·s), which is conservative all the way to the nose of a line's PV curve
	// at 0.5 p.u.
	linearShare = 0.9
	curvature   = 2
	// crossSigmas bounds the deviation of a line's flow at right angles to its mean.
	crossSigmas = 5
)

// A side is an end of the range of commands: -1 or 1.
type side = float64

// risk bounds the probability that u = end breaks a limit which tightens towards
// that end. A limit that no command moves belongs to the upper end. The result is a
// sum over limits, and is cut short at any value above enough.
func (p *predictor) risk(end side, enough float64) float64 {
	if !p.broadcast(end) || !p.solved {
		return 1
	}
	owns := func(l limit) bool { return (p.commandEffect(l) < 0) == (end < 0) }
	for _, l := range p.limits {
		if owns(l) && !(p.excess(l) < 0) {
			return 1
		}
	}
	p.enclose()
	risk, screened := 0.0, 0
	for _, l := range p.limits {
		if !owns(l) || p.remote(l) {
			continue
		}
		risk += p.tail(l)
		screened++
		if screened > maxScreened || !(risk <= enough) {
			return 1
		}
	}
	return risk
}

// tail bounds the probability of breaking a limit that the expected state keeps. It
// requires u = ±1, where the only jumps are the thermostats' own.
func (p *predictor) tail(l limit) float64 {
	sigma, slack, ways := p.focus(l), -p.excess(l), 1.0
	var jump float64
	for i, kw := range p.switchKW {
		if j := math.Abs(l.kind.weight() * kw * p.perThermostatKW(i)); j > jump {
			jump = j
		}
	}
	if l.kind == overload {
		// A rating is a circle in the plane of P and Q. The flow may leave it at either
		// end of a chord, which is shorter the further the flow strays sideways.
		turn(p.row)
		chord := math.Sqrt(square(l.bound) - square(crossSigmas*p.deviation()))
		slack, ways = loadingWeight*(chord-p.expected.Of(l.Quantity)), 2
	}
	if !(slack > 0) {
		return 1
	}
	return ways * bennett(linearShare*slack/(1+curvature*slack), sigma*sigma, jump)
}

// bennett bounds the probability that a sum of independent normal terms and Poisson
// jumps, none larger than M, exceeds its mean by t > 0. By Bennett's inequality it is
//
//	exp(−σ²/M² · ((1 + x) ln(1 + x) − x)),  x = Mt/σ²
//
// which tends to exp(−t²/2σ²) for small x.
func bennett(t, variance, jump float64) float64 {
	const small = 1e-4
	if variance == 0 {
		return 0
	}
	x := jump * t / variance
	if x < small {
		return math.Exp(-t * t / (2 * variance))
	}
	return math.Exp(-variance / (jump * jump) * ((1+x)*math.Log1p(x) - x))
}

// openEnds are those of a set that have to be found by sampling.
type openEnds struct {
	ends [2]side // the first n, the less strained first
	n    int
	// anchor is the safest command, from which the search goes outwards.
	anchor float64
}

// screen takes up an outlook, and returns the ends of the set that an analytic bound can't show to be safe.
// It uses no samples, so it uses up none of β.
func (a *Assessor) screen(o Outlook) openEnds {
	p := a.predictor
	p.begin(o)
	lower, upper := p.risk(-1, a.epsilon), p.risk(1, a.epsilon)
	switch spare := spareShare * a.epsilon; {
	case lower+upper <= a.epsilon:
		return openEnds{}
	case lower <= spare:
		return openEnds{ends: [2]side{1}, n: 1, anchor: -1}
	case upper <= spare:
		return openEnds{ends: [2]side{-1}, n: 1, anchor: 1}
	}
	z := quantile(a.epsilon)
	both := openEnds{ends: [2]side{-1, 1}, n: 2, anchor: minimise(func(u float64) float64 { return p.strainAt(u, z) })}
	if p.strainAt(1, z) < p.strainAt(-1, z) {
		both.ends = [2]side{1, -1}
	}
	return both
}

// with returns the set with its bound on one side replaced.
func (s Set) with(end side, bound float64) Set {
	if end < 0 {
		s.Min = bound
	} else {
		s.Max = bound
	}
	return s
}
