package sim

import (
	"math/rand/v2"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/random"
	"github.com/gridloop/gridloop/replay/visits"
)

// lookBack is how long before the simulation Poisson arrivals begin, in mean service times, so that the car
// park starts in its steady state. At half power, only one vehicle in 20,000 stays longer.
const lookBack = 20

// arrivals is a stream of visits, each with a rating.
type arrivals interface {
	// before takes the next visit, if it begins before t.
	before(t time.Time) (visits.Visit, bool)
	// meanKW is the long-run demand.
	meanKW() float64
}

// poisson generates arrivals at a steady rate. Each vehicle's service time (what it needs at full power) and
// laxity (the time that it has to spare) are exponentially distributed.
type poisson struct {
	config.ChargingSimulation
	rng  *rand.Rand
	next time.Time
}

func newPoisson(s config.ChargingSimulation, start time.Time, rng *rand.Rand) *poisson {
	p := &poisson{s, rng, start.Add(-lookBack * s.Service)}
	p.wait()
	return p
}

// wait draws the time of the next arrival.
func (p *poisson) wait() {
	const never = 1e6 // hours
	p.next = p.next.Add(hours(min(p.rng.ExpFloat64()/p.ArrivalsPerHour, never)))
}

func (p *poisson) before(t time.Time) (visits.Visit, bool) {
	if !p.next.Before(t) {
		return visits.Visit{}, false
	}
	service, laxity := p.rng.ExpFloat64()*p.Service.Hours(), p.rng.ExpFloat64()*p.Laxity.Hours()
	kw := random.Uniform(p.rng, p.RatedKW.Min, p.RatedKW.Max)
	v := visits.Visit{Arrival: p.next, Departure: p.next.Add(hours(service + laxity)), EnergyKWh: kw * service, RatedKW: kw}
	p.wait()
	return v, true
}

func (p *poisson) meanKW() float64 { return p.ArrivalsPerHour * p.Service.Hours() * p.RatedKW.Mid() }

// recorded plays the visits of a file. A visit without a rating gets a random one.
type recorded struct {
	all     []visits.Visit
	taken   int
	ratedKW config.Range
	rng     *rand.Rand
}

func (r *recorded) before(t time.Time) (visits.Visit, bool) {
	if r.taken == len(r.all) || !r.all[r.taken].Arrival.Before(t) {
		return visits.Visit{}, false
	}
	v := r.all[r.taken]
	r.taken++
	if v.RatedKW == 0 {
		v.RatedKW = random.Uniform(r.rng, r.ratedKW.Min, r.ratedKW.Max)
	}
	return v, true
}

func (r *recorded) meanKW() float64 {
	var kWh, span float64
	for _, v := range r.all {
		kWh, span = kWh+v.EnergyKWh, max(span, v.Departure.Sub(r.all[0].Arrival).Hours())
	}
	return kWh / span
}

func hours(h float64) time.Duration { return time.Duration(h * float64(time.Hour)) }
