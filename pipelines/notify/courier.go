package notify

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/gridloop/gridloop/pipelines/broker/retry"
	"github.com/gridloop/gridloop/wire"
)

// The names of the targets, in consumers, subjects and errors.
const (
	webhookName      = "webhook"
	alertmanagerName = "alertmanager"
)

// target is somewhere that alerts go. It is safe for concurrent use.
type target interface {
	send(context.Context, wire.Alert) error
}

// courier takes the alerts of both parties to a target, and tells a refusal
// from an outage.
type courier struct {
	name   string
	target target
	log    *slog.Logger

	mu       sync.Mutex
	refusals retry.Status // failing from a refusal until the next delivery
}

// deliver makes one attempt. An error is an outage.
func (c *courier) deliver(ctx context.Context, a wire.Alert) (refused bool, err error) {
	err = c.target.send(ctx, a)
	c.mu.Lock()
	defer c.mu.Unlock()
	if err == nil {
		c.refusals.FailingSince = time.Time{}
		return false, nil
	}
	if status, ok := errors.AsType[statusError](err); !ok || !status.blamesAlert() {
		return false, fmt.Errorf("%s: %w", c.name, err)
	}
	if c.refusals.FailingSince.IsZero() {
		c.refusals.FailingSince = time.Now().UTC()
	}
	c.refusals.LastError = fmt.Errorf("%s refused the %s %s alert on %s: %w", c.name, a.State, a.Kind, a.Subject(), err)
	c.log.Error("alert set aside", "error", c.refusals.LastError, "summary", a.Summary)
	return true, nil
}

func (c *courier) status() retry.Status {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.refusals
}
