package notify

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"net/url"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/gridloop/gridloop/pipelines/broker/retry"
	"github.com/gridloop/gridloop/wire"
)

const (
	alertsPath = "/api/v2/alerts"

	defaultResendEvery = 15 * time.Second
	// firesFor is how long Alertmanager keeps an alert that isn't sent again.
	firesFor = 5 * time.Minute
)

// alertmanager posts alerts to Prometheus Alertmanager.
type alertmanager struct {
	url       *url.URL
	dashboard string

	// posting keeps a list of open incidents from overtaking the end of one.
	posting sync.Mutex
}

func newAlertmanager(rawURL, dashboard string) (*alertmanager, error) {
	u, err := parseURL(alertmanagerName, rawURL)
	if err != nil {
		return nil, err
	}
	if !strings.HasSuffix(u.Path, alertsPath) {
		u = u.JoinPath(alertsPath)
	}
	return &alertmanager{url: u, dashboard: dashboard}, nil
}

func (am *alertmanager) send(ctx context.Context, a wire.Alert) error {
	am.posting.Lock()
	defer am.posting.Unlock()
	return am.post(ctx, a)
}

// keepFiring sends the open incidents again and again, until ctx ends.
// Alertmanager would otherwise time them out, or forget them when it restarts.
func (am *alertmanager) keepFiring(ctx context.Context, m *retry.Monitor, every time.Duration, firing func() []wire.Alert) {
	resend := func() error {
		am.posting.Lock()
		defer am.posting.Unlock()
		if err := am.post(ctx, firing()...); err != nil {
			return fmt.Errorf("%s: %w", alertmanagerName, err)
		}
		return nil
	}
	for m.Do(ctx, resend) == nil {
		select {
		case <-ctx.Done():
			return
		case <-time.After(every):
		}
	}
}

func (am *alertmanager) post(ctx context.Context, alerts ...wire.Alert) error {
	if len(alerts) == 0 {
		return nil
	}
	now := time.Now().UTC()
	list := make([]postableAlert, len(alerts))
	for i, a := range alerts {
		list[i] = am.postable(a, now)
	}
	body, err := json.Marshal(list)
	if err != nil {
		return err
	}
	return post(ctx, am.url, body)
}

// postableAlert is an alert in Alertmanager's API. Its labels are its identity.
type postableAlert struct {
	Labels       map[string]string `json:"labels"`
	Annotations  map[string]string `json:"annotations"`
	StartsAt     time.Time         `json:"startsAt"`
	EndsAt       time.Time         `json:"endsAt"`
	GeneratorURL string            `json:"generatorURL,omitempty"`
}

// postable dates an alert by the wall clock, because Alertmanager reads its
// state from whether endsAt has passed, and an alert's own times may be those of
// a replay.
func (am *alertmanager) postable(a wire.Alert, now time.Time) postableAlert {
	p := postableAlert{
		Labels:       withoutEmpty(map[string]string{"alertname": string(a.Kind), "service": "gridloop", "feeder": a.Feeder, "fleet": a.Fleet}),
		Annotations:  annotations(a),
		StartsAt:     began(a),
		EndsAt:       now,
		GeneratorURL: am.dashboard,
	}
	if p.StartsAt.After(now) {
		p.StartsAt = now
	}
	if a.State == wire.Firing {
		p.EndsAt = now.Add(firesFor)
	}
	return p
}

func annotations(a wire.Alert) map[string]string {
	notes := map[string]string{
		"summary": a.Summary, "since": began(a).Format(time.RFC3339),
		"bus": a.Bus, "line": a.Line, "others": strings.Join(a.Others, ", "),
	}
	if a.HasVoltage() {
		notes["voltage_pu"] = strconv.FormatFloat(a.VoltagePU, 'f', 4, 64)
	}
	if a.Line != "" {
		notes["loading"] = strconv.FormatFloat(a.Loading, 'f', 3, 64)
	}
	return withoutEmpty(notes)
}

func began(a wire.Alert) time.Time { return cmp.Or(a.Since.UTC(), a.Time.UTC()) }

func withoutEmpty(m map[string]string) map[string]string {
	maps.DeleteFunc(m, func(_, v string) bool { return v == "" })
	return m
}
