package pipelines_test

import (
	"bytes"
	"io"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/pipelines"
	"github.com/gridloop/gridloop/replay/audit"
	"github.com/gridloop/gridloop/wire"
)

const (
	oneFleet  = "fleets: [{id: ac, kind: thermostat, count: 1000, rated_kw: 5.6, baseline_kw: 2100, capacity_kw: 400}]\n"
	oneFeeder = "feeders: [{id: f1, file: example}]\n"
)

// A site is live units on a NATS server with the default settings, and a client that plays their
// sources and hears all that is published.
type site struct {
	t      *testing.T
	server *server.Server
	js     jetstream.JetStream
	// wrap, unless it is nil, may change each unit before it starts.
	wrap func(*handlers.Unit)

	live *pipelines.Live
	conn *nats.Conn // the units'

	clock time.Time // of the sources
	steps int

	mu    sync.Mutex
	heard []*nats.Msg
	log   bytes.Buffer
}

func newSite(t *testing.T) *site {
	t.Helper()
	t.Parallel()
	return startSite(t)
}

func startSite(t *testing.T) *site {
	t.Helper()
	s := &site{t: t, clock: time.Now().UTC()}
	s.server = must.Get(server.NewServer(&server.Options{DontListen: true, JetStream: true, StoreDir: t.TempDir(), NoSigs: true}))(t)
	s.server.Start()
	t.Cleanup(func() { s.server.Shutdown(); s.server.WaitForShutdown() })
	if !s.server.ReadyForConnections(must.Patience) {
		t.Fatal("the server didn't start")
	}
	s.js = s.connect()
	must.Get(s.js.Conn().Subscribe("gridloop.>", func(m *nats.Msg) {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.heard = append(s.heard, m)
	}))(t)
	t.Cleanup(s.kill)
	return s
}

func (s *site) connect() jetstream.JetStream {
	nc := must.Get(nats.Connect("", nats.InProcessServer(s.server), nats.NoEcho(), nats.Timeout(must.Patience)))(s.t)
	s.t.Cleanup(nc.Close)
	return must.Get(jetstream.New(nc, jetstream.WithDefaultTimeout(must.Patience)))(s.t)
}

// Write takes the units' log output.
func (s *site) Write(p []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.log.Write(p)
}

func (s *site) logged(text string) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return strings.Contains(s.log.String(), text)
}

// start stops the running units, and returns once new ones have caught up.
func (s *site) start(yaml string) {
	s.t.Helper()
	s.stop()
	c := must.Get(config.Parse("test.yaml", []byte("mode: active\n"+yaml)))(s.t)
	units := pipelines.Units(c, must.Get(pipelines.LoadNetworks(c))(s.t))
	if s.wrap != nil {
		for _, u := range units {
			s.wrap(u)
		}
	}
	js := s.connect()
	logger := slog.New(slog.NewTextHandler(io.MultiWriter(s, s.t.Output()), nil))
	s.conn, s.live = js.Conn(), must.Get(pipelines.StartLive(s.t.Context(), js, pipelines.LiveOptions{Config: c, Units: units, Logger: logger}))(s.t)
	must.Eventually(s.t, "the units have caught up", func() bool { must.Do(s.t, s.live.Err()); return s.live.Behind() == "" })
}

func (s *site) stop() {
	if s.live != nil {
		s.live.Close()
		s.live = nil
	}
}

// kill stops the units without letting them save anything.
func (s *site) kill() {
	if s.live != nil {
		s.conn.Close()
		s.stop()
	}
}

func (s *site) send(m wire.Message) {
	s.t.Helper()
	must.Get(pipelines.Publish(s.t.Context(), s.js, m))(s.t)
}

// step sends the next 2 s of fleet ac's telemetry.
func (s *site) step() {
	s.t.Helper()
	s.clock, s.steps = s.clock.Add(2*time.Second), s.steps+1
	s.send(wire.FleetPower{Fleet: "ac", Time: s.clock, PowerKW: float64(400 + s.steps%7)})
	s.send(wire.Signal{Time: s.clock, Value: 0.3})
}

// meter sends the next voltage of bus 18.
func (s *site) meter(voltagePU float64) {
	s.t.Helper()
	s.clock, s.steps = s.clock.Add(2*time.Second), s.steps+1
	s.send(wire.Meter{Feeder: "f1", Time: s.clock, Bus: wire.Names{"18"}, VoltagePU: wire.Column{voltagePU + float64(s.steps%2)/1e4}})
}

// heard returns the published messages that have the subject of like, and meet a condition if one is given.
func heard[M wire.Message](s *site, like M, conditions ...func(M) bool) (all []M) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, msg := range s.heard {
		if msg.Subject != like.Subject() {
			continue
		}
		m := must.Get(wire.Decode(msg.Subject, msg.Data))(s.t).(M)
		if !slices.ContainsFunc(conditions, func(meets func(M) bool) bool { return !meets(m) }) {
			all = append(all, m)
		}
	}
	return all
}

// stepUntil sends steps until so many more messages have come with the subject of like, and returns the last.
func stepUntil[M wire.Message](s *site, like M, more int) M {
	s.t.Helper()
	want := len(heard(s, like)) + more
	must.Eventually(s.t, "there is more on "+like.Subject(), func() bool {
		s.step()
		return len(heard(s, like)) >= want
	})
	all := heard(s, like)
	return all[len(all)-1]
}

// awaitAlert returns the first of a kind and a state with the subject of like.
func (s *site) awaitAlert(like wire.Alert, kind wire.AlertKind, state wire.AlertState) wire.Alert {
	s.t.Helper()
	matches := func(a wire.Alert) bool { return a.Kind == kind && a.State == state }
	must.Eventually(s.t, string(kind)+" is "+string(state), func() bool { return len(heard(s, like, matches)) > 0 })
	return heard(s, like, matches)[0]
}

// control returns once the fleet or the portfolio shows the action.
func (s *site) control(id string, action wire.Action) {
	s.t.Helper()
	s.send(wire.Control{Fleet: id, Time: time.Now().UTC(), Action: action})
	must.Eventually(s.t, id+" confirms the "+string(action), func() bool {
		return (stepUntil(s, wire.Status{Fleet: id}, 1).State == wire.Paused) == (action == wire.Pause)
	})
}

func (s *site) stream(p wire.Party) jetstream.Stream {
	return must.Get(s.js.Stream(s.t.Context(), p.Stream()))(s.t)
}

func (s *site) bucket() jetstream.KeyValue {
	return must.Get(s.js.KeyValue(s.t.Context(), wire.Aggregator.Stream()+"_STATE"))(s.t)
}

// verify records the logs, and fails unless their commands are reproduced.
func (s *site) verify() {
	s.t.Helper()
	s.stop()
	ctx, path := s.t.Context(), s.t.TempDir()+"/recording"
	must.Get(audit.Export(ctx, s.js, time.Time{}, time.Time{}, path))(s.t)
	recording := must.Get(audit.Open(ctx, path))(s.t)
	defer recording.Close()
	verdict := must.Get(recording.Verify(ctx, nil))(s.t)
	if verdict.Difference != nil || verdict.Reproduced == 0 {
		s.t.Errorf("verdict %+v: %v", verdict, verdict.Difference)
	}
}
