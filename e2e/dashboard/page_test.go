package dashboard

import (
	"context"
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"

	"github.com/gridloop/gridloop/e2e/internal/browser"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/internal/testenv/webtest"
	"github.com/gridloop/gridloop/wire"
)

// tab is the dashboard in a real browser.
type tab struct {
	t   *testing.T
	ctx context.Context
}

// openTab fails the test if the page throws, breaks its content policy or asks
// another origin for anything.
func openTab(t *testing.T, origin string) tab {
	t.Helper()
	p := tab{t, browser.Start(t)}
	var mu sync.Mutex
	var requests int
	var faults []string
	must.Do(t, chromedp.Listen(p.ctx, func(event any) {
		mu.Lock()
		defer mu.Unlock()
		switch e := event.(type) {
		case *network.EventRequestWillBeSent:
			if requests++; !strings.HasPrefix(e.Request.URL, origin+"/") {
				faults = append(faults, "requested "+e.Request.URL)
			}
		case *runtime.EventExceptionThrown:
			faults = append(faults, fmt.Sprint(e.ExceptionDetails))
		case *log.EventEntryAdded:
			if e.Entry.Source != "network" && e.Entry.Level == "error" {
				faults = append(faults, e.Entry.Text)
			}
		}
	}))
	t.Cleanup(func() {
		mu.Lock()
		defer mu.Unlock()
		if requests == 0 || len(faults) > 0 {
			t.Errorf("%d requests, and the faults %q", requests, faults)
		}
	})
	p.do(chromedp.Navigate(origin))
	return p
}

func (p tab) do(steps ...chromedp.Action[chromedp.Void]) {
	p.t.Helper()
	ctx, cancel := context.WithTimeout(p.ctx, must.Patience)
	defer cancel()
	must.Do(p.t, chromedp.Do(ctx, steps...))
}

func (p tab) holds(expression string) bool {
	p.t.Helper()
	ok, err := chromedp.Run(p.ctx, chromedp.Evaluate[bool]("Boolean("+expression+")"))
	must.Do(p.t, err)
	return ok
}

func (p tab) awaitText(selector, text string) {
	p.t.Helper()
	must.Eventually(p.t, text+" in "+selector, func() bool {
		return p.holds(fmt.Sprintf("document.querySelector(%q)?.textContent.includes(%q)", selector, text))
	})
}

func (p tab) checkNarrow() {
	p.t.Helper()
	p.do(chromedp.EmulateViewport(360, 800))
	if p.holds("document.documentElement.scrollWidth > 360") {
		p.t.Error("the page is wider than a narrow window")
	}
}

func TestPageFollowsTheService(t *testing.T) {
	r := newRig(t, webtest.Config(1))
	r.StartFollowing(r.Follow)
	p := openTab(t, r.url)
	p.awaitText("#headline", "Waiting for data")
	p.awaitText("#mode", "SHADOW")

	now := time.Now()
	r.Publish(webtest.GoodStep(now, 2000)...)
	p.awaitText("#headline", "All is well")
	r.Publish(webtest.GoodStep(now.Add(2*time.Second), 1234)...)
	p.awaitText("#fleets", "1,234 kW")
	p.awaitText("#feeders", "Bus 3: 0.970 p.u.")

	p.do(chromedp.Click("#fleets button"))
	must.Eventually(t, "the pause in the log", func() bool { return r.LastControl("ac0").Action == wire.Pause })
	r.Publish(wire.Status{Fleet: "ac0", Time: now, State: wire.Paused})
	p.awaitText("#fleets button", "Resume")
	p.do(chromedp.Click("#fleets button"))
	must.Eventually(t, "the resumption in the log", func() bool { return r.LastControl("ac0").Action == wire.Resume })

	r.Close()
	p.awaitText("#headline", "Connection lost")
}

func TestPageKeepsTextAsText(t *testing.T) {
	markup := `<img id="planted" src="/planted"><script>document.body.id="planted"</script>` + strings.Repeat("w", 150)
	now := time.Now()
	r := newRig(t, webtest.Config(1), wire.Alert{Feeder: "f1", Time: now, Kind: wire.Undervoltage, Summary: markup})
	r.Publish(
		wire.Rejected{Party: wire.Utility, Time: now, Source: markup, Reason: markup, Payload: markup},
		wire.FeederStatus{Feeder: "f1", Time: now, MinVoltagePU: 0.9, MinBus: markup, MaxVoltagePU: 1, Loading: 1, Line: markup},
		wire.GatewayHealth{Gateway: "g", Time: now, Total: 1, Failing: 1, Devices: []wire.DeviceHealth{{Name: markup, Detail: markup, Fault: markup}}},
	)
	r.StartFollowing(r.Follow)
	p := openTab(t, r.url)
	for _, selector := range []string{"#headline", "#alerts", "#rejected", "#feeders", "#devices"} {
		p.awaitText(selector, markup)
	}
	p.awaitText("#headline", "feeder f1")
	if p.holds(`document.getElementById("planted")`) {
		t.Error("a message's text became markup")
	}
	p.checkNarrow()
}

func TestPageFindsOneOfManyFleets(t *testing.T) {
	r := newRig(t, webtest.Config(1000))
	p := openTab(t, r.url)
	p.awaitText("#fleets", "992 more")
	p.checkNarrow()
	p.do(chromedp.SendKeys("#filter", "ac999"))
	p.awaitText("#fleets h2", "ac999")

	r.DeleteLogs()
	p.do(chromedp.Click("#fleets button"))
	p.awaitText("#fleets .failure", "Could not pause")
}

func TestPageShowsThePortfolio(t *testing.T) {
	r := newRig(t, webtest.PortfolioConfig())
	r.StartFollowing(r.Follow)
	r.Publish(webtest.PortfolioStep(time.Now())...)
	p := openTab(t, r.url)
	p.awaitText("#portfolio", "2 of 2")
	p.awaitText("#fleets", "120 flexible, 30 urgent")
	p.do(chromedp.Click("#portfolio button"))
	must.Eventually(t, "the pause in the log", func() bool { return r.LastControl("portfolio").Action == wire.Pause })
	p.checkNarrow()
}
