package notify

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/pipelines/broker"
	"github.com/gridloop/gridloop/wire"
)

// incidents holds the newest firing alert of each of a party's open incidents, in a
// bucket and in memory. The key is <kind>.<subject>.
type incidents struct {
	bucket jetstream.KeyValue

	mu   sync.Mutex
	open map[string]wire.Alert
}

func incidentKey(a wire.Alert) string { return string(a.Kind) + "." + a.Subject() }

func incidentsBucket(p wire.Party) string { return p.Stream() + "_INCIDENTS" }

func loadIncidents(ctx context.Context, js jetstream.JetStream, p wire.Party) (*incidents, error) {
	bucket, err := broker.Bucket(ctx, js, incidentsBucket(p))
	if err != nil {
		return nil, err
	}
	watcher, err := bucket.WatchAll(ctx, jetstream.IgnoreDeletes())
	if err != nil {
		return nil, err
	}
	in := &incidents{bucket: bucket, open: map[string]wire.Alert{}}
	for entry := range watcher.Updates() {
		if entry == nil { // follows the last of the stored entries
			return in, watcher.Stop()
		}
		in.take(entry)
	}
	return nil, cmp.Or(ctx.Err(), error(jetstream.ErrConnectionClosed))
}

// take copies an entry of the bucket. A deleted one holds no alert.
func (in *incidents) take(entry jetstream.KeyValueEntry) {
	in.mu.Lock()
	defer in.mu.Unlock()
	_, subject, _ := strings.Cut(entry.Key(), ".")
	if a, ok := decode(subject, entry.Value()); ok {
		in.open[entry.Key()] = a
	} else {
		delete(in.open, entry.Key())
	}
}

// apply opens, updates or closes the alert's incident. Applying it again changes nothing.
func (in *incidents) apply(ctx context.Context, a wire.Alert, payload []byte) (err error) {
	key := incidentKey(a)
	if a.State == wire.Firing {
		_, err = in.bucket.Put(ctx, key, payload)
	} else {
		err = in.bucket.Delete(ctx, key)
	}
	if err != nil {
		return err
	}
	in.mu.Lock()
	defer in.mu.Unlock()
	if a.State == wire.Firing {
		in.open[key] = a
	} else {
		delete(in.open, key)
	}
	return nil
}

// list returns the open incidents, the oldest first.
func (in *incidents) list() []wire.Alert {
	in.mu.Lock()
	defer in.mu.Unlock()
	return slices.SortedFunc(maps.Values(in.open), byTime)
}

func byTime(a, b wire.Alert) int {
	return cmp.Or(a.Time.Compare(b.Time), cmp.Compare(a.Subject(), b.Subject()), cmp.Compare(a.Kind, b.Kind))
}

// decode reports false if the message is not a valid alert.
func decode(subject string, payload []byte) (wire.Alert, bool) {
	m, _ := wire.Decode(subject, payload)
	a, ok := m.(wire.Alert)
	return a, ok
}
