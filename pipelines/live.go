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
	"github.com/gridloop/gridloop/internal/table"
	"github.com/gridloop/gridloop/internal/timeline"
	"github.com/gridloop/gridloop/pipelines/archive"
	"github.com/gridloop/gridloop/pipelines/transport"
	"github.com/gridloop/gridloop/wire"
)

// tickEvery is the longest time between two ticks of a live party's clock.
const tickEvery = time.Second

// LiveOptions says what a Live runs.
type LiveOptions struct {
	Config config.Config
	// Units are restored from their snapshots. One that has none keeps its state.
	Units []*handlers.Unit
	// Role and Shards say which part of the work those units are. Both are empty for all of it.
	Role   Role
	Shards []string
	// AfterEpoch is an epoch that the new one must exceed, whatever the logs say.
	AfterEpoch uint64
	Logger     *slog.Logger
}

// Live runs units on the wall clock, fed by outside publishers.
//
// It starts each unit from its snapshot, lets it catch up on its log, and marks with
// a wire.Run where the present begins. It outlives outages of the server, and ends by
// itself only if the server comes back without the logs, or a later run takes over a unit.
type Live struct {
	// Epoch is greater than that of every earlier run on these logs.
	Epoch uint64

	LiveOptions
	js       jetstream.JetStream
	logs     map[wire.Party]*liveLog
	runners  []*runner
	router   *router
	withheld atomic.Uint64
	skipped  atomic.Uint64
	warned   atomic.Int64 // when overload was last logged, in Unix seconds

	ctx     context.Context
	stop    context.CancelCauseFunc
	ticking sync.WaitGroup
}

// liveLog is a party's log as this run found it.
type liveLog struct {
	jetstream.Stream
	created    time.Time
	start      uint64 // the sequence of this run's wire.Run
	runSubject string
	archive    *archive.Store
	setup      string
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
	for _, p := range l.Role.Parties() {
		if err := l.open(ctx, p); err != nil {
			return err
		}
	}
	publisher := transport.NewPublisher(l.js)
	for _, u := range l.Units {
		r := &runner{live: l, unit: u, log: l.logs[u.Party], publisher: publisher, pace: pace{step: l.Config.StepOrDefault()}}
		r.idFormat = fmt.Sprintf("%x %s %%d %%d", r.log.created.UnixNano(), u.Name)
		r.ticks = slices.Contains(u.Handler.Subjects(), wire.Tick{Party: u.Party}.Subject())
		if err := r.restore(ctx); err != nil {
			return err
		}
		l.runners = append(l.runners, r)
	}
	if err := l.begin(ctx); err != nil {
		return err
	}
	routes := make([]route, len(l.runners))
	for i, r := range l.runners {
		if !r.resumes || r.last >= r.log.start {
			r.last = r.log.start - 1
		}
		routes[i] = route{unit: r.unit, from: r.last + 1, handle: r.handle, publisher: r}
	}
	var err error
	l.router, err = startRouter(l.js, routes)
	return err
}

func (l *Live) open(ctx context.Context, p wire.Party) error {
	stream, err := OpenLog(ctx, l.js, p, l.Config.Retention.OrDefaults())
	if err != nil {
		return err
	}
	info := stream.CachedInfo()
	log := &liveLog{Stream: stream, created: info.Created, runSubject: wire.Run{Party: p}.Subject()}
	l.logs[p] = log
	if log.archive, err = archive.Create(ctx, l.js, p); err != nil {
		return err
	}
	setup := archive.Setup{Config: l.Config.Portable().YAML(), Feeders: map[string][]byte{}, Sheets: map[string]string{}}
	for _, change := range config.Changes() {
		if l.Config.Has(change) {
			setup.Changes = append(setup.Changes, change)
		}
	}
	for _, f := range l.Config.Feeders {
		if p == wire.Utility && f.File != config.Example && setup.Feeders[string(f.File)] == nil {
			file, sheet := table.SplitSheet(string(f.File))
			if sheet != "" {
				setup.Sheets[string(f.File)] = sheet
			}
			if setup.Feeders[string(f.File)], err = os.ReadFile(file); err != nil {
				return err
			}
		}
	}
	log.setup, err = log.archive.SaveSetup(ctx, setup)
	return err
}

// tick logs the time for each party, and watches for the loss of the logs. Every worker ticks
// at the same round times, and the server keeps the first to arrive.
func (l *Live) tick() {
	every := timeline.TickEvery(l.Config.StepOrDefault())
	reconnects := l.js.Conn().Stats().Reconnects
	for {
		select {
		case <-l.ctx.Done():
			return
		case <-l.router.done:
			l.stop(fmt.Errorf("the handlers stopped: %w", cmp.Or(l.router.err, nats.ErrConnectionClosed)))
			return
		case <-time.After(time.Until(time.Now().Truncate(every).Add(every))):
		}
		before := reconnects
		reconnects = l.js.Conn().Stats().Reconnects
		for p := range l.logs {
			ctx, cancel := context.WithTimeout(l.ctx, tickEvery)
			now := time.Now().UTC()
			_, err := Publish(ctx, l.js, wire.Tick{Party: p, Time: now}, jetstream.WithMsgID(fmt.Sprint("tick ", now.Round(every).UnixMilli())))
			cancel()
			if err != nil || reconnects != before {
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

// Ended reports whether Done is closed.
func (l *Live) Ended() bool { return l.ctx.Err() != nil }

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

// Skipped counts the readings that overloaded units have left out.
func (l *Live) Skipped() uint64 { return l.skipped.Load() }

// Close stops the units, and saves the state of those that are still its own.
func (l *Live) Close() {
	deposed, isDeposed := errors.AsType[*deposedError](l.Err())
	saving := l.Err() == nil || isDeposed
	l.stop(context.Canceled)
	l.ticking.Wait()
	l.router.close()
	for _, r := range l.runners {
		if saving && l.js.Conn().IsConnected() && (!isDeposed || !deposed.by.Covers(r.unit.Shard)) {
			r.save(false)
			saving = !r.saveFailed // the log has what a snapshot lacks
		}
	}
}
