package notify

import (
	"encoding/json"
	"maps"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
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
