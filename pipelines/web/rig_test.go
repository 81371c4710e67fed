package web

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/pipelines"
	"github.com/gridloop/gridloop/pipelines/broker"
	"github.com/gridloop/gridloop/wire"
)

// staleAfter is so long that no test can be slow enough to reach it.
const staleAfter = time.Hour

// testConfig has the feeder f1 and the fleets ac0, ac1 and so on.
func testConfig(fleets int) config.Config {
	c := config.Default()
	c.Mode, c.Telemetry.StaleAfter, c.Fleets = config.Shadow, staleAfter, nil
	c.Feeders = []config.Feeder{config.NewFeeder("f1", config.Example)}
	for i := range fleets {
		c.Fleets = append(c.Fleets, config.NewFleet(fmt.Sprint("ac", i), 1000))
	}
	return c
}

// rig is a Server on loopback, with a real NATS server and no handlers.
type rig struct {
	*Server
	t    *testing.T
	js   jetstream.JetStream
	http *httptest.Server

	mu     sync.Mutex
	health Health
	firing []wire.Alert
}

func newRig(t *testing.T, c config.Config) *rig {
	t.Helper()
	b, err := broker.Open(broker.Options{})
	must.Do(t, err)
	t.Cleanup(b.Close)
	nc, err := b.Connect("test")
	must.Do(t, err)
	r := &rig{t: t, health: Health{Ready: true}}
	r.js, err = jetstream.New(nc)
	must.Do(t, err)
	r.createLogs()
	networks, err := pipelines.LoadNetworks(c)
	must.Do(t, err)
	r.Server = New(Options{
		Config: c, Networks: networks, Version: "test",
		Health: func() (h Health) { r.locked(func() { h = r.health }); return h },
		Firing: func() (a []wire.Alert) { r.locked(func() { a = r.firing }); return a },
		Publish: func(ctx context.Context, m wire.Message) error {
			_, err := pipelines.Publish(ctx, r.js, m)
			return err
		},
	})
	r.http = httptest.NewServer(r.Server)
	t.Cleanup(r.http.Close)
	t.Cleanup(r.Close)
	return r
}

func (r *rig) locked(do func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	do()
}

func (r *rig) createLogs() {
	for _, p := range wire.Parties() {
		_, err := r.js.CreateStream(r.t.Context(), pipelines.ReplayLog(p))
		must.Do(r.t, err)
	}
}

func (r *rig) deleteLogs() {
	for _, p := range wire.Parties() {
		must.Do(r.t, r.js.DeleteStream(r.t.Context(), p.Stream()))
	}
}

// startFollowing follows the logs until the test ends, or the result is called.
func (r *rig) startFollowing() (stop func()) {
	ctx, cancel := context.WithCancel(r.t.Context())
	done := make(chan error)
	for _, p := range wire.Parties() {
		go func() { done <- r.Follow(ctx, r.js, p) }()
	}
	stop = sync.OnceFunc(func() {
		cancel()
		for range wire.Parties() {
			must.Do(r.t, <-done)
		}
	})
	r.t.Cleanup(stop)
	return stop
}

func (r *rig) publish(messages ...wire.Message) {
	r.t.Helper()
	for _, m := range messages {
		_, err := pipelines.Publish(r.t.Context(), r.js, m)
		must.Do(r.t, err)
	}
}

func (r *rig) snapshot() *state { return r.state(httptest.NewRequest(http.MethodGet, "/", nil)) }

// request returns the status and the body. Headers are pairs of a name and a value.
func (r *rig) request(method, path string, headers ...string) (int, string) {
	r.t.Helper()
	req, err := http.NewRequestWithContext(r.t.Context(), method, r.http.URL+path, nil)
	must.Do(r.t, err)
	for i := 0; i < len(headers); i += 2 {
		req.Header.Set(headers[i], headers[i+1])
	}
	req.Host = req.Header.Get("Host")
	resp, err := r.http.Client().Do(req)
	must.Do(r.t, err)
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	must.Do(r.t, err)
	return resp.StatusCode, strings.TrimSpace(string(body))
}

func (r *rig) lastControl(fleet string) wire.Control {
	r.t.Helper()
	log, err := r.js.Stream(r.t.Context(), wire.Aggregator.Stream())
	must.Do(r.t, err)
	m, _ := pipelines.Last[wire.Control](r.t.Context(), log, wire.Control{Fleet: fleet}.Subject())
	return m
}

// goodStep is a step in which all is well with ac0 and f1.
func goodStep(at time.Time, powerKW float64) []wire.Message {
	return []wire.Message{
		wire.Signal{Time: at, Value: 0.5},
		wire.FleetPower{Fleet: "ac0", Time: at, PowerKW: powerKW},
		wire.Status{Fleet: "ac0", Time: at, State: wire.Tracking, PowerKW: powerKW, TargetKW: 1900, U: -0.02},
		wire.Meter{Feeder: "f1", Time: at, Bus: []string{"2", "3"}, VoltagePU: wire.Column{0.99, 0.97}},
		wire.FeederStatus{Feeder: "f1", Time: at, MinVoltagePU: 0.97, MinBus: "3", MaxVoltagePU: 1, MaxBus: "1"},
	}
}
