package dashboard

import (
	"testing"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"

	"github.com/gridloop/gridloop/e2e/internal/browser"
)

// tab is the dashboard in a real browser.
type tab struct{ browser.Tab }

// openTab fails the test if the page throws, breaks its content policy or asks
// another origin for anything.
func openTab(t *testing.T, origin string) tab {
	t.Helper()
	p := tab{browser.Open(t, origin+"/")}
	p.Do(chromedp.Navigate(origin))
	return p
}

// focused returns the name that a screen reader gives the element with the keyboard's focus.
func (p tab) focused() string {
	p.T.Helper()
	return browser.Evaluate[string](p.Tab, `document.activeElement.ariaLabel ?? document.activeElement.tagName`)
}

// tabTo presses Tab until the focus is on the control with that name.
func (p tab) tabTo(name string) {
	p.T.Helper()
	for range 100 {
		if p.focused() == name {
			return
		}
		p.Do(chromedp.KeyEvent("\t"))
	}
	p.T.Fatalf("Tab never reaches %q", name)
}

// useScheme makes the browser prefer "light" or "dark".
func (p tab) useScheme(scheme string) {
	p.T.Helper()
	features := []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}}
	browser.Call(p.Tab, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{Features: features})
}
