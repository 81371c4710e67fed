package bench

import (
	"context"
	"log/slog"
	"os"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/pipelines"
	"github.com/gridloop/gridloop/pipelines/broker"
	"github.com/gridloop/gridloop/replay"
	"github.com/gridloop/gridloop/replay/bench/usage"
	"github.com/gridloop/gridloop/replay/experiment"
	"github.com/gridloop/gridloop/replay/report"
	"github.com/gridloop/gridloop/wire"
)

// Replay times the default replay, from starting the server to the finished
// report, and then as many hops on bare JetStream as it logged messages.
func Replay(ctx context.Context, in experiment.Inputs) (experiment.Table, error) {
	c := config.Default()
	c.Seed = in.Seed
	s, err := replay.NewScenario(c, in.Signal)
	if err != nil {
		return experiment.Table{}, err
	}
	peakMB := usage.WatchMemory()
	took, hops, err := timeReplay(ctx, s)
	memory := peakMB()
	if err != nil {
		return experiment.Table{}, err
	}
	bus, err := timeHops(ctx, hops, true)
	if err != nil {
		return experiment.Table{}, err
	}
	unacknowledged, err := timeHops(ctx, hops, false)
	if err != nil {
		return experiment.Table{}, err
	}
	var t experiment.Table
	t.Add("day", "seconds", took.Seconds())
	t.Add("day", "hops", float64(hops))
	t.Add("day", "bus_seconds", bus.Seconds())
	t.Add("day", "ratio_to_bus", took.Seconds()/bus.Seconds())
	t.Add("day", "ratio_to_unacknowledged_bus", took.Seconds()/unacknowledged.Seconds())
	t.Add("day", "peak_memory_mb", memory)
	t.Notef("replay: 1,000 air conditioners on %s. A hop is one message stored by JetStream, acknowledged, and delivered to one consumer.", in.Signal.Name)
	return t, nil
}

// timeReplay runs a scenario as the replay command does, and also returns the
// number of messages that it logged.
func timeReplay(ctx context.Context, s *replay.Scenario) (time.Duration, uint64, error) {
	dir, err := os.MkdirTemp("", "gridloop-bench-")
	if err != nil {
		return 0, 0, err
	}
	defer os.RemoveAll(dir)

	start := time.Now()
	rig, err := s.StartRig(ctx, "bench", slog.New(slog.DiscardHandler))
	if err != nil {
		return 0, 0, err
	}
	defer rig.Close()
	w, err := report.NewWriter(dir, s.Meta())
	if err != nil {
		return 0, 0, err
	}
	s.SkipTwin = true
	_, err = s.Record(ctx, rig, w, w)
	return time.Since(start), rig.Messages(), err
}

// timeHops passes a message through a log like the replay's n times, each as soon
// as the last has arrived, with no router, decoding or handler. Acknowledgements
// are received but never waited for.
func timeHops(ctx context.Context, n uint64, acknowledged bool) (time.Duration, error) {
	b, err := broker.Open(broker.Options{})
	if err != nil {
		return 0, err
	}
	defer b.Close()
	nc, err := b.Connect("bench")
	if err != nil {
		return 0, err
	}
	js, err := jetstream.New(nc)
	if err != nil {
		return 0, err
	}
	stream, err := js.CreateStream(ctx, pipelines.ReplayLog(wire.Aggregator))
	if err != nil {
		return 0, err
	}
	consumer, err := stream.OrderedConsumer(ctx, jetstream.OrderedConsumerConfig{})
	if err != nil {
		return 0, err
	}

	subject, payload := wire.Signal{}.Subject(), make([]byte, 120)
	publish := func() error {
		if !acknowledged {
			return nc.Publish(subject, payload)
		}
		_, err := js.PublishAsync(subject, payload)
		return err
	}
	done, left := make(chan error, 1), n
	consuming, err := consumer.Consume(func(jetstream.Msg) {
		left--
		if left == 0 {
			done <- nil
		} else if err := publish(); err != nil {
			done <- err
		}
	})
	if err != nil {
		return 0, err
	}
	defer consuming.Stop()
	start := time.Now()
	if err := publish(); err != nil {
		return 0, err
	}
	select {
	case err = <-done:
	case <-ctx.Done():
		err = ctx.Err()
	}
	return time.Since(start), err
}
