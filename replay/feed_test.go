package replay_test

import (
	"context"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/pipelines/service"
	"github.com/gridloop/gridloop/replay"
	"github.com/gridloop/gridloop/wire"
)

func TestFeedsFirstSampleIsTimelyAfterASlowWarmUp(t *testing.T) {
	c := config.Default()
	c.Fleets = []config.Fleet{config.NewFleet("ac", 20)}
	c.Fleets[0].WarmUp = time.Minute
	s := must.Get(replay.NewScenario(c, replay.Still("still", noon, time.Hour, config.DefaultStep)))(t)
	c = s.Config
	c.DataDir, c.NATS.Listen, c.HTTP.Listen = config.Path(t.TempDir()), "127.0.0.1:0", "127.0.0.1:0"
	running := must.Get(service.Start(t.Context(), service.Options{Config: c, Logger: quiet}))(t)
	defer running.Close()
	ctx, stop := context.WithCancel(t.Context())
	var wg sync.WaitGroup
	defer wg.Wait()
	defer stop()
	wg.Go(func() { running.Run(ctx) })

	watcher := must.Get(running.Broker.Connect("watcher"))(t)
	defer watcher.Close()
	samples := must.Get(watcher.SubscribeSync(wire.Signal{}.Subject()))(t)
	must.Do(t, watcher.Flush())
	nc := must.Get(running.Broker.Connect("simulator", nats.NoEcho()))(t)
	now, feed, err := s.NewFeed(ctx, nc, 1, quiet)
	must.Do(t, err)

	// To the feed, this wait is a part of the warm-up.
	time.Sleep(time.Until(now.Start.Add(config.DefaultStep + 100*time.Millisecond)))
	earliest := time.Now().Add(-config.DefaultStep)
	wg.Go(func() {
		defer nc.Close()
		_ = now.Drive(ctx, feed, replay.Unobserved{}) // it ends with ctx
	})
	msg := must.Get(samples.NextMsg(must.Patience))(t)
	if first := must.Get(wire.Decode(msg.Subject, msg.Data))(t).When(); first.Before(earliest) {
		t.Errorf("the first sample is dated %v, which was over a step old when the warm-up ended", first)
	}
}
