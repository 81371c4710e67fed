package report

import (
	_ "embed"
	"fmt"
	"testing"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/gridloop/gridloop/e2e/internal/browser"
	"github.com/gridloop/gridloop/internal/testenv/must"
)

//go:embed audit.js
var auditScript string

// Selectors of charts in the replay's page.
const (
	power   = `.chart:has([aria-label="Power and target"])`
	voltage = `.chart:has([aria-label="Feeder f1, voltage"])`
	tree    = `#feeders .chart:has(.pin)`
	onMap   = `.chart.map`
)

// TestReports has a subtest for each thing that a reader does. They share a browser, which is slow to start.
func TestReports(t *testing.T) {
	shared := browser.Open(t, "file://")
	replay, sized := replayPage(t), sizingPage(t)
	run := func(name, url string, test func(tab)) {
		t.Run(name, func(t *testing.T) {
			p := tab{shared}
			p.T = t
			p.Do(chromedp.EmulateViewport(1100, 800), chromedp.Navigate(url))
			p.await(`!document.querySelector(".plot:not([tabindex])")`)
			test(p)
		})
	}
	for name, url := range map[string]string{"replay": replay, "by day": calendarPage(t), "meters": metersPage(t), "size": sized} {
		run("the "+name+" page by keyboard and on a phone", url, testAccess)
	}
	run("the mouse zooms and reads", replay, testMouse)
	run("the keyboard zooms and reads", replay, testKeys)
	run("fingers zoom and read", replay, testTouch)
	run("trees and maps are read", replay, testSpots)
	run("bars are read", sized, testBars)
	run("charts print with no script", replay, testPrint)
}

type tab struct{ browser.Tab }

func (p tab) await(expression string) {
	p.T.Helper()
	must.Eventually(p.T, expression, func() bool { return p.Holds(expression) })
}

// audit calls one of the functions of audit.js, and reports the faults that it returns.
func (p tab) audit(call string) {
	p.T.Helper()
	for _, fault := range browser.Evaluate[[]string](p.Tab, auditScript+call) {
		p.T.Error(fault)
	}
}

func (p tab) press(keys ...string) {
	p.T.Helper()
	for _, key := range keys {
		p.Do(chromedp.KeyEvent(key))
	}
}

func (p tab) focus(chart string) { p.Do(chromedp.Focus(chart + " .plot")) }

// mouse sends an event at a share of the way across a chart.
func (p tab) mouse(kind input.DispatchMouseEventType, chart string, share float64, options ...chromedp.MouseOption) {
	p.T.Helper()
	at := p.Locate(chart+" .plot", share)
	p.Do(chromedp.MouseEvent(kind, at[0], at[1], options...))
}

// fingers sends an event with a finger at each of the shares of the way across the chart of power.
func (p tab) fingers(kind input.DispatchTouchEventType, shares ...float64) {
	p.T.Helper()
	points := []*input.TouchPoint{}
	for _, share := range shares {
		at := p.Locate(power+" .plot", share)
		points = append(points, &input.TouchPoint{X: at[0], Y: at[1]})
	}
	browser.Call(p.Tab, input.DispatchTouchEvent, input.DispatchTouchEventParams{Type: kind, TouchPoints: points})
}

func testAccess(p tab) {
	if !p.Holds(`document.querySelector("main > :first-child h2").closest("#verdict")`) {
		p.T.Error("the page doesn't lead with its verdict")
	}
	for i := range browser.Evaluate[int](p.Tab, auditScript+"controls().length") {
		p.press(kb.Tab)
		p.audit(fmt.Sprintf("focusFaults(%d)", i))
	}
	p.Holds(`document.querySelectorAll("details").forEach((d) => d.open = true)`)
	p.audit("illegibleLabels()")
	p.CheckNarrow()
	p.audit("illegibleLabels()")
}

func testMouse(p tab) {
	p.mouse(chromedp.MouseMoved, power, 0.5)
	p.AwaitText(power+" .readout", "UTC · kW, mean over 10 s")
	p.AwaitText(power+" .readout", "Baseline\n2,000")

	p.mouse(chromedp.MousePressed, power, 0.25, chromedp.ButtonLeft)
	p.mouse(chromedp.MouseMoved, power, 0.75, chromedp.ButtonLeft)
	p.mouse(chromedp.MouseReleased, power, 0.75, chromedp.ButtonLeft)
	const zoomed = "1 Jul, 12:30:00 to 13:30:00, from every sample"
	p.AwaitText(power+" .status", zoomed)
	p.AwaitText(voltage+" .status", zoomed) // it shares the time axis
	p.AwaitText(voltage+" .plot", "12:40")

	p.Do(chromedp.Click(power + ` [title="Later"]`))
	p.AwaitText(power+" .status", "13:00:00 to 14:00:00")
	p.Do(chromedp.Click(power + ` [title="Zoom in"]`))
	p.AwaitText(power+" .status", "13:15:00 to 13:45:00")
	p.Do(chromedp.Click(power + ` [title="Reset zoom"]`))
	p.AwaitText(power+" .toolbar", "Point to read")

	scrollUp := func(e *input.DispatchMouseEventParams) { e.DeltaX, e.DeltaY = 1, -100 } // a 0 would not be sent, and both must be
	p.mouse(chromedp.MouseWheel, power, 0.5, scrollUp)                                   // only scrolls the page
	p.mouse(chromedp.MouseWheel, power, 0.5, scrollUp, chromedp.ButtonModifiers(chromedp.ModifierCtrl))
	p.AwaitText(power+" .status", zoomed)

	p.mouse(chromedp.MouseMoved, "#portfolio", 0.5)
	p.AwaitText("#portfolio .readout", markup)
	if p.Holds(`document.getElementById("planted")`) {
		p.T.Error("a fleet's name became markup")
	}
}

func testKeys(p tab) {
	p.focus(power)
	p.press("+", "+", "+", "+", "+")
	p.AwaitText(power+" .status", "12:58:07 to 13:01:52")
	p.press(kb.ArrowRight) // the first press starts in the middle
	p.AwaitText(power+" .readout", "13:00:00 UTC")
	p.press(kb.ArrowRight)
	p.AwaitText(power+" .readout", "13:00:02 UTC")
	p.AwaitText(power+" .readout", "Power\n2,777")
	p.AwaitText(power+" .plot", "2800") // the axis makes room for the spike
	p.audit("illegibleLabels()")

	p.press(kb.End, kb.ArrowRight) // stepping off the edge moves the view
	p.AwaitText(power+" .status", "13:00:01 to 13:03:46")
	p.press(kb.Escape, "0")
	p.await(fmt.Sprintf(`!document.querySelector(%q).textContent`, power+" .status"))
	if p.Shows(power+" .readout", "UTC") || !p.Shows(power+" .plot", "14:00") {
		p.T.Error("Escape and 0 don't bring back the chart as it was")
	}
}

func testTouch(p tab) {
	p.UsePhone()
	p.Tap(power+" .plot", 0.9)
	p.AwaitText(power+" .readout", "13:4")
	p.CheckNarrow()

	p.fingers(input.DispatchTouchEventTypeTouchStart, 0.4, 0.6)
	p.fingers(input.DispatchTouchEventTypeTouchMove, 0.3, 0.7)
	p.fingers(input.DispatchTouchEventTypeTouchMove, 0.1, 0.9)
	p.fingers(input.DispatchTouchEventTypeTouchEnd)
	p.await(fmt.Sprintf(`/12:4[45]:.. to 13:1[45]/.test(document.querySelector(%q).textContent)`, power+" .status"))
	p.audit("illegibleLabels()")
	p.CheckNarrow()
}

func testSpots(p tab) {
	p.mouse(chromedp.MouseMoved, tree, 0.5)
	p.AwaitText(tree+" .readout", "Bus middle\n0.9800 p.u.")
	p.mouse(chromedp.MouseMoved, onMap, 0.5)
	p.AwaitText(onMap+" .readout", "Bus middle")
	p.focus(onMap)
	p.press(kb.ArrowRight)
	p.AwaitText(onMap+" .readout", "Too low\n0.9400 p.u.")
}

func testBars(p tab) {
	p.mouse(chromedp.MouseMoved, ".chart", 0.52)
	p.AwaitText(".readout", "Limited by score\n220")
	p.focus(".chart")
	p.press(kb.ArrowLeft)
	p.AwaitText(".readout", "hour 11")
}

// testPrint leaves the browser changed, so it must come last.
func testPrint(p tab) {
	browser.Call(p.Tab, emulation.SetScriptExecutionDisabled, emulation.SetScriptExecutionDisabledParams{Value: true})
	browser.Call(p.Tab, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{Media: "print"})
	p.Do(chromedp.Reload())
	if p.Holds(`document.querySelector(".toolbar")`) {
		p.T.Fatal("the script ran")
	}
	p.audit("emptyCharts()")
}
