package report

import "testing"

func portfolioMeta() Meta {
	m := testMeta()
	m.Portfolio, m.Fleets = "all", append(m.Fleets, FleetMeta{ID: "cars", Kind: "ev"})
	return m
}

// portfolioStep has the thermostats deliver three quarters, and the cars the rest.
func portfolioStep(i int) Step {
	s := testStep(i)
	asked := s.TargetKW - s.BaselineKW
	ac := &s.Fleets[0]
	ac.BaselineKW, ac.TargetKW, ac.PowerKW = 1500, 1500+0.75*asked, 1500+0.75*asked
	s.Fleets = append(s.Fleets, FleetStep{
		BaselineKW: 500, TargetKW: 507.5 + asked/4, PowerKW: 500 + asked/4, Charging: &ChargingStep{Flexible: 90, Urgent: 30, Level: 0.5},
	})
	return s
}

func TestPortfolio(t *testing.T) {
	r := record(t, portfolioMeta())
	for i := range 600 {
		s := portfolioStep(i)
		if c := s.Fleets[1].Charging; i%200 == 0 {
			c.MissedDeadlines, c.InfeasibleVisits, c.Interruptions = 1, 2, 3
		}
		r.add(s)
	}
	score := hourScore(0, 0.9)
	score.Fleet = "all"
	r.AddScore(score)
	r.finish("")
	wantText(t, r.read(PageFile), "<td>75%</td>", "<td>25%</td>", "<td>7.5</td>", "largest request", "Portfolio all, legacy rule",
		"service level", "Times that charging was paused: 9.", "Missed deadlines")
	wantText(t, r.read(SummaryFile), `"missed_deadlines": 3`, `"infeasible_visits": 6`)
	wantText(t, r.read(SeriesFile), "power_kw_ac,power_kw_cars\n", ",1500.000,500.000\n")
}

func TestEmptyCarPark(t *testing.T) {
	m := portfolioMeta()
	m.Fleets = m.Fleets[1:]
	r := record(t, m)
	for i := range 10 {
		r.add(Step{Time: testStep(i).Time, Fleets: []FleetStep{{Charging: &ChargingStep{}}}})
	}
	r.finish("")
	refuseText(t, r.read(PageFile), "NaN", "Inf", "greatest call")
	wantText(t, r.read(SummaryFile), `"missed_deadlines": 0`)
	refuseText(t, r.read(SeriesFile), "power_kw_cars")
}

func TestDeadlinesNeedSimulatedVehicles(t *testing.T) {
	recorded := portfolioMeta()
	recorded.TelemetryOnly = true
	for _, m := range []Meta{testMeta(), recorded} {
		r := record(t, m)
		s := portfolioStep(0)
		s.Fleets = s.Fleets[:len(m.Fleets)]
		r.add(s)
		r.finish("")
		refuseText(t, r.read(SummaryFile)+r.read(PageFile), "deadlines")
	}
}
