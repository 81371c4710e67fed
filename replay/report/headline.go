package report

import (
	"slices"

	"github.com/gridloop/gridloop/internal/qualify"
	"github.com/gridloop/gridloop/internal/verdict"
	"github.com/gridloop/gridloop/replay/report/format"
	"github.com/gridloop/gridloop/replay/report/page"
)

// headline returns the figures that judge a run. One that the run leaves
// undefined shows as a dash, not as the 0 in the summary.
func headline(m Meta, s Summary) []page.Figure {
	if s.Steps == 0 {
		return nil
	}
	var figures []page.Figure
	if !m.reserveOnly() {
		figures = regulationFigures(s)
	}
	if s.Pay != nil {
		figures = append(figures, payFigure(s.Pay))
	}
	if s.Grid != nil {
		figures = append(figures, safetyFigure(m, s))
	}
	if !m.reserveOnly() {
		figures = append(figures, page.Figure{Label: "Mean capacity", Value: "±" + format.KW(s.MeanCapacityKW), Detail: format.Sprintf("of regulation, offered %s of the time; signal mileage\u00a0%.1f", format.Share(s.OfferedShare), s.Mileage)})
	}
	if s.Reserve != nil {
		figures = append(figures, reserveFigures(m, *s.Reserve)...)
	}
	if m.TelemetryOnly {
		return figures
	}

	thermostats := m.HasThermostats()
	if thermostats || s.ComfortViolations > 0 {
		figures = append(figures, page.Figure{Label: "Comfort violations", Value: format.Count(s.ComfortViolations), Detail: "times that control took a device past what its owner allows", Alarming: s.ComfortViolations > 0})
	}
	if d := s.Deadlines; d != nil {
		figures = append(figures, page.Figure{
			Label: "Missed deadlines", Value: format.Count(d.MissedDeadlines), Alarming: d.MissedDeadlines > 0,
			Detail: "vehicles that control left short; infeasible visits, which even full power could not serve: " + format.Count(d.InfeasibleVisits),
		})
	}
	if thermostats && len(m.Fleets) < crowdedFrom {
		switching := page.Figure{Label: "Switching", Value: format.Number(s.SwitchesPerDeviceHour, 1), Detail: "switches per thermostat-hour"}
		if a := s.LeftAlone; a != nil && a.SwitchingRatio > 0 {
			switching.Detail += format.Sprintf("; %.1f\u00a0times as many as with no control", a.SwitchingRatio)
		}
		figures = append(figures, switching)
	}
	return figures
}

// scoreFigure is alarming if the score is under PJM's pass mark.
func scoreFigure(label string, score float64, detail string) page.Figure {
	return page.Figure{Label: label, Value: verdict.Score(score), Detail: detail, Alarming: score < qualify.PassScore}
}

func regulationFigures(s Summary) []page.Figure {
	score := page.Figure{Label: "Score, legacy rule", Value: format.Dash, Detail: "no period was scored"}
	if s.Scored() {
		parts := format.Sprintf("accuracy\u00a0%.3f, delay\u00a0%.3f, precision\u00a0%.3f", s.Accuracy, s.Delay, s.Precision)
		score = scoreFigure(score.Label, s.Score, "out of 1, and 0.75 passes; "+parts)
	}
	figures := []page.Figure{score}
	if s.PrecisionScore != nil {
		figures = append(figures, scoreFigure("Score, precision rule", *s.PrecisionScore, "out of 1, by PJM's rule since October 2025"))
	}
	if h := s.WorstHour; h != nil {
		figures = append(figures, scoreFigure("Worst hour", h.Composite, "legacy score of "+h.Fleet+h.Start.Format(", from 2\u00a0Jan\u00a015:04")))
	}
	if a := s.LeftAlone; a != nil && a.Score != nil {
		figures = append(figures, scoreFigure("Against left alone", *a.Score, "legacy score, measured from what the same devices draw with no control"))
	}
	if caveat := s.ScoreCaveat(); s.Scored() && caveat != "" {
		for i := range figures {
			figures[i].Detail, figures[i].Alarming = "neither a pass nor a failure: "+caveat, false
		}
	}

	rmse := page.Figure{Label: "Tracking error", Value: format.Number(s.RMSEKW, 1) + " kW", Detail: "by which power misses its target (RMSE)"}
	if kw, name := s.RMSEBase(); kw != 0 {
		rmse.Value = format.Number(s.RMSEPct, 2) + "%"
		rmse.Detail = format.Sprintf("power misses its target by %.1f\u00a0kW (RMSE), on a mean %s of %.0f\u00a0kW", s.RMSEKW, name, kw)
	}
	return append(figures, rmse)
}

func reserveFigures(m Meta, r ReserveSummary) []page.Figure {
	nadir := page.Figure{Label: "Frequency " + m.Extreme(r), Value: format.Hz(r.NadirHz), Detail: "furthest from nominal"}
	if r.NadirWithoutHz != 0 {
		nadir.Detail += "; " + format.Hz(r.NadirWithoutHz) + " without the reserve"
	}
	delivered := page.Figure{Label: "Reserve delivered", Value: format.Dash, Detail: "no event was metered"}
	if r.RequiredKWh > 0 {
		delivered.Value = format.Number(100*r.DeliveredFraction, 1) + "%"
		delivered.Detail = format.Sprintf("of %.1f\u00a0kWh required in events, as a drop from the power just before each", r.RequiredKWh)
	}
	available := page.Figure{Label: "Reserve available", Value: format.Share(r.CoveredFraction), Detail: "of the time"}
	if r.ShortKW > 0 {
		available.Detail, available.Alarming = "of the time; at worst "+format.KW(r.ShortKW)+" short", true
	}
	figures := []page.Figure{nadir, {Label: "Frequency events", Value: format.Count(r.Events), Detail: "times that the frequency strayed, counted for each fleet"}, available}
	if r.Twin == nil {
		return append(figures, delivered)
	}
	delivered.Label = "Reserve metered"
	return slices.Concat(twinFigures(*r.Twin), figures, []page.Figure{delivered})
}

// twinFigures judge the reserve against the fleets left alone, which no meter can.
func twinFigures(t TwinSummary) []page.Figure {
	delivered := page.Figure{Label: "Reserve delivered", Value: format.Dash, Detail: "none was required"}
	if t.RequiredKWh > 0 {
		delivered.Value = format.Number(100*t.DeliveredFraction, 1) + "%"
		delivered.Detail = format.Sprintf("of %.1f\u00a0kWh required, measured from the same devices with no control", t.RequiredKWh)
	}
	return []page.Figure{delivered, {
		Label: "Reserve drift", Value: format.Number(t.DriftRMSKW, 0) + " kW",
		Detail: format.Sprintf("typical gap to the response that was owed; at most %.0f\u00a0kW", t.DriftMaxKW),
	}}
}

// safetyFigure is alarming if a feeder was unsafe more often than its constraint
// sets allow or, if it has none, at all.
func safetyFigure(m Meta, s Summary) page.Figure {
	out := page.Figure{Label: "Safety", Value: format.Share(s.Safety), Detail: "of the time within the feeder's limits; lowest voltage " + format.Voltage(s.MinVoltagePU)}
	for i, f := range m.Feeders {
		out.Alarming = out.Alarming || s.Feeders[i].Safety < f.promisedSafety()
	}
	return out
}
