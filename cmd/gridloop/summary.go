package main

import (
	"io"
	"path/filepath"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/replay/report"
	"github.com/gridloop/gridloop/replay/report/format"
)

// printSummary lists the main figures of a replay whose files are in the folder out.
func printSummary(w io.Writer, m report.Meta, s report.Summary, out string) {
	l := newFigureList(w)
	defer l.Flush()
	l.add("signal", "%s", s.Signal)
	printWorld(l, s.World)
	l.add("steps", "%d", s.Steps)
	l.add("baseline", "%s, offering ±%s", format.KW(s.MeanBaselineKW), format.KW(s.MeanCapacityKW))
	l.explain("the mean power with no control, and how far the signal may move it")
	if s.Reserve == nil || s.RMSEKW > 0 {
		printTrackingError(l, s)
	}
	printScores(l, s)
	printPay(l, s.Pay)
	if s.Reserve != nil {
		printReserve(l, m, *s.Reserve)
	}
	printSafety(l, s)
	printComfort(l, m, s)
	if s.Run != "" {
		l.add("InfluxDB run tag", "%s", s.Run)
	}
	if out != "" {
		l.add("report", "%s", filepath.Join(out, report.PageFile))
	}
}

// printWorld names the simulated world, if there is one.
func printWorld(l figureList, world string) {
	if world == "" {
		return
	}
	l.add("world", "%s", world)
	if world == string(config.FieldWorld) {
		l.explain("simulated, with slow links and devices unlike the controller's model")
	} else {
		l.explain("simulated, with devices just as the controller assumes: a best case")
	}
}

func printTrackingError(l figureList, s report.Summary) {
	_, base := s.RMSEBase()
	l.add("tracking RMSE", "%.2f%% of %s (%.1f kW)", s.RMSEPct, base, s.RMSEKW)
	l.explain("root mean square of the gap between the power drawn and the power asked for")
}

func printScores(l figureList, s report.Summary) {
	if !s.Scored() {
		return
	}
	l.add("legacy score", "%.3f (accuracy %.3f, delay %.3f, precision %.3f)", s.Score, s.Accuracy, s.Delay, s.Precision)
	meaning := "PJM's rule until October 2025: the mean of marks for the response's shape, promptness and size, where 1 is perfect"
	if caveat := s.ScoreCaveat(); caveat != "" {
		meaning = "neither a pass nor a failure: " + caveat + ". " + meaning
	}
	if s.TrueScore != nil {
		alone := ""
		meaning += ". True power has no meter error"
		if a := s.LeftAlone; a != nil && a.Score != nil {
			alone = format.Sprintf(", %.3f against the fleet left alone", *a.Score)
			meaning += `; "left alone" is the same devices, simulated with no commands`
		}
		l.add("  by true power", "%.3f against the declared baseline%s", *s.TrueScore, alone)
	}
	if h := s.WorstHour; h != nil {
		l.add("  worst hour", "%.3f (%s, from %s UTC)", h.Composite, h.Fleet, h.Start.Format(format.Minute))
	}
	l.explain(meaning)
	if s.PrecisionScore != nil {
		l.add("precision score", "%.3f", *s.PrecisionScore)
		l.explain("PJM's rule since then, as others describe it: 1 less the relative error")
	}
	l.add("offered", "%s of the time", format.Share(s.OfferedShare))
}

// printPay lists the money, if there are prices.
func printPay(l figureList, p *report.Pay) {
	if p == nil {
		return
	}
	l.add("pay", "%s, of %s at a perfect score (second-hand rule)", format.USD(p.USD), format.USD(p.FullUSD))
	if len(p.Fleets) > 1 {
		for _, f := range p.Fleets {
			l.add("  "+f.Fleet, "%s", format.USD(f.USD))
		}
	}
	l.explain("by others' accounts of PJM's rule, not checked against a settlement")
	if p.FeederCostUSD != nil {
		l.add("feeder's limits cost", "%s", format.USD(*p.FeederCostUSD))
		l.explain("how much more the run earns if the utility never holds it back")
	}
}

func printReserve(l figureList, m report.Meta, r report.ReserveSummary) {
	meteredLabel := "reserve delivered"
	if t := r.Twin; t != nil {
		meteredLabel = "reserve metered"
		if t.RequiredKWh > 0 {
			l.add("reserve delivered", "%.1f%% of the %.1f kWh required, against the fleet left alone", 100*t.DeliveredFraction, t.RequiredKWh)
		}
		l.add("reserve drift", "%.0f kW RMS off the droop, at most %.0f kW", t.DriftRMSKW, t.DriftMaxKW)
		l.explain("the droop is the response owed at each frequency; drift is the gap to it, measured from the same devices holding no reserve")
	}
	without := ""
	if r.NadirWithoutHz > 0 {
		without = format.Sprintf(", and %.4f Hz without the fleet", r.NadirWithoutHz)
	}
	l.add("frequency "+m.Extreme(r), "%.4f Hz%s", r.NadirHz, without)
	l.explain("the furthest that the grid's frequency went from nominal")
	l.add("frequency events", "%d", r.Events)
	if r.RequiredKWh > 0 {
		l.add(meteredLabel, "%.1f%% of the %.1f kWh required in events (mean error %+.0f kW), from the power before each",
			100*r.DeliveredFraction, r.RequiredKWh, r.MeanErrorKW)
	}
	if r.ShortKW > 0 {
		l.add("reserve available", "%.1f%% of the time, and at worst %.0f kW short", 100*r.CoveredFraction, r.ShortKW)
	} else {
		l.add("reserve available", "throughout")
	}
}

func printSafety(l figureList, s report.Summary) {
	if s.Grid == nil {
		return
	}
	l.add("feeder safe", "%.1f%% of steps, from %.4f to %.4f p.u.", 100*s.Safety, s.MinVoltagePU, s.MaxVoltagePU)
	l.explain("within every limit; p.u. is voltage as a share of the nominal")
	if s.MaxUnbalance > 0 {
		l.add("voltage unbalance", "at most %.2f%%", 100*s.MaxUnbalance)
		l.explain("how unequal the three phases are: negative over positive sequence")
	}
	l.add("alerts", "%d", s.Alerts)
	if u := s.Unprotected; u != nil {
		l.add("if unprotected", "safe %.1f%% of steps, RMSE %.2f%%, score %.3f", 100*u.Safety, u.RMSEPct, u.Score)
		l.explain("the same run, with the utility neither limiting nor blocking commands")
	}
}

func printComfortViolations(l figureList, n int) {
	l.add("comfort violations", "%d", n)
	l.explain("times that control took a device past what its owner allows")
}

func printComfort(l figureList, m report.Meta, s report.Summary) {
	if m.HasThermostats() || s.ComfortViolations > 0 {
		printComfortViolations(l, s.ComfortViolations)
	}
	if d := s.Deadlines; d != nil {
		l.add("missed deadlines", "%d (infeasible visits: %d)", d.MissedDeadlines, d.InfeasibleVisits)
		l.explain("vehicles that left short; infeasible ones would have even at full power")
	}
	if m.HasThermostats() {
		l.add("switches", "%.1f per thermostat-hour", s.SwitchesPerDeviceHour)
	}
	if a := s.LeftAlone; a != nil && s.OutOfBandShare != nil {
		l.add("  in regulation", "%.1f, and %.1f left alone", a.ControlledSwitchesPerDeviceHour, a.SwitchesPerDeviceHour)
		l.add("rooms out of band", "%.2f%%, and %.2f%% left alone", 100**s.OutOfBandShare, 100*a.OutOfBandShare)
		l.explain("warmer or colder than the thermostat's band, for any reason")
	}
}
