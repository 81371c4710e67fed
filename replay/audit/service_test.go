package audit

import (
	"context"
	"log/slog"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/pipelines"
	"github.com/gridloop/gridloop/pipelines/broker"
	"github.com/gridloop/gridloop/replay"
	"github.com/gridloop/gridloop/replay/signal"
	"github.com/gridloop/gridloop/wire"
)

func setupOf(t *testing.T, yaml string) *Setup {
	t.Helper()
	path := filepath.Join(t.TempDir(), "gridloop.yaml")
	must.Do(t, os.WriteFile(path, []byte(yaml), 0o600))
	s, err := LoadSetup(path)
	must.Do(t, err)
	return s
}

// service is live units on an embedded server.
type service struct {
	t      *testing.T
	broker *broker.Broker
	js     jetstream.JetStream
	live   *pipelines.Live
	// between, unless it is nil, stands between the simulated devices and the service.
	between func(replay.Pipeline) replay.Pipeline
}

func newService(t *testing.T) *service {
	t.Helper()
	b, err := broker.Open(broker.Options{})
	must.Do(t, err)
	t.Cleanup(b.Close)
	nc, err := b.Connect("service", nats.NoEcho())
	must.Do(t, err)
	must.Do(t, pipelines.Claim(t.Context(), nc, pipelines.PurposeLive))
	s := &service{t: t, broker: b}
	s.js, err = jetstream.New(nc)
	must.Do(t, err)
	t.Cleanup(s.stop)
	return s
}

// start replaces the running units, and returns once the new ones have caught up.
func (s *service) start(setup *Setup) {
	s.stop()
	var err error
	s.live, err = pipelines.StartLive(s.t.Context(), s.js, pipelines.LiveOptions{
		Config: setup.Config, Units: pipelines.Units(setup.Config, setup.Networks), Logger: slog.New(slog.DiscardHandler),
	})
	must.Do(s.t, err)
	for s.live.Behind() != "" {
		time.Sleep(time.Millisecond)
	}
}

func (s *service) stop() {
	if s.live != nil {
		s.live.Close()
		s.live = nil
	}
}

// feed plays so many steps with simulated devices. It calls each event just before the
// signal of the step that it is listed under.
func (s *service) feed(c config.Config, steps int, events map[int]func()) {
	start := time.Date(2026, 7, 1, 12, 0, 0, 0, time.UTC)
	at := func(i int) time.Time { return start.Add(time.Duration(i) * config.DefaultStep) }
	scenario, err := replay.NewScenario(c, replay.Signal{
		Start: start, End: at(steps - 1), Spacing: config.DefaultStep,
		Samples: func(yield func(signal.Sample, error) bool) {
			for i := 0; i < steps && yield(signal.Sample{Time: at(i), Value: -math.Sin(float64(i) / 6)}, nil); {
				i++
			}
		},
	})
	must.Do(s.t, err)
	nc, err := s.broker.Connect("devices", nats.NoEcho())
	must.Do(s.t, err)
	now, feed, err := scenario.NewFeed(s.t.Context(), nc, 0, slog.New(slog.DiscardHandler))
	must.Do(s.t, err)
	var pipeline replay.Pipeline = feed
	if s.between != nil {
		pipeline = s.between(feed)
	}
	must.Do(s.t, now.Drive(s.t.Context(), &eventful{Pipeline: pipeline, events: events}, replay.Unobserved{}))
}

type eventful struct {
	replay.Pipeline
	events map[int]func()
	step   int
}

func (p *eventful) Exchange(ctx context.Context, in ...wire.Message) ([]wire.Message, error) {
	for _, m := range in {
		if _, ok := m.(wire.Signal); !ok {
			continue
		}
		if event := p.events[p.step]; event != nil {
			event()
		}
		p.step++
	}
	return p.Pipeline.Exchange(ctx, in...)
}

func (s *service) record(from, to time.Time) *Recording {
	s.t.Helper()
	path := filepath.Join(s.t.TempDir(), "recording")
	_, err := Export(s.t.Context(), s.js, from, to, path)
	must.Do(s.t, err)
	return open(s.t, path)
}

func open(t *testing.T, path string) *Recording {
	t.Helper()
	r, err := Open(t.Context(), path)
	must.Do(t, err)
	t.Cleanup(func() { r.Close() })
	return r
}

// rewrite returns a copy of r that has the lines for which keep is true, as keep left them.
func rewrite(t *testing.T, r *Recording, keep func(line) bool) *Recording {
	t.Helper()
	w, err := create(filepath.Join(t.TempDir(), "recording"), r.Header)
	must.Do(t, err)
	for l, err := range r.lines(t.Context()) {
		if must.Do(t, err); keep(l) {
			must.Do(t, w.write(l))
		}
	}
	must.Do(t, w.commit())
	return open(t, w.path)
}

// epochs returns those of a recording's checkpoints, in order.
func epochs(t *testing.T, r *Recording) (all []uint64) {
	t.Helper()
	for l, err := range r.lines(t.Context()) {
		must.Do(t, err)
		if l.Checkpoint != nil {
			all = append(all, l.Checkpoint.Epoch)
		}
	}
	slices.Sort(all)
	return slices.Compact(all)
}
