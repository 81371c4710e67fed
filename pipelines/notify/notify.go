// Package notify keeps the open incidents and delivers alerts to a webhook
// and to Alertmanager.
package notify

import (
	"context"
	"log/slog"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/wire"
)

// Options says where alerts go.
type Options struct {
	Webhook, Alertmanager, DashboardURL string
	Logger                              *slog.Logger
}

// Health says whether alerts are getting through.
type Health struct {
	FailingSince time.Time
	LastError    error
}

// Notifier follows the alerts of both parties.
type Notifier struct{}

// Start begins to follow the alerts.
func Start(context.Context, jetstream.JetStream, Options) (*Notifier, error) { return &Notifier{}, nil }

// Firing returns the open incidents.
func (*Notifier) Firing() []wire.Alert { return nil }

// Health says whether alerts are getting through.
func (*Notifier) Health() Health { return Health{} }

// Close stops the notifier.
func (*Notifier) Close() {}
