package web

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/wire"
)

// portfolioRig has a portfolio of ac0 and cars, after a step in which all is well.
func portfolioRig(t *testing.T, now time.Time) *rig {
	c := testConfig(1)
	cars := config.NewFleet("cars", 0)
	cars.Kind = config.EV
	c.Portfolio, c.Fleets = config.NewPortfolio(), append(c.Fleets, cars)
	r := newRig(t, c)
	r.startFollowing()
	r.publish(goodStep(now, 2000)...)
	r.publish(
		wire.FleetPower{Fleet: "cars", Time: now, PowerKW: 500},
		wire.Status{Fleet: "cars", Time: now, State: wire.Tracking, PowerKW: 500, Vehicles: &wire.Vehicles{Flexible: 120, Urgent: 30}, Level: new(0.4)},
		wire.Score{Fleet: "portfolio", Time: now, End: now.Add(time.Hour), Rule: c.Score.Rule, Samples: judgedSamples, Composite: 0.5},
		wire.Status{Fleet: "portfolio", Time: now, State: wire.Tracking, PowerKW: 2500},
	)
	return r
}

func TestPortfolioVerdictAndMetrics(t *testing.T) {
	now := time.Now()
	r := portfolioRig(t, now)
	await := func(headline string, findings int) {
		t.Helper()
		must.Eventually(t, headline, func() bool {
			v := r.snapshot().Verdict
			return v.Headline == headline && v.Findings.Total == findings
		})
	}
	enter := func(portfolio, members wire.FleetState) {
		r.publish(wire.Status{Fleet: "ac0", Time: now, State: members}, wire.Status{Fleet: "cars", Time: now, State: members},
			wire.Status{Fleet: "portfolio", Time: now, State: portfolio})
	}

	await("Scoring below 0.75: the portfolio.", 0)
	_, metrics := r.request(http.MethodGet, "/metrics")
	for text, want := range map[string]bool{
		`portfolio_power_kw{portfolio="portfolio"} 2500`: true, `portfolio_score{portfolio="portfolio"} 0.5`: true,
		`fleet_vehicles{fleet="cars",population="urgent"} 30`: true, `fleet_service_level{fleet="cars"} 0.4`: true,
		`fleet="portfolio"`: false,
	} {
		if strings.Contains(metrics, text) != want {
			t.Errorf("metrics have %s: got %t", text, !want)
		}
	}

	enter(wire.Paused, wire.NoAward)
	await("Paused by an operator: the portfolio.", 0)
	if got := r.snapshot().Fleets.Items[0].State; got != portfolioPaused {
		t.Errorf("a member is shown as %s", got)
	}
	enter(wire.NoFleet, wire.WarmingUp)
	await("All is well", 2)
	enter(wire.NoFleet, wire.Stale)
	await("Without a fleet to command: the portfolio.", 1)
}

func TestPageShowsThePortfolio(t *testing.T) {
	r := portfolioRig(t, time.Now())
	p := openTab(t, r.http.URL)
	p.awaitText("#portfolio", "2 of 2")
	p.awaitText("#fleets", "120 flexible, 30 urgent")
	p.do(chromedp.Click("#portfolio button"))
	must.Eventually(t, "the pause in the log", func() bool { return r.lastControl("portfolio").Action == wire.Pause })
	p.checkNarrow()
}
