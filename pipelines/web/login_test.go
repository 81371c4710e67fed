package web

import (
	"encoding/base64"
	"net/http"
	"strings"
	"testing"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/testenv/webtest"
)

func basic(login string) string { return "Basic " + base64.StdEncoding.EncodeToString([]byte(login)) }

func TestLogin(t *testing.T) {
	c := webtest.Config(1)
	c.HTTP.User, c.HTTP.Password = "op", "s3:cret"
	r, right := newRig(t, c), basic("op:s3:cret")
	const pause = "/api/fleets/ac0/pause"

	for _, route := range []string{"GET /", "GET /assets/app.js", "GET /api/state", "GET /api/events", "GET /metrics", "POST " + pause} {
		method, path, _ := strings.Cut(route, " ")
		for _, wrong := range []string{"", basic(":"), basic("op:s3"), basic("other:s3:cret")} {
			if status, _ := r.request(method, path, "Authorization", wrong); status != http.StatusUnauthorized {
				t.Errorf("%s with %q: %d", route, wrong, status)
			}
		}
	}
	// A browser adds the login to another site's request as well.
	for header, value := range map[string]string{"Sec-Fetch-Site": "cross-site", "Origin": "https://other.example"} {
		if status, _ := r.request(http.MethodPost, pause, "Authorization", right, header, value); status != http.StatusForbidden {
			t.Errorf("%s %s: %d", header, value, status)
		}
	}
	if m := r.LastControl("ac0"); m.Action != "" {
		t.Errorf("a refused request logged %+v", m)
	}

	for _, path := range []string{"/", "/assets/app.js", "/api/state", "/metrics"} {
		if status, body := r.request(http.MethodGet, path, "Authorization", right); status != http.StatusOK || strings.Contains(body, "s3:cret") {
			t.Errorf("%s: %d", path, status)
		}
	}
	if status, _ := r.request(http.MethodPost, pause, "Authorization", right); status != http.StatusNoContent {
		t.Errorf("pause: %d", status)
	}

	r.locked(func() { r.health.Checks = []Check{{Name: "nats", Problem: "not connected"}} })
	for login, want := range map[string]string{"": "not healthy", right: "nats: not connected"} {
		if status, body := r.request(http.MethodGet, "/healthz", "Authorization", login); status != http.StatusServiceUnavailable || body != want {
			t.Errorf("/healthz: %d %q, want %q", status, body, want)
		}
	}
	if status, _ := r.request(http.MethodGet, "/readyz"); status != http.StatusOK {
		t.Errorf("/readyz: %d", status)
	}
}

func TestMonitoringUnderAnotherName(t *testing.T) {
	for _, c := range []struct {
		password config.Secret
		login    string
		metrics  int
		health   string
	}{
		{"", "", http.StatusForbidden, "not healthy"},
		{"", basic("op:"), http.StatusForbidden, "not healthy"},
		{"s3cret", "", http.StatusUnauthorized, "not healthy"},
		{"s3cret", basic("op:s3cret"), http.StatusOK, "nats: not connected"},
	} {
		settings := webtest.Config(1)
		settings.HTTP.User, settings.HTTP.Password = "op", c.password
		r := newRig(t, settings)
		get := func(path string) (int, string) {
			return r.request(http.MethodGet, path, "Host", "gridloop.test:8080", "Authorization", c.login)
		}
		for path, want := range map[string]int{"/metrics": c.metrics, "/healthz": http.StatusOK, "/readyz": http.StatusOK} {
			if status, _ := get(path); status != want {
				t.Errorf("%+v: %s gives %d", c, path, status)
			}
		}
		r.locked(func() { r.health.Checks = []Check{{Name: "nats", Problem: "not connected"}} })
		if status, body := get("/healthz"); status != http.StatusServiceUnavailable || body != c.health {
			t.Errorf("%+v: /healthz gives %d %q", c, status, body)
		}
	}
}
