package web

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/gridloop/gridloop/handlers/feeder/meters"
	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/wire"
)

// maxBuses is the most buses that the chart of voltage along a feeder shows.
const maxBuses = 400

type busView struct {
	Bus    string `json:"bus"`
	Parent string `json:"parent,omitempty"`
	// FedBy is the feeder's phase that the bus hangs from, if it has phases.
	FedBy string `json:"fed_by,omitempty"`
	// Depth counts the lines between the bus and its source.
	Depth     int     `json:"depth"`
	VoltagePU float32 `json:"voltage_pu"`
}

type reading struct {
	position
	voltagePU float32
}

// profile is the metered voltage along a feeder.
type profile struct {
	model grid.Model
	// buses holds each bus's newest reading, and the one to go back to if that is
	// rejected. It is nil until a meter reports a voltage.
	buses []struct{ newest, before reading }
	depth []int         // of each bus, as in busView
	fedBy []string      // likewise
	spots *meters.Spots // finds the buses that a meter's row covers
}

func newProfile(model grid.Model) *profile { return &profile{model: model} }

// addReadings keeps the voltages of a batch, which is at the given place in the log.
func (p *profile) addReadings(m wire.Meter, at position) {
	if p.buses == nil && len(m.VoltagePU) > 0 {
		p.depth, p.spots = depths(p.model), meters.NewSpots(p.model)
		for bus := range p.depth {
			p.fedBy = append(p.fedBy, grid.FeedingPhase(p.model, bus))
		}
		p.buses = make([]struct{ newest, before reading }, len(p.depth))
	}
	for row, v := range m.VoltagePU {
		spot, err := p.spots.Find(m.Bus[row], m.Phase.At(row))
		if err != nil {
			continue
		}
		for _, i := range spot.Buses {
			// Of a batch's rows that cover one bus, the farthest from 1 p.u. is shown.
			switch b := &p.buses[i]; {
			case b.newest.position != at:
				b.newest, b.before = reading{at, float32(v)}, b.newest
			case math.Abs(v-1) > math.Abs(float64(b.newest.voltagePU)-1):
				b.newest.voltagePU = float32(v)
			}
		}
	}
}

// depths returns the number of lines between each bus and its source.
func depths(model grid.Model) []int {
	depth := make([]int, len(model.Buses()))
	for bus := range depth {
		for up := model.Parent(bus); up >= 0; up = model.Parent(up) {
			depth[bus]++
			if up < bus { // its depth is known already
				depth[bus] += depth[up]
				break
			}
		}
	}
	return depth
}

// retract forgets the readings of a rejected batch.
func (p *profile) retract(sequence uint64) {
	for i := range p.buses {
		b := &p.buses[i]
		if b.before.sequence == sequence {
			b.before = reading{}
		}
		if b.newest.sequence == sequence {
			b.newest, b.before = b.before, reading{}
		}
	}
}

// voltagesSince returns each bus's voltage if that was read after t, and otherwise NaN.
func (p *profile) voltagesSince(t time.Time) []float64 {
	voltages := make([]float64, len(p.buses))
	for i, b := range p.buses {
		voltages[i] = math.NaN()
		if b.newest.logged.After(t) {
			voltages[i] = float64(b.newest.voltagePU)
		}
	}
	return voltages
}

// since returns the buses that were read after t. If there are more than maxBuses, it returns an
// even sample from the lowest voltage to the highest.
func (p *profile) since(t time.Time) []busView {
	views := []busView{}
	for i, b := range p.buses {
		if !b.newest.logged.After(t) {
			continue
		}
		v := busView{Bus: p.model.Buses()[i], FedBy: p.fedBy[i], Depth: p.depth[i], VoltagePU: b.newest.voltagePU}
		if up := p.model.Parent(i); up >= 0 {
			v.Parent = p.model.Buses()[up]
		}
		views = append(views, v)
	}
	if len(views) <= maxBuses {
		return views
	}
	slices.SortFunc(views, func(a, b busView) int { return cmp.Compare(a.VoltagePU, b.VoltagePU) })
	for i := range maxBuses {
		views[i] = views[i*(len(views)-1)/(maxBuses-1)]
	}
	return views[:maxBuses]
}
