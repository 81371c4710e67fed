// Package archive stores what a party needs to go on after a restart, and to be
// audited later: its units' snapshots, and the set-up that they ran under.
//
// Each unit's newest snapshot is in a key-value bucket, where it never expires. Now
// and then one also goes into the party's log as a checkpoint, from which a
// recording can start. A value that is too large for one message is stored in parts.
//
// This package serves the gridloop command, and is not meant for other programs.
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
	"io"
	"strings"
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

// ErrDamaged is returned for something that is stored, but can't be read.
var ErrDamaged = errors.New("damaged")

// Saved is a unit's snapshot, with the log, the run and the set-up that it belongs to.
type Saved struct {
	handlers.Snapshot
	// Log identifies the log that Sequence refers to, by the time of its creation.
	Log   time.Time `json:"log"`
	Epoch uint64    `json:"epoch"`
	// Shard is the unit's shard, if a worker saved it. Epochs of different shards can't be compared.
	Shard string `json:"shard,omitempty"`
	// Setup is the ID of the set-up that the unit runs under from here.
	Setup string `json:"setup"`
	// Reset is true if the state doesn't follow from the unit's earlier checkpoints and the log, since
	// the unit is new or something was lost.
	Reset bool `json:"reset,omitempty"`
	// Troubles are the faults of the unit that were open at the time.
	Troubles []Trouble `json:"troubles,omitempty"`
}

// MayBePaused reports whether the unit was paused when it saved its state. A state that can't be
// read counts as paused.
func (s Saved) MayBePaused() bool {
	var state struct {
		Paused bool `json:"paused"`
	}
	return json.Unmarshal(s.State, &state) != nil || state.Paused
}

// Trouble is a fault in the running of a unit, such as a panic.
type Trouble struct {
	Kind    wire.AlertKind `json:"kind"`
	Summary string         `json:"summary"`
	// Since and Last are when it first and last occurred.
	Since time.Time `json:"since"`
	Last  time.Time `json:"last"`
	// After is set if the trouble has paused the unit. A pause or resume after that sequence ends it.
	After uint64 `json:"after,omitempty"`
	// Announced is whether its alert has fired, and Over whether that is to be resolved.
	Announced bool `json:"announced,omitempty"`
	Over      bool `json:"over,omitempty"`
}

// Setup is all that a party's units are built from.
type Setup struct {
	Format int `json:"format"`
	// Config is YAML, without addresses or secrets.
	Config string `json:"config"`
	// Feeders holds each feeder's file by the path that Config gives it. Only the
	// utility's set-up has them. An OpenDSS model is packed with all the files that it reads.
	Feeders map[string][]byte `json:"feeders,omitempty"`
	// Sheets holds the sheet that such a path ends in, if it names one.
	Sheets map[string]string `json:"sheets,omitempty"`
	// Changes are the changes of behaviour that the units ran with. The first release had none.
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
	data, err := Pack(s)
	if err != nil {
		return err
	}
	return a.SavePacked(ctx, s.Unit, data, checkpoint)
}

// Pack returns s as it is stored. DecodeCheckpoint reads it.
func Pack(s Saved) ([]byte, error) { return pack(s) }

// SavePacked is Save for the result of Pack.
func (a *Store) SavePacked(ctx context.Context, unit string, data []byte, checkpoint bool) error {
	err := a.put(ctx, "unit."+unit, data)
	if err == nil && checkpoint {
		err = a.logCheckpoint(ctx, unit, data)
	}
	return err
}

// LastSaved names the unit of a job, such as "portfolio", that was the last to save a snapshot. It
// returns "" if none has.
func (a *Store) LastSaved(ctx context.Context, job string) (string, error) {
	watcher, err := a.kv.Watch(ctx, "unit."+job+".*", jetstream.MetaOnly(), jetstream.IgnoreDeletes())
	if err != nil {
		return "", a.fault(job, err)
	}
	defer func() { _ = watcher.Stop() }() // fails only if the connection is closed
	for last := ""; ; {
		select {
		case entry, open := <-watcher.Updates(): // in the order of writing, and then nil
			if !open {
				return "", a.fault(job, jetstream.ErrConnectionClosed)
			}
			if entry == nil {
				return strings.TrimPrefix(last, "unit."), nil
			}
			last = entry.Key()
		case <-time.After(writeTimeout):
			return "", a.fault(job, context.DeadlineExceeded)
		}
	}
}

// Load returns a unit's newest snapshot, ErrNotFound or ErrDamaged.
func (a *Store) Load(ctx context.Context, unit string) (Saved, error) {
	return get[Saved](ctx, a, "unit."+unit)
}

// DecodeCheckpoint reads the payload of a checkpoint that is in one piece. ReadCheckpoint reads any.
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
	stored, err := a.get(ctx, "setup."+id)
	if err == nil && bytes.Equal(stored, data) {
		return id, nil
	}
	return id, a.fault("setup."+id, a.put(ctx, "setup."+id, data))
}

// Setup returns the set-up with that ID, or ErrNotFound.
func (a *Store) Setup(ctx context.Context, id string) (Setup, error) {
	return get[Setup](ctx, a, "setup."+id)
}

func get[T Saved | Setup](ctx context.Context, a *Store, key string) (v T, err error) {
	data, err := a.get(ctx, key)
	if err == nil {
		v, err = unpack[T](data)
	}
	return v, a.fault(key, err)
}

// fault adds the place to an error, unless that is nil.
func (a *Store) fault(key string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s in bucket %s: %w", key, bucket(a.party), err)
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
	if err == nil {
		_, err = io.Copy(io.Discard, z) // the checksum is at the end
	}
	if err != nil {
		err = fmt.Errorf("%w: %w", ErrDamaged, err)
	}
	return v, err
}

// Units names the units that have a snapshot.
func (a *Store) Units(ctx context.Context) (names []string, _ error) {
	keys, err := a.kv.ListKeysFiltered(ctx, "unit.>")
	if err != nil {
		return nil, fmt.Errorf("bucket %s: %w", bucket(a.party), err)
	}
	for key := range keys.Keys() {
		names = append(names, strings.TrimPrefix(key, "unit."))
	}
	return names, ctx.Err()
}
