package notify

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/gridloop/gridloop/internal/wait"
	"github.com/gridloop/gridloop/pipelines/broker/retry"
	"github.com/gridloop/gridloop/wire"
)

const (
	alertsPath = "/api/v2/alerts"

	defaultResendEvery = 15 * time.Second
	// firesFor is how long Alertmanager keeps an alert that isn't sent again.
	// The end of an incident is sent again for as long.
	firesFor = 5 * time.Minute

	// dateResolution is the resolution of a reply's Date header, which is rounded down.
	dateResolution = time.Second
	// maxLag is how far our idea of Alertmanager's clock may be behind it, well within firesFor.
	maxLag = time.Minute
)

// alertmanager posts alerts to one Prometheus Alertmanager.
type alertmanager struct {
	name      string
	url       *url.URL
	dashboard string

	// posting keeps a list of open incidents from overtaking the end of one. It guards the rest.
	posting sync.Mutex
	// ended holds the resolved alerts that are still sent again, by incident.
	ended map[string]datedAlert
	// clockOffset is added to our time to get Alertmanager's.
	clockOffset time.Duration
}

// A datedAlert is an alert, and the time on our clock at which its state was known to hold.
type datedAlert struct {
	wire.Alert
	asOf time.Time
}

func newAlertmanager(name, rawURL, dashboard string) (*alertmanager, error) {
	u, err := parseURL(name, rawURL)
	if err != nil {
		return nil, err
	}
	if !strings.HasSuffix(u.Path, alertsPath) {
		u = u.JoinPath(alertsPath)
	}
	return &alertmanager{name: name, url: u, dashboard: dashboard, ended: map[string]datedAlert{}}, nil
}

func (am *alertmanager) send(ctx context.Context, a wire.Alert) error {
	am.posting.Lock()
	defer am.posting.Unlock()
	delete(am.ended, incidentKey(a))
	dated := datedAlert{a, time.Now()}
	if err := am.post(ctx, dated); err != nil {
		return err
	}
	if a.State == wire.Resolved {
		am.ended[incidentKey(a)] = dated
	}
	return nil
}

// keepCurrent sends the open incidents, and those that ended lately, again and again until ctx ends.
// Alertmanager would otherwise time the open ones out, or forget both when it restarts.
func (am *alertmanager) keepCurrent(ctx context.Context, m *retry.Monitor, every time.Duration, firing func() []wire.Alert) {
	resend := func() error {
		am.posting.Lock()
		defer am.posting.Unlock()
		if err := am.post(ctx, am.current(firing(), time.Now())...); err != nil {
			return fmt.Errorf("%s: %w", am.name, err)
		}
		return nil
	}
	for m.Do(ctx, resend) == nil {
		if wait.For(ctx, every) != nil {
			return
		}
	}
}

// current returns what is to be sent again. It forgets the ends that are old, or whose incident has reopened.
func (am *alertmanager) current(firing []wire.Alert, now time.Time) (alerts []datedAlert) {
	for _, a := range firing {
		delete(am.ended, incidentKey(a))
		alerts = append(alerts, datedAlert{a, now})
	}
	maps.DeleteFunc(am.ended, func(_ string, a datedAlert) bool { return now.Sub(a.asOf) > firesFor })
	return slices.AppendSeq(alerts, maps.Values(am.ended))
}

// post dates alerts by Alertmanager's clock, since it ignores an end that is in its own future, and
// takes an alert whose end has passed for resolved. If the reply shows that we misjudged that
// clock, they are sent once more.
func (am *alertmanager) post(ctx context.Context, alerts ...datedAlert) error {
	if len(alerts) == 0 {
		return nil
	}
	assumed := am.timeThere(time.Now())
	date, err := am.postOnce(ctx, alerts)
	if err != nil || date.IsZero() {
		return err
	}
	if lag := date.Sub(assumed); lag >= 0 && lag <= maxLag {
		return nil
	}
	am.clockOffset = time.Until(date)
	_, err = am.postOnce(ctx, alerts)
	return err
}

// timeThere converts a time on our clock. It errs early, by enough for a reply's Date to confirm it.
func (am *alertmanager) timeThere(t time.Time) time.Time {
	return t.Add(am.clockOffset - dateResolution).UTC()
}

func (am *alertmanager) postOnce(ctx context.Context, alerts []datedAlert) (date time.Time, err error) {
	list := make([]postableAlert, len(alerts))
	for i, a := range alerts {
		list[i] = am.postable(a.Alert, am.timeThere(a.asOf))
	}
	body, err := json.Marshal(list)
	if err != nil {
		return time.Time{}, err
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
		"bus": a.Bus, "phase": a.Phase, "line": a.Line, "others": strings.Join(a.Others, ", "),
	}
	if a.HasVoltage() {
		notes["voltage_pu"] = strconv.FormatFloat(a.VoltagePU, 'f', 4, 64)
	}
	if a.Kind == wire.Unbalance {
		notes["unbalance"] = strconv.FormatFloat(a.Unbalance, 'f', 4, 64)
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
