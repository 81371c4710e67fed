package sim

import (
	"fmt"
	"math"

	"github.com/gridloop/gridloop/device"
	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/wire"
)

// placement lists the buses and phases at which a fleet has devices.
type placement struct {
	addresses
	devices wire.Column
	// buses has, for each row, the index in a grid.Load at which its devices' power is summed. On a balanced
	// feeder that is the row's bus. On a three-phase feeder it is the row's own index in a temporary load,
	// which spread then divides among the phases by connections.
	buses       []int
	connections []grid.Connection
}

func (p *placement) add(m grid.Model, s grid.Service, devices int) {
	connection, _ := m.Connect(s.Bus, s.Phase) // servicesFor has tried it
	sumAt := connection[0].Bus
	if m.Site(sumAt).Phase != "" {
		sumAt, p.connections = len(p.buses), append(p.connections, connection)
	}
	p.addresses.add(s.Bus, s.Phase)
	p.buses, p.devices = append(p.buses, sumAt), append(p.devices, float64(devices))
}

// spread adds the fleet's power to l. Sum must add each device's power to the load that it is given, at
// p.buses[row].
func (p *placement) spread(l grid.Load, sum func(grid.Load)) {
	if p.connections == nil {
		sum(l)
		return
	}
	byRow := grid.NewLoad(len(p.connections))
	sum(byRow)
	for row, c := range p.connections {
		c.Add(l, byRow.PKW[row], byRow.QKVAr[row])
	}
}

// place spreads each kind of device over the feeder in proportion to its nominal load, or evenly if
// it has none.
func (f *Fleet) place(m grid.Model) error {
	services, err := servicesFor(m, f.config.Simulation.Phases)
	if err != nil {
		return fmt.Errorf("fleet %s on feeder %s: %w", f.config.ID, f.config.Feeder, err)
	}
	var houses, batteries int // placed so far
	total, cumulative := totalKW(services), 0.0
	for _, s := range services {
		cumulative += s.KW
		if f.park != nil {
			f.placed.add(m, s, 0)
			f.park.cumulativeShare = append(f.park.cumulativeShare, cumulative/total)
			continue
		}
		upTo := func(n int) int { return int(math.Round(float64(n) * cumulative / total)) }
		h, b := f.houses[houses:upTo(len(f.houses))], f.batteries[batteries:upTo(len(f.batteries))]
		if len(h)+len(b) == 0 {
			continue
		}
		row := len(f.placed.buses)
		at := func(i, n int) device.Place {
			return device.Place{Bus: s.Bus, Phase: s.Phase, Rank: (float64(i) + 0.5) / float64(n)}
		}
		for i := range h {
			h[i].Place, h[i].row = at(i, len(h)), row
		}
		for i := range b {
			b[i].Place, b[i].row = at(i, len(b)), row
		}
		houses, batteries = houses+len(h), batteries+len(b)
		f.placed.add(m, s, len(h)+len(b))
	}
	return nil
}

func (f *Fleet) kvarPerKW() float64 { return math.Tan(math.Acos(f.config.Simulation.PowerFactor)) }

// addLoad adds the fleet's present power to l.
func (f *Fleet) addLoad(l grid.Load) { f.placed.spread(l, f.sumLoad) }

func (f *Fleet) sumLoad(l grid.Load) {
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
	f.placed.spread(l, func(l grid.Load) { f.sumBaseline(l, outdoorC) })
}

func (f *Fleet) sumBaseline(l grid.Load, outdoorC float64) {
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

// toWatts rounds a power in kW to whole watts, as a meter does. The result is still in kW.
func toWatts(kw float64) float64 { return math.Round(kw*1000) / 1000 }

// BlockedShare returns the share of the fleet's devices that c is kept from.
func (f *Fleet) BlockedShare(c wire.Command) float64 {
	if c.Blocked == nil {
		return 0
	}
	shares := make(map[device.Place]float64, len(c.Blocked.Bus))
	for i, bus := range c.Blocked.Bus {
		shares[device.Place{Bus: bus, Phase: c.Blocked.Phase.At(i)}] = c.Blocked.Share[i]
	}
	blocked := 0.0
	for row, bus := range f.placed.names {
		blocked += shares[device.Place{Bus: bus, Phase: f.placed.phases.At(row)}] * f.placed.devices[row]
	}
	return blocked / float64(max(len(f.houses)+len(f.batteries)+len(f.vehicles()), 1))
}
