package recorder

import (
	"log/slog"
	"sync"
	"time"
)

// Health is what a Recorder has done since New.
type Health struct {
	// Written counts the points that InfluxDB took.
	Written uint64
	// Dropped counts the points that could not be encoded or were refused.
	Dropped uint64
	// Skipped counts the messages that did not decode.
	Skipped uint64
	// Missed counts the messages that the stream's limits discarded before
	// they were read.
	Missed uint64
	// FailingSince is when the present run of failed writes or reads began, or
	// zero if there is none.
	FailingSince time.Time
	// LastError is the cause of the latest failure or drop. It stays after
	// recovery.
	LastError error
}

// monitor keeps a Health, and logs its changes.
type monitor struct {
	log *slog.Logger

	mu     sync.Mutex
	health Health
}

func (m *monitor) snapshot() Health {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.health
}

func (m *monitor) fail(err error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.health.LastError = err
	if m.health.FailingSince.IsZero() {
		m.health.FailingSince = time.Now().UTC()
		m.log.Warn("recording stalled, will keep trying", "error", err)
	}
}

func (m *monitor) recovered() {
	m.mu.Lock()
	defer m.mu.Unlock()
	if since := m.health.FailingSince; !since.IsZero() {
		m.health.FailingSince = time.Time{}
		m.log.Info("recording resumed", "stalled_for", time.Since(since).Round(time.Millisecond))
	}
}

func (m *monitor) count(o outcome) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.health.Written += uint64(o.written)
	m.health.Dropped += uint64(o.dropped)
	m.health.Skipped += uint64(o.skipped)
	if o.dropped > 0 {
		m.health.LastError = o.cause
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
