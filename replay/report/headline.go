package report

import "slices"

// A figure is one of the numbers at the top of the page.
type figure struct {
	Label, Value, Detail string
	Alarming             bool
}

// headline returns the figures that judge a run. One that the run leaves
// undefined shows as a dash, not as the 0 in the summary.
func headline(m Meta, s Summary) []figure {
	if s.Steps == 0 {
		return nil
	}
	var figures []figure
	if !m.reserveOnly() {
		figures = regulationFigures(s)
	}
	if s.Grid != nil {
		figures = append(figures, safetyFigure(m, s))
	}
	if !m.reserveOnly() {
		figures = append(figures, figure{Label: "Mean capacity", Value: "±" + formatNumber(s.MeanCapacityKW, 0) + " kW", Detail: "signal mileage " + formatNumber(s.Mileage, 1)})
	}
	if s.Reserve != nil {
		figures = append(figures, reserveFigures(*s.Reserve)...)
	}
	if m.TelemetryOnly {
		return figures
	}

	thermostats := slices.ContainsFunc(m.Fleets, FleetMeta.hasThermostats)
	if thermostats || s.ComfortViolations > 0 {
		figures = append(figures, figure{Label: "Comfort violations", Value: formatCount(s.ComfortViolations), Detail: "over all devices", Alarming: s.ComfortViolations > 0})
	}
	if d := s.Deadlines; d != nil {
		figures = append(figures, figure{
			Label: "Missed deadlines", Value: formatCount(d.MissedDeadlines), Alarming: d.MissedDeadlines > 0,
			Detail: "infeasible visits: " + formatCount(d.InfeasibleVisits),
		})
	}
	if thermostats && len(m.Fleets) < crowdedFrom {
		figures = append(figures, figure{Label: "Switching", Value: formatNumber(s.SwitchesPerDeviceHour, 1), Detail: "per thermostat-hour"})
	}
	return figures
}

func regulationFigures(s Summary) []figure {
	score := figure{Label: "Score, legacy rule", Value: dash, Detail: "no period was scored"}
	if s.Scored() {
		score.Value = formatNumber(s.Score, 3)
		score.Detail = english.Sprintf("accuracy\u00a0%.3f, delay\u00a0%.3f, precision\u00a0%.3f", s.Accuracy, s.Delay, s.Precision)
	}
	figures := []figure{score}
	if s.PrecisionScore != nil {
		figures = append(figures, figure{Label: "Score, precision rule", Value: formatNumber(*s.PrecisionScore, 3), Detail: "mean over the periods"})
	}

	rmse := figure{Label: "Tracking error", Value: formatNumber(s.RMSEKW, 1) + " kW", Detail: "RMSE"}
	if kw, name := s.RMSEBase(); kw != 0 {
		rmse.Value = formatNumber(s.RMSEPct, 2) + "%"
		rmse.Detail = english.Sprintf("RMSE of %.1f\u00a0kW on a mean %s of %.0f\u00a0kW", s.RMSEKW, name, kw)
	}
	return append(figures, rmse)
}

func reserveFigures(r ReserveSummary) []figure {
	nadir := figure{Label: "Frequency nadir", Value: formatHz(r.NadirHz), Detail: "furthest from nominal"}
	if r.NadirWithoutHz != 0 {
		nadir.Detail = formatHz(r.NadirWithoutHz) + " without the reserve"
	}
	delivered := figure{Label: "Reserve delivered", Value: dash, Detail: "no event was metered"}
	if r.RequiredKWh > 0 {
		delivered.Value = formatNumber(100*r.DeliveredFraction, 1) + "%"
		delivered.Detail = english.Sprintf("of %.1f\u00a0kWh required in events, metered from the power before each", r.RequiredKWh)
	}
	figures := []figure{nadir, {Label: "Frequency events", Value: formatCount(r.Events), Detail: "counted for each fleet"}, delivered}
	if t := r.Twin; t != nil {
		figures = append(figures, figure{
			Label: "Reserve drift", Value: formatNumber(t.DriftRMSKW, 0) + " kW",
			Detail: english.Sprintf("RMS from the fleet left alone; at most %.0f\u00a0kW", t.DriftMaxKW),
		})
	}
	return figures
}

// safetyFigure is alarming if a feeder was unsafe more often than its constraint
// sets allow or, if it has none, at all.
func safetyFigure(m Meta, s Summary) figure {
	out := figure{Label: "Safety", Value: formatShare(s.Safety), Detail: "of steps within limits; lowest " + formatVoltage(s.MinVoltagePU)}
	for i, f := range m.Feeders {
		promised := 1.0
		if f.constrains() {
			promised -= f.Epsilon
		}
		out.Alarming = out.Alarming || s.Feeders[i].Safety < promised
	}
	return out
}
