// Package notify keeps the open incidents, and delivers alerts to a webhook and
// to Prometheus Alertmanager.
//
// Each party has a tracker, which reads the alerts in its log, keeps the open
// incidents in a bucket, and copies each alert to an outbox for every target.
// Couriers empty the outboxes. All of that state is in JetStream, and none of
// it is subject to the log's retention.
//
// The behaviour is described in docs/operating/alert-delivery.md.
//
// This package serves the gridloop command, and is not meant for other programs.
package notify

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/pipelines/broker/retry"
	"github.com/gridloop/gridloop/wire"
)

// Options says where alerts go.
type Options struct {
	// Parties are those whose alerts are followed. None means all.
	Parties []wire.Party
	// Webhook is the URL that each alert is posted to. Empty is none.
	Webhook string
	// Alertmanager is the base URL of one, or several separated by commas. Each gets every alert.
	// Empty is none.
	Alertmanager string
	// DashboardURL is what Alertmanager links an alert to.
	DashboardURL string
	// Logger hears of outages and refused alerts. Nil is silent.
	Logger *slog.Logger

	resendEvery time.Duration // zero is defaultResendEvery
}

// Health says whether alerts are getting through.
type Health struct {
	// FailingSince is when the oldest present failure began, or zero if there
	// is none. A target that refuses an alert is failing until it takes another.
	FailingSince time.Time
	// LastError is the cause of that failure, or else of one that is over.
	LastError error
}

// Notifier follows the parties' alerts. It is safe for concurrent use.
type Notifier struct {
	log       *slog.Logger
	incidents []*incidents
	statuses  []func() retry.Status

	stop    context.CancelFunc
	running sync.WaitGroup
}

// Start takes in the alerts that are logged so far, and follows the logs until
// Close is called; ctx only bounds the start. It waits for no target. Only one
// Notifier at a time may follow a party.
func Start(ctx context.Context, js jetstream.JetStream, o Options) (*Notifier, error) {
	n := &Notifier{log: cmp.Or(o.Logger, slog.New(slog.DiscardHandler))}
	couriers, err := n.couriers(o)
	if err != nil {
		return nil, err
	}
	var trackers []*tracker
	if len(o.Parties) == 0 {
		o.Parties = wire.Parties()
	}
	for _, p := range o.Parties {
		t, err := openTracker(ctx, js, p, couriers, n.log)
		if err != nil {
			return nil, fmt.Errorf("alerts of the %s: %w", p, err)
		}
		trackers, n.incidents = append(trackers, t), append(n.incidents, t.incidents)
	}

	ctx, n.stop = context.WithCancel(context.WithoutCancel(ctx))
	for _, t := range trackers {
		n.follow(ctx, "alert tracking", t.alerts, t.track)
		for _, box := range t.outboxes {
			n.follow(ctx, "alert delivery", box.queue, box.deliver)
		}
	}
	for _, c := range couriers {
		n.statuses = append(n.statuses, c.status)
		if am, ok := c.target.(*alertmanager); ok {
			m := n.monitor("refreshing Alertmanager", n.log.With("target", am.name))
			n.running.Go(func() { am.keepCurrent(ctx, m, cmp.Or(o.resendEvery, defaultResendEvery), n.Firing) })
		}
	}
	return n, nil
}

// couriers returns a courier for each configured target.
func (n *Notifier) couriers(o Options) ([]*courier, error) {
	var couriers []*courier
	if o.Webhook != "" {
		hook, err := newWebhook(o.Webhook)
		if err != nil {
			return nil, err
		}
		couriers = append(couriers, &courier{name: webhookName, target: hook, log: n.log})
	}
	for i, address := range config.SecretURL(o.Alertmanager).Split() {
		// A name goes by the place in the list, so that what waits survives the correction of a URL.
		name := alertmanagerName
		if i > 0 {
			name = fmt.Sprintf("%s-%d", alertmanagerName, i+1)
		}
		am, err := newAlertmanager(name, string(address), o.DashboardURL)
		if err != nil {
			return nil, err
		}
		couriers = append(couriers, &courier{name: name, target: am, log: n.log})
	}
	return couriers, nil
}

// follow hands a queue's messages to handle, in the background.
func (n *Notifier) follow(ctx context.Context, job string, q *queue, handle handler) {
	m := n.monitor(job, n.log.With("stream", q.stream, "consumer", q.config.Durable))
	n.running.Go(func() { q.follow(ctx, m, handle) })
}

// monitor returns a new retry.Monitor whose status counts in Health.
func (n *Notifier) monitor(job string, log *slog.Logger) *retry.Monitor {
	m := retry.NewMonitor(job, log)
	n.statuses = append(n.statuses, m.Status)
	return m
}

// Firing returns the newest alert of each open incident, the oldest first.
func (n *Notifier) Firing() []wire.Alert {
	var firing []wire.Alert
	for _, open := range n.incidents {
		firing = append(firing, open.list()...)
	}
	slices.SortStableFunc(firing, byTime)
	return firing
}

// Health says whether alerts are getting through.
func (n *Notifier) Health() Health {
	var h Health
	for _, status := range n.statuses {
		switch s := status(); {
		case s.FailingSince.IsZero():
			h.LastError = cmp.Or(h.LastError, s.LastError)
		case h.FailingSince.IsZero() || s.FailingSince.Before(h.FailingSince):
			h = Health(s)
		}
	}
	return h
}

// Close stops the Notifier. The next one delivers what this one has not.
func (n *Notifier) Close() {
	n.stop()
	n.running.Wait()
}
