package main

import (
	"fmt"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/verdict"
)

// A reading is a figure of a power flow, and where on the feeder it is.
type reading struct {
	value float64
	place string
}

// usualLimits returns a feeder with the default limits. The powerflow command reads no configuration,
// so it judges by those.
func usualLimits() config.Feeder { return config.NewFeeder("", "") }

func judgeVoltages(lowest, highest reading) verdict.Finding {
	limits := usualLimits()
	f := verdict.Finding{
		Topic: "Voltage", Clause: "every voltage is within the usual limits",
		Evidence: fmt.Sprintf("At the file's load it runs from %.4f\u00a0p.u. (%s) to %.4f (%s). 1\u00a0p.u. is nominal, and the default limits are %g and %g.",
			lowest.value, lowest.place, highest.value, highest.place, limits.MinVoltagePU, limits.MaxVoltagePU),
	}
	const rounding = 1e-9 // a source that is set to a limit is within it
	tooLow, tooHigh := lowest.value < limits.MinVoltagePU-rounding, highest.value > limits.MaxVoltagePU+rounding
	switch {
	case tooLow && tooHigh:
		f.Grade, f.Clause = verdict.Bad, "voltage is too low in some places and too high in others"
	case tooLow:
		f.Grade, f.Clause = verdict.Bad, "voltage is too low on part of the feeder"
	case tooHigh:
		f.Grade, f.Clause = verdict.Bad, "voltage is too high on part of the feeder"
	}
	return f
}

func judgeLoading(highest reading) verdict.Finding {
	f := verdict.Finding{
		Topic: "Lines", Clause: "no line is overloaded",
		Evidence: fmt.Sprintf("The busiest, %s, carries %.1f%% of its rating.", highest.place, 100*highest.value),
	}
	if highest.value > usualLimits().MaxLoading {
		f.Grade, f.Clause = verdict.Bad, "a line is overloaded"
	}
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
	}
	return f
}
