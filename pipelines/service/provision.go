package service

import (
	"context"
	"errors"
	"slices"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/pipelines"
	"github.com/gridloop/gridloop/pipelines/archive"
	"github.com/gridloop/gridloop/pipelines/lease"
	"github.com/gridloop/gridloop/pipelines/notify"
	"github.com/gridloop/gridloop/wire"
)

// noRoomCodes are the errors of a server, or a cluster, that won't reserve a stream's size.
var noRoomCodes = []jetstream.ErrorCode{10002, 10005, 10023, 10047, 10122}

// Provision creates a party's streams and buckets, and applies the retention to its log, for
// workers that lack the right to. It keeps what is stored.
func Provision(ctx context.Context, js jetstream.JetStream, p wire.Party, keep config.Retention) error {
	if _, err := pipelines.OpenLog(ctx, js, p, keep.OrDefaults()); err != nil {
		return err
	}
	if _, err := archive.Create(ctx, js, p); err != nil {
		return err
	}
	if err := notify.Provision(ctx, js, p); err != nil {
		return err
	}
	if err := lease.Provision(ctx, js); err != nil {
		return err
	}
	_, err := pipelines.UpgradeLog(ctx, js, p, keep.OrDefaults())
	if refusal, ok := errors.AsType[*jetstream.APIError](err); ok && slices.Contains(noRoomCodes, refusal.ErrorCode) {
		return nil // the log works at its present size, and each worker warns of it
	}
	return err
}
