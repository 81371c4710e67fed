package recorder

import (
	"context"
	"time"

	"github.com/gridloop/gridloop/internal/wait"
)

const (
	// maxLines is the size of a write that InfluxDB advises.
	maxLines = 5000
	// maxParallel is the most writes at once. InfluxDB 3 holds each for up to a second.
	maxParallel = 16
	// byteLimitLasts is how long a server is believed to keep its limit on a request's size.
	byteLimitLasts = 10 * time.Minute
)

// pace adapts the writes to what InfluxDB can take: how many lines in one write, how many writes at
// once, and how long to pause first.
type pace struct {
	lines    int // in a write
	parallel int // writes at once

	// byteLimit bounds a write, before compression, until byteLimitEnds.
	byteLimit     int
	byteLimitEnds time.Time

	notBefore time.Time
}

func newPace() pace { return pace{lines: maxLines, parallel: maxParallel} }

// cut returns as many of the first lines as one write may hold, and at least one.
func (p *pace) cut(lines []string) []string {
	lines = lines[:min(len(lines), p.lines)]
	if time.Now().After(p.byteLimitEnds) {
		return lines
	}
	size := 0
	for i, line := range lines {
		size += len(line) + 1
		if size > p.byteLimit {
			return lines[:max(i, 1)]
		}
	}
	return lines
}

// tooLarge notes that the server refused these lines for their size.
func (p *pace) tooLarge(lines []string) {
	size := 0
	for _, line := range lines {
		size += len(line) + 1
	}
	p.byteLimit, p.byteLimitEnds = size/2, time.Now().Add(byteLimitLasts)
}

// tooSlow notes that a write of so many lines timed out.
func (p *pace) tooSlow(lines int) { p.lines = min(p.lines, max(lines/2, 1)) }

// failed notes an outage, in which one write at a time is enough to find its end.
func (p *pace) failed(retryAfter time.Duration) {
	p.parallel = 1
	if resume := time.Now().Add(retryAfter); resume.After(p.notBefore) {
		p.notBefore = resume
	}
}

// quick notes that writes were answered with time to spare. It first restores their size, and
// then their number, so that the load at most doubles.
func (p *pace) quick() {
	if p.lines < maxLines {
		p.lines = min(2*p.lines, maxLines)
	} else {
		p.parallel = min(2*p.parallel, maxParallel)
	}
}

// wait sits out a pause that the server asked for. It fails only when ctx ends.
func (p *pace) wait(ctx context.Context) error {
	return wait.For(ctx, time.Until(p.notBefore))
}
