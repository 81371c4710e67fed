package sizing

// Outcome is how one hour of the day went, on its worst day by each measure.
type Outcome struct {
	// Days is how often the hour was replayed, and Met on how many of those its offer met the goal.
	Days              int     `json:"days"`
	Met               int     `json:"met"`
	Score             float64 `json:"score"`  // 0 without an award
	Safety            float64 `json:"safety"` // 1 without a feeder
	ComfortViolations int     `json:"comfort_violations"`
	// PayUSD is the mean over the days, and 0 without prices.
	PayUSD float64 `json:"pay_usd,omitempty"`

	unsafeDays int
}

func (r hourRun) outcome() Outcome {
	return Outcome{Days: 1, Score: r.score, Safety: r.safety, ComfortViolations: r.violations}
}

// outcomes joins trials by the hour of the day. After a collapse, no hour of that day is safe.
func (g Goal) outcomes(trials []trial) (out [24]Outcome) {
	for _, t := range trials {
		for _, r := range t.judged() {
			o := &out[r.hour]
			if o.Days == 0 {
				o.Score, o.Safety = r.score, r.safety
			}
			o.Days++
			o.Score, o.Safety = min(o.Score, r.score), min(o.Safety, r.safety)
			o.ComfortViolations += r.violations
			o.PayUSD += (r.payUSD - o.PayUSD) / float64(o.Days)
			if r.safety < g.Safety {
				o.unsafeDays++
			}
			if r.capacityKW > 0 && g.missed(r.outcome()) == "" {
				o.Met++
			}
		}
	}
	return out
}

// judged returns the trial's hours. If a feeder's voltage collapsed, it adds the hours that were never
// reached, with a safety and a score of 0.
func (t trial) judged() []hourRun {
	runs := t.hours
	if !t.collapsed {
		return runs
	}
	for _, h := range t.day.hours[min(len(runs), len(t.day.hours)):] {
		kw := t.kw[h.HourOfDay]
		runs = append(runs[:len(runs):len(runs)], hourRun{start: h.start, hour: h.HourOfDay, capacityKW: kw, safeKW: kw / 2})
	}
	return runs
}

// count returns the number of offered hours over all days, and of those that met the goal.
func count(kw schedule, outcomes [24]Outcome) (offered, met int) {
	for h, o := range outcomes {
		if kw[h] > 0 {
			offered, met = offered+o.Days, met+o.Met
		}
	}
	return offered, met
}
