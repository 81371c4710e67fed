package gateway_test

import (
	"context"
	"errors"
	"log/slog"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/gridloop/gridloop/gateway"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/wire"
)

const (
	quickStep = 20 * time.Millisecond
	patience  = time.Minute
)

func startServer(t *testing.T, token string) string {
	t.Helper()
	s, err := server.NewServer(&server.Options{Host: "127.0.0.1", Port: server.RANDOM_PORT, NoSigs: true, Authorization: token})
	must.Do(t, err)
	s.Start()
	t.Cleanup(s.Shutdown)
	if !s.ReadyForConnections(patience) {
		t.Fatal("the NATS server didn't start")
	}
	return s.ClientURL()
}

// pipeline plays gridloop's part towards a running gateway, and keeps its log.
type pipeline struct {
	*testing.T
	nc       *nats.Conn
	messages *nats.Subscription
	logMu    sync.Mutex
	log      strings.Builder
}

func serve(t *testing.T, members ...gateway.Member) *pipeline {
	t.Helper()
	url := startServer(t, "")
	nc, err := nats.Connect(url, nats.NoEcho())
	must.Do(t, err)
	t.Cleanup(nc.Close)
	messages, err := nc.SubscribeSync("gridloop.>")
	must.Do(t, err)
	must.Do(t, nc.Flush())
	p := &pipeline{T: t, nc: nc, messages: messages}

	g := newGateway(t, quickStep, members...)
	runner := gateway.Runner{URL: url, Logger: slog.New(slog.NewTextHandler(p, nil))}
	var running sync.WaitGroup
	t.Cleanup(running.Wait)
	running.Go(func() {
		if err := runner.Run(t.Context(), g); err != nil {
			t.Error(err)
		}
	})
	return p
}

func (p *pipeline) Write(line []byte) (int, error) {
	p.logMu.Lock()
	defer p.logMu.Unlock()
	return p.log.Write(line)
}

func (p *pipeline) logged(text string) bool {
	p.logMu.Lock()
	defer p.logMu.Unlock()
	return strings.Contains(p.log.String(), text)
}

func (p *pipeline) send(c wire.Command) {
	p.Helper()
	payload, err := wire.Encode(c)
	must.Do(p, err)
	must.Do(p, p.nc.Publish(c.Subject(), payload))
}

// await returns the next message of type M that is wanted.
func await[M wire.Message](p *pipeline, wanted func(M) bool) M {
	p.Helper()
	ctx, cancel := context.WithTimeout(p.Context(), patience)
	defer cancel()
	for {
		msg, err := p.messages.NextMsgWithContext(ctx)
		must.Do(p, err)
		decoded, err := wire.Decode(msg.Subject, msg.Data)
		must.Do(p, err)
		if m, ok := decoded.(M); ok && wanted(m) {
			return m
		}
	}
}

// hanging is a device that doesn't answer until it is released.
type hanging struct {
	*appliance
	released chan struct{}
}

func (h hanging) Read(now time.Time, r *gateway.Reading) error {
	<-h.released
	return h.appliance.Read(now, r)
}

func TestRunnerFollowsEachCommandOnceWhileADeviceHangs(t *testing.T) {
	stuck := hanging{room(true, 22.5), make(chan struct{})}
	p := serve(t, thermostat(at("a"), stuck), battery(at("b"), storing(5)))
	await(p, func(m wire.FleetPower) bool { return m.Battery.MaxKW == 4 })

	// A device that is late for a step misses that step's command, which on a busy machine can
	// happen to the battery. So commands are sent until one has acted.
	var seq uint64
	var reading wire.FleetPower
	for reading.PowerKW == 0 {
		seq++
		c := command(time.Now().UTC(), seq, 0.5)
		must.Do(t, p.nc.Publish(c.Subject(), []byte("{")))
		p.send(c)
		p.send(c)
		await(p, func(m wire.FleetPower) bool { return *m.CommandSeq == seq })
		for range 3 {
			reading = await(p, func(m wire.FleetPower) bool { return m.Battery.MaxKW == 4 })
		}
	}
	equal(t, "power", reading.PowerKW, 2)
	await(p, func(wire.FleetPower) bool { return p.logged("not newer") && p.logged(`at a\": it has not answered`) })

	close(stuck.released)
	await(p, func(m wire.FleetPower) bool { return m.PowerKW == 2+ratedKW })
	m := await(p, func(m wire.Flexibility) bool { return m.Devices[0]+m.Devices[1] == 2 })
	equal(t, "power by bus", m.PowerKW, wire.Column{ratedKW, 2})
}

// flaky is a device whose first readings fail.
type flaky struct {
	*appliance
	failures atomic.Int32
}

func (f *flaky) Read(now time.Time, r *gateway.Reading) error {
	if f.failures.Add(-1) >= 0 {
		return errBroken
	}
	return f.appliance.Read(now, r)
}

func TestRunnerSendsNoReadingWhileNoDeviceAnswers(t *testing.T) {
	d := &flaky{appliance: room(true, 22.5)}
	d.failures.Store(3)
	p := serve(t, thermostat(gateway.Site{}, d))
	equal(t, "first reading", await(p, func(wire.FleetPower) bool { return true }).PowerKW, ratedKW)
}

func TestRunnerSendsVisitsAndLogsRefusals(t *testing.T) {
	v := car("x", 0)
	v.Deadline = time.Now().Add(5 * time.Hour)
	p := serve(t, &gateway.Charger{Device: &appliance{Reading: gateway.Reading{Vehicle: v}, writeErr: errBroken}})
	visit := await(p, func(wire.Visit) bool { return true })
	if visit.Vehicle != "x" || visit.Event != wire.Arrived || visit.EnergyKWh != 7 {
		t.Errorf("got %+v", visit)
	}
	await(p, func(m wire.FleetPower) bool { return m.Vehicles.Flexible == 1 && p.logged(errBroken.Error()) })
}

func TestRunnerStopsAtARefusedLogin(t *testing.T) {
	a := room(true, 22.5)
	member := thermostat(at("a"), a)
	runner := gateway.Runner{URL: startServer(t, "right"), NATS: []nats.Option{nats.Token("wrong")}, Logger: slog.New(slog.DiscardHandler)}
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	if err := runner.Run(ctx, newGateway(t, quickStep, member)); !errors.Is(err, nats.ErrAuthorization) {
		t.Errorf("got %v", err)
	}
	if member.Device != gateway.Switch(a) {
		t.Error("the member didn't get its device back")
	}
}

func TestRunnerServesADeviceThatNeverWaits(t *testing.T) {
	site := gateway.Site{Name: "prompt", NeverWaits: true}
	refusing := storing(5)
	refusing.PowerKW, refusing.writeErr = 1, errBroken
	p := serve(t, battery(site, refusing))
	await(p, func(m wire.FleetPower) bool { return m.PowerKW == 1 && p.logged(errBroken.Error()) })
}
