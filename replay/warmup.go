package replay

import "time"

// loadLearningSteps is how many steps the utility gets before the signal starts, to learn its feeder's load.
const loadLearningSteps = 120

// warmUp returns how long the pipeline watches the fleets before the signal
// starts, in whole steps.
func (s *Scenario) warmUp() time.Duration {
	var longest time.Duration
	if s.warmedUp {
		return 0
	}
	for _, f := range s.Config.Fleets {
		need := f.Simulation.Telemetry.Delay + f.Simulation.MeterPeriod + 2*s.Config.Step
		if f.NeedsWarmUp() || f.Estimates() {
			// Long runs of lost readings don't count towards a warm-up.
			need += f.WarmUp + time.Duration(f.Simulation.Telemetry.Loss*float64(f.WarmUp))
		}
		if r := f.Reserve; r != nil {
			// A reserve fleet needs its warm-up to learn how its devices cycle, and then time to send them
			// settings.
			need = max(need, f.WarmUp.Truncate(r.Period)+2*r.Period)
		}
		if f.Feeder != "" {
			need = max(need, loadLearningSteps*s.Config.Step)
		}
		longest = max(longest, need)
	}
	return s.wholeSteps(longest)
}

// wholeSteps rounds d up to a multiple of the step.
func (s *Scenario) wholeSteps(d time.Duration) time.Duration {
	return (d + s.Config.Step - 1).Truncate(s.Config.Step)
}
