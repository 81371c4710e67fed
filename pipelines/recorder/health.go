package recorder

import (
	"log/slog"
	"sync"
	"time"

	"github.com/gridloop/gridloop/pipelines/broker/retry"
)

// Health is what a Recorder has done since New.
type Health struct {
	// Written counts the points that InfluxDB took.
	Written uint64
	// Dropped counts the points that could not be encoded, were dated too far
	// ahead, or were refused.
	Dropped uint64
	// Skipped counts the messages that did not decode.
	Skipped uint64
	// Missed counts the messages that the stream's limits discarded before
	// they were read.
	Missed uint64
	// FailingSince is when the present run of failed or hanging writes or reads
	// began, or zero if there is none.
	FailingSince time.Time
	// LastError is the cause of the latest failure or drop. It stays after
	// recovery.
	LastError error
}

// monitor keeps a Health, and logs its changes.
type monitor struct {
	*retry.Monitor
	log *slog.Logger

	mu     sync.Mutex
	health Health // the counts only
}

func newMonitor(log *slog.Logger) *monitor {
	return &monitor{Monitor: retry.NewMonitor("recording", log), log: log}
}

func (m *monitor) snapshot() Health {
	m.mu.Lock()
	defer m.mu.Unlock()
	h, status := m.health, m.Status()
	h.FailingSince, h.LastError = status.FailingSince, status.LastError
	return h
}

func (m *monitor) wrote(points int) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.health.Written += uint64(points)
}

func (m *monitor) count(o outcome) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.health.Dropped += uint64(o.dropped)
	m.health.Skipped += uint64(o.skipped)
	if o.dropped > 0 {
		m.Note(o.cause)
		m.log.Warn("points dropped", "count", o.dropped, "first_error", o.cause)
	}
}

func (m *monitor) miss(n uint64) {
	if n == 0 {
		return
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.health.Missed += n
	m.log.Warn("messages left the stream before they were recorded", "count", n)
}
