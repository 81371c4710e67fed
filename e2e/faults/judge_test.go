//go:build linux

package faults

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/gridloop/gridloop/wire"
)

// transit is the time that a command may take from the service's last look at its clock to the judge.
const transit = 500 * time.Millisecond

// A judge fails the test at any command that a fleet should not have got. It also keeps what the
// trial waits for.
type judge struct {
	t      *testing.T
	stalls *stalls

	mu      sync.Mutex
	fleets  map[string]*fleetRecord
	alerts  []wire.Alert // of undervoltage
	stopped bool         // once the test has ended
}

type fleetRecord struct {
	command  wire.Command   // the latest
	status   wire.Status    // the latest
	answered map[int64]bool // the times of all commands, in Unix nanoseconds
	pausedAt time.Time      // when the log took the operator's pause; zero without one
	frozenAt time.Time      // when the service was frozen, until the next command
}

func newJudge(t *testing.T, stalls *stalls) *judge {
	j := &judge{t: t, stalls: stalls, fleets: map[string]*fleetRecord{}}
	for _, id := range fleets() {
		j.fleets[id] = &fleetRecord{answered: map[int64]bool{}}
	}
	t.Cleanup(func() {
		j.mu.Lock()
		defer j.mu.Unlock()
		j.stopped = true
	})
	return j
}

func (j *judge) hear(msg *nats.Msg) {
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.stopped {
		return
	}
	decoded, err := wire.Decode(msg.Subject, msg.Data)
	if err != nil {
		j.t.Errorf("%s: %v", msg.Subject, err)
	}
	switch m := decoded.(type) {
	case wire.Status:
		j.fleets[m.Fleet].status = m
	case wire.Command:
		j.check(m)
	}
}

func (j *judge) check(m wire.Command) {
	f := j.fleets[m.Fleet]
	last := f.command
	if !f.pausedAt.IsZero() && m.Time.After(f.pausedAt) {
		j.t.Errorf("%s is commanded %v after its pause", m.Fleet, m.Time.Sub(f.pausedAt))
	}

	inOrder := m.Epoch > last.Epoch || m.Epoch == last.Epoch && m.Seq > last.Seq
	if !inOrder {
		j.t.Errorf("a command is repeated or out of order: %+v follows %+v", m, last)
	}
	// Under a new number, a device would act on the same sample again.
	if f.answered[m.Time.UnixNano()] {
		j.t.Errorf("%s is commanded twice for %v", m.Fleet, m.Time)
	}
	f.answered[m.Time.UnixNano()] = true

	// No program can hold back a command that was on its way out when it was frozen.
	caughtByFreeze := m.Time.Before(f.frozenAt)
	if j.stalls.elapsed(m.Expires) > transit && !caughtByFreeze {
		j.t.Errorf("%s gets command %d when it has been expired for %v", m.Fleet, m.Seq, time.Since(m.Expires))
	}
	f.command = m
	if !caughtByFreeze {
		f.frozenAt = time.Time{}
	}
}

// serveWebhook returns the URL that takes alerts. A subscription would miss those that a starting
// service sends before the client has reconnected.
func (j *judge) serveWebhook() string {
	server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		var a wire.Alert
		err := json.NewDecoder(r.Body).Decode(&a)
		if err != nil || a.Kind != wire.Undervoltage {
			return // a kill can cut a request short
		}
		j.mu.Lock()
		defer j.mu.Unlock()
		j.alerts = append(j.alerts, a)
	}))
	j.t.Cleanup(server.Close)
	return server.URL
}

// setPaused takes the zero time just before a resume.
func (j *judge) setPaused(fleet string, at time.Time) {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.fleets[fleet].pausedAt = at
}

func (j *judge) noteFreeze() {
	j.mu.Lock()
	defer j.mu.Unlock()
	for _, f := range j.fleets {
		f.frozenAt = time.Now()
	}
}

func (j *judge) commandedSince(since time.Time, fleets ...string) bool {
	j.mu.Lock()
	defer j.mu.Unlock()
	return !slices.ContainsFunc(fleets, func(id string) bool { return !j.fleets[id].command.Time.After(since) })
}

func (j *judge) reportedPausedSince(since time.Time, fleet string) bool {
	j.mu.Lock()
	defer j.mu.Unlock()
	status := j.fleets[fleet].status
	return status.State == wire.Paused && status.Time.After(since)
}

func (j *judge) alerted(state wire.AlertState, since time.Time) bool {
	j.mu.Lock()
	defer j.mu.Unlock()
	return slices.ContainsFunc(j.alerts, func(a wire.Alert) bool { return a.State == state && a.Time.After(since) })
}
