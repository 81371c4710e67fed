package notify

import (
	"context"
	"sync/atomic"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/wire"
)

// Mirror shows the open incidents that a Notifier in another process keeps. The zero value
// has none.
type Mirror struct{ incidents atomic.Pointer[incidents] }

// Follow copies a party's incidents until ctx ends or the copying fails.
func (m *Mirror) Follow(ctx context.Context, js jetstream.JetStream, p wire.Party) error {
	bucket, err := js.KeyValue(ctx, incidentsBucket(p))
	if err != nil {
		return err
	}
	watcher, err := bucket.WatchAll(ctx)
	if err != nil {
		return err
	}
	in := &incidents{open: map[string]wire.Alert{}}
	for entry := range watcher.Updates() {
		if entry == nil { // follows the last of the stored entries
			m.incidents.Store(in)
		} else {
			in.take(entry)
		}
	}
	return ctx.Err()
}

// Firing returns the newest alert of each open incident, the oldest first.
func (m *Mirror) Firing() []wire.Alert {
	if in := m.incidents.Load(); in != nil {
		return in.list()
	}
	return nil
}
