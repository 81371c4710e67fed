package deferral

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats/scalar"
	"gonum.org/v1/gonum/mat"

	"github.com/gridloop/gridloop/internal/control/riccati"
	"github.com/gridloop/gridloop/internal/estimation/spectrum"
	"github.com/gridloop/gridloop/internal/random"
)

func published(perMinute float64) Problem {
	return Problem{
		ArrivalsPerS: perMinute / 60, ServiceS: 3 * 3600, LaxityS: 6 * 3600, RatedKW: 6.6, Theta: 0.66, Weight: 3,
		Spectrum: spectrum.Published(),
	}
}

func design(t *testing.T, p Problem) Controller {
	t.Helper()
	c, err := Design(p)
	if err != nil {
		t.Fatalf("%+v: %v", p, err)
	}
	return c
}

func near(t *testing.T, name string, got, want, tol float64) {
	t.Helper()
	if !scalar.EqualWithinAbs(got, want, tol) {
		t.Errorf("%s = %.9g, want %.9g", name, got, want)
	}
}

func TestPublishedDesign(t *testing.T) {
	large, small := design(t, published(1)), design(t, published(0.1))
	near(t, "J2 at 1 a minute", large.J2, 0.030392, 5e-7)
	near(t, "J2 at 0.1 a minute", small.J2, 0.116184, 5e-7)
	for i, want := range []float64{0.00124247, 0.00303111, -0.44502538, 0.03589669} {
		near(t, "F", large.F[i], want, 5e-9)
	}
	eq := published(1).Equilibrium()
	near(t, "n*", eq.Flexible, 240, 1e-9)
	near(t, "m*", eq.Urgent, 60, 1e-9)
	near(t, "p*", eq.PowerKW, 1188, 1e-9)
	near(t, "largest capacity", published(1).MaxTheta()*eq.PowerKW, 792, 1e-9)
	near(t, "k1", large.K1, 3/(6.6*240), 1e-15)
}

func TestLawIsTheGainAtAnyScale(t *testing.T) {
	c := design(t, published(1))
	n, m, rho, slope := 12.0, -5.0, 0.4, 0.01
	level := -(c.F[0]*n + c.F[1]*m + c.F[2]*rho + c.F[3]*slope)
	const capacity = 0.66 * 1188
	want := 6.6*(NominalLevel*n+m+240*level) - capacity*rho

	other := published(0.03)
	other.RatedKW, other.Theta = 50, 0
	for _, law := range []Law{c.Law, design(t, other).Law} {
		near(t, "excess", law.ExcessKW(Deviation{6.6 * n, 6.6 * m, capacity * rho, capacity * slope}), want, 1e-7)
	}
}

// cost evaluates any gain from the closed loop's covariance P: (A − B2F)P + P(A − B2F)ᵀ + B1B1ᵀ = 0.
func cost(t *testing.T, p Problem, k1 float64, gain [states]float64) float64 {
	t.Helper()
	g, f := p.plant(), mat.NewVecDense(states, gain[:])
	var (
		loop  mat.Dense
		noise mat.SymDense
		e     mat.VecDense
	)
	loop.RankOne(g.a, -1, g.b2, f)
	noise.SymOuterK(1, g.b1)
	covariance, err := riccati.Lyapunov(loop.T(), &noise)
	if err != nil {
		t.Fatalf("%+v: %v", p, err)
	}
	e.AddScaledVec(g.c, -g.d, f)
	return k1*k1*mat.Inner(&e, covariance, &e) + mat.Inner(f, covariance, f)
}

func logUniform(r *rand.Rand, low, high float64) float64 {
	return math.Exp(random.Uniform(r, math.Log(low), math.Log(high)))
}

func TestCostIsAttainedAndLeast(t *testing.T) {
	const tol, nudge = 1e-6, 1e-3
	r := random.New(1, "designs")
	for range 300 {
		p := Problem{
			ArrivalsPerS: logUniform(r, 1e-4, 0.1), ServiceS: logUniform(r, 600, 4e4), LaxityS: logUniform(r, 600, 4e4),
			RatedKW: logUniform(r, 1, 350), Theta: random.Uniform(r, 0.05, 1), Weight: logUniform(r, 0.3, 30),
			Spectrum: spectrum.Filter{Gain: logUniform(r, 0.5, 20), Cutoff: logUniform(r, 0.002, 0.1), Damping: logUniform(r, 0.1, 2)},
		}
		c := design(t, p)
		near(t, "cost of F", cost(t, p, c.K1, c.F), c.J2, tol*c.J2)
		for i := range c.F {
			c.F[i] *= 1 + nudge*r.NormFloat64()
		}
		if other := cost(t, p, c.K1, c.F); other < c.J2*(1-tol) {
			t.Errorf("%+v: another gain costs %g, less than %g", p, other, c.J2)
		}
	}
}

func TestExtremeProblemsAreSolved(t *testing.T) {
	r := random.New(1, "extremes")
	for range 1000 {
		design(t, Problem{
			ArrivalsPerS: logUniform(r, 1e-6, 300), ServiceS: logUniform(r, 60, 2e5), LaxityS: logUniform(r, 60, 2e5),
			RatedKW: logUniform(r, 0.1, 5000), Weight: logUniform(r, 0.1, 1000),
			Spectrum: spectrum.Filter{Gain: logUniform(r, 0.01, 1000), Cutoff: logUniform(r, 1e-4, 1), Damping: logUniform(r, 0.01, 10)},
		})
	}
}

func TestBadProblemsAreRefused(t *testing.T) {
	for _, rate := range []float64{0, -1, math.NaN(), math.Inf(1)} {
		if _, err := Design(published(rate)); err == nil {
			t.Errorf("a rate of %g is accepted", rate)
		}
	}
}
