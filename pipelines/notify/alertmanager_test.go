package notify

import (
	"encoding/json"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/gridloop/gridloop/internal/testenv"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/wire"
)

// startAlertmanager runs a real one, which knows no alerts, until stop is
// called or the test ends.
func startAlertmanager(t *testing.T, addr string) (stop func()) {
	dir := t.TempDir()
	config := filepath.Join(dir, "alertmanager.yml")
	must.Do(t, os.WriteFile(config, []byte("route: {receiver: nobody}\nreceivers: [{name: nobody}]\n"), 0o600))
	cmd := exec.Command(testenv.Tool(t, "prometheus-alertmanager", "alertmanager"),
		"--config.file="+config, "--storage.path="+dir, "--web.listen-address="+addr, "--cluster.listen-address=")
	must.Do(t, cmd.Start())
	stop = sync.OnceFunc(func() {
		_ = cmd.Process.Kill() // fails only if it has exited already
		_ = cmd.Wait()
	})
	t.Cleanup(stop)
	return stop
}

// awaitActive waits until Alertmanager has n active alerts, and returns them.
func awaitActive(t *testing.T, addr string, n int) (active []postableAlert) {
	t.Helper()
	must.Eventually(t, "Alertmanager has the alerts", func() bool {
		resp, err := http.Get("http://" + addr + alertsPath)
		if err != nil {
			return false
		}
		defer resp.Body.Close()
		active = nil
		return json.NewDecoder(resp.Body).Decode(&active) == nil && len(active) == n
	})
	return active
}

func TestAlertmanager(t *testing.T) {
	for name, at := range map[string]time.Time{"historical": noon, "present": time.Now(), "ahead": time.Now().AddDate(1, 0, 0)} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			addr := testenv.FreeAddress(t)
			stop := startAlertmanager(t, addr)
			const dashboard = "http://127.0.0.1:8080"
			n := r.start(Options{Alertmanager: "http://" + addr, DashboardURL: dashboard, resendEvery: 20 * time.Millisecond})

			a := sag("f1", wire.Firing)
			a.Time, a.Since = at, at
			r.publish(a)
			got := awaitActive(t, addr, 1)[0]
			labels := map[string]string{"alertname": "undervoltage", "service": "gridloop", "feeder": "f1"}
			if !maps.Equal(got.Labels, labels) || got.Annotations["bus"] != "18" || got.GeneratorURL != dashboard {
				t.Errorf("Alertmanager has %+v", got)
			}

			stop()
			r.awaitFailing(n, true)
			startAlertmanager(t, addr)
			awaitActive(t, addr, 1)

			a.State, a.Time, a.Bus = wire.Resolved, at.Add(time.Hour), "17"
			r.publish(a)
			awaitActive(t, addr, 0)
			r.awaitFiring(n, 0)

			a.State, a.Since = wire.Firing, a.Time
			r.publish(a, stale)
			awaitActive(t, addr, 2)
			r.awaitFailing(n, false)
		})
	}
}

// TestAResolveTakesEffectWhateverTheClocks starts from a wrong offset, which has the effect of
// a clock that is so far ahead of the real Alertmanager's.
func TestAResolveTakesEffectWhateverTheClocks(t *testing.T) {
	t.Parallel()
	addr := testenv.FreeAddress(t)
	startAlertmanager(t, addr)
	awaitActive(t, addr, 0)
	for _, ahead := range []time.Duration{250 * time.Millisecond, 3 * time.Second, time.Hour, -time.Hour} {
		am := must.Get(newAlertmanager(alertmanagerName, "http://"+addr, ""))(t)
		for _, step := range []struct {
			state  wire.AlertState
			active int
		}{{wire.Firing, 1}, {wire.Resolved, 0}} {
			a := sag("f1", step.state)
			a.Since = time.Now().Add(ahead)
			am.clockOffset = ahead
			must.Do(t, am.send(t.Context(), a))
			awaitActive(t, addr, step.active) // nothing is sent again meanwhile
		}
	}
}

func TestAResolveIsSentAgainForAWhile(t *testing.T) {
	r := newRig(t)
	var resolves atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, req *http.Request) {
		var list []postableAlert
		_ = json.NewDecoder(req.Body).Decode(&list)
		if len(list) == 1 && list[0].EndsAt.Before(time.Now()) {
			resolves.Add(1)
		}
	}))
	defer server.Close()
	n := r.start(Options{Alertmanager: server.URL, resendEvery: 10 * time.Millisecond})
	r.publish(sag("f1", wire.Firing), sag("f1", wire.Resolved))
	must.Eventually(t, "the resolve is repeated", func() bool { return resolves.Load() > 3 })
	n.Close()

	am := must.Get(newAlertmanager(alertmanagerName, server.URL, ""))(t)
	must.Do(t, am.send(t.Context(), sag("f1", wire.Resolved)))
	must.Do(t, am.send(t.Context(), sag("f2", wire.Resolved)))
	reopened := []wire.Alert{sag("f1", wire.Firing)}
	if got := am.current(reopened, time.Now()); len(got) != 2 || got[0].State != wire.Firing || got[1].Feeder != "f2" {
		t.Errorf("with f1 open again: %+v", got)
	}
	if got := am.current(nil, time.Now().Add(firesFor+time.Second)); len(got) != 0 {
		t.Errorf("after %v: %+v", firesFor, got)
	}
}

func TestEachAlertmanagerGetsEveryAlert(t *testing.T) {
	r := newRig(t)
	addrs := testenv.FreeAddresses(t, 2)
	startAlertmanager(t, addrs[1])
	n := r.start(Options{Alertmanager: "http://ops:a,b@" + addrs[0] + ", http://" + addrs[1]})
	r.publish(sag("f1", wire.Firing), sag("f2", wire.Firing), sag("f1", wire.Resolved), stale)
	r.awaitFiring(n, 2)
	awaitActive(t, addrs[1], 2)
	r.awaitFailing(n, true)

	startAlertmanager(t, addrs[0])
	awaitActive(t, addrs[0], 2)
	r.awaitFailing(n, false)

	n.Close()
	r.start(Options{Alertmanager: "http://" + addrs[0]})
	outbox := must.Get(r.js.Stream(t.Context(), outboxStream(wire.Utility)))(t)
	if consumers := outbox.CachedInfo().State.Consumers; consumers != 1 {
		t.Errorf("%d outboxes are left for one target", consumers)
	}
}

func TestSendWaitsForNoTargetBeforeTheNext(t *testing.T) {
	reached := make(chan struct{}, 1)
	second := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {
		select {
		case reached <- struct{}{}:
		default:
		}
	}))
	defer second.Close()
	first := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, req *http.Request) {
		_, _ = io.Copy(io.Discard, req.Body)
		select {
		case <-reached:
		case <-req.Context().Done():
		}
	}))
	defer first.Close()
	must.Do(t, Send(t.Context(), Options{Webhook: first.URL, Alertmanager: second.URL}, stale))
}
