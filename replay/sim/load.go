package sim

import (
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/internal/random"
)

// uncontrolled is the load on a feeder that no command moves. At each bus it is the nominal load times a
// factor: a mean plus Gaussian noise that is correlated in time, and partly shared by all buses. At a bus that
// generates, the mean is 1.
type uncontrolled struct {
	config.FeederSimulation
	nominal grid.Load
	mean    float64
	drift   random.Drift
	rng     *rand.Rand

	common float64
	own    grid.Load // standard normal, like common
}

func newUncontrolled(s config.FeederSimulation, nominal grid.Load, mean float64, step time.Duration, rng *rand.Rand) *uncontrolled {
	u := &uncontrolled{FeederSimulation: s, nominal: nominal, mean: mean, drift: random.NewDrift(step, 0), rng: rng, own: grid.NewLoad(len(nominal.PKW))}
	u.advance() // with no memory, this draws from the steady state
	u.drift = random.NewDrift(step, s.Memory)
	return u
}

func (u *uncontrolled) advance() {
	next := func(x float64) float64 { return u.drift.Next(u.rng, x) }
	u.common = next(u.common)
	for bus := range u.own.PKW {
		u.own.PKW[bus], u.own.QKVAr[bus] = next(u.own.PKW[bus]), next(u.own.QKVAr[bus])
	}
}

// set writes to l the load at a time after the first signal sample. Noise is 1 to include the noise, or 0 to
// leave it out.
func (u *uncontrolled) set(l grid.Load, elapsed time.Duration, noise float64) {
	shared, own := noise*u.Std*math.Sqrt(u.Correlation)*u.common, noise*u.Std*math.Sqrt(1-u.Correlation)
	level := u.mean * shapeAt(u.Shape, elapsed)
	for bus, kw := range u.nominal.PKW {
		share := func(z float64) float64 {
			if kw < 0 {
				return 1 + shared + own*z
			}
			if u.Limits == (config.Range{}) {
				return level + shared + own*z
			}
			return min(max(level+shared+own*z, u.Limits.Min), u.Limits.Max)
		}
		l.PKW[bus], l.QKVAr[bus] = kw*share(u.own.PKW[bus]), u.nominal.QKVAr[bus]*share(u.own.QKVAr[bus])
	}
}

func shapeAt(points []config.LoadPoint, t time.Duration) float64 {
	if len(points) == 0 {
		return 1
	}
	switch i := slices.IndexFunc(points, func(p config.LoadPoint) bool { return p.At > t }); i {
	case -1:
		return points[len(points)-1].Factor
	case 0:
		return points[0].Factor
	default:
		a, b := points[i-1], points[i]
		return a.Factor + (b.Factor-a.Factor)*float64(t-a.At)/float64(b.At-a.At)
	}
}
