package sim

import (
	"math"
	"slices"

	"github.com/gridloop/gridloop/device"
	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/wire"
)

// placement lists the buses at which a fleet has devices.
type placement struct {
	buses   []int
	names   []string
	devices wire.Column
}

// place spreads each kind of device over the buses in proportion to their nominal
// load, or evenly if none has any.
func (f *Fleet) place(m grid.Model) {
	weights := make([]float64, len(m.Buses()))
	total := 0.0
	for bus, kw := range m.Nominal().PKW {
		weights[bus] = max(kw, 0)
		total += weights[bus]
	}
	if total == 0 {
		for bus := range weights {
			weights[bus], total = 1, total+1
		}
	}
	if f.park != nil {
		f.placeChargers(m.Buses(), weights, total)
		return
	}
	var houses, batteries int // placed so far
	cumulative := 0.0
	for bus, name := range m.Buses() {
		cumulative += weights[bus]
		upTo := func(n int) int { return int(math.Round(float64(n) * cumulative / total)) }
		h, b := f.houses[houses:upTo(len(f.houses))], f.batteries[batteries:upTo(len(f.batteries))]
		if len(h)+len(b) == 0 {
			continue
		}
		row := len(f.placed.buses)
		at := func(i, n int) device.Place { return device.Place{Bus: name, Rank: (float64(i) + 0.5) / float64(n)} }
		for i := range h {
			h[i].Place, h[i].row = at(i, len(h)), row
		}
		for i := range b {
			b[i].Place, b[i].row = at(i, len(b)), row
		}
		houses, batteries = houses+len(h), batteries+len(b)
		p := &f.placed
		p.buses, p.names, p.devices = append(p.buses, bus), append(p.names, name), append(p.devices, float64(len(h)+len(b)))
	}
}

func (f *Fleet) kvarPerKW() float64 { return math.Tan(math.Acos(f.config.Simulation.PowerFactor)) }

// addLoad adds the fleet's present power to l.
func (f *Fleet) addLoad(l grid.Load) {
	ratio := f.kvarPerKW()
	for i := range f.houses {
		h := &f.houses[i]
		bus := f.placed.buses[h.row]
		l.PKW[bus] += h.powerKW
		l.QKVAr[bus] += h.powerKW * ratio
	}
	for i := range f.batteries {
		l.PKW[f.placed.buses[f.batteries[i].row]] += f.batteries[i].powerKW
	}
	for _, v := range f.vehicles() {
		l.PKW[f.placed.buses[v.row]] += v.powerKW
	}
}

// addBaseline adds to l the fleet's mean power when it is left alone.
func (f *Fleet) addBaseline(l grid.Load, outdoorC float64) {
	if f.park != nil {
		f.park.addBaseline(l, f.placed.buses)
	}
	ratio := f.kvarPerKW()
	for i := range f.houses {
		h := &f.houses[i]
		kw := h.meanKW(outdoorC + f.warmerC)
		l.PKW[f.placed.buses[h.row]] += kw
		l.QKVAr[f.placed.buses[h.row]] += kw * ratio
	}
}

// toWatts rounds as a meter does.
func toWatts(kw float64) float64 { return math.Round(kw*1000) / 1000 }

// BlockedShare returns the share of the fleet's devices that c is kept from.
func (f *Fleet) BlockedShare(c wire.Command) float64 {
	if c.Blocked == nil {
		return 0
	}
	blocked := 0.0
	for i, bus := range c.Blocked.Bus {
		if row := slices.Index(f.placed.names, bus); row >= 0 {
			blocked += c.Blocked.Share[i] * f.placed.devices[row]
		}
	}
	return blocked / float64(max(len(f.houses)+len(f.batteries)+len(f.vehicles()), 1))
}
