// Package browser starts a real browser for the tests and the screenshots of gridloop's pages.
package browser

import (
	"context"
	"fmt"
	"os"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/gridloop/gridloop/internal/testenv"
)

// startTimeout is generous, since other tests share the machine.
const startTimeout = 2 * time.Minute

// Start is [Launch] for a test. The browser ends with the test.
func Start(t testing.TB) context.Context {
	t.Helper()
	program := testenv.Tool(t, "chromium", "chromium-browser", "google-chrome")
	tab, stop, err := Launch(context.WithoutCancel(t.Context()), chromedp.ExecPath(program))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(stop)
	return tab
}

// Launch starts a headless Chromium that makes no requests of its own, and returns
// the chromedp context of its tab.
func Launch(ctx context.Context, more ...chromedp.ExecAllocatorOption) (tab context.Context, stop func(), err error) {
	options := []chromedp.ExecAllocatorOption{
		chromedp.WSURLReadTimeout(startTimeout),
		chromedp.Headless, chromedp.DisableGPU, chromedp.NoFirstRun, chromedp.NoDefaultBrowserCheck,
		chromedp.Flag("disable-background-networking", true),
		chromedp.Flag("disable-component-update", true),
		chromedp.Flag("disable-sync", true),
		chromedp.Flag("disable-dev-shm-usage", true),
		chromedp.Flag("no-proxy-server", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"),
	}
	if os.Geteuid() == 0 {
		options = append(options, chromedp.NoSandbox) // the sandbox refuses to run as root
	}
	ctx, closeBrowser := chromedp.NewExecAllocator(ctx, append(options, more...)...)
	tab, closeTab := chromedp.NewContext(ctx)
	stop = func() {
		closeTab()
		closeBrowser()
	}
	if err := chromedp.Do(tab); err != nil {
		stop()
		return nil, nil, fmt.Errorf("starting the browser: %w", err)
	}
	return tab, stop, nil
}
