package host

import (
	"context"
	"log/slog"
	"sync"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/gateway/internal/adapter"
	"github.com/gridloop/gridloop/wire"
)

// Check tries every device of a valid configuration without changing any, and needs no NATS server.
// It listens for devices that dial in until ctx's deadline, which is required. An error is a fault in
// the configuration or its files.
func Check(ctx context.Context, c config.Config) ([]wire.DeviceHealth, error) {
	return check(ctx, c, configured(c))
}

func check(ctx context.Context, c config.Config, protocols []protocol) ([]wire.DeviceHealth, error) {
	if len(protocols) == 0 {
		return nil, errNoProtocol
	}
	adapters, err := newAdapters(protocols, c, slog.New(slog.DiscardHandler))
	if err != nil {
		return nil, err
	}
	found := make([][]adapter.Health, len(adapters))
	var checking sync.WaitGroup
	for i, a := range adapters {
		checking.Go(func() { found[i] = a.Check(ctx) })
	}
	checking.Wait()
	var all []wire.DeviceHealth
	for i, a := range adapters {
		for _, h := range found[i] {
			all = append(all, describe(a.key, h))
		}
	}
	return all, nil
}
