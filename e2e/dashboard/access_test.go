package dashboard

import (
	_ "embed"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/e2e/internal/browser"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/internal/testenv/webtest"
	"github.com/gridloop/gridloop/wire"
)

//go:embed audit.js
var auditScript string

// audit runs one function of audit.js, and fails the test with each fault that it finds.
func (p tab) audit(function string) {
	p.T.Helper()
	for _, fault := range browser.Evaluate[[]string](p.Tab, fmt.Sprintf("(() => { %s; return %s(); })()", auditScript, function)) {
		p.T.Error(fault)
	}
}

// openEveryCard opens a page that has one card of each kind, with something in each chart and an alert firing.
func openEveryCard(t *testing.T) (*rig, tab) {
	t.Helper()
	c := webtest.PortfolioConfig()
	c.Fleets[0].Substations = &config.Substations{IDs: []string{"s1"}, Estimator: config.Filter, ForgetAfter: time.Hour}
	c.Fleets = append(c.Fleets, config.NewReserveFleet("hp"))
	c.Feeders = append(c.Feeders, config.NewFeeder("mapped", config.ExampleUnbalanced))
	r := newRig(t, c, wire.Alert{Feeder: "f1", Time: time.Now(), Kind: wire.Undervoltage, Summary: "Bus 3 has reached 0.94 p.u."})
	r.StartFollowing(r.Follow)
	// The browser starts first, since that can take longer than a gateway's report stays fresh.
	p := openTab(t, r.url)
	now := time.Now()
	reserve := wire.Reserve{ShedKW: 1_200_000, AbsorbKW: 1_200_000} // for long labels
	for _, at := range []time.Time{now.Add(-9 * time.Minute), now} {
		r.Publish(wire.Estimate{Substation: "s1", Time: at, PowerKW: 20, MeasuredKW: 22})
		r.Publish(webtest.PortfolioStep(at)...)
		r.Publish(
			wire.Offer{Fleet: "hp", Time: at, Available: reserve, Awarded: reserve, Allocated: reserve},
			wire.Response{Fleet: "hp", Time: at, Hz: 49.9, MinHz: 49.9, MaxHz: 50, RequiredKW: 444},
		)
	}
	r.Publish(
		wire.Event{Fleet: "hp", Time: now, End: now, Kind: wire.UnderFrequency, NadirHz: 49.9},
		wire.Meter{Feeder: "mapped", Time: now, Bus: wire.Names{"16"}, Phase: wire.Phases{"c"}, VoltagePU: wire.Column{0.94}},
		wire.FeederStatus{Feeder: "mapped", Time: now, MinVoltagePU: 0.94, MinBus: "16", MaxVoltagePU: 1, Unbalance: 0.01, UnbalanceBus: "16"},
		wire.Rejected{Party: wire.Utility, Time: now, Source: "gridloop.meter.f1", Reason: "not JSON", Payload: "{"},
		wire.GatewayHealth{Gateway: "g", Time: now, Total: 1, Failing: 1, Devices: []wire.DeviceHealth{{Name: "cp1", Fault: "no answer"}}},
	)
	p.AwaitText("#devices", "no answer")
	p.AwaitText("#reserves", "under way")
	p.AwaitText("#rejected", "not JSON")
	must.Eventually(t, "the map is drawn", func() bool { return p.Holds(`document.querySelector(".map .ring")`) })
	must.Eventually(t, "no chart is empty", func() bool { return !p.Holds(`document.querySelector("svg.empty")`) })
	return r, p
}

func TestPageOnAPhone(t *testing.T) {
	r, p := openEveryCard(t)
	p.CheckNarrow()

	const capability = "could be held for the next half hour"
	if p.Shows("#portfolio", capability) {
		t.Error("a note is shown before anyone has asked")
	}
	p.Tap("#portfolio .explain", 0.5)
	p.AwaitText("#portfolio", capability)
	browser.Evaluate[any](p.Tab, `document.querySelectorAll(".explain[aria-expanded=false]").forEach((button) => button.click()), null`)

	// The next state also draws the charts at the phone's width.
	r.Publish(wire.Status{Fleet: "ac0", Time: time.Now().Add(2 * time.Second), State: wire.Tracking, PowerKW: 1234})
	p.AwaitText("#fleets", "1,234 kW")
	p.CheckNarrow()
	p.audit("unexplained")
	p.audit("smallTargets")
	p.audit("illegibleLabels")

	p.Tap("#fleets svg", 0.2)
	p.AwaitText("#fleets .readout", "power 2,000 kW, target 1,900 kW")
	backgrounds := map[string]bool{}
	for _, scheme := range []string{"light", "dark"} {
		p.useScheme(scheme)
		backgrounds[browser.Evaluate[string](p.Tab, `getComputedStyle(document.body).backgroundColor`)] = true
		p.audit("faintTexts")
	}
	if len(backgrounds) != 2 {
		t.Errorf("light and dark have the backgrounds %v", backgrounds)
	}

	p.Tap("#reserves .pause", 0.5)
	must.Eventually(t, "the pause in the log", func() bool { return r.LastControl("hp").Action == wire.Pause })
}

func TestPageByKeyboard(t *testing.T) {
	r, p := openEveryCard(t)
	checkTabOrder(p)

	// The second fleet becomes the worst, and so the first in the service's list.
	p.tabTo("Explain Fleet cars")
	p.Do(chromedp.KeyEvent(" "))
	p.tabTo("Pause Fleet cars")
	p.Do(chromedp.KeyEvent(kb.Enter))
	must.Eventually(t, "the pause in the log", func() bool { return r.LastControl("cars").Action == wire.Pause })
	r.Publish(wire.Status{Fleet: "cars", Time: time.Now(), State: wire.Paused})
	p.AwaitText("#fleets", "until someone presses Resume")
	if got := p.focused(); got != "Resume Fleet cars" {
		t.Fatalf("after a pause the focus is on %q", got)
	}
	if !p.Shows("#fleets", "sent to every device") {
		t.Error("a new state has closed the notes")
	}
	p.Do(chromedp.KeyEvent(" "))
	must.Eventually(t, "the resumption in the log", func() bool { return r.LastControl("cars").Action == wire.Resume })

	checkChartKeys(r, p)
}

// checkTabOrder checks that Tab visits every control in the order of the page, and that each shows the focus.
func checkTabOrder(p tab) {
	p.T.Helper()
	want := browser.Evaluate[[]string](p.Tab, `[...document.querySelectorAll("button, input, svg")].filter((e) => e.checkVisibility()).map((e) => e.ariaLabel)`)
	var got []string
	for range want {
		p.Do(chromedp.KeyEvent(kb.Tab))
		got = append(got, p.focused())
		if !p.Holds(`getComputedStyle(document.activeElement).outlineStyle === "solid"`) {
			p.T.Errorf("%s doesn't show the focus", p.focused())
		}
		if p.Holds(`document.activeElement.matches("svg") && !/\d/.test(document.activeElement.previousSibling.innerText)`) {
			p.T.Errorf("the chart %s shows no values", p.focused())
		}
	}
	if len(got) == 0 || !slices.Equal(got, want) {
		p.T.Errorf("Tab visits %q, want %q", got, want)
	}
}

// checkChartKeys checks that the keys read what the mouse does, and that a new state leaves the cursor in place.
func checkChartKeys(r *rig, p tab) {
	p.T.Helper()
	const readout = `document.querySelector("#portfolio .readout").innerText`
	left := p.Locate("#portfolio svg", 0.2)
	p.Do(chromedp.MouseEvent(input.DispatchMouseEventTypeMouseMoved, left[0], left[1]))
	p.AwaitText("#portfolio .readout", "power 2,500 kW")
	oldest := browser.Evaluate[string](p.Tab, readout)
	p.Do(chromedp.MouseEvent(input.DispatchMouseEventTypeMouseMoved, 0, 0))

	p.tabTo("Pause Portfolio")
	p.Do(chromedp.KeyEvent(kb.Tab), chromedp.KeyEvent(kb.End))
	newest := browser.Evaluate[string](p.Tab, readout)
	p.Do(chromedp.KeyEvent(kb.ArrowLeft))
	r.Publish(wire.Status{Fleet: "portfolio", Time: time.Now().Add(4 * time.Second), State: wire.Tracking, PowerKW: 2345})
	p.AwaitText("#portfolio .figures", "2,345 kW")
	if got := browser.Evaluate[string](p.Tab, readout); got != oldest || got == newest {
		p.T.Errorf("a step back from %q reads %q, and the mouse %q", newest, got, oldest)
	}
	p.Do(chromedp.KeyEvent(kb.ArrowRight + kb.ArrowRight))
	p.AwaitText("#portfolio .readout", "power 2,345 kW")

	p.tabTo("Voltage along the feeder, p.u.")
	p.AwaitText("#feeders figure + figure .readout", "Bus 3: 0.970 p.u.")
	p.Do(chromedp.KeyEvent(kb.Home))
	p.AwaitText("#feeders figure + figure .readout", "Bus 2: 0.990 p.u.")
	p.Do(chromedp.KeyEvent(kb.Escape))
	if p.Shows("#feeders", "Bus 2") {
		p.T.Error("Escape leaves the values on the chart")
	}

	p.tabTo("Map of the metered voltages")
	p.Do(chromedp.KeyEvent(kb.Home))
	p.AwaitText(".map:not([hidden]) .readout", "no meter; nearest the source")
}
