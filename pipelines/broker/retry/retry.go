// Package retry waits out the outages of whatever a log is copied to, and keeps
// track of them for health checks.
//
// This package serves the gridloop command, and is not meant for other programs.
package retry

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"time"

	"github.com/gridloop/gridloop/internal/wait"
)

const (
	// The pause between attempts doubles from minPause to maxPause.
	minPause = 50 * time.Millisecond
	maxPause = 2 * time.Second
	// hangAfter is how long an attempt may take before it counts as failing.
	hangAfter = 3 * time.Second
)

// ErrNoAnswer is the cause of an outage whose first attempt is still waiting.
var ErrNoAnswer = errors.New("no answer yet")

// Status says whether a job is getting its work done.
type Status struct {
	// FailingSince is when the present outage began, or zero if there is none.
	FailingSince time.Time
	// LastError is the cause of the latest failure. It stays after recovery.
	LastError error
}

// Monitor paces the attempts of one job, and logs where each outage begins and
// ends. One goroutine makes the attempts; any may call Status.
type Monitor struct {
	job   string
	log   *slog.Logger
	pause time.Duration

	mu     sync.Mutex
	status Status
}

// NewMonitor returns a Monitor whose log records name the job.
func NewMonitor(job string, log *slog.Logger) *Monitor {
	return &Monitor{job: job, log: log}
}

// Do calls attempt until it succeeds. It fails only when ctx ends.
func (m *Monitor) Do(ctx context.Context, attempt func() error) error {
	for {
		err := m.watch(attempt)
		if err == nil {
			m.Recovered()
			return nil
		}
		if err := m.BackOff(ctx, err); err != nil {
			return err
		}
	}
}

// watch makes an attempt, and begins an outage if it hangs.
func (m *Monitor) watch(attempt func() error) error {
	began, noted := time.Now(), make(chan struct{})
	watchdog := time.AfterFunc(hangAfter, func() {
		defer close(noted)
		m.begin(began, ErrNoAnswer)
	})
	err := attempt()
	if !watchdog.Stop() {
		<-noted
	}
	return err
}

// BackOff notes a failure and waits before the next attempt, longer each time
// until Recovered is called. It fails only when ctx ends.
func (m *Monitor) BackOff(ctx context.Context, cause error) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	m.Fail(cause)
	m.pause = min(max(2*m.pause, minPause), maxPause)
	return wait.For(ctx, m.pause)
}

// Fail begins an outage, or gives the present one a new cause.
func (m *Monitor) Fail(cause error) {
	m.begin(time.Now(), cause)
	m.Note(cause)
}

func (m *Monitor) begin(since time.Time, cause error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.status.FailingSince.IsZero() {
		m.status = Status{FailingSince: since.UTC(), LastError: cause}
		m.log.Warn(m.job+" stalled, will keep trying", "error", cause)
	}
}

// Note keeps an error that doesn't stop the job.
func (m *Monitor) Note(err error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.status.LastError = err
}

// Recovered ends the outage, if there is one.
func (m *Monitor) Recovered() {
	m.pause = 0
	m.mu.Lock()
	defer m.mu.Unlock()
	if since := m.status.FailingSince; !since.IsZero() {
		m.status.FailingSince = time.Time{}
		m.log.Info(m.job+" resumed", "stalled_for", time.Since(since).Round(time.Millisecond))
	}
}

// Status returns the job's status now.
func (m *Monitor) Status() Status {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.status
}
