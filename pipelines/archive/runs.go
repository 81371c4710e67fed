package archive

import (
	"context"
	"crypto/rand"
	"errors"
	"strconv"

	"github.com/nats-io/nats.go/jetstream"
)

// The keys of what all of a party's runs share.
const (
	secretKey = "secret"
	epochKey  = "epoch"
)

// Empty reports whether the archive holds nothing at all.
func (a *Store) Empty(ctx context.Context) (bool, error) {
	status, err := a.kv.Status(ctx)
	if err != nil {
		return false, a.fault("the keys", err)
	}
	return status.Values() == 0, nil
}

// Secret returns random bytes that only the party's own processes know. The first call makes them.
func (a *Store) Secret(ctx context.Context) ([]byte, error) {
	entry, err := a.kv.Get(ctx, secretKey)
	if errors.Is(err, ErrNotFound) {
		secret := []byte(rand.Text())
		_, err = a.kv.Create(ctx, secretKey, secret)
		if !errors.Is(err, jetstream.ErrKeyExists) {
			return secret, a.fault(secretKey, err)
		}
		entry, err = a.kv.Get(ctx, secretKey) // another worker was quicker
	}
	if err != nil {
		return nil, a.fault(secretKey, err)
	}
	return entry.Value(), nil
}

// Epoch returns the epoch of the last run, or 0. It is kept here because the log may have dropped the
// run's start.
func (a *Store) Epoch(ctx context.Context) (uint64, error) {
	entry, err := a.kv.Get(ctx, epochKey)
	if errors.Is(err, ErrNotFound) {
		return 0, nil
	}
	if err != nil {
		return 0, a.fault(epochKey, err)
	}
	epoch, err := strconv.ParseUint(string(entry.Value()), 10, 52)
	if err != nil {
		return 0, nil //nolint:nilerr // the clock stands in for a damaged one
	}
	return epoch, nil
}

// SaveEpoch stores the epoch of a run that is about to start.
func (a *Store) SaveEpoch(ctx context.Context, epoch uint64) error {
	return a.fault(epochKey, a.putOne(ctx, epochKey, strconv.AppendUint(nil, epoch, 10)))
}
