package ocpp

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net"
	"net/http"
	"slices"
	"strconv"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/coder/websocket"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/gateway"
	"github.com/gridloop/gridloop/gateway/internal/adapter"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/wire"
)

const step = 2 * time.Second

// garage returns a configuration with further keys in its ocpp section.
func garage(t testing.TB, keys string) config.Config {
	c := must.Get(config.Parse("test.yaml", []byte(`
fleets: [{id: garage, kind: ev, rated_kw: 7.36}]
gateway: {ocpp: {listen: "127.0.0.1:0", fleet: garage, `+keys+`}}`)))(t)
	c.DataDir = config.Path(t.TempDir())
	return c
}

// A rig is a server with a real gateway, on pipes and on the fake clock of a synctest bubble.
type rig struct {
	t      *testing.T
	config config.Config
	server *server
	dials  chan net.Conn

	gateway *gateway.Gateway
	// level is commanded at each step, unless it is nil.
	level *float64
	// shadow keeps the gateway from setting any device.
	shadow bool
	seq    uint64
	// report and refusals are those of the last step, and visits has every event so far.
	report   gateway.Report
	refusals []gateway.Fault
	visits   []wire.Visit

	mu      sync.Mutex
	changes []func() // of the gateway's members, for the next step
	health  map[string]adapter.Health
}

func withRig(t *testing.T, keys string, test func(t *testing.T, r *rig)) {
	synctest.Test(t, func(t *testing.T) {
		r := &rig{t: t, config: garage(t, keys)}
		r.start()
		defer func() { r.server.Close() }()
		test(t, r)
	})
}

func (r *rig) start() {
	r.gateway = must.Get(gateway.New(gateway.Options{Fleet: "garage", Step: step, Rand: rand.New(rand.NewPCG(1, 2)), Vehicles: true}))(r.t)
	r.server = must.Get(New(r.config, slog.New(slog.DiscardHandler)))(r.t).(*server)
	r.dials, r.health = make(chan net.Conn), map[string]adapter.Health{}
	must.Do(r.t, r.server.memory.open(r.config))
	r.server.serve(&pipeListener{dials: r.dials, closed: make(chan struct{})}, r)
}

func (r *rig) Join(_ string, m gateway.Member) (func(), error) {
	later := func(change func()) {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.changes = append(r.changes, change)
	}
	later(func() { must.Do(r.t, r.gateway.Add(m)) })
	return func() { later(func() { r.gateway.Remove(m) }) }, nil
}

func (r *rig) Report(h adapter.Health) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.health[h.Name] = h
}

// run lets the gateway take its steps for a time.
func (r *rig) run(d time.Duration) {
	for range d / step {
		synctest.Wait()
		for _, change := range r.changes {
			change()
		}
		r.changes = nil
		now := time.Now().UTC()
		r.report = r.gateway.Read(now)
		r.visits = append(r.visits, r.report.Visits...)
		for _, m := range r.report.Visits {
			must.Do(r.t, m.Validate())
		}
		if r.level != nil {
			r.seq++
			must.Do(r.t, r.gateway.Accept(now, wire.Command{Fleet: "garage", Time: now, Seq: r.seq, Epoch: 1, Expires: now.Add(5 * step), Level: r.level}))
		}
		if !r.shadow {
			r.refusals = r.gateway.Act(now)
		}
		time.Sleep(step)
	}
	synctest.Wait()
}

// drive runs at a level for some minutes, in each of which the car follows its limit and reports.
func (r *rig) drive(c *client, level float64, minutes int) {
	r.level = &level
	for range minutes {
		r.run(50 * time.Second)
		c.power(230 * c.allowedAmps())
		r.run(10 * time.Second)
	}
}

func (r *rig) events(kind wire.VisitEvent) []wire.Visit {
	return slices.DeleteFunc(slices.Clone(r.visits), func(v wire.Visit) bool { return v.Event != kind })
}

type pipeListener struct {
	dials  chan net.Conn
	closed chan struct{}
}

func (l *pipeListener) Accept() (net.Conn, error) {
	select {
	case conn := <-l.dials:
		return conn, nil
	case <-l.closed:
		return nil, net.ErrClosed
	}
}
func (l *pipeListener) Close() error   { close(l.closed); return nil }
func (l *pipeListener) Addr() net.Addr { return &net.TCPAddr{} }

// A client is a charger whose messages a test writes out.
type client struct {
	t           *testing.T
	socket      *websocket.Conn
	answers     chan []json.RawMessage
	transaction string

	mu sync.Mutex
	// verdict gives the status with which a profile is answered. An empty one leaves it unanswered.
	verdict func(p sentProfile) string
	actions []string
	// profiles are those that it accepted.
	profiles []sentProfile
}

// sentProfile is a profile of OCPP 1.6, and when it came.
type sentProfile struct {
	at                     time.Time
	TransactionID          json.Number
	StackLevel             int
	ChargingProfilePurpose string
	ChargingProfileKind    string
	ValidTo                time.Time
	ChargingSchedule       struct {
		StartSchedule          time.Time
		Duration               int
		ChargingRateUnit       string
		ChargingSchedulePeriod []struct{ Limit float64 }
	}
}

func (p sentProfile) limit() float64 { return p.ChargingSchedule.ChargingSchedulePeriod[0].Limit }

func (p sentProfile) end() time.Time {
	return p.ChargingSchedule.StartSchedule.Add(time.Duration(p.ChargingSchedule.Duration) * time.Second)
}

func (r *rig) socket(id, subprotocol string) (*websocket.Conn, error) {
	transport := &http.Transport{DialContext: func(context.Context, string, string) (net.Conn, error) {
		near, far := net.Pipe()
		r.dials <- far
		return near, nil
	}}
	socket, _, err := websocket.Dial(r.t.Context(), "ws://gridloop.test/"+id, &websocket.DialOptions{ //nolint:bodyclose // the socket owns it
		HTTPClient: &http.Client{Transport: transport}, Subprotocols: []string{subprotocol},
	})
	if err == nil {
		r.t.Cleanup(func() { _ = socket.CloseNow() })
	}
	return socket, err
}

func (r *rig) dial(id, subprotocol string) *client {
	c := &client{t: r.t, socket: must.Get(r.socket(id, subprotocol))(r.t), answers: make(chan []json.RawMessage, 1)}
	c.judge(func(sentProfile) string { return "Accepted" })
	go c.read()
	return c
}

// plugIn returns a charger of OCPP 1.6 that has booted, and whose car draws 32 A.
func (r *rig) plugIn(id string) *client {
	c := r.dial(id, "ocpp1.6")
	c.call("BootNotification", `{"chargePointVendor":"Acme","chargePointModel":"Box"}`)
	c.start(1, "driver")
	c.power(7360)
	return c
}

func (c *client) read() {
	defer close(c.answers)
	for {
		_, data, err := c.socket.Read(context.Background())
		if err != nil {
			return
		}
		var parts []json.RawMessage
		if err := json.Unmarshal(data, &parts); err != nil {
			c.t.Errorf("the server wrote %s: %v", data, err)
			return
		}
		if string(parts[0]) == "2" {
			go c.serve(parts)
		} else {
			c.answers <- parts
		}
	}
}

// serve answers a profile by the verdict, and refuses every other call.
func (c *client) serve(call []json.RawMessage) {
	c.mu.Lock()
	action, answer := decode[string](call[2]), fmt.Sprintf(`[4,%s,"NotSupported","",{}]`, call[1])
	c.actions = append(c.actions, action)
	status := "refused"
	if action == "SetChargingProfile" {
		p := decode[struct{ CsChargingProfiles sentProfile }](call[3]).CsChargingProfiles
		p.at = time.Now()
		status = c.verdict(p)
		if status == "Accepted" {
			c.profiles = append(c.profiles, p)
		}
		answer = fmt.Sprintf(`[3,%s,{"status":%q}]`, call[1], status)
	}
	c.mu.Unlock()
	if status != "" {
		_ = c.socket.Write(context.Background(), websocket.MessageText, []byte(answer)) // the test may be over
	}
}

func (c *client) judge(verdict func(sentProfile) string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.verdict = verdict
}

// send writes a frame, and returns the parts of the answer, or nil if the socket has closed.
func (c *client) send(frame string) []json.RawMessage {
	if c.socket.Write(c.t.Context(), websocket.MessageText, []byte(frame)) != nil {
		return nil
	}
	return <-c.answers
}

// call returns the payload of the answer, which must be a result.
func (c *client) call(action, payload string, args ...any) []byte {
	c.t.Helper()
	answer := c.send(fmt.Sprintf(`[2,"id",%q,%s]`, action, fmt.Sprintf(payload, args...)))
	if len(answer) != 3 || string(answer[0]) != "3" || string(answer[1]) != `"id"` {
		c.t.Fatalf("%s was answered with %s", action, answer)
	}
	return answer[2]
}

func (c *client) start(connector int, token string) {
	answer := c.call("StartTransaction", `{"connectorId":%d,"idTag":%q,"timestamp":%q}`, connector, token, writeTime(time.Now()))
	c.transaction = strconv.Itoa(decode[struct{ TransactionID int }](answer).TransactionID)
}

func (c *client) stop() { c.call("StopTransaction", `{"transactionId":%s}`, c.transaction) }

func (c *client) status(status string) {
	c.call("StatusNotification", `{"connectorId":1,"status":%q}`, status)
}

func (c *client) meter(sampledValues string, args ...any) {
	c.call("MeterValues", `{"connectorId":1,"transactionId":%s,"meterValue":[{"sampledValue":[%s]}]}`, c.transaction, fmt.Sprintf(sampledValues, args...))
}

func (c *client) power(watts float64) {
	c.meter(`{"measurand":"Power.Active.Import","value":"%g"}`, watts)
}

// allowedAmps returns the limit in force, or 32.
func (c *client) allowedAmps() float64 {
	c.mu.Lock()
	defer c.mu.Unlock()
	if n := len(c.profiles); n > 0 && time.Now().Before(c.profiles[n-1].end()) {
		return c.profiles[n-1].limit()
	}
	return 32
}

func (c *client) count(action string) (n int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, a := range c.actions {
		if a == action {
			n++
		}
	}
	return n
}

func expect[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}
