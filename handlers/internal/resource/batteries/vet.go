package batteries

import (
	"math"

	"github.com/gridloop/gridloop/handlers/internal/resource"
	"github.com/gridloop/gridloop/internal/doubt"
	"github.com/gridloop/gridloop/wire"
)

// Judge judges the state that batteries report. The state survives JSON exactly.
type Judge struct {
	Power  doubt.Series `json:"power"`
	Min    doubt.Series `json:"min"`
	Max    doubt.Series `json:"max"`
	Charge doubt.Series `json:"charge"`
	// Settled is whether two reports of the charge have agreed, and PeakKW the largest limit believed.
	Settled bool    `json:"settled,omitempty"`
	PeakKW  float64 `json:"peak_kw,omitempty"`
}

// Vet returns the state with the expected value in place of each that is doubted, and the reasons.
// RatingKW is the configured rating of all the batteries, which may be only a guess.
func (j *Judge) Vet(b wire.BatteryState, ratingKW float64, v resource.Vetting) (wire.BatteryState, []error) {
	var doubts []error
	judge := func(field string, value *float64, s *doubt.Series, e doubt.Expectation) {
		believed, d := s.Next(*value, e)
		if d != nil {
			doubts = append(doubts, d.Of(field))
		}
		*value = believed
	}
	spanKW := 2 * ratingKW
	if j.Min.Seen && j.Max.Seen {
		spanKW = max(j.Max.Last-j.Min.Last, ratingKW)
	}
	const largestOverGuess = 50
	mostKW := largestOverGuess * ratingKW

	// No battery fills in less than ten minutes. A first report is doubted only if it says empty.
	charge := doubt.Expectation{Value: 0.5, Tolerance: 0.499, Max: 1, Corroborated: !j.Charge.Seen && (b.Charge == 1 || b.MinKW > -0.1*ratingKW)}
	if j.Charge.Seen {
		charge.Tolerance = 0.02 + v.Elapsed.Minutes()/10
	}
	seenBefore := j.Charge.Seen
	judge("battery.charge", &b.Charge, &j.Charge, charge)
	j.Settled = j.Settled || seenBefore && doubts == nil

	// A limit shrinks as batteries become full or empty, and comes back when they have moved.
	// With charge to spare it can't be next to nothing, which would make every command a full one.
	leastKW := max(0.15*j.PeakKW, ratingKW/largestOverGuess)
	limit := func(firstKW float64, s *doubt.Series, exhausted, shrinks bool) doubt.Expectation {
		e := doubt.Expectation{Value: firstKW, Tolerance: 0.7 * ratingKW, Min: -mostKW, Max: mostKW, Corroborated: exhausted}
		switch {
		case exhausted:
		case firstKW > 0:
			e.Min = leastKW
		default:
			e.Max = -leastKW
		}
		if s.Seen {
			e.Tolerance = 0.1 * spanKW * max(v.Elapsed.Seconds()/10, 1)
		} else if !shrinks {
			e.Tolerance = 9 * ratingKW
		}
		return e
	}
	const nearEnd = 0.15
	possible := func(kw float64) bool { return math.Abs(kw) <= spanKW }
	nearlyEmpty := b.Charge < nearEnd && b.MinKW <= 0 && possible(b.MinKW)
	nearlyFull := b.Charge > 1-nearEnd && b.MaxKW >= 0 && possible(b.MaxKW)
	judge("battery.min_kw", &b.MinKW, &j.Min, limit(-ratingKW, &j.Min, nearlyEmpty, b.MinKW > -ratingKW))
	judge("battery.max_kw", &b.MaxKW, &j.Max, limit(ratingKW, &j.Max, nearlyFull, b.MaxKW < ratingKW))
	b.MaxKW = max(b.MaxKW, b.MinKW)
	if j.Settled {
		j.PeakKW = max(min(j.PeakKW, spanKW), b.MaxKW, -b.MinKW)
	}

	power := doubt.Expectation{Tolerance: spanKW, Min: -mostKW, Max: mostKW}
	if j.Power.Seen {
		power.Tolerance = 0.05*spanKW + 2*v.MovedKW
		// The fleet's own reading, which has been believed, may have moved with it.
		power.Corroborated = math.Abs(b.PowerKW-j.Power.Last-v.ChangeKW) <= 0.05*spanKW
	}
	judge("battery.power_kw", &b.PowerKW, &j.Power, power)
	return b, doubts
}

// Vet implements resource.Vetter.
func (b *batteries) Vet(m wire.FleetPower, v resource.Vetting) (wire.FleetPower, []error) {
	if m.Battery == nil {
		if b.Judge.Charge.Seen {
			// They do report their state, so this reading has lost it. The last one is the best guess.
			kept := b.State
			kept.PowerKW = m.PowerKW
			m.Battery = &kept
		}
		return m, nil
	}
	state, doubts := b.Judge.Vet(*m.Battery, b.fleet.BatteryRatingKW(), v)
	m.Battery = &state
	return m, doubts
}
