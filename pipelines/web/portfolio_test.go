package web

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/internal/testenv/webtest"
	"github.com/gridloop/gridloop/wire"
)

func TestPortfolioVerdictAndMetrics(t *testing.T) {
	now := time.Now()
	c := webtest.PortfolioConfig()
	r := newRig(t, c)
	r.StartFollowing(r.Follow)
	r.Publish(webtest.PortfolioStep(now)...)
	r.Publish(wire.Score{Fleet: "portfolio", Time: now, End: now.Add(time.Hour), Rule: c.Score.Rule, Samples: judgedSamples, Composite: 0.5})
	await := func(headline string, findings int) {
		t.Helper()
		must.Eventually(t, headline, func() bool {
			v := r.snapshot().Verdict
			return v.Headline == headline && v.Findings.Total == findings
		})
	}
	enter := func(portfolio, members wire.FleetState) {
		r.Publish(wire.Status{Fleet: "ac0", Time: now, State: members}, wire.Status{Fleet: "cars", Time: now, State: members},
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
	await("No fleet can be commanded: the portfolio.", 1)
}
