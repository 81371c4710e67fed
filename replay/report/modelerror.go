package report

import (
	"fmt"
	"slices"

	"github.com/gridloop/gridloop/replay/report/format"
	"github.com/gridloop/gridloop/replay/report/page"
	"github.com/gridloop/gridloop/wire"
)

// modelTotals follows what the utility knows of a feeder's model, and the moves of its controls.
type modelTotals struct {
	// modelError is from the utility's newest status that had one.
	modelError               *wire.ModelError
	tapMoves, capacitorMoves int
}

func (t *modelTotals) addModel(step Step, feeder int) {
	t.tapMoves += step.Feeders[feeder].TapMoves
	t.capacitorMoves += step.Feeders[feeder].CapacitorMoves
	if feeder < len(step.ModelErrors) && step.ModelErrors[feeder] != nil {
		t.modelError = new(*step.ModelErrors[feeder])
	}
}

// restsOnStatedError returns a note if no meter has checked the model by which a feeder was protected.
func (f *feederTotals) restsOnStatedError() (notes []string) {
	e, protected := f.modelError, f.constrains() || f.gates()
	switch {
	case e == nil || e.VoltageMeters > 0 || !protected:
		return nil
	case e.Stated == 0:
		return []string{fmt.Sprintf("Feeder %s has no voltage meters, so its safety rests on a stated model_error of 0: an exact model.", f.ID)}
	}
	return []string{fmt.Sprintf("Feeder %s has no voltage meters, so its safety rests on the stated model_error: that no impedance is off by more than %.3g%%.", f.ID, 100*e.Stated)}
}

// modelPanels is the table of the feeders' models, if there is anything to say of one.
func modelPanels(feeders []FeederSummary) []page.Panel {
	if !slices.ContainsFunc(feeders, func(f FeederSummary) bool { return f.ModelError != nil || f.TapMoves+f.CapacitorMoves > 0 }) {
		return nil
	}
	t := &page.Table{
		Head: []string{"Feeder", "Voltage meters", "Model error", "Widest margin", "Tap moves", "Capacitor moves"},
		Caption: "The utility computes voltages from a model of the feeder, and keeps a margin inside the limits for that model's error. " +
			"With voltage meters it learns the error: how much larger the real voltage drops are. Without them, it relies on the error that the configuration states. " +
			"The moves are those of voltage regulators and switched capacitors.",
	}
	for _, f := range feeders {
		meters, known, margin := "", "", ""
		if e := f.ModelError; e != nil {
			meters, margin = format.Count(e.VoltageMeters), format.Number(e.MarginPU, 4)+" p.u."
			known = format.Number(100*e.Learned, 1) + "%, learned"
			if e.VoltageMeters == 0 {
				known = "up to " + format.Number(100*e.Stated, 1) + "%, stated"
			}
		}
		t.Rows = append(t.Rows, []string{f.ID, meters, known, margin, format.Count(f.TapMoves), format.Count(f.CapacitorMoves)})
	}
	return []page.Panel{{Table: t}}
}
