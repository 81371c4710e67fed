package dashboard

import (
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/internal/testenv/webtest"
	"github.com/gridloop/gridloop/wire"
)

func TestPageFollowsTheService(t *testing.T) {
	r := newRig(t, webtest.Config(1))
	r.StartFollowing(r.Follow)
	p := openTab(t, r.url)
	p.AwaitText("#headline", "Waiting for data")
	p.AwaitText("#advice", "What to do: Publish each source")
	p.AwaitText("#sources", "gridloop.signal.regulation")
	p.AwaitText("#mode", "SHADOW")

	now := time.Now()
	r.Publish(webtest.GoodStep(now, 2000)...)
	p.AwaitText("#headline", "All is well")
	p.AwaitText("#advice", "set mode: active")
	r.Publish(webtest.GoodStep(now.Add(2*time.Second), 1234)...)
	p.AwaitText("#fleets", "1,234 kW")
	p.AwaitText("#feeders", "0.970 p.u.")

	p.Do(chromedp.Click("#fleets .pause"))
	must.Eventually(t, "the pause in the log", func() bool { return r.LastControl("ac0").Action == wire.Pause })
	r.Publish(wire.Status{Fleet: "ac0", Time: now, State: wire.Paused})
	p.AwaitText("#fleets .pause", "Resume")
	p.Do(chromedp.Click("#fleets .pause"))
	must.Eventually(t, "the resumption in the log", func() bool { return r.LastControl("ac0").Action == wire.Resume })

	r.Close()
	p.AwaitText("#headline", "Connection lost")
}

func TestPageKeepsTextAsText(t *testing.T) {
	markup := `<img id="planted" src="/planted"><script>document.body.id="planted"</script>` + strings.Repeat("w", 150)
	now := time.Now()
	r := newRig(t, webtest.Config(1), wire.Alert{Feeder: "f1", Time: now, Kind: wire.Undervoltage, Summary: markup})
	r.StartFollowing(r.Follow)
	p := openTab(t, r.url) // first, since that can take longer than a gateway's report stays fresh
	r.Publish(
		wire.Rejected{Party: wire.Utility, Time: now, Source: markup, Reason: markup, Payload: markup},
		wire.FeederStatus{Feeder: "f1", Time: now, MinVoltagePU: 0.9, MinBus: markup, MaxVoltagePU: 1, Loading: 1, Line: markup},
		wire.GatewayHealth{Gateway: "g", Time: now, Total: 1, Failing: 1, Devices: []wire.DeviceHealth{{Name: markup, Detail: markup, Fault: markup}}},
	)
	for _, selector := range []string{"#headline", "#alerts", "#rejected", "#feeders", "#devices"} {
		p.AwaitText(selector, markup)
	}
	p.AwaitText("#headline", "feeder f1")
	if p.Holds(`document.getElementById("planted")`) {
		t.Error("a message's text became markup")
	}
	p.CheckNarrow()
}

func TestPageFindsOneOfManyFleets(t *testing.T) {
	r := newRig(t, webtest.Config(1000))
	p := openTab(t, r.url)
	p.AwaitText("#fleets", "8 of 1000 fleets")
	p.CheckNarrow()

	// A fleet that recovers gives its place to a worse one, and must not take the focus with it.
	stop := r.StartFollowing(r.Follow)
	p.tabTo("Pause Fleet ac0")
	r.Publish(wire.Status{Fleet: "ac0", Time: time.Now(), State: wire.Tracking})
	p.AwaitText("#fleets", "Fleet ac8")
	if !p.Shows("#fleets :focus", "8 of 1000 fleets") {
		t.Errorf("the focus is on %s", p.focused())
	}
	stop()

	p.Do(chromedp.SendKeys("#filter", "ac999"))
	p.AwaitText("#fleets h2", "ac999")

	r.DeleteLogs()
	p.Do(chromedp.Click("#fleets .pause"))
	p.AwaitText("#fleets .failure", "Could not pause")
}

func TestPageShowsThePortfolio(t *testing.T) {
	r := newRig(t, webtest.PortfolioConfig())
	r.StartFollowing(r.Follow)
	r.Publish(webtest.PortfolioStep(time.Now())...)
	p := openTab(t, r.url)
	p.AwaitText("#portfolio", "2 of 2")
	p.AwaitText("#fleets", "120 flexible, 30 urgent")
	p.Do(chromedp.Click("#portfolio .pause"))
	must.Eventually(t, "the pause in the log", func() bool { return r.LastControl("portfolio").Action == wire.Pause })
	p.CheckNarrow()
}

func TestPageShowsOnlyAScoreThatWasEarned(t *testing.T) {
	r := newRig(t, webtest.Config(1))
	r.StartFollowing(r.Follow)
	p := openTab(t, r.url)
	now := time.Now()
	r.Publish(
		wire.Score{Fleet: "ac0", Time: now, End: now.Add(time.Hour), Rule: "legacy", Samples: 60, Composite: 0.84},
		wire.Status{Fleet: "ac0", Time: now, State: wire.Tracking, Shadow: true},
	)
	p.AwaitText("#fleets", "none in shadow mode")
	if p.Shows("#fleets", "0.84") || !p.Shows("#fleets .badge", "shadow") {
		t.Error("the card shows a fleet in shadow mode as if it were controlled")
	}
	r.Publish(wire.Status{Fleet: "ac0", Time: now, State: wire.Tracking})
	p.AwaitText("#fleets", "Score, 10 min so far")
	p.AwaitText("#fleets", "0.84")
}
