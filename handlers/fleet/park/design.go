package park

import (
	"cmp"
	"time"

	"github.com/gridloop/gridloop/internal/control/deferral"
	"github.com/gridloop/gridloop/internal/estimation/spectrum"
)

// A vehicle without a deadline is taken to have left after stayFactor (τ + L), or leastStay.
const (
	stayFactor = 3
	leastStay  = 24 * time.Hour
)

// ratedKW, serviceS and laxityS return p0, τ and L: as configured, or else as estimated.
func (p *Park) ratedKW() float64 {
	return cmp.Or(p.fleet.RatedKW, p.State.Habits.RatedKW, priorRatedKW)
}

func (p *Park) serviceS() float64 {
	return cmp.Or(p.charging.Service.Seconds(), p.State.Habits.Service.seconds(priorService))
}

func (p *Park) laxityS() float64 {
	return cmp.Or(p.charging.Laxity.Seconds(), p.State.Habits.Laxity.seconds(priorLaxity))
}

func (p *Park) longestStay() time.Duration {
	stayS := min(stayFactor*(p.serviceS()+p.laxityS()), maxStay.Seconds())
	return max(time.Duration(stayS)*time.Second, leastStay)
}

// loads describes the vehicles whose mean power is baselineKW. Their arrival rate is
// λ = p*/(p0 τ), by Little's law: the steady rate that would keep up that power.
func (p *Park) loads(baselineKW float64) deferral.Problem {
	ratedKW, serviceS := p.ratedKW(), p.serviceS()
	return deferral.Problem{
		ArrivalsPerS: baselineKW / (ratedKW * serviceS), ServiceS: serviceS, LaxityS: p.laxityS(), RatedKW: ratedKW,
	}
}

func (p *Park) spectrum() spectrum.Filter {
	if s := p.charging.Spectrum; s != nil {
		return spectrum.Filter{Gain: s.Gain, Cutoff: s.CutoffRadPerS, Damping: s.Damping}
	}
	return p.State.Spectrum.Filter()
}

// redesign renews the law. If the design fails the last law stays, and before any has succeeded
// that is the one which meets the target exactly.
func (p *Park) redesign() {
	problem := p.loads(p.State.Offer.BaselineKW)
	problem.Weight, problem.Spectrum = p.charging.Weight, p.spectrum()
	if c, err := deferral.Design(problem); err == nil {
		p.State.Law = c.Law
	}
}
