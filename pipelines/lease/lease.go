// Package lease spreads shards of work over the workers of a role, through one key of a NATS
// key-value bucket.
//
// A lease says who should run a shard, and no more: a frozen worker still believes in its own.
// What keeps it from acting is the fence in the log; see pipelines.Live.
//
// This package serves the gridloop command, and is not meant for other programs.
package lease

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/pipelines/broker"
)

const (
	bucket = "GRIDLOOP_LEASES"

	beatEvery = 400 * time.Millisecond
	// missedBeats is how many of another worker's renewals a lease outlasts.
	missedBeats = 6
	// beatTimeout is short because a request made as a server goes down is never answered.
	beatTimeout = time.Second
	// tries bounds a renewal's attempts, which fail when two workers renew at once.
	tries = 4
)

// Keeper renews one worker's leases in the background.
type Keeper struct {
	// Worker is unique to this Keeper.
	Worker string

	js       jetstream.JetStream
	role     string
	shards   func(context.Context) []string
	kv       jetstream.KeyValue // nil until it is open
	silences silences
	stop     context.CancelFunc
	running  sync.WaitGroup

	standsAside atomic.Bool

	mu   sync.Mutex
	next *beat
	err  error
}

// A beat is one renewal. Its result is set before done is closed.
type beat struct {
	done chan struct{}
	held []string
	err  error
}

// Keep joins a role's workers. Before each renewal, shards says which there are.
func Keep(js jetstream.JetStream, role string, shards func(context.Context) []string) *Keeper {
	host, _ := os.Hostname()
	k := &Keeper{
		Worker: fmt.Sprintf("%s-%d-%.6s", host, os.Getpid(), rand.Text()),
		js:     js, role: role, shards: shards, next: &beat{done: make(chan struct{})},
	}
	ctx, stop := context.WithCancel(context.Background())
	k.stop = stop
	k.running.Go(func() {
		for ticks := time.Tick(beatEvery); ; {
			select {
			case <-ctx.Done():
				return
			case <-ticks:
				k.beat(ctx)
			}
		}
	})
	return k
}

// Next waits for a renewal that begins after the call, and returns the shards then held, sorted.
func (k *Keeper) Next(ctx context.Context) ([]string, error) {
	k.mu.Lock()
	b := k.next
	k.mu.Unlock()
	select {
	case <-ctx.Done():
		return nil, ctx.Err()
	case <-b.done:
		return b.held, b.err
	}
}

// Err returns why the last renewal failed, or nil.
func (k *Keeper) Err() error {
	k.mu.Lock()
	defer k.mu.Unlock()
	return k.err
}

// StandAside says whether this worker is unfit for shards. From its next renewal an unfit worker
// leaves them all to the others, and takes them only while there is no other.
func (k *Keeper) StandAside(unfit bool) { k.standsAside.Store(unfit) }

// Close gives up the leases, so that the others needn't wait for them to lapse.
func (k *Keeper) Close() {
	k.stop()
	k.running.Wait()
	ctx, cancel := context.WithTimeout(context.Background(), beatTimeout)
	defer cancel()
	_ = k.change(ctx, func(t table) { t.remove(k.Worker) }) // or else they lapse
}

func (k *Keeper) beat(ctx context.Context) {
	k.mu.Lock()
	b := k.next
	k.next = &beat{done: make(chan struct{})}
	k.mu.Unlock()
	defer close(b.done)

	ctx, cancel := context.WithTimeout(ctx, beatTimeout)
	defer cancel()
	shards, seen := k.shards(ctx), k.silences
	b.err = k.change(ctx, func(t table) {
		seen = k.silences.after(t)
		t.evict(seen)
		b.held = nil
		if k.standsAside.Load() && t.hasOthers(k.Worker) {
			t.remove(k.Worker)
			return
		}
		b.held = t.renew(k.Worker, shards)
	})
	k.silences = seen
	if b.err != nil {
		b.held, k.silences = nil, nil // the others may have been cut off too
	}
	k.mu.Lock()
	defer k.mu.Unlock()
	k.err = b.err
}

// change edits the role's table. It may call edit several times.
func (k *Keeper) change(ctx context.Context, edit func(table)) (err error) {
	for range tries {
		err = k.try(ctx, edit)
		if err == nil {
			return nil
		}
		if ctx.Err() != nil {
			break
		}
	}
	k.kv = nil // the server may have lost the bucket
	return fmt.Errorf("bucket %s: %w", bucket, err)
}

func (k *Keeper) try(ctx context.Context, edit func(table)) error {
	if k.kv == nil {
		kv, err := broker.Bucket(ctx, k.js, bucket)
		if err != nil {
			return err
		}
		k.kv = kv
	}
	t, revision := newTable(), uint64(0)
	entry, err := k.kv.Get(ctx, k.role)
	if err == nil {
		revision, err = entry.Revision(), json.Unmarshal(entry.Value(), &t)
	}
	switch {
	case err != nil && !errors.Is(err, jetstream.ErrKeyNotFound):
		return err
	case t.Format != format || t.Beats == nil || t.Holders == nil:
		return fmt.Errorf("key %s is not a table of leases in format %d", k.role, format)
	}
	edit(t)
	data, err := json.Marshal(t)
	switch {
	case err != nil:
	case revision == 0:
		_, err = k.kv.Create(ctx, k.role, data)
	default:
		_, err = k.kv.Update(ctx, k.role, data, revision)
	}
	return err
}

// Provision creates the bucket of the leases, unless it exists.
func Provision(ctx context.Context, js jetstream.JetStream) error {
	_, err := broker.Bucket(ctx, js, bucket)
	return err
}
