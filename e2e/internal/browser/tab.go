package browser

import (
	"context"
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"

	"github.com/gridloop/gridloop/internal/testenv/must"
)

// A Tab is a page in a real browser. Its methods end the test on an error.
type Tab struct {
	T   *testing.T
	ctx context.Context
}

// Open starts a browser with an empty tab. The test fails if a page there throws, breaks its content
// policy or asks for an address that doesn't begin with allowed.
func Open(t *testing.T, allowed string) Tab {
	t.Helper()
	p := Tab{t, Start(t)}
	var mu sync.Mutex
	var requests int
	var faults []string
	must.Do(t, chromedp.Listen(p.ctx, func(event any) {
		mu.Lock()
		defer mu.Unlock()
		switch e := event.(type) {
		case *network.EventRequestWillBeSent:
			requests++
			if !strings.HasPrefix(e.Request.URL, allowed) {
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
	return p
}

// Do takes the steps in order.
func (p Tab) Do(steps ...chromedp.Action[chromedp.Void]) {
	p.T.Helper()
	ctx, cancel := context.WithTimeout(p.ctx, must.Patience)
	defer cancel()
	must.Do(p.T, chromedp.Do(ctx, steps...))
}

// Call sends the browser a command for which chromedp has no action.
func Call[Params, Result any](p Tab, command cdp.Command[Params, Result], params Params) {
	p.T.Helper()
	p.Do(chromedp.Func(func(ctx context.Context, target *chromedp.Target) error {
		_, err := cdp.Call(ctx, target, command, params)
		return err
	}))
}

// Evaluate returns the value of a JavaScript expression.
func Evaluate[T any](p Tab, expression string) T {
	p.T.Helper()
	return must.Get(chromedp.Run(p.ctx, chromedp.Evaluate[T](expression)))(p.T)
}

// Holds reports whether a JavaScript expression is truthy.
func (p Tab) Holds(expression string) bool {
	p.T.Helper()
	return Evaluate[bool](p, "Boolean("+expression+")")
}

// Shows reports whether the first element that the selector matches displays the text.
func (p Tab) Shows(selector, text string) bool {
	p.T.Helper()
	return p.Holds(fmt.Sprintf("document.querySelector(%q)?.innerText.includes(%q)", selector, text))
}

// AwaitText waits until [Tab.Shows] holds.
func (p Tab) AwaitText(selector, text string) {
	p.T.Helper()
	must.Eventually(p.T, text+" in "+selector, func() bool { return p.Shows(selector, text) })
}

// Locate scrolls to an element, and returns the point at a share of its width from the left.
func (p Tab) Locate(selector string, share float64) [2]float64 {
	p.T.Helper()
	return Evaluate[[2]float64](p, fmt.Sprintf(`(() => {
		const element = document.querySelector(%q);
		element.scrollIntoView({ block: "center" });
		const box = element.getBoundingClientRect();
		return [box.left + %v * box.width, box.top + box.height / 2];
	})()`, selector, share))
}

// Tap touches an element, at a share of its width from the left.
func (p Tab) Tap(selector string, share float64) {
	p.T.Helper()
	at := p.Locate(selector, share)
	p.Do(chromedp.TapXY(at[0], at[1]))
}

const phoneWidth = 360

// UsePhone narrows the window and turns touch on.
func (p Tab) UsePhone() {
	p.T.Helper()
	p.Do(chromedp.EmulateViewport(phoneWidth, 800, chromedp.EmulateTouch))
}

// CheckNarrow fails the test if the page would scroll sideways on a phone. It leaves the window narrow.
func (p Tab) CheckNarrow() {
	p.T.Helper()
	p.UsePhone()
	if width := Evaluate[int](p, "document.documentElement.scrollWidth"); width > phoneWidth {
		p.T.Errorf("the page is %d px wide on a phone of %d px", width, phoneWidth)
	}
}
