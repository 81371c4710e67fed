package web

import (
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/internal/testenv/webtest"
	"github.com/gridloop/gridloop/pipelines"
	"github.com/gridloop/gridloop/wire"
)

// rig is a Server on loopback, with a real NATS server and no handlers.
type rig struct {
	*Server
	*webtest.Logs
	t    *testing.T
	http *httptest.Server

	mu     sync.Mutex
	health Health
	firing []wire.Alert
}

func newRig(t *testing.T, c config.Config) *rig {
	t.Helper()
	r := &rig{Logs: webtest.NewLogs(t), t: t, health: Health{Ready: true}}
	networks, err := pipelines.LoadNetworks(c)
	must.Do(t, err)
	r.Server = New(Options{
		Config: c, Networks: networks, Version: "test",
		Health:  func() (h Health) { r.locked(func() { h = r.health }); return h },
		Firing:  func() (a []wire.Alert) { r.locked(func() { a = r.firing }); return a },
		Publish: r.Append,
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
