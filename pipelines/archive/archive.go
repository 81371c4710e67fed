// Package archive stores what a party needs to go on after a restart, and to be
// audited later: its units' snapshots, and the set-up that they ran under.
//
// Each unit's newest snapshot is in a key-value bucket, where it never expires. Now
// and then one also goes into the party's log as a checkpoint, from which a
// recording can start.
package archive

import (
	"bytes"
	"compress/gzip"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers"
	"github.com/gridloop/gridloop/pipelines/broker"
	"github.com/gridloop/gridloop/wire"
)

// SetupFormat is the version of a Setup.
const SetupFormat = 1

// ErrNotFound is returned for a unit or a set-up that was never stored.
var ErrNotFound = jetstream.ErrKeyNotFound

// Saved is a unit's snapshot with where it belongs.
type Saved struct {
	handlers.Snapshot
	// Log is when the log was created that Sequence counts in.
	Log   time.Time `json:"log"`
	Epoch uint64    `json:"epoch"`
	// Shard is the unit's if a worker saved it. Epochs of different shards say nothing of each other.
	Shard string `json:"shard,omitempty"`
	// Setup is the ID of the set-up that the unit runs under from here.
	Setup string `json:"setup"`
}

// Setup is all that a party's units are built from.
type Setup struct {
	Format int `json:"format"`
	// Config is YAML, without addresses or secrets.
	Config string `json:"config"`
	// Feeders holds each feeder's file by the path that Config gives it. Only the
	// utility's set-up has them.
	Feeders map[string][]byte `json:"feeders,omitempty"`
	// Sheets holds the sheet that such a path ends in, if it names one.
	Sheets map[string]string `json:"sheets,omitempty"`
	// Changes are those that the units ran with. The first release had none.
	Changes []config.Change `json:"changes,omitempty"`
}

// Store is one party's archive.
type Store struct {
	party wire.Party
	js    jetstream.JetStream
	kv    jetstream.KeyValue
}

func bucket(p wire.Party) string { return p.Stream() + "_STATE" }

// Create opens a party's archive, which it makes if there is none.
func Create(ctx context.Context, js jetstream.JetStream, p wire.Party) (*Store, error) {
	kv, err := broker.Bucket(ctx, js, bucket(p))
	return newStore(js, p, kv, err)
}

// Open opens a party's archive.
func Open(ctx context.Context, js jetstream.JetStream, p wire.Party) (*Store, error) {
	kv, err := js.KeyValue(ctx, bucket(p))
	return newStore(js, p, kv, err)
}

func newStore(js jetstream.JetStream, p wire.Party, kv jetstream.KeyValue, err error) (*Store, error) {
	if err != nil {
		return nil, fmt.Errorf("bucket %s: %w", bucket(p), err)
	}
	return &Store{party: p, js: js, kv: kv}, nil
}

// CheckpointSubject returns the subject of a unit's checkpoints in its party's log.
// The unit ">" gives the filter for all.
func CheckpointSubject(p wire.Party, unit string) string {
	return "gridloop-checkpoint." + string(p) + "." + unit
}

// Save makes s its unit's newest snapshot, and a checkpoint if asked.
func (a *Store) Save(ctx context.Context, s Saved, checkpoint bool) error {
	data, err := pack(s)
	if err == nil {
		_, err = a.kv.Put(ctx, "unit."+s.Unit, data)
	}
	if err == nil && checkpoint {
		_, err = a.js.Publish(ctx, CheckpointSubject(a.party, s.Unit), data)
	}
	return err
}

// Load returns a unit's newest snapshot, or ErrNotFound.
func (a *Store) Load(ctx context.Context, unit string) (Saved, error) {
	return get[Saved](ctx, a, "unit."+unit)
}

// DecodeCheckpoint reads the payload of a checkpoint.
func DecodeCheckpoint(data []byte) (Saved, error) { return unpack[Saved](data) }

// SaveSetup stores s and returns its ID, which depends on its content alone.
func (a *Store) SaveSetup(ctx context.Context, s Setup) (string, error) {
	s.Format = SetupFormat
	data, err := pack(s)
	if err != nil {
		return "", err
	}
	sum := sha256.Sum256(data)
	id := hex.EncodeToString(sum[:12])
	if _, err = a.kv.Create(ctx, "setup."+id, data); errors.Is(err, jetstream.ErrKeyExists) {
		err = nil
	}
	return id, err
}

// Setup returns the set-up with that ID, or ErrNotFound.
func (a *Store) Setup(ctx context.Context, id string) (Setup, error) {
	return get[Setup](ctx, a, "setup."+id)
}

func get[T Saved | Setup](ctx context.Context, a *Store, key string) (v T, err error) {
	entry, err := a.kv.Get(ctx, key)
	if err == nil {
		v, err = unpack[T](entry.Value())
	}
	if err != nil {
		err = fmt.Errorf("%s in bucket %s: %w", key, bucket(a.party), err)
	}
	return v, err
}

// compressors are reused, because each holds over a megabyte.
var compressors = sync.Pool{New: func() any {
	z, _ := gzip.NewWriterLevel(nil, gzip.BestSpeed) // fails only for an unknown level
	return z
}}

// pack returns gzipped JSON.
func pack[T Saved | Setup](v T) ([]byte, error) {
	var b bytes.Buffer
	z := compressors.Get().(*gzip.Writer)
	defer compressors.Put(z)
	z.Reset(&b)
	if err := json.NewEncoder(z).Encode(v); err != nil {
		return nil, err
	}
	err := z.Close()
	return b.Bytes(), err
}

func unpack[T Saved | Setup](data []byte) (v T, err error) {
	z, err := gzip.NewReader(bytes.NewReader(data))
	if err == nil {
		err = json.NewDecoder(z).Decode(&v)
	}
	return v, err
}
