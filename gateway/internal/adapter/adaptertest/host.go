// Package adaptertest runs an adapter without a gateway or NATS.
package adaptertest

import (
	"log/slog"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/gateway"
	"github.com/gridloop/gridloop/gateway/internal/adapter"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/wire"
)

// New makes an adapter from the text of a configuration.
func New(t testing.TB, newAdapter adapter.New, yaml string) adapter.Adapter {
	t.Helper()
	c := must.Get(config.Parse("test.yaml", []byte(yaml)))(t)
	return must.Get(newAdapter(c, slog.New(slog.DiscardHandler)))(t)
}

// Host is an [adapter.Host] that keeps what it is given.
type Host struct {
	// Address is what the adapter's Start returned.
	Address string
	// Stop closes the adapter before the test ends.
	Stop func()

	mu        sync.Mutex
	members   []gateway.Member
	health    map[string]adapter.Health
	published []wire.Message
}

// Start runs an adapter until the test ends.
func Start(t testing.TB, a adapter.Adapter) *Host {
	t.Helper()
	h := &Host{health: map[string]adapter.Health{}, Stop: sync.OnceFunc(a.Close)}
	h.Address = must.Get(a.Start(h))(t)
	t.Cleanup(h.Stop)
	return h
}

// Join implements adapter.Host.
func (h *Host) Join(_ string, m gateway.Member) (leave func(), err error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.members = append(h.members, m)
	return func() {}, nil
}

// Report implements adapter.Host.
func (h *Host) Report(health adapter.Health) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.health[health.Name] = health
}

// Forget implements adapter.Host.
func (h *Host) Forget(name string) {
	h.mu.Lock()
	defer h.mu.Unlock()
	delete(h.health, name)
}

// Publish implements adapter.Host.
func (h *Host) Publish(m wire.Message) error {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.published = append(h.published, m)
	return m.Validate()
}

// Subscribe implements adapter.Host. No message ever comes.
func (h *Host) Subscribe(string, func(wire.Message)) error { return nil }

// Members returns those that have joined, in that order.
func (h *Host) Members() []gateway.Member {
	h.mu.Lock()
	defer h.mu.Unlock()
	return slices.Clone(h.members)
}

// Published returns every message so far.
func (h *Host) Published() []wire.Message {
	h.mu.Lock()
	defer h.mu.Unlock()
	return slices.Clone(h.published)
}

// AwaitHealth waits until the detail or the error reported about name holds text.
func (h *Host) AwaitHealth(t testing.TB, name, text string) {
	t.Helper()
	must.Eventually(t, "the health of "+name+" says "+text, func() bool {
		h.mu.Lock()
		defer h.mu.Unlock()
		return Says(h.health[name], text)
	})
}

// Says reports whether the detail or the error holds text.
func Says(h adapter.Health, text string) bool {
	inError := h.Err != nil && strings.Contains(h.Err.Error(), text)
	return inError || strings.Contains(h.Detail, text)
}
