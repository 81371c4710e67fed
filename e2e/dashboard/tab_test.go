package dashboard

import (
	"context"
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"

	"github.com/gridloop/gridloop/e2e/internal/browser"
	"github.com/gridloop/gridloop/internal/testenv/must"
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
			requests++
			if !strings.HasPrefix(e.Request.URL, origin+"/") {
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

// evaluate returns the value of a JavaScript expression.
func evaluate[T any](p tab, expression string) T {
	p.t.Helper()
	return must.Get(chromedp.Run(p.ctx, chromedp.Evaluate[T](expression)))(p.t)
}

func (p tab) holds(expression string) bool {
	p.t.Helper()
	return evaluate[bool](p, "Boolean("+expression+")")
}

// shows reports whether the first element that the selector matches displays the text.
func (p tab) shows(selector, text string) bool {
	p.t.Helper()
	return p.holds(fmt.Sprintf("document.querySelector(%q)?.innerText.includes(%q)", selector, text))
}

func (p tab) awaitText(selector, text string) {
	p.t.Helper()
	must.Eventually(p.t, text+" in "+selector, func() bool { return p.shows(selector, text) })
}

// focused returns the name that a screen reader gives the element with the keyboard's focus.
func (p tab) focused() string {
	p.t.Helper()
	return evaluate[string](p, `document.activeElement.ariaLabel ?? document.activeElement.tagName`)
}

// tabTo presses Tab until the focus is on the control with that name.
func (p tab) tabTo(name string) {
	p.t.Helper()
	for range 100 {
		if p.focused() == name {
			return
		}
		p.do(chromedp.KeyEvent("\t"))
	}
	p.t.Fatalf("Tab never reaches %q", name)
}

// tap touches an element, at a share of its width from the left.
func (p tab) tap(selector string, share float64) {
	p.t.Helper()
	at := p.locate(selector, share)
	p.do(chromedp.TapXY(at[0], at[1]))
}

// locate scrolls to an element, and returns the point at a share of its width from the left.
func (p tab) locate(selector string, share float64) [2]float64 {
	p.t.Helper()
	return evaluate[[2]float64](p, fmt.Sprintf(`(() => {
		const element = document.querySelector(%q);
		element.scrollIntoView({ block: "center" });
		const box = element.getBoundingClientRect();
		return [box.left + %v * box.width, box.top + box.height / 2];
	})()`, selector, share))
}

// useScheme makes the browser prefer "light" or "dark".
func (p tab) useScheme(scheme string) {
	p.t.Helper()
	p.do(chromedp.Func(func(ctx context.Context, target *chromedp.Target) error {
		features := []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}}
		_, err := cdp.Call(ctx, target, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{Features: features})
		return err
	}))
}

const phoneWidth = 360

// usePhone narrows the window and turns touch on.
func (p tab) usePhone() {
	p.t.Helper()
	p.do(chromedp.EmulateViewport(phoneWidth, 800, chromedp.EmulateTouch))
}

func (p tab) checkNarrow() {
	p.t.Helper()
	p.usePhone()
	if width := evaluate[int](p, "document.documentElement.scrollWidth"); width > phoneWidth {
		p.t.Errorf("the page is %d px wide on a phone of %d px", width, phoneWidth)
	}
}
