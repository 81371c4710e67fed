package park

import (
	"fmt"
	"math"
	"time"

	"github.com/gridloop/gridloop/handlers/internal/screen"
	"github.com/gridloop/gridloop/internal/doubt"
	"github.com/gridloop/gridloop/wire"
)

const (
	// A charger's rating is within these, unless the fleet's own is near them. The highest is
	// under the 1,400 W of a household socket.
	leastRatedKW, mostRatedKW = 0.2, 1250
	// ratingSpread is the factor by which a rating may differ from the mean: a fast charger among slow ones.
	ratingSpread = 60
	// No vehicle needs more than mostKWh, or than longestCharge at its rating.
	mostKWh       = 2000
	longestCharge = 100 * time.Hour
	// overdue is how long before a vehicle's arrival its deadline may be.
	overdue = time.Hour
)

// Screen returns an event without the optional fields that are hard to believe, and why they are.
// The vehicle then counts as an average one.
func (p *Park) Screen(m wire.Visit) (wire.Visit, error) {
	var found screen.Findings
	of := " of " + m.Vehicle
	if m.RatedKW > 0 {
		e := screen.Near(m.RatedKW, p.ratedKW(), ratingSpread, min(leastRatedKW, p.ratedKW()/2), max(mostRatedKW, 2*p.fleet.RatedKW))
		if d := p.State.Rating.Judge(m.RatedKW, e); d != nil {
			found.Add(d.Of("rated_kw" + of))
			m.RatedKW = 0
		}
	}

	ratedKW := max(m.RatedKW, p.ratedKW())
	energy := doubt.Expectation{
		Value: ratedKW * p.serviceS() / time.Hour.Seconds(), Tolerance: math.Inf(1), Max: min(mostKWh, ratedKW*longestCharge.Hours()),
	}
	if d := new(doubt.Check).Judge(m.EnergyKWh, energy); d != nil {
		if d.Cause != doubt.Marker {
			d.Cause = "it seems to be in Wh"
		}
		found.Add(d.Of("energy_kwh" + of))
		m.EnergyKWh = 0
	}

	stay := m.Deadline.Sub(m.Time)
	longPast := m.Event == wire.Arrived && stay < -overdue
	if !m.Deadline.IsZero() && (stay > maxStay || longPast) {
		found.Add(fmt.Errorf("%w: deadline%s is %s, and must be within %g days after the event's time",
			doubt.ErrDoubted, of, m.Deadline.UTC().Format(time.RFC3339), maxStay.Hours()/24))
		m.Deadline = time.Time{}
	}
	return m, found.Err()
}
