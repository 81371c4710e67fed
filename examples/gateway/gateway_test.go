package main

import (
	"context"
	"log/slog"
	"math"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/gateway"
	"github.com/gridloop/gridloop/internal/testenv"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/pipelines"
	"github.com/gridloop/gridloop/pipelines/broker"
	"github.com/gridloop/gridloop/wire"
)

func TestFollowsTheSignalOverARestartOfTheServer(t *testing.T) {
	options := broker.Options{Listen: testenv.FreeAddress(t), StoreDir: t.TempDir()}
	first, err := broker.Open(options)
	must.Do(t, err)
	url := first.URL()

	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	defer running.Wait()
	defer cancel()
	g, err := newGateway("ac", 50*time.Millisecond)
	must.Do(t, err)
	running.Go(func() {
		if err := (gateway.Runner{URL: url}).Run(ctx, g); err != nil {
			t.Error(err)
		}
	})

	drive(t, first, 1, 46)
	second, err := broker.Open(options)
	must.Do(t, err)
	drive(t, second, -1, 146)
}

// drive runs gridloop with a steady signal until the fleet is near wantKW, and closes b.
func drive(t *testing.T, b *broker.Broker, signal, wantKW float64) {
	t.Helper()
	defer b.Close()
	c, err := config.Load("gridloop.yaml")
	must.Do(t, err)
	nc, err := b.Connect("test")
	must.Do(t, err)
	defer nc.Close()
	js, err := jetstream.New(nc)
	must.Do(t, err)
	live, err := pipelines.StartLive(t.Context(), js, pipelines.LiveOptions{
		Config: c, Units: pipelines.Units(c, nil), Logger: slog.New(slog.DiscardHandler),
	})
	must.Do(t, err)
	defer live.Close()
	readings, err := nc.SubscribeSync(wire.FleetPower{Fleet: "ac"}.Subject())
	must.Do(t, err)

	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	for {
		msg, err := readings.NextMsgWithContext(ctx)
		must.Do(t, err)
		m, err := wire.Decode(msg.Subject, msg.Data)
		must.Do(t, err)
		if math.Abs(m.(wire.FleetPower).PowerKW-wantKW) <= ratedKW {
			return
		}
		sample := wire.Signal{Time: time.Now().UTC(), Value: signal}
		payload, err := wire.Encode(sample)
		must.Do(t, err)
		must.Do(t, nc.Publish(sample.Subject(), payload))
	}
}
