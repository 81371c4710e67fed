package recorder

import (
	"compress/gzip"
	"context"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/gridloop/gridloop/internal/testenv/must"
)

// mock is a server whose replies a test chooses, with a writer that writes to it.
type mock struct {
	*writer
	t *testing.T

	mu     sync.Mutex
	sizes  []int // the lines in each write, probes left out
	stored int
}

// newMock confirms a write unless refuse has answered it.
func newMock(t *testing.T, refuse func(w http.ResponseWriter, r *http.Request, lines []string) bool) *mock {
	t.Parallel()
	m := &mock{t: t}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		zip, err := gzip.NewReader(r.Body)
		if err != nil || r.Header.Get("Content-Encoding") != "gzip" {
			t.Errorf("a write is not gzipped: %v", err)
			return
		}
		body, _ := io.ReadAll(zip)
		lines := strings.Split(string(body), "\n")
		if !strings.HasPrefix(lines[0], "probe") {
			m.locked(func() { m.sizes = append(m.sizes, len(lines)) })
			if refuse(w, r, lines) {
				return
			}
			m.locked(func() { m.stored += len(lines) })
		}
		w.WriteHeader(http.StatusNoContent)
	}))
	t.Cleanup(server.Close)
	b := must.Get(openBucket(Options{URL: server.URL, Bucket: "b", Run: "r"}))(t)
	b.http.Timeout = must.Patience
	t.Cleanup(b.close)
	m.writer = &writer{bucket: b, health: newMonitor(slog.New(slog.DiscardHandler)), pace: newPace()}
	return m
}

func (m *mock) locked(f func()) {
	m.mu.Lock()
	defer m.mu.Unlock()
	f()
}

// send writes n points, whose values count from 0, and checks how many are stored.
func (m *mock) send(n, wantStored int) {
	m.t.Helper()
	b := batch{run: "r"}
	for i := range n {
		b.point("signal", noon.Add(time.Duration(i))).integer("value", i)
	}
	ctx, cancel := context.WithTimeout(m.t.Context(), must.Patience)
	defer cancel()
	var o outcome
	must.Do(m.t, m.write(ctx, encode(b.points, &o), &o))
	if h := m.health.snapshot(); m.stored != wantStored || h.Written != uint64(wantStored) || o.dropped != n-wantStored {
		m.t.Errorf("%d stored, %d dropped and health %+v; want %d of %d stored", m.stored, o.dropped, h, wantStored, n)
	}
}

func TestAPageInPlaceOfInfluxDBLosesNothing(t *testing.T) {
	for status, want := range map[int]string{200: "web or login page", 302: "redirects", 307: "redirects", 400: "web page"} {
		t.Run(fmt.Sprint(status), func(t *testing.T) {
			r := newRig(t)
			page := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
				w.Header().Set("Content-Type", "text/html")
				if req.URL.Path != "/login" {
					w.Header().Set("Location", "/login")
					w.WriteHeader(status)
				}
				fmt.Fprint(w, "<html>Sign in</html>")
			}))
			defer page.Close()
			r.options.URL = page.URL
			if err := Check(t.Context(), r.options); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("Check: %v", err)
			}
			r.publishSignals(10)
			misled, stop := r.start()
			must.Eventually(t, "health gives the cause", func() bool {
				h := misled.Health()
				return !h.FailingSince.IsZero() && strings.Contains(h.LastError.Error(), want)
			})
			stop()

			r.options.URL = r.influx.URL
			r.publishSignals(1)
			corrected, _ := r.start()
			r.expectSignals(corrected, 11)
		})
	}
}

func TestAServerThatHoldsWritesGetsManyAtOnce(t *testing.T) {
	var held atomic.Int32
	all := make(chan struct{})
	m := newMock(t, func(_ http.ResponseWriter, r *http.Request, _ []string) bool {
		if held.Add(1) == maxParallel {
			close(all)
		}
		select {
		case <-all:
		case <-r.Context().Done():
		}
		return false
	})
	m.send(maxParallel*maxLines, maxParallel*maxLines)
	if want := slices.Repeat([]int{maxLines}, maxParallel); !slices.Equal(m.sizes, want) {
		t.Errorf("writes of %v lines", m.sizes)
	}
}

func TestPointsThatReplaceEachOtherShareAParcel(t *testing.T) {
	b := batch{run: "r"}
	b.point("score", noon.Add(time.Hour)).integer("value", -1)
	for i := range maxLines - 1 {
		b.point("score", noon.Add(time.Duration(i))).integer("value", i)
	}
	b.point("score", noon.Add(2*time.Hour)).integer("value", 0)
	b.point("score", noon.Add(time.Hour)).integer("value", -2)
	parcels := encode(b.points, new(outcome))
	first := parcels[0].parts[0]
	if len(parcels) != 2 || len(first) != maxLines+1 || !strings.Contains(first[maxLines], "value=-2i") {
		t.Errorf("%d parcels, and the first ends in %q", len(parcels), first[len(first)-2:])
	}
}

func TestWritesShrinkUntilTheyPass(t *testing.T) {
	for _, status := range []int{http.StatusRequestEntityTooLarge, http.StatusGatewayTimeout, http.StatusInternalServerError} {
		t.Run(fmt.Sprint(status), func(t *testing.T) {
			m := newMock(t, func(w http.ResponseWriter, _ *http.Request, lines []string) bool {
				if len(lines) > 1000 {
					http.Error(w, "timeout", status)
				}
				return len(lines) > 1000
			})
			m.send(maxLines, maxLines)
			for i := range 3 {
				if m.sizes[i+1] > m.sizes[i]*6/10 {
					t.Fatalf("writes of %v lines", m.sizes)
				}
			}
			if status == http.StatusRequestEntityTooLarge && slices.Max(m.sizes[3:]) > 1000 {
				t.Errorf("the limit was forgotten: writes of %v lines", m.sizes)
			}
		})
	}
}

func TestAWriteThatIsNeverAnsweredShrinks(t *testing.T) {
	m := newMock(t, func(_ http.ResponseWriter, r *http.Request, _ []string) bool {
		<-r.Context().Done()
		return true
	})
	m.bucket.http.Timeout = 50 * time.Millisecond
	err := m.round(t.Context(), []*parcel{newParcel(slices.Repeat([]string{"signal value=1"}, maxLines))}, new(outcome))
	if err == nil || m.pace.lines != maxLines/2 || m.pace.parallel != 1 {
		t.Errorf("error %v and pace %+v", err, m.pace)
	}
	for range 5 {
		m.pace.quick()
	}
	if m.pace.lines != maxLines || m.pace.parallel != maxParallel {
		t.Errorf("after quick answers the pace is %+v", m.pace)
	}
}

func TestRetryAfterIsHonoured(t *testing.T) {
	var refused atomic.Pointer[time.Time]
	m := newMock(t, func(w http.ResponseWriter, _ *http.Request, _ []string) bool {
		if refused.CompareAndSwap(nil, new(time.Now())) {
			w.Header().Set("Retry-After", "1")
			w.WriteHeader(http.StatusTooManyRequests)
			return true
		}
		if waited := time.Since(*refused.Load()); waited < time.Second {
			t.Errorf("tried again after %v", waited)
		}
		return false
	})
	m.send(10, 10)

	for value, want := range map[string]time.Duration{
		noon.Add(time.Minute).Format(http.TimeFormat): time.Minute, "86400": maxRetryAfter, "-1": 0, "soon": 0,
	} {
		if got := retryAfter(http.Header{"Retry-After": {value}, "Date": {noon.Format(http.TimeFormat)}}); got != want {
			t.Errorf("Retry-After %q is %v, want %v", value, got, want)
		}
	}
}

func TestNewerServersPartialWrites(t *testing.T) {
	const n = 1024
	for name, c := range map[string]struct {
		status      int
		body        string
		bad, atMost int // the first bad points are refused, and found in at most so many writes
	}{
		"1.12, all":    {400, `{"message":"partial write: points beyond retention policy dropped=%d for database: b for retention policy: autogen"}`, n, 1},
		"2.7.12, half": {422, `{"message":"failure writing points to database: partial write: field type conflict dropped=%d for database: b"}`, n / 2, 3},
		"a quoted one": {400, `{"message":"partial write: bad 'x dropped=1024 y' dropped=%d for database: b"}`, 1, 21},
		"3, no count":  {400, `{"error":"partial write of line protocol occurred","data":[{"line_number":%d}]}`, 1, 21},
	} {
		t.Run(name, func(t *testing.T) {
			m := newMock(t, func(w http.ResponseWriter, _ *http.Request, lines []string) bool {
				var first int
				_, _ = fmt.Sscanf(strings.Fields(lines[0])[1], "value=%d", &first)
				dropped := min(c.bad-first, len(lines))
				if dropped > 0 {
					w.Header().Set("Content-Type", "application/json")
					w.WriteHeader(c.status)
					fmt.Fprintf(w, c.body, dropped)
				}
				return dropped > 0
			})
			m.send(n, n-c.bad)
			if len(m.sizes) > c.atMost {
				t.Errorf("%d writes, want at most %d", len(m.sizes), c.atMost)
			}
		})
	}
}

func TestAnEarlierVersionsConsumerIsWidened(t *testing.T) {
	r := newRig(t)
	narrow := consumerConfig(r.options.Durable, 1)
	narrow.MaxAckPending = 4000
	consumer := must.Get(r.stream.CreateConsumer(t.Context(), narrow))(t)
	r.publishSignals(5)
	rec, _ := r.start()
	r.expectSignals(rec, 5)
	if got := must.Get(consumer.Info(t.Context()))(t).Config.MaxAckPending; got != maxUnacknowledged {
		t.Errorf("MaxAckPending is %d", got)
	}
}
