package notify

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"

	"github.com/gridloop/gridloop/wire"
)

// Send makes one attempt to deliver an alert to each target, past the logs and the outboxes. It is
// for alerts that must arrive when NATS stores nothing.
func Send(ctx context.Context, o Options, a wire.Alert) error {
	n := &Notifier{log: cmp.Or(o.Logger, slog.New(slog.DiscardHandler))}
	couriers, err := n.couriers(o)
	for _, c := range couriers {
		if failure := c.target.send(ctx, a); failure != nil {
			err = errors.Join(err, fmt.Errorf("%s: %w", c.name, failure))
		}
	}
	return err
}
