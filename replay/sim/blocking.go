package sim

import (
	"math"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/wire"
)

// blockOnSchedule plays a utility that blocks a fixed set of devices at fixed
// times. It appends what the fleet's feedback level discloses.
func (f *Fleet) blockOnSchedule(out []wire.Message, now time.Time, elapsed time.Duration) []wire.Message {
	fraction := 0.0
	for _, b := range f.config.Simulation.Blocking {
		t := elapsed
		if b.Every > 0 && t > 0 {
			t %= b.Every
		}
		if t >= b.From && t < b.To {
			fraction = max(fraction, b.Fraction)
		}
	}
	f.blocked = fraction
	if f.config.Feedback == config.Minimal || len(f.config.Simulation.Blocking) == 0 {
		return out
	}
	m := wire.Blocking{Fleet: f.config.ID, Time: now, Fraction: fraction}
	if f.config.Feedback == config.Full {
		m.Detail = f.blockingDetail()
	}
	return append(out, m)
}

// blockedHouses returns how many of the first houses the schedule blocks.
func (f *Fleet) blockedHouses() int { return int(math.Round(f.blocked * float64(len(f.houses)))) }

func (f *Fleet) blockingDetail() *wire.BlockingDetail {
	var d wire.BlockingDetail
	blocked := f.blockedHouses()
	for i := range f.houses {
		h := &f.houses[i]
		count(&d.Counts, h.On, i < blocked)
		switch {
		case i < blocked:
		case h.On:
			d.OnKW += h.ratedKW
		default:
			d.OffKW += h.ratedKW
		}
	}
	return &d
}
