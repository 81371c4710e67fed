package sim

import (
	"math/rand/v2"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/random"
	"github.com/gridloop/gridloop/replay/visits"
)

// lookBack is how many mean service times before the start Poisson arrivals begin. At
// half power, one vehicle in 20,000 stays longer.
const lookBack = 20

// arrivals is a stream of visits, each with a rating.
type arrivals interface {
	// before takes the next visit, if it begins before t.
	before(t time.Time) (visits.Visit, bool)
	// meanKW is the long-run demand.
	meanKW() float64
}

// poisson is arrivals at a steady rate, with exponential service times and laxities.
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

// recorded is the visits of a file. Those without a rating draw one.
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
