package replay

import (
	"github.com/gridloop/gridloop/replay/report"
	"github.com/gridloop/gridloop/replay/sim"
	"github.com/gridloop/gridloop/wire"
)

// addReserve adds what the reserve fleets did in the step to its row. If no fleet regulates, it also fills the
// columns that regulation would: the baseline is what the fleets would have drawn uncontrolled, the capacity
// is the reserve awarded, and the signal is the share of that which the droop curve asks for.
func (r *rows) addReserve(row *report.Step, w *sim.World) {
	t := w.Grid.Truth
	step := &report.ReserveStep{Hz: t.Hz, HzWithout: t.HzWithout}
	row.Reserve = step
	for i, f := range w.Fleets {
		if r.config.Fleets[i].Regulates() {
			continue
		}
		offer := r.offers[i]
		step.AvailableShedKW += offer.Available.ShedKW
		step.AvailableAbsorbKW += offer.Available.AbsorbKW
		step.AwardShedKW += offer.Awarded.ShedKW
		step.AwardAbsorbKW += offer.Awarded.AbsorbKW
		step.ResponseKW += f.AloneKW() - f.Truth.PowerKW
		row.Fleets[i].State = offerState(offer)
		if !r.regulates {
			row.BaselineKW += f.AloneKW()
			row.PowerKW += f.Truth.MeterKW
			row.TruePowerKW += f.Truth.PowerKW
		}
	}
	for _, a := range t.Activation {
		step.RequiredKW += max(a, 0)*step.AwardShedKW + min(a, 0)*step.AwardAbsorbKW
	}
	step.RequiredKW /= float64(len(t.Activation))
	if r.regulates {
		return
	}
	row.Signal, row.CapacityKW = 0, step.AwardShedKW
	if step.RequiredKW < 0 {
		row.CapacityKW = step.AwardAbsorbKW
	}
	if row.CapacityKW > 0 {
		row.Signal = step.RequiredKW / row.CapacityKW
	}
}

func offerState(o wire.Offer) string {
	switch {
	case o.Time.IsZero():
		return string(wire.WarmingUp)
	case o.Paused:
		return string(wire.Paused)
	}
	return string(wire.Tracking)
}
