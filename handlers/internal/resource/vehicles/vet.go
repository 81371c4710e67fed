package vehicles

import (
	"cmp"
	"math"

	"github.com/gridloop/gridloop/handlers/internal/resource"
	"github.com/gridloop/gridloop/internal/doubt"
	"github.com/gridloop/gridloop/wire"
)

// judge judges a site's census of its vehicles.
type judge struct {
	Flexible   doubt.Series `json:"flexible"`
	Urgent     doubt.Series `json:"urgent"`
	FlexibleKW doubt.Series `json:"flexible_kw"`
	UrgentKW   doubt.Series `json:"urgent_kw"`
}

// Vet implements resource.Vetter. A census that is doubted is left out, and the visits' events go on
// keeping the count.
func (v *vehicles) Vet(m wire.FleetPower, vetting resource.Vetting) (wire.FleetPower, []error) {
	c := m.Vehicles
	if c == nil {
		return m, nil
	}
	const leastKW, mostKW = 0.5, 1000
	j, counted := &v.Judge, v.park.Vehicles()
	vehicles, totalKW := j.Flexible.Last+j.Urgent.Last, j.FlexibleKW.Last+j.UrgentKW.Last
	eachKW := max(totalKW/max(vehicles, 1), cmp.Or(v.fleet.RatedKW, typicalKW))
	// A few come and go between any two readings, and more in a longer time.
	turnover := 3 + vehicles*(0.05+vetting.Elapsed.Minutes()/20)
	mostVehicles := 1.5*float64(cmp.Or(v.fleet.Count, math.MaxInt32)) + 5

	var doubts []error
	vet := func(field string, s *doubt.Series, value, byEvents float64, e doubt.Expectation) {
		e.Corroborated = e.Corroborated || math.Abs(value-byEvents) <= e.Tolerance && s.Seen
		if _, d := s.Next(value, e); d != nil {
			doubts = append(doubts, d.Of(field))
		}
	}
	group := func(name string, count, rating *doubt.Series, n int, kw float64, countedN int, countedKW float64) {
		// A first census has no history, and each of its numbers must fit the other.
		first := doubt.Expectation{Value: kw / typicalKW, Tolerance: turnover, Max: mostVehicles}
		ratingFitsCount := kw >= leastKW*float64(n) && kw <= mostKW*float64(n)
		first.Corroborated = !count.Seen && (kw == 0 || ratingFitsCount) // ratings are optional
		// A fast charger is one vehicle of many times the mean rating.
		const fastChargerKW = 350
		countChanged := float64(n) != count.Last
		mayBeFastCharger := rating.Seen && countChanged && math.Abs(kw-rating.Last) <= fastChargerKW
		vet(name, count, float64(n), float64(countedN), first)
		vet(name+"_kw", rating, kw, countedKW, doubt.Expectation{
			Value: typicalKW * float64(n), Tolerance: 2 * turnover * eachKW, Max: mostKW * mostVehicles,
			Corroborated: first.Corroborated || mayBeFastCharger,
		})
	}
	group("vehicles.flexible", &j.Flexible, &j.FlexibleKW, c.Flexible, c.FlexibleKW, counted.Flexible, counted.FlexibleKW)
	group("vehicles.urgent", &j.Urgent, &j.UrgentKW, c.Urgent, c.UrgentKW, counted.Urgent, counted.UrgentKW)
	if doubts != nil {
		m.Vehicles = nil
	}
	return m, doubts
}
