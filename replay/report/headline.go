package report

// A figure is one of the numbers at the top of the page.
type figure struct {
	Label, Value, Detail string
	Alarming             bool
}

// headline returns the figures that judge a run. One that the run leaves
// undefined shows as a dash, not as the 0 in the summary.
func headline(s Summary) []figure {
	if s.Steps == 0 {
		return nil
	}
	score := figure{Label: "Score, legacy rule", Value: "–", Detail: "no period was scored"}
	if s.Scored() {
		score.Value = formatNumber(s.Score, 3)
		score.Detail = english.Sprintf("accuracy\u00a0%.3f, delay\u00a0%.3f, precision\u00a0%.3f", s.Accuracy, s.Delay, s.Precision)
	}
	figures := []figure{score}
	if s.PrecisionScore != nil {
		figures = append(figures, figure{Label: "Score, precision rule", Value: formatNumber(*s.PrecisionScore, 3), Detail: "mean over the periods"})
	}

	rmse := figure{Label: "Tracking error", Value: formatNumber(s.RMSEKW, 1) + " kW", Detail: "RMSE"}
	if s.MeanBaselineKW != 0 {
		rmse.Value = formatNumber(s.RMSEPct, 2) + "%"
		rmse.Detail = english.Sprintf("RMSE of %.1f\u00a0kW on a mean baseline of %.0f\u00a0kW", s.RMSEKW, s.MeanBaselineKW)
	}
	return append(figures,
		rmse,
		figure{Label: "Mean capacity", Value: "±" + formatNumber(s.MeanCapacityKW, 0) + " kW", Detail: "signal mileage " + formatNumber(s.Mileage, 1)},
		figure{Label: "Comfort violations", Value: formatCount(s.ComfortViolations), Detail: "over all devices", Alarming: s.ComfortViolations > 0},
		figure{Label: "Switching", Value: formatNumber(s.SwitchesPerDeviceHour, 1), Detail: "per device-hour"},
	)
}
