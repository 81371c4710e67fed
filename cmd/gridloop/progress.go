package main

import (
	"fmt"
	"io"
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"
)

// progress shows a bar on a terminal, and elsewhere a line for each quarter.
type progress struct {
	w       io.Writer
	what    string
	bar     *progressbar.ProgressBar
	percent int
}

func newProgress(w io.Writer, what string) *progress {
	p := &progress{w: w, what: what}
	if f, ok := w.(*os.File); ok && term.IsTerminal(int(f.Fd())) {
		p.bar = progressbar.NewOptions(100,
			progressbar.OptionSetWriter(w), progressbar.OptionSetDescription(what), progressbar.OptionSetWidth(30),
			progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionSetRenderBlankState(true))
	}
	return p
}

// set shows that the given share of the work is done.
func (p *progress) set(share float64) {
	percent := int(100 * min(share, 1))
	switch {
	case percent <= p.percent:
		return
	case p.bar != nil:
		_ = p.bar.Set(percent) // a broken terminal must not stop the work
	case percent/25 > p.percent/25:
		fmt.Fprintf(p.w, "%s %d%%\n", p.what, percent)
	}
	p.percent = percent
}

// clear removes the bar.
func (p *progress) clear() {
	if p.bar != nil {
		_ = p.bar.Clear()
	}
}
