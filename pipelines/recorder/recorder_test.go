package recorder

import (
	"context"
	"errors"
	"io"
	"maps"
	"math"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/internal/testenv"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/pipelines/broker"
	"github.com/gridloop/gridloop/wire"
)

// rig is one log of both parties' subjects, and a real InfluxDB.
type rig struct {
	*testing.T
	influx  *testenv.InfluxServer
	server  *broker.Broker
	store   string
	js      jetstream.JetStream
	stream  jetstream.Stream
	options Options
	signals int // published so far
}

func newRig(t *testing.T) *rig {
	t.Parallel()
	r := &rig{T: t, influx: testenv.Influx(t), store: t.TempDir()}
	r.options = Options{URL: r.influx.URL, Bucket: "grid", Run: "test", Stream: wire.Aggregator.Stream(), Durable: "recorder", KnownBus: anyBus, KnownControl: anyBus}
	must.Do(t, Check(t.Context(), r.options))
	r.startNATS(testenv.FreeAddress(t))
	client := must.Get(broker.Open(broker.Options{URL: r.server.URL()}))(t)
	t.Cleanup(client.Close)
	r.js = must.Get(jetstream.New(must.Get(client.Connect("test"))(t)))(t)
	r.stream = must.Get(r.js.CreateStream(t.Context(), jetstream.StreamConfig{Name: r.options.Stream, Subjects: []string{"gridloop.>", "gridloop-checkpoint.>"}}))(t)
	return r
}

func (r *rig) startNATS(listen string) {
	r.server = must.Get(broker.Open(broker.Options{Listen: listen, StoreDir: r.store}))(r)
	r.Cleanup(r.server.Close)
}

// start runs a new Recorder until stop is called or the test ends.
func (r *rig) start() (rec *Recorder, stop func()) {
	rec = must.Get(New(r.Context(), r.js, r.options))(r)
	rec.drainPatience = must.Patience
	ctx, cancel := context.WithCancel(r.Context())
	done := make(chan error)
	go func() { done <- rec.Run(ctx) }()
	stop = sync.OnceFunc(func() {
		cancel()
		if err := <-done; err != nil {
			r.Errorf("Run: %v", err)
		}
	})
	r.Cleanup(stop)
	return rec, stop
}

func (r *rig) publish(msgs ...wire.Message) {
	r.Helper()
	for _, m := range msgs {
		must.Get(r.js.Publish(r.Context(), m.Subject(), must.Get(wire.Encode(m))(r)))(r)
	}
}

// publishSignals continues a signal that starts at noon.
func (r *rig) publishSignals(n int) {
	r.Helper()
	for range n {
		m := wire.Signal{Time: noon.Add(time.Duration(r.signals) * time.Second), Value: 1}
		must.Get(r.js.PublishAsync(m.Subject(), must.Get(wire.Encode(m))(r)))(r)
		r.signals++
		if r.signals%1000 == 0 {
			<-r.js.PublishAsyncComplete()
		}
	}
	<-r.js.PublishAsyncComplete()
}

// expectSignals drains rec and counts the samples stored.
func (r *rig) expectSignals(rec *Recorder, want int) {
	r.Helper()
	must.Do(r, rec.Drain(r.Context()))
	if rows := r.influx.Query("grid", `SELECT count(value) FROM signal`); len(rows) != 1 || rows[0]["count"] != strconv.Itoa(want) {
		r.Errorf("stored %v, want %d samples", rows, want)
	}
}

func TestRecordsEveryKind(t *testing.T) {
	r := newRig(t)
	rec, stop := r.start()
	must.Get(r.js.Publish(t.Context(), wire.Signal{}.Subject(), []byte("not JSON")))(t)
	r.publish(samples...)
	r.expectSignals(rec, 1)

	want := batch{knownBus: anyBus, knownControl: anyBus}
	for _, m := range samples {
		record(&want, m, 0)
	}
	if h := rec.Health(); h != (Health{Written: uint64(len(want.points)), Skipped: 1}) {
		t.Errorf("health %+v, want %d written and 1 skipped", h, len(want.points))
	}
	rows := r.influx.Query("grid", `SELECT fleet, run, schema, power_kw, command_seq, running, starts, stops FROM fleet_power WHERE fleet = 'ac'`)
	wantRow := testenv.InfluxRow{
		"time": "2020-07-22T12:00:00Z", "run": "test", "schema": "1", "fleet": "ac",
		"power_kw": "2093.5", "command_seq": "7", "running": "400", "starts": "0", "stops": "0",
	}
	if len(rows) != 1 || !maps.Equal(rows[0], wantRow) {
		t.Errorf("stored %v, want %v", rows, wantRow)
	}
	if n := must.Get(rec.Backlog(t.Context()))(t); n != 0 {
		t.Errorf("backlog %d after Drain", n)
	}

	stop()
	must.Do(t, rec.Delete(t.Context()))
	if n := must.Get(r.stream.Info(t.Context()))(t).State.Consumers; n != 0 {
		t.Errorf("%d consumers after Delete", n)
	}
	if err := rec.Run(t.Context()); !errors.Is(err, ErrDeleted) {
		t.Errorf("Run after Delete: %v", err)
	}
}

func TestRejectedTextStaysText(t *testing.T) {
	r := newRig(t)
	rec, _ := r.start()
	texts := []string{
		`ends in \`, `\"`, `a="b",c=1i 0`, "two\nlines\r\n", "\"\nsignal,run=test value=1 0\n", "\\\n", "# \t\x00 é ☃", `\n\\`,
		strings.Repeat("x", 100_000),
	}
	for _, text := range texts {
		r.publish(wire.Rejected{Party: wire.Aggregator, Time: noon, Unit: text, Source: text, Reason: text, Payload: text})
	}
	r.publishSignals(1)
	r.expectSignals(rec, 1)

	rows := r.influx.Query("grid", `SELECT * FROM rejected`)
	if len(rows) != len(texts) {
		t.Fatalf("%d records of %d, health %+v", len(rows), len(texts), rec.Health())
	}
	for i, text := range texts {
		for _, field := range []string{"unit", "subject", "reason", "payload"} {
			if got := rows[i][field]; got != text[:min(len(text), maxText)] {
				t.Errorf("%s is %.40q, want %.40q", field, got, text)
			}
		}
	}
}

func TestInfluxOutage(t *testing.T) {
	r := newRig(t)
	rec, _ := r.start()
	r.publishSignals(100)
	r.expectSignals(rec, 100)

	r.influx.Stop()
	const backlog = maxUnacknowledged + batchMessages/2
	r.publishSignals(backlog)
	must.Eventually(t, "the outage shows", func() bool { return !rec.Health().FailingSince.IsZero() })
	rec.drainPatience = redeliverAfter + time.Second // long enough for repeats to queue
	if err := rec.Drain(t.Context()); err == nil || !strings.Contains(err.Error(), "write to InfluxDB") {
		t.Errorf("Drain in an outage: %v", err)
	}
	if n := must.Get(rec.Backlog(t.Context()))(t); n != backlog {
		t.Errorf("backlog %d, want %d", n, backlog)
	}

	r.influx.Start()
	rec.drainPatience = must.Patience
	r.expectSignals(rec, r.signals)
	if h := rec.Health(); h.Written != uint64(r.signals) || h.Dropped != 0 || !h.FailingSince.IsZero() {
		t.Errorf("health %+v, want %d written", h, r.signals)
	}
}

func TestRecorderRestartLosesNothingInHand(t *testing.T) {
	for name, later := range map[string]int{"quiet log": 0, "busy log": 50} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			r.influx.Stop()
			first, stop := r.start()
			r.publishSignals(50)
			must.Eventually(t, "the outage shows", func() bool { return !first.Health().FailingSince.IsZero() })
			stop()

			r.influx.Start()
			r.publishSignals(later)
			second, _ := r.start()
			r.expectSignals(second, r.signals)
		})
	}
}

func TestNATSRestart(t *testing.T) {
	r := newRig(t)
	rec, _ := r.start()
	r.publishSignals(500)
	reconnected := r.js.Conn().StatusChanged(nats.CONNECTED)
	r.server.Close()
	r.startNATS(strings.TrimPrefix(r.server.URL(), "nats://"))
	<-reconnected
	r.publishSignals(500)
	r.expectSignals(rec, 1000)
}

func TestStartSeqAndDiscardedMessages(t *testing.T) {
	r := newRig(t)
	r.publishSignals(10)
	r.options.StartSeq = 11
	idle := must.Get(New(t.Context(), r.js, r.options))(t)
	must.Do(t, idle.Drain(t.Context()))

	limited := r.stream.CachedInfo().Config
	limited.MaxMsgs = 9
	must.Get(r.js.UpdateStream(t.Context(), limited))(t)
	r.publishSignals(10)
	rec, _ := r.start()
	r.expectSignals(rec, 9)
	if h := rec.Health(); h.Missed != 1 {
		t.Errorf("health %+v, want 1 missed", h)
	}
}

func TestBadPointsDoNotBlockTheRest(t *testing.T) {
	r := newRig(t)
	r.influx.Query("grid", `ALTER RETENTION POLICY autogen ON grid DURATION 1000w SHARD DURATION 1w`)
	now := time.Now().UTC()
	b := must.Get(openBucket(r.options))(t)
	defer b.close()
	must.Do(t, b.write(t.Context(), `weather outdoor_c="hot" `+strconv.FormatInt(now.UnixNano(), 10)))

	for i := range 100 {
		at := now.Add(time.Duration(i))
		r.publish(wire.Signal{Time: at})
		if i%10 == 0 {
			r.publish(
				wire.Weather{Station: "dtw", Time: at},   // of the wrong type
				wire.Signal{Time: at.AddDate(-30, 0, 0)}, // beyond retention
				wire.Command{Fleet: "ac", Time: at, Expires: at, Seq: math.MaxUint64},
			)
		}
	}
	rec, _ := r.start()
	r.expectSignals(rec, 100)
	if h := rec.Health(); h.Written != 100 || h.Dropped != 30 || h.LastError == nil || !h.FailingSince.IsZero() {
		t.Errorf("health %+v, want 100 written and 30 dropped", h)
	}
}

func TestRefusingEverythingIsAnOutage(t *testing.T) {
	for _, status := range []int{http.StatusBadRequest, http.StatusUnauthorized, http.StatusNotFound, http.StatusInternalServerError} {
		t.Run(http.StatusText(status), func(t *testing.T) {
			r := newRig(t)
			refuser := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
				http.Error(w, "not\ntoday", status)
			}))
			defer refuser.Close()
			r.options.URL = refuser.URL
			if err := Check(t.Context(), r.options); err == nil || !strings.HasSuffix(err.Error(), ": not today") {
				t.Errorf("Check: %v", err)
			}

			r.publishSignals(10)
			rec, _ := r.start()
			must.Eventually(t, "the outage shows", func() bool { return !rec.Health().FailingSince.IsZero() })
			if backlog := must.Get(rec.Backlog(t.Context()))(t); backlog != 10 {
				t.Errorf("backlog %d, health %+v", backlog, rec.Health())
			}
		})
	}
}

func TestCheckpointsAreNotRead(t *testing.T) {
	r := newRig(t)
	rec, _ := r.start()
	for range 3 {
		r.publishSignals(2)
		must.Get(r.js.Publish(t.Context(), "gridloop-checkpoint.aggregator.ac", []byte("state")))(t)
	}
	r.expectSignals(rec, 6)
	if h, backlog := rec.Health(), must.Get(rec.Backlog(t.Context()))(t); h != (Health{Written: 6}) || backlog != 0 {
		t.Errorf("health %+v and backlog %d, want only 6 written", h, backlog)
	}
}

func TestLargestMessageIsPassedOver(t *testing.T) {
	r := newRig(t)
	rec, _ := r.start()
	must.Get(r.js.Publish(t.Context(), wire.Signal{}.Subject(), make([]byte, r.js.Conn().MaxPayload())))(t)
	r.publishSignals(1)
	r.expectSignals(rec, 1)
}

func TestFarFutureIsDropped(t *testing.T) {
	r := newRig(t)
	rec, _ := r.start()
	r.publish(wire.Signal{Time: time.Now().AddDate(70, 0, 0)}, wire.Signal{Time: time.Now().AddDate(0, 1, 0)})
	r.publishSignals(1)
	r.expectSignals(rec, 2)
	if h := rec.Health(); h.Written != 2 || h.Dropped != 1 || !h.FailingSince.IsZero() {
		t.Errorf("health %+v, want 2 written and 1 dropped", h)
	}
}

func TestInfluxComesBackEmpty(t *testing.T) {
	r := newRig(t)
	rec, _ := r.start()
	r.publishSignals(5)
	r.expectSignals(rec, 5)
	r.influx.Query("grid", `DROP DATABASE grid`)
	r.publishSignals(10)
	r.expectSignals(rec, 10)
}

func TestHangingInfluxShows(t *testing.T) {
	r := newRig(t)
	release := make(chan struct{})
	slow := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		_, _ = io.Copy(io.Discard, req.Body)
		select {
		case <-release:
			w.WriteHeader(http.StatusNoContent)
		case <-req.Context().Done():
		}
	}))
	t.Cleanup(slow.Close)
	r.options.URL = slow.URL
	rec, _ := r.start()
	r.publishSignals(1)
	must.Eventually(t, "the hang shows", func() bool { return !rec.Health().FailingSince.IsZero() })
	close(release)
	must.Do(t, rec.Drain(t.Context()))
	if h := rec.Health(); h.Written != 1 || !h.FailingSince.IsZero() {
		t.Errorf("health %+v, want 1 written", h)
	}
}

func TestCheck(t *testing.T) {
	t.Parallel()
	influx := testenv.Influx(t)
	must.Do(t, Check(t.Context(), Options{URL: influx.URL, Bucket: `odd "name"/autogen`, Run: "r"}))

	fails := func(want string, o Options) {
		t.Helper()
		err := Check(t.Context(), o)
		t.Log(err)
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "s3cret") {
			t.Errorf("error %v, want %q and no secret", err, want)
		}
	}
	fails("malformed", Options{URL: strings.TrimPrefix(influx.URL, "http://"), Bucket: "b", Run: "r"})
	fails("not named", Options{URL: influx.URL, Run: "r"})
	fails("run tag", Options{URL: influx.URL, Bucket: "b", Run: "two words"})
	fails("retention policy", Options{URL: influx.URL, Bucket: "b/none", Run: "r"})
	influx.Stop()
	fails("cannot write", Options{URL: strings.Replace(influx.URL, "//", "//ops:s3cret@", 1), Bucket: "b", Run: "r"})
}
