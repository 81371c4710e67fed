package web

import (
	"bufio"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/internal/testenv/webtest"
	"github.com/gridloop/gridloop/wire"
)

func TestHealthAndReadiness(t *testing.T) {
	r := newRig(t, webtest.Config(1))
	for _, c := range []struct {
		health          Health
		healthz, readyz int
		body            string
	}{
		{Health{Ready: true, Checks: []Check{{Name: "nats"}}}, 200, 200, "ok"},
		{Health{Ready: true, Checks: []Check{{Name: "nats"}, {"recorder", "stalled"}}}, 503, 200, "recorder: stalled"},
		{Health{Checks: []Check{{"nats", "away"}, {"handlers", "behind"}}}, 503, 503, "nats: away\nhandlers: behind"},
	} {
		r.locked(func() { r.health = c.health })
		healthz, body := r.request("GET", "/healthz")
		readyz, _ := r.request("GET", "/readyz")
		if healthz != c.healthz || readyz != c.readyz || body != c.body {
			t.Errorf("%+v gives %d %q and %d", c.health, healthz, body, readyz)
		}
		if v := r.snapshot().Verdict; (v.Level == critical) != (c.healthz == 503) {
			t.Errorf("%+v gives the verdict %q", c.health, v.Headline)
		}
	}
}

func TestControl(t *testing.T) {
	r := newRig(t, webtest.Config(1))
	const pause = "/api/fleets/ac0/pause"
	for _, c := range []struct {
		method, path string
		headers      []string
		status       int
		logged       wire.Action
	}{
		{"GET", pause, nil, 405, ""},
		{"POST", "/api/fleets/other/pause", nil, 404, ""},
		{"POST", pause, []string{"Sec-Fetch-Site", "cross-site"}, 403, ""},
		{"POST", pause, []string{"Origin", "http://other.test"}, 403, ""},
		{"POST", pause, []string{"Host", "other.test", "Sec-Fetch-Site", "same-origin"}, 403, ""},
		{"GET", "/api/state", []string{"Host", "other.test"}, 403, ""},
		{"GET", "/metrics", []string{"Host", "other.test"}, 403, ""},
		{"GET", "/metrics", []string{"Host", "localhost:8080"}, 200, ""},
		{"POST", pause, nil, 204, wire.Pause},
		{"POST", "/api/fleets/ac0/resume", []string{"Host", "localhost:8080"}, 204, wire.Resume},
		{"POST", pause, []string{"Host", "[::1]:8080"}, 204, wire.Pause},
	} {
		status, body := r.request(c.method, c.path, c.headers...)
		if logged := r.LastControl("ac0").Action; status != c.status || logged != c.logged {
			t.Errorf("%+v: got %d %.80q, and %q in the log", c, status, body, logged)
		}
	}
	r.DeleteLogs()
	if status, _ := r.request("POST", pause); status != http.StatusServiceUnavailable {
		t.Errorf("without a log: status %d", status)
	}
}

func TestCloseEndsEventStreams(t *testing.T) {
	r := newRig(t, webtest.Config(1))
	resp, err := r.http.Client().Get(r.http.URL + "/api/events")
	must.Do(t, err)
	defer resp.Body.Close()
	if line, _ := bufio.NewReader(resp.Body).ReadString('\n'); !strings.HasPrefix(line, `data: {"version":"test"`) {
		t.Errorf("the stream begins with %q", line)
	}
	r.Close()
	_, err = io.Copy(io.Discard, resp.Body)
	must.Do(t, err)
}

func TestFollowReadsEachMessageOnce(t *testing.T) {
	r := newRig(t, webtest.Config(1))
	stray := wire.Rejected{Party: wire.Aggregator, Time: time.Now(), Source: "gridloop.typo", Reason: "unknown subject"}
	round := func(powerKW float64, want uint64) {
		t.Helper()
		r.Publish(stray, wire.Status{Fleet: "ac0", Time: time.Now(), State: wire.Tracking, PowerKW: powerKW})
		defer r.StartFollowing(r.Follow)()
		must.Eventually(t, "the status", func() bool {
			s := r.snapshot().Fleets.Items[0].Status
			return s != nil && s.PowerKW == powerKW
		})
		if got := r.snapshot().Rejected.Items[0].Count; got != want {
			t.Errorf("%d rejections, want %d", got, want)
		}
	}
	round(100, 1)
	round(200, 2)
	r.DeleteLogs()
	r.CreateLogs()
	round(300, 3)
}

func TestFirstSince(t *testing.T) {
	r := newRig(t, webtest.Config(1))
	for range 9 {
		r.Publish(wire.Signal{Time: time.Now()})
	}
	log, err := r.JS.Stream(t.Context(), wire.Aggregator.Stream())
	must.Do(t, err)
	for sequence := uint64(1); sequence <= 9; sequence++ {
		msg, err := log.GetMsg(t.Context(), sequence)
		must.Do(t, err)
		if got, err := firstSince(t.Context(), log, msg.Time); got != sequence+1 || err != nil {
			t.Errorf("after %d comes %d, %v", sequence, got, err)
		}
	}
}

func TestMetrics(t *testing.T) {
	r := newRig(t, webtest.Config(2))
	now := time.Now()
	r.locked(func() {
		r.health.Withheld = 7
		r.firing = []wire.Alert{{Feeder: "f1", Kind: "unconfigured"}, {Fleet: "unconfigured", Kind: wire.StaleMeter}}
	})
	r.Publish(webtest.GoodStep(now, 2000)...)
	r.Publish(
		wire.Score{Fleet: "ac0", Time: now, End: now, Rule: "legacy", Composite: 0.9},
		wire.Score{Fleet: "ac0", Time: now, End: now, Rule: "legacy", Composite: 0.1, Final: true},
		wire.Status{Fleet: "unconfigured", Time: now, State: wire.Tracking},
		wire.Rejected{Party: wire.Aggregator, Time: now, Source: "unconfigured", Reason: "unconfigured"},
	)
	r.StartFollowing(r.Follow)
	var body string
	must.Eventually(t, "every message counted", func() bool {
		_, body = r.request("GET", "/metrics")
		return strings.Contains(body, `messages_total{party="aggregator"} 7`) && strings.Contains(body, `messages_total{party="utility"} 2`)
	})
	for _, want := range []string{
		`gridloop_fleet_state{fleet="ac0",state="tracking"} 1`,
		`gridloop_fleet_state{fleet="ac1",state="tracking"} 0`,
		`gridloop_fleet_power_kw{fleet="ac0"} 2000`,
		`gridloop_fleet_score{fleet="ac0"} 0.9`,
		`gridloop_feeder_min_voltage_pu{feeder="f1"} 0.97`,
		`gridloop_feeder_alerts_firing{feeder="f1"} 1`,
		`gridloop_source_age_seconds{id="ac1",source="power"} +Inf`,
		`gridloop_rejected_total{party="aggregator"} 1`,
		"gridloop_withheld_total 7", "go_goroutines",
	} {
		if !strings.Contains(body, want) {
			t.Errorf("no %s", want)
		}
	}
	if strings.Contains(body, "unconfigured") {
		t.Error("a label came from a message")
	}
}
