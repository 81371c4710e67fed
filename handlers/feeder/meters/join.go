package meters

import (
	"math"
	"slices"

	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/wire"
)

// joinPower returns the power of the model's buses at those of the spots whose meters have all reported.
// The meters of phases add up, and a meter of the whole bus gives the total.
func (p *Picture) joinPower(b *batch, spots []*Spot, fleets grid.Load) wire.Meter {
	out := wire.Meter{Feeder: b.Feeder, Time: b.Time}
	if len(spots) == 0 {
		return out
	}
	load := grid.NewLoad(len(p.State.Buses))
	for _, spot := range spots {
		meters := p.join(b, spot.Name, &p.State.Parts[spot.Name].Power)
		for _, m := range meters {
			if m.Phase != "" {
				m.Connection.Add(load, m.reading.Value, p.reactiveOf(m))
			}
		}
		if whole := slices.IndexFunc(meters, func(m joined) bool { return m.Phase == "" }); whole >= 0 {
			p.addRest(load, meters[whole], meters, fleets)
		}
		for _, bus := range spot.site {
			if isRead(meters, bus) {
				out.Bus = append(out.Bus, p.model.Buses()[bus])
				out.PKW, out.QKVAr = append(out.PKW, load.PKW[bus]), append(out.QKVAr, load.QKVAr[bus])
			}
		}
	}
	return out
}

// addRest adds to load what the meter of a whole bus shows beyond the meters of its phases. The
// fleets have declared which phases they are on, so only what is left after them needs a guess.
func (p *Picture) addRest(load grid.Load, whole joined, meters []joined, fleets grid.Load) {
	kw, kvar := whole.reading.Value, p.reactiveOf(whole)
	var unmetered grid.Connection
	for _, bus := range whole.Buses {
		hasOwn := slices.ContainsFunc(meters, func(m joined) bool { return m.Phase != "" && m.covers(bus) })
		if !hasOwn {
			unmetered = append(unmetered, grid.Share{Bus: bus})
		}
		if !hasOwn && len(fleets.PKW) > 0 && len(whole.Buses) > 1 {
			load.PKW[bus], load.QKVAr[bus] = fleets.PKW[bus], fleets.QKVAr[bus]
		}
		kw, kvar = kw-load.PKW[bus], kvar-load.QKVAr[bus]
	}
	if len(unmetered) == 0 || len(unmetered) == len(whole.Buses) {
		whole.Connection.Add(load, kw, kvar)
		return
	}
	for i := range unmetered {
		unmetered[i].Part = complex(1/float64(len(unmetered)), 0)
	}
	unmetered.Add(load, kw, kvar)
}

// reactiveOf returns a meter's kvar. Without any, its load has the nominal power factor of its buses.
func (p *Picture) reactiveOf(m joined) float64 {
	if m.reading.QKVAr != nil {
		return *m.reading.QKVAr
	}
	var kw, kvar float64
	for _, bus := range m.Buses {
		kw, kvar = kw+p.nominal.PKW[bus], kvar+p.nominal.QKVAr[bus]
	}
	if kw <= 0 {
		return 0
	}
	return max(m.reading.Value, 0) * kvar / kw
}

// joinVoltages returns the voltages of the model's buses at those of the spots whose meters have all
// reported. A bus takes its own meter's reading. Without one it takes, of what the others imply, the
// farthest from 1 p.u.
func (p *Picture) joinVoltages(b *batch, spots []*Spot) wire.Meter {
	out := wire.Meter{Feeder: b.Feeder, Time: b.Time}
	if len(spots) == 0 || len(b.VoltagePU)+len(b.Volts) == 0 {
		return out
	}
	solved := p.hasFlow(b.now)
	for _, spot := range spots {
		meters := p.join(b, spot.Name, &p.State.Parts[spot.Name].Voltage)
		for _, bus := range spot.site {
			own := slices.IndexFunc(meters, func(m joined) bool { return m.Own && m.Phase != "" && m.covers(bus) })
			used := meters
			if own >= 0 {
				used = meters[own : own+1]
			}
			if !isRead(used, bus) {
				continue
			}
			farthest := 1.0
			for _, m := range used {
				if !m.covers(bus) {
					continue
				}
				if pu := p.implied(m, bus, solved); math.Abs(pu-1) > math.Abs(farthest-1) {
					farthest = pu
				}
			}
			out.Bus, out.VoltagePU = append(out.Bus, p.model.Buses()[bus]), append(out.VoltagePU, farthest)
		}
	}
	return out
}

// implied returns the voltage of a bus by a meter that covers it. One value for several phases may be
// their mean, or any one of them. So their computed voltages are moved together, just far enough for
// the reading to lie among them.
func (p *Picture) implied(m joined, bus int, solved bool) float64 {
	pu := m.reading.Value
	if !solved || !inService(pu) {
		return pu
	}
	lowest, highest := math.Inf(1), math.Inf(-1)
	for _, other := range m.Buses {
		lowest, highest = min(lowest, p.flow.Voltage(other)[0]), max(highest, p.flow.Voltage(other)[0])
	}
	nearest := min(max(pu, lowest), highest)
	return pu + (p.flow.Voltage(bus)[0] - nearest)
}
