package pipelines

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers"
	"github.com/gridloop/gridloop/pipelines/archive"
	"github.com/gridloop/gridloop/pipelines/broker"
	"github.com/gridloop/gridloop/pipelines/transport"
	"github.com/gridloop/gridloop/wire"
)

const (
	// tickEvery is the longest time between two ticks of a live party's clock.
	tickEvery = time.Second
	// warnEvery spaces the warnings about something that keeps happening.
	warnEvery = 10 * time.Second
	// longFreeze is how long a worker's process may be suspended before it must start anew. It is half
	// of the time for which a server remembers message IDs.
	longFreeze = time.Minute
)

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
// itself only if it must start anew: if the logs have lost what it has yet to read, or a later run
// may have taken over a unit.
type Live struct {
	// Epoch is greater than that of every earlier run, on these logs or on lost ones.
	Epoch uint64

	LiveOptions
	js       jetstream.JetStream
	logs     map[wire.Party]*liveLog
	runners  []*runner
	router   *router
	withheld atomic.Uint64
	skipped  atomic.Uint64
	awake    atomic.Pointer[time.Time] // when the process was last seen to run

	troubleLock sync.Mutex           // guards the runners' troubles, and warned
	warned      map[string]time.Time // when each warning was last logged

	ctx     context.Context
	stop    context.CancelCauseFunc
	ticking sync.WaitGroup
}

// liveLog is a party's log as this run found it.
type liveLog struct {
	jetstream.Stream
	js         jetstream.JetStream
	party      wire.Party
	created    time.Time
	start      uint64 // the sequence of this run's wire.Run
	first      uint64 // the oldest sequence that the log had at that time
	runSubject string
	// serverTime is the server's clock when the log was opened.
	serverTime time.Time
	// secret signs message IDs, and trustIDsFor is how long the server is sure to remember one.
	secret      []byte
	trustIDsFor time.Duration

	archive      *archive.Store
	archiveLost  bool                    // whether it was empty, though the log shows earlier runs
	setup        string                  // the ID of this run's set-up in the archive
	formerSetups map[string]*formerSetup // earlier runs' set-ups by ID, kept only while the units are restored
}

// state asks the server what the log holds now.
func (l *liveLog) state(ctx context.Context) (jetstream.StreamState, error) {
	s, err := l.js.Stream(ctx, l.party.Stream())
	if err != nil {
		return jetstream.StreamState{}, fmt.Errorf("stream %s: %w", l.party.Stream(), err)
	}
	return s.CachedInfo().State, nil
}

// StartLive creates or reopens the logs and starts the units.
func StartLive(ctx context.Context, js jetstream.JetStream, o LiveOptions) (*Live, error) {
	l := &Live{LiveOptions: o, Epoch: o.AfterEpoch, js: js, logs: map[wire.Party]*liveLog{}, warned: map[string]time.Time{}}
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
		l.runners = append(l.runners, l.newRunner(u, publisher))
	}
	if err := l.begin(ctx); err != nil {
		return err
	}
	for _, log := range l.logs {
		if err := l.restore(ctx, log); err != nil {
			return err
		}
	}
	routes := make([]route, len(l.runners))
	for i, r := range l.runners {
		routes[i] = r.route()
	}
	l.awake.Store(new(time.Now()))
	var err error
	l.router, err = startRouter(l.js, routes, true)
	return err
}

// restore makes the units of one log ready to catch up.
func (l *Live) restore(ctx context.Context, log *liveLog) error {
	state, err := log.state(ctx)
	if err != nil {
		return err
	}
	log.first = state.FirstSeq
	runners, found := map[string]*runner{}, map[*runner]storedState{}
	for _, r := range l.runners {
		if r.log != log {
			continue
		}
		f, err := r.restore(ctx)
		if err != nil {
			return err
		}
		if f.saved != nil {
			f.saved.State = nil // the unit has it now
		}
		runners[r.unit.Name], found[r] = r, f
	}
	if err := log.recall(ctx, runners); err != nil {
		return err
	}
	for r, f := range found {
		if err := r.holdIfInDoubt(ctx, f); err != nil {
			return err
		}
	}
	log.formerSetups = nil
	return nil
}

func (l *Live) open(ctx context.Context, p wire.Party) error {
	stream, err := OpenLog(ctx, l.js, p, l.Config.Retention.OrDefaults())
	if err != nil {
		return err
	}
	info := stream.CachedInfo()
	log := &liveLog{
		Stream: stream, js: l.js, party: p, created: broker.Created(info), runSubject: wire.Run{Party: p}.Subject(),
		serverTime: info.TimeStamp, trustIDsFor: info.Config.Duplicates / 2, formerSetups: map[string]*formerSetup{},
	}
	l.logs[p] = log
	log.archive, err = archive.Create(ctx, l.js, p)
	if err != nil {
		return err
	}
	// The log is asked first, because a worker that starts at the same time writes to the archive first.
	_, hasRun := Last[wire.Run](ctx, stream, log.runSubject)
	empty, err := log.archive.Empty(ctx)
	if err != nil {
		return err
	}
	log.archiveLost = empty && (hasRun || info.State.FirstSeq > 1)
	lastEpoch, err := log.archive.Epoch(ctx)
	if err != nil {
		return err
	}
	l.Epoch = max(l.Epoch, lastEpoch)
	log.secret, err = log.archive.Secret(ctx)
	if err != nil {
		return err
	}
	setup, err := setupOf(l.Config, p)
	if err != nil {
		return err
	}
	log.setup, err = log.archive.SaveSetup(ctx, setup)
	return err
}

// warn logs a warning, unless any unit has just logged the same.
func (l *Live) warn(text string, attributes ...any) {
	l.troubleLock.Lock()
	defer l.troubleLock.Unlock()
	if time.Since(l.warned[text]) >= warnEvery {
		l.warned[text] = time.Now()
		l.Logger.Warn(text, attributes...)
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
	takeover, takenOver := errors.AsType[*takeoverError](l.Err())
	saving := l.Err() == nil || takenOver
	l.stop(context.Canceled)
	l.ticking.Wait()
	l.router.close()
	for _, r := range l.runners {
		stillOurs := !takenOver || !takeover.by.Covers(r.unit.Shard)
		if saving && stillOurs && l.js.Conn().IsConnected() {
			r.save(false)
			saving = !r.saveFailed // give up at the first failure: the next run catches up from the log
		}
	}
}
