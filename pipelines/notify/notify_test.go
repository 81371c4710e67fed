package notify

import (
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/internal/testenv"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/pipelines/broker"
	"github.com/gridloop/gridloop/wire"
)

var noon = time.Date(2020, 7, 22, 12, 0, 0, 0, time.UTC)

// rig is a server with both logs, and a client of it.
type rig struct {
	*testing.T
	server *broker.Broker
	store  string
	js     jetstream.JetStream
}

func newRig(t *testing.T) *rig {
	t.Parallel()
	r := &rig{T: t, store: t.TempDir()}
	r.serve(testenv.FreeAddress(t))
	r.js = connect(t, r.server.URL())
	for _, p := range wire.Parties() {
		must.Get(r.js.CreateStream(t.Context(), jetstream.StreamConfig{Name: p.Stream(), Subjects: p.Subjects()}))(t)
	}
	return r
}

func connect(t *testing.T, url string) jetstream.JetStream {
	b := must.Get(broker.Open(broker.Options{URL: url}))(t)
	t.Cleanup(b.Close)
	return must.Get(jetstream.New(must.Get(b.Connect("test"))(t)))(t)
}

func (r *rig) serve(listen string) {
	r.server = must.Get(broker.Open(broker.Options{Listen: listen, StoreDir: r.store}))(r)
	r.Cleanup(r.server.Close)
}

func (r *rig) start(o Options) *Notifier {
	n := must.Get(Start(r.Context(), r.js, o))(r)
	r.Cleanup(n.Close)
	return n
}

func (r *rig) publish(alerts ...wire.Alert) {
	r.Helper()
	for _, a := range alerts {
		must.Get(r.js.Publish(r.Context(), a.Subject(), must.Get(wire.Encode(a))(r)))(r)
	}
}

func (r *rig) purgeLogs() {
	for _, p := range wire.Parties() {
		must.Do(r, must.Get(r.js.Stream(r.Context(), p.Stream()))(r).Purge(r.Context()))
	}
}

func (r *rig) awaitFiring(n *Notifier, count int) {
	r.Helper()
	must.Eventually(r.T, fmt.Sprint(count, " are firing"), func() bool { return len(n.Firing()) == count })
}

func (r *rig) awaitFailing(n *Notifier, failing bool) {
	r.Helper()
	must.Eventually(r.T, fmt.Sprint("failing is ", failing), func() bool { return n.Health().FailingSince.IsZero() != failing })
}

func sag(feeder string, state wire.AlertState) wire.Alert {
	return wire.Alert{Feeder: feeder, Time: noon, Since: noon, Kind: wire.Undervoltage, State: state, Bus: "18", VoltagePU: 0.931}
}

var stale = wire.Alert{Fleet: "ac", Time: noon.Add(time.Second), Kind: wire.StaleMeter, State: wire.Firing}

// hook is a webhook server. It refuses the alerts of the feeder "bad".
type hook struct {
	*httptest.Server
	status atomic.Int32 // of every reply, unless zero
	calls  atomic.Int32

	mu    sync.Mutex
	taken []webhookBody
}

func newHook(t *testing.T, status int32) *hook {
	h := &hook{}
	h.status.Store(status)
	h.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		defer h.calls.Add(1)
		var body webhookBody
		if status := h.status.Load(); status != 0 {
			w.Header().Set("Location", "/elsewhere")
			http.Error(w, req.URL.String(), int(status))
		} else if json.NewDecoder(req.Body).Decode(&body) != nil || body.Feeder == "bad" {
			w.WriteHeader(http.StatusUnprocessableEntity)
		} else {
			h.mu.Lock()
			defer h.mu.Unlock()
			h.taken = append(h.taken, body)
		}
	}))
	t.Cleanup(h.Close)
	return h
}

// expect waits for the alerts, each as "<feeder or fleet> <state>". Like any
// receiver, it drops repeats by their ID.
func (h *hook) expect(t *testing.T, want ...string) {
	t.Helper()
	var got []string
	must.Eventually(t, fmt.Sprint("the webhook has ", want), func() bool {
		h.mu.Lock()
		defer h.mu.Unlock()
		got = nil
		for _, b := range slices.CompactFunc(slices.Clone(h.taken), func(a, b webhookBody) bool { return a.ID == b.ID }) {
			got = append(got, b.Feeder+b.Fleet+" "+string(b.State))
		}
		return len(got) >= len(want)
	})
	if !slices.Equal(got, want) {
		t.Errorf("the webhook took %q, want %q", got, want)
	}
}

func TestFiringOutlivesRestartAndRetention(t *testing.T) {
	r := newRig(t)
	n := r.start(Options{})
	must.Get(r.js.Publish(t.Context(), "gridloop.alert.f1", []byte("not JSON")))(t)
	r.publish(sag("f1", wire.Firing), sag("f1", wire.Resolved), sag("f2", wire.Firing), stale)
	must.Eventually(t, "f2 and ac fire", func() bool { f := n.Firing(); return len(f) == 2 && f[0].Feeder == "f2" })
	n.Close()
	r.purgeLogs()
	if f := r.start(Options{}).Firing(); len(f) != 2 || f[0].Feeder != "f2" || f[0].Bus != "18" || f[1].Fleet != "ac" {
		t.Errorf("firing after a restart: %+v", f)
	}
}

func TestNewTargetGetsOpenIncidentsOnly(t *testing.T) {
	r, h := newRig(t), newHook(t, http.StatusServiceUnavailable)
	n := r.start(Options{Webhook: h.URL})
	r.publish(sag("f0", wire.Firing), sag("f0", wire.Resolved), sag("f1", wire.Firing))
	r.awaitFailing(n, true)
	n.Close()
	r.start(Options{}).Close()
	r.publish(sag("f2", wire.Firing), sag("f2", wire.Resolved))

	h.status.Store(0)
	r.start(Options{Webhook: h.URL})
	r.publish(sag("f1", wire.Resolved))
	h.expect(t, "f1 firing", "f1 resolved")
}

func TestOutageLosesNothingAndLeaksNoSecret(t *testing.T) {
	for _, status := range []int32{302, 401, 404, 408, 429, 500} {
		t.Run(fmt.Sprint(status), func(t *testing.T) {
			r, h := newRig(t), newHook(t, status)
			var log strings.Builder
			o := Options{
				Webhook: strings.Replace(h.URL, "//", "//s3cret:s3cret@", 1) + "/s3cret?token=s3cret",
				Logger:  slog.New(slog.NewTextHandler(&log, nil)),
			}
			n := r.start(o)
			r.publish(sag("f1", wire.Firing), sag("f1", wire.Resolved), sag("f2", wire.Firing))
			r.awaitFailing(n, true)
			must.Eventually(t, "all are tracked", func() bool { f := n.Firing(); return len(f) == 1 && f[0].Feeder == "f2" })
			n.Close()
			if said := fmt.Sprint(&log, n.Health()); strings.Contains(said, "s3cret") {
				t.Errorf("a secret is in %s", said)
			}
			r.purgeLogs()

			n = r.start(o)
			r.awaitFailing(n, true)
			h.status.Store(0)
			h.expect(t, "f1 firing", "f1 resolved", "f2 firing")
			r.awaitFailing(n, false)
		})
	}
}

func TestKillLosesNothing(t *testing.T) {
	const natsVar, hookVar = "GRIDLOOP_TEST_NATS", "GRIDLOOP_TEST_WEBHOOK"
	if url := os.Getenv(natsVar); url != "" {
		must.Get(Start(t.Context(), connect(t, url), Options{Webhook: os.Getenv(hookVar)}))(t)
		_, _ = io.Copy(io.Discard, os.Stdin) // until the parent is gone
		return
	}
	r, h := newRig(t), newHook(t, http.StatusServiceUnavailable)
	r.start(Options{Webhook: h.URL}).Close()
	r.publish(sag("f1", wire.Firing), sag("f1", wire.Resolved))

	victim := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
	victim.Env = append(os.Environ(), natsVar+"="+r.server.URL(), hookVar+"="+h.URL)
	must.Get(victim.StdinPipe())(t)
	must.Do(t, victim.Start())
	must.Eventually(t, "the alert is held past its ack wait", func() bool { return h.calls.Load() > 5 })
	must.Do(t, victim.Process.Kill())
	_ = victim.Wait() // reports the kill

	h.status.Store(0)
	r.start(Options{Webhook: h.URL})
	h.expect(t, "f1 firing", "f1 resolved")
}

func TestNATSRestart(t *testing.T) {
	r, h := newRig(t), newHook(t, http.StatusServiceUnavailable)
	n := r.start(Options{Webhook: h.URL})
	r.publish(sag("f1", wire.Firing))
	r.awaitFailing(n, true)
	r.server.Close()
	h.status.Store(0)
	h.expect(t, "f1 firing")
	r.serve(strings.TrimPrefix(r.server.URL(), "nats://"))
	must.Eventually(t, "the client is back", r.js.Conn().IsConnected)
	r.publish(sag("f1", wire.Resolved))
	h.expect(t, "f1 firing", "f1 resolved")
	r.awaitFailing(n, false)
}

func TestRefusedAlertIsSetAside(t *testing.T) {
	r, h := newRig(t), newHook(t, 0)
	n := r.start(Options{Webhook: h.URL})
	r.publish(sag("bad", wire.Firing))
	r.awaitFailing(n, true)
	r.publish(sag("f1", wire.Firing))
	h.expect(t, "f1 firing")
	r.awaitFailing(n, false)
	if err := n.Health().LastError; err == nil || !strings.Contains(err.Error(), "gridloop.alert.bad: 422") {
		t.Errorf("last error: %v", err)
	}
	outbox := must.Get(r.js.Stream(t.Context(), "GRIDLOOP_UTILITY_OUTBOX"))(t)
	must.Get(outbox.GetLastMsgForSubject(t.Context(), "gridloop-outbox.utility.webhook.refused.gridloop.alert.bad"))(t)
}

func TestOneTargetDoesNotHoldUpTheOther(t *testing.T) {
	r, h, gone := newRig(t), newHook(t, 0), newHook(t, 0)
	gone.Close()
	n := r.start(Options{Webhook: h.URL, Alertmanager: gone.URL + "/s3cret"})
	r.publish(stale)
	h.expect(t, "ac firing")
	r.awaitFailing(n, true)
	r.publish(sag("f1", wire.Firing), sag("f1", wire.Resolved))
	h.expect(t, "ac firing", "f1 firing", "f1 resolved")
	if said := n.Health().LastError.Error(); !strings.HasPrefix(said, "alertmanager: ") || strings.Contains(said, "s3cret") {
		t.Errorf("last error: %s", said)
	}
}

func TestMalformedURLIsNotQuoted(t *testing.T) {
	for _, o := range []Options{{Webhook: "http://ops:s3cret/x@127.0.0.1"}, {Alertmanager: "ops:s3cret@127.0.0.1"}} {
		if _, err := Start(t.Context(), nil, o); err == nil || strings.Contains(err.Error(), "s3cret") {
			t.Errorf("Start: %v", err)
		}
	}
}
