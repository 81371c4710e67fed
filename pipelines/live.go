package pipelines

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers"
	"github.com/gridloop/gridloop/pipelines/archive"
	"github.com/gridloop/gridloop/pipelines/transport"
	"github.com/gridloop/gridloop/wire"
)

// tickEvery is the resolution of a live party's clock.
const tickEvery = time.Second

// LiveOptions says what a Live runs.
type LiveOptions struct {
	Config config.Config
	// Units are restored from their snapshots. One that has none keeps its state.
	Units []*handlers.Unit
	// AfterEpoch is an epoch that the new one must exceed, whatever the logs say.
	AfterEpoch uint64
	Logger     *slog.Logger
}

// Live runs units on the wall clock, fed by outside publishers.
//
// It starts each unit from its snapshot, lets it catch up on its log, and marks with
// a wire.Run where the present begins. It outlives outages of the server, and ends by
// itself only if the server comes back without the logs.
type Live struct {
	// Epoch is greater than that of every earlier run on these logs.
	Epoch uint64

	LiveOptions
	js       jetstream.JetStream
	logs     map[wire.Party]*liveLog
	runners  []*runner
	router   *router
	withheld atomic.Uint64

	ctx     context.Context
	stop    context.CancelCauseFunc
	ticking sync.WaitGroup
}

// liveLog is a party's log as this run found it.
type liveLog struct {
	jetstream.Stream
	created time.Time
	end     uint64 // its last sequence before this run
	start   uint64 // the sequence of this run's wire.Run
	archive *archive.Store
	setup   string
}

// StartLive creates or reopens the logs and starts the units.
func StartLive(ctx context.Context, js jetstream.JetStream, o LiveOptions) (*Live, error) {
	l := &Live{LiveOptions: o, Epoch: o.AfterEpoch, js: js, logs: map[wire.Party]*liveLog{}}
	l.ctx, l.stop = context.WithCancelCause(context.WithoutCancel(ctx))
	if err := l.start(ctx); err != nil {
		l.stop(err)
		return nil, err
	}
	l.ticking.Go(l.tick)
	return l, nil
}

func (l *Live) start(ctx context.Context) error {
	for _, p := range wire.Parties() {
		if err := l.open(ctx, p); err != nil {
			return err
		}
	}
	publisher := transport.NewPublisher(l.js)
	for _, u := range l.Units {
		r := &runner{live: l, unit: u, log: l.logs[u.Party], publisher: publisher}
		r.ticks = slices.Contains(u.Handler.Subjects(), wire.Tick{Party: u.Party}.Subject())
		if err := r.restore(ctx); err != nil {
			return err
		}
		l.runners = append(l.runners, r)
	}
	l.Epoch++
	for _, p := range wire.Parties() {
		sequence, err := Publish(ctx, l.js, wire.Run{Party: p, Time: time.Now().UTC(), Event: wire.RunStart, Epoch: l.Epoch})
		if err != nil {
			return err
		}
		l.logs[p].start = sequence
	}
	routes := make([]route, len(l.runners))
	for i, r := range l.runners {
		if !r.resumes {
			r.last = r.log.start - 1
		}
		routes[i] = route{unit: r.unit, from: r.last + 1, handle: r.handle, publisher: r}
	}
	var err error
	l.router, err = startRouter(l.js, routes)
	return err
}

func (l *Live) open(ctx context.Context, p wire.Party) error {
	stream, err := openLiveLog(ctx, l.js, p, l.Config.Retention.OrDefaults())
	if err != nil {
		return err
	}
	info := stream.CachedInfo()
	log := &liveLog{Stream: stream, created: info.Created, end: info.State.LastSeq}
	l.logs[p] = log
	if last, ok := Last[wire.Run](ctx, stream, wire.Run{Party: p}.Subject()); ok {
		l.Epoch = max(l.Epoch, last.Epoch)
	}
	if log.archive, err = archive.Create(ctx, l.js, p); err != nil {
		return err
	}
	setup := archive.Setup{Config: l.Config.Portable().YAML(), Feeders: map[string][]byte{}}
	for _, f := range l.Config.Feeders {
		if p == wire.Utility && f.File != config.Example && setup.Feeders[string(f.File)] == nil {
			if setup.Feeders[string(f.File)], err = os.ReadFile(string(f.File)); err != nil {
				return err
			}
		}
	}
	log.setup, err = log.archive.SaveSetup(ctx, setup)
	return err
}

// tick logs the time for each party, and watches for the loss of the logs.
func (l *Live) tick() {
	ticker := time.NewTicker(tickEvery)
	defer ticker.Stop()
	reconnects := l.js.Conn().Stats().Reconnects
	for {
		select {
		case <-l.ctx.Done():
			return
		case <-l.router.done:
			l.stop(fmt.Errorf("the handlers stopped: %w", cmp.Or(l.router.err, nats.ErrConnectionClosed)))
			return
		case <-ticker.C:
		}
		before := reconnects
		reconnects = l.js.Conn().Stats().Reconnects
		for _, p := range wire.Parties() {
			ctx, cancel := context.WithTimeout(l.ctx, tickEvery)
			_, err := Publish(ctx, l.js, wire.Tick{Party: p, Time: time.Now().UTC()})
			if cancel(); err != nil || reconnects != before {
				l.checkLog(p)
			}
		}
	}
}

func (l *Live) checkLog(p wire.Party) {
	ctx, cancel := context.WithTimeout(l.ctx, tickEvery)
	defer cancel()
	s, err := l.js.Stream(ctx, p.Stream())
	if errors.Is(err, jetstream.ErrStreamNotFound) || err == nil && !s.CachedInfo().Created.Equal(l.logs[p].created) {
		l.stop(fmt.Errorf("stream %s: %w", p.Stream(), transport.ErrLogLost))
	}
}

// Done is closed when the Live has ended by itself. Err then says why.
func (l *Live) Done() <-chan struct{} { return l.ctx.Done() }

// Err returns why the Live ended.
func (l *Live) Err() error { return context.Cause(l.ctx) }

// Behind names a unit that isn't acting on the present, or returns "".
func (l *Live) Behind() string {
	for _, r := range l.runners {
		if !r.current() {
			return r.unit.Name
		}
	}
	return ""
}

// Withheld counts the commands and constraint sets that were computed but not sent,
// because they would have been late.
func (l *Live) Withheld() uint64 { return l.withheld.Load() }

// Close stops the units and saves their state.
func (l *Live) Close() {
	lost := l.ctx.Err() != nil
	l.stop(context.Canceled)
	l.ticking.Wait()
	l.router.close()
	for _, r := range l.runners {
		if !lost && l.js.Conn().IsConnected() {
			r.save(false)
		}
	}
}
