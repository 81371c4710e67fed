package service

import (
	"context"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/pipelines"
	"github.com/gridloop/gridloop/pipelines/archive"
	"github.com/gridloop/gridloop/pipelines/lease"
	"github.com/gridloop/gridloop/pipelines/notify"
	"github.com/gridloop/gridloop/wire"
)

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
	return lease.Provision(ctx, js)
}
