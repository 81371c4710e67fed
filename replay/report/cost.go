package report

// safetyCost compares the run with the same scenario left uncoordinated.
type safetyCost struct{}

func (safetyCost) add(Step) {}

func (safetyCost) render(sum Summary) block {
	if sum.Unprotected == nil {
		return block{}
	}
	with, without := sum.outcome(), *sum.Unprotected
	row := func(name string, o Outcome) []string {
		rmse, score := formatNumber(o.RMSEKW, 1)+" kW", dash
		if kw, _ := sum.RMSEBase(); kw != 0 {
			rmse += " (" + formatNumber(o.RMSEPct, 2) + "%)"
		}
		if sum.Scored() {
			score = formatNumber(o.Score, 3)
		}
		return []string{name, formatShare(o.Safety), formatVoltage(o.MinVoltagePU), rmse, score}
	}
	return block{Title: "What safety cost", Lead: costSentence(with, without), Panels: []panel{{Table: &table{
		Head:    []string{"Run", "Safe steps", "Lowest voltage", "Tracking RMSE", "Score"},
		Rows:    [][]string{row("With coordination", with), row("Without", without)},
		Caption: "Both runs have the same signal, devices, load and seed.",
	}}}}
}

func costSentence(with, without Outcome) string {
	kw := func(v float64) string { return formatNumber(v, 1) + "\u00a0kW" }
	return "With coordination, the share of safe steps " + change(without.Safety, with.Safety, formatShare) +
		" and the tracking error " + change(without.RMSEKW, with.RMSEKW, kw) + "."
}

// change says how a figure moved, as far as its format shows.
func change(from, to float64, format func(float64) string) string {
	switch a, b := format(from), format(to); {
	case a == b:
		return "stayed at " + a
	case to > from:
		return "rose from " + a + " to " + b
	default:
		return "fell from " + a + " to " + b
	}
}
