package notify

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"

	"github.com/gridloop/gridloop/wire"
)

// Send makes one attempt to deliver an alert to each target, past the logs and the outboxes. It is
// for alerts that must arrive when NATS stores nothing.
func Send(ctx context.Context, o Options, a wire.Alert) error {
	n := &Notifier{log: cmp.Or(o.Logger, slog.New(slog.DiscardHandler))}
	couriers, err := n.couriers(o)
	if err != nil {
		return err
	}
	// All are tried at once, so that one that doesn't answer delays no other.
	failures := make([]error, len(couriers))
	var sending sync.WaitGroup
	for i, c := range couriers {
		sending.Go(func() {
			if err := c.target.send(ctx, a); err != nil {
				failures[i] = fmt.Errorf("%s: %w", c.name, err)
			}
		})
	}
	sending.Wait()
	return errors.Join(failures...)
}
