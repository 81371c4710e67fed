package main

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/internal/prose"
	"github.com/gridloop/gridloop/internal/verdict"
)

// A reading is a figure of a power flow, and where on the feeder it is.
type reading struct {
	value float64
	place string
}

// littleMargin says what follows from a feeder's being near a limit.
const littleMargin = "The utility may then hold a fleet back so often that its score fails."

// usualLimits returns a feeder with the default limits. The powerflow command reads no configuration,
// so it judges by those.
func usualLimits() config.Feeder { return config.NewFeeder("", "") }

// judgeVoltages judges the lowest and the highest voltage. The model and its extremes tell where on the
// feeder they are, which decides the remedy.
func judgeVoltages(lowest, highest reading, model grid.Model, e grid.Extremes) verdict.Finding {
	limits := usualLimits()
	f := verdict.Finding{
		Topic: "Voltage", Clause: "every voltage is within the usual limits",
		Evidence: fmt.Sprintf("At the file's load it runs from %.4f\u00a0p.u. (%s) to %.4f (%s). 1\u00a0p.u. is nominal, and the default limits are %g and %g.",
			lowest.value, lowest.place, highest.value, highest.place, limits.MinVoltagePU, limits.MaxVoltagePU),
	}
	const rounding = 1e-9 // a source that is set to a limit is within it
	tooLow, tooHigh := lowest.value < limits.MinVoltagePU-rounding, highest.value > limits.MaxVoltagePU+rounding
	// No load moves a source, so one that is set near the upper limit needs no margin.
	nearLow := lowest.value < limits.MinVoltagePU+grid.NearLimitPU
	nearHigh := highest.value > limits.MaxVoltagePU-grid.NearLimitPU && model.Parent(e.MaxBus) >= 0
	regulated := grid.Regulated(model)
	f.Remedy = verdict.Strain{
		Low:  verdict.Voltage{Strained: nearLow, Regulated: regulated[e.MinBus]},
		High: verdict.Voltage{Strained: nearHigh || tooHigh, Regulated: regulated[e.MaxBus]},
	}.Remedy()
	switch {
	case tooLow && tooHigh:
		f.Grade, f.Clause = verdict.Bad, "voltage is too low in some places and too high in others"
	case tooLow:
		f.Grade, f.Clause = verdict.Bad, "voltage is too low on part of the feeder"
	case tooHigh:
		f.Grade, f.Clause = verdict.Bad, "voltage is too high on part of the feeder"
	case nearLow || nearHigh:
		f.Grade, f.Clause = verdict.Doubtful, f.Clause+" but with little margin"
		f.Evidence += fmt.Sprintf(" That is within %g\u00a0p.u. of a limit. %s", grid.NearLimitPU, littleMargin)
	}
	return f
}

// busiest returns the most heavily loaded of some lines, of which there must be at least one.
func busiest(lines []lineResult) lineResult {
	return slices.MaxFunc(lines, func(a, b lineResult) int { return cmp.Compare(a.Loading, b.Loading) })
}

// judgeLoading judges the lines that have a rating, of which there must be at least one.
func judgeLoading(lines []lineResult) verdict.Finding {
	const mostNamed = 4
	highest, limit := busiest(lines), usualLimits().MaxLoading
	f := verdict.Finding{
		Topic: "Lines", Clause: "no line is overloaded",
		Evidence: fmt.Sprintf("The busiest, %s, carries %.1f%% of its rating.", highest.place, 100*highest.Loading),
	}
	var others []string
	for _, line := range lines {
		if line.Loading > limit && line != highest {
			others = append(others, line.place)
		}
	}
	if len(others) > 0 {
		f.Evidence += " Also overloaded: " + prose.List(others, mostNamed) + "."
	}
	switch {
	case highest.Loading > limit:
		f.Grade, f.Clause = verdict.Bad, "a line or transformer is overloaded"
	case highest.Loading > limit-grid.NearLimitLoading:
		f.Grade, f.Clause = verdict.Doubtful, "a line or transformer is almost fully loaded"
		f.Evidence += " " + littleMargin
	}
	f.Remedy = verdict.Strain{Loading: f.Grade != verdict.Good}.Remedy()
	return f
}

func judgeUnbalance(highest reading) verdict.Finding {
	limit := usualLimits().MaxUnbalanceOrDefault()
	f := verdict.Finding{
		Topic: "Balance", Clause: "the phases are balanced well enough",
		Evidence: fmt.Sprintf("Negative-sequence voltage is at most %.2f%% of positive-sequence, at %s. The default limit is %.4g%%.", 100*highest.value, highest.place, 100*limit),
	}
	if highest.value > limit {
		f.Grade, f.Clause = verdict.Bad, "the phases are too far out of balance"
		f.Remedy = verdict.Strain{Unbalance: true}.Remedy()
	}
	return f
}
