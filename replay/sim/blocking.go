package sim

import (
	"math"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/wire"
)

// blockOnSchedule simulates a utility that keeps commands from a fixed set of devices at the times in
// simulation.blocking. It appends the message, if any, in which that utility tells the fleet of it. How much
// the message says depends on the fleet's feedback setting.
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
	if fraction != f.blocked {
		f.block(fraction)
	}
	if f.config.Feedback == config.Minimal || len(f.config.Simulation.Blocking) == 0 {
		return out
	}
	m := wire.Blocking{Fleet: f.config.ID, Time: now, Fraction: fraction}
	if f.config.Feedback == config.Full {
		m.Detail = f.blockingDetail()
	}
	return append(out, m)
}

// block keeps commands from a share of the devices, and lets them reach the others.
func (f *Fleet) block(share float64) {
	f.blocked = share
	houses := f.blockedHouses()
	for i := range f.houses {
		f.houses[i].Blocked = i < houses
	}
	for i := range f.batteries {
		f.batteries[i].Blocked = float64(i) < share*float64(len(f.batteries))
	}
	for _, v := range f.vehicles() {
		v.charger.Blocked = v.charger.Place.Rank < share
	}
}

// blockedHouses returns how many of the first houses the schedule blocks.
func (f *Fleet) blockedHouses() int { return int(math.Round(f.blocked * float64(len(f.houses)))) }

func (f *Fleet) blockingDetail() *wire.BlockingDetail {
	var d wire.BlockingDetail
	var counts modeCounts
	for i := range f.houses {
		h := &f.houses[i]
		counts.add(h.on, h.Blocked)
		switch {
		case h.Blocked:
		case h.on:
			d.OnKW += h.RatedKW
		default:
			d.OffKW += h.RatedKW
		}
	}
	d.Counts = counts.toWire()
	return &d
}
