package archive

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

const (
	// headerRoom is the part of a server's max_payload that is left for headers.
	headerRoom = 1 << 10
	// writeTimeout bounds the storing of one message.
	writeTimeout = 5 * time.Second
)

// A manifest stands in for a value that is too large for one message. It is written after the
// parts, so a crash in between leaves the earlier value whole. It is plain JSON, which tells it
// from a value, since those are gzipped.
type manifest struct {
	// Keys locate the parts of a value in the bucket, and Sequences the parts of a checkpoint in the log.
	Keys      []string `json:"keys,omitempty"`
	Sequences []uint64 `json:"sequences,omitempty"`
	SHA256    []byte   `json:"sha256"`
}

func newManifest(whole []byte) manifest {
	sum := sha256.Sum256(whole)
	return manifest{SHA256: sum[:]}
}

// asManifest decodes data, and reports false if it is not a manifest.
func asManifest(data []byte) (m manifest, ok bool) {
	ok = bytes.HasPrefix(data, []byte("{")) && json.Unmarshal(data, &m) == nil
	return m, ok
}

func (m manifest) encode() []byte {
	data, _ := json.Marshal(m) // strings and numbers can't fail
	return data
}

// join returns the value that the parts make up.
func (m manifest) join(parts [][]byte) ([]byte, error) {
	whole := slices.Concat(parts...)
	if !bytes.Equal(newManifest(whole).SHA256, m.SHA256) {
		return nil, fmt.Errorf("%w: its %d parts don't match their checksum", ErrDamaged, len(parts))
	}
	return whole, nil
}

// split returns data in pieces that the server takes.
func (a *Store) split(data []byte) [][]byte {
	return slices.Collect(slices.Chunk(data, max(int(a.js.Conn().MaxPayload())-headerRoom, headerRoom)))
}

// put stores a value of any size in the bucket.
func (a *Store) put(ctx context.Context, key string, data []byte) error {
	parts := a.split(data)
	if len(parts) == 1 {
		return a.putOne(ctx, key, data)
	}
	// Two sets of keys take turns, so that the parts of the present value stay until it is replaced.
	partKey := func(set string, i int) string { return fmt.Sprintf("part.%s.%s.%d", key, set, i) }
	set := "a"
	present, err := a.kv.Get(ctx, key)
	if err != nil && !errors.Is(err, ErrNotFound) {
		return err
	}
	if err == nil {
		old, _ := asManifest(present.Value())
		if slices.Contains(old.Keys, partKey(set, 0)) {
			set = "b"
		}
	}
	m := newManifest(data)
	for i, part := range parts {
		m.Keys = append(m.Keys, partKey(set, i))
		if err := a.putOne(ctx, m.Keys[i], part); err != nil {
			return err
		}
	}
	return a.putOne(ctx, key, m.encode())
}

func (a *Store) putOne(ctx context.Context, key string, data []byte) error {
	ctx, cancel := context.WithTimeout(ctx, writeTimeout)
	defer cancel()
	_, err := a.kv.Put(ctx, key, data)
	return err
}

// get returns what put has stored.
func (a *Store) get(ctx context.Context, key string) ([]byte, error) {
	entry, err := a.kv.Get(ctx, key)
	if err != nil {
		return nil, err
	}
	m, inParts := asManifest(entry.Value())
	if !inParts {
		return entry.Value(), nil
	}
	var parts [][]byte
	for _, partKey := range m.Keys {
		part, err := a.kv.Get(ctx, partKey)
		if errors.Is(err, ErrNotFound) || errors.Is(err, jetstream.ErrInvalidKey) {
			return nil, fmt.Errorf("%w: %s is missing", ErrDamaged, partKey)
		}
		if err != nil {
			return nil, err
		}
		parts = append(parts, part.Value())
	}
	return m.join(parts)
}

// logCheckpoint appends a checkpoint of any size to the log.
func (a *Store) logCheckpoint(ctx context.Context, unit string, data []byte) error {
	if parts := a.split(data); len(parts) > 1 {
		m := newManifest(data)
		for _, part := range parts {
			sequence, err := a.logOne(ctx, "part."+unit, part)
			if err != nil {
				return err
			}
			m.Sequences = append(m.Sequences, sequence)
		}
		data = m.encode()
	}
	_, err := a.logOne(ctx, unit, data)
	return err
}

func (a *Store) logOne(ctx context.Context, name string, data []byte) (uint64, error) {
	ctx, cancel := context.WithTimeout(ctx, writeTimeout)
	defer cancel()
	ack, err := a.js.Publish(ctx, CheckpointSubject(a.party, name), data)
	if err != nil {
		return 0, err
	}
	return ack.Sequence, nil
}

// ReadCheckpoint returns the checkpoint that has that payload in the log, with its parts if it has
// any. It fails with ErrDamaged for the payload of a part, and if the log has dropped one.
func ReadCheckpoint(ctx context.Context, log jetstream.Stream, payload []byte) (Saved, error) {
	m, inParts := asManifest(payload)
	if !inParts {
		return DecodeCheckpoint(payload)
	}
	var parts [][]byte
	for _, sequence := range m.Sequences {
		part, err := log.GetMsg(ctx, sequence)
		if errors.Is(err, jetstream.ErrMsgNotFound) {
			return Saved{}, fmt.Errorf("%w: the log has dropped its part at entry %d", ErrDamaged, sequence)
		}
		if err != nil {
			return Saved{}, err
		}
		parts = append(parts, part.Data)
	}
	whole, err := m.join(parts)
	if err != nil {
		return Saved{}, err
	}
	return DecodeCheckpoint(whole)
}
