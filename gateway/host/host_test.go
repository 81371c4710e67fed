package host

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/device"
	"github.com/gridloop/gridloop/gateway"
	"github.com/gridloop/gridloop/gateway/internal/adapter"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/wire"
)

const patience = time.Minute

// manual is an adapter that a test works by hand, through its Host.
type manual struct {
	adapter.Host
	startErr error
	closed   bool
}

func (*manual) Fleets() []string { return []string{"store"} }

func (m *manual) Start(h adapter.Host) (string, error) {
	m.Host = h
	return "somewhere", m.startErr
}

func (m *manual) Close() { m.closed = true }

func (*manual) Check(context.Context) []adapter.Health {
	return []adapter.Health{{Name: "a\x1b[2J", Detail: strings.Repeat("é", 1000), Err: errors.New("no\nanswer")}}
}

func (m *manual) protocol(key string) protocol {
	return protocol{key, true, func(config.Config, *slog.Logger) (adapter.Adapter, error) { return m, nil }}
}

// inverter does at once what it is told.
type inverter struct {
	mu      sync.Mutex
	powerKW float64
	writes  int
	err     error
}

func (i *inverter) Read(_ time.Time, r *gateway.Reading) error {
	i.mu.Lock()
	defer i.mu.Unlock()
	r.PowerKW, r.StoredKWh = i.powerKW, 5
	return i.err
}

func (i *inverter) SetPower(_ time.Time, s gateway.Setpoint) error {
	i.mu.Lock()
	defer i.mu.Unlock()
	i.powerKW, i.writes = s.PowerKW, i.writes+1
	return nil
}

func (i *inverter) state() (powerKW float64, writes int) {
	i.mu.Lock()
	defer i.mu.Unlock()
	return i.powerKW, i.writes
}

func (i *inverter) fail(err error) {
	i.mu.Lock()
	defer i.mu.Unlock()
	i.err = err
}

func battery(name string, i *inverter) *gateway.Battery {
	return &gateway.Battery{Site: adapter.Site(name, "7", "", config.Budget{}), Device: i, Policy: device.Battery{
		CapacityKWh: 10, ChargeKW: 4, DischargeKW: 4, ChargeEfficiency: 1, DischargeEfficiency: 1,
	}}
}

// rig is a host with one manual adapter, on a real NATS server.
type rig struct {
	*testing.T
	*manual
	options  Options
	host     *Host
	nc       *nats.Conn
	messages *nats.Subscription
	seq      uint64
}

func newRig(t *testing.T, mode string) *rig {
	s := must.Get(server.NewServer(&server.Options{DontListen: true, NoSigs: true}))(t)
	s.Start()
	t.Cleanup(s.Shutdown)
	if !s.ReadyForConnections(patience) {
		t.Fatal("the NATS server didn't start")
	}
	connect := func(string) (*nats.Conn, error) {
		return nats.Connect("", nats.InProcessServer(s), nats.NoEcho(), nats.Timeout(patience))
	}
	c := must.Get(config.Parse("c.yaml", []byte("step: 100ms\nfleets: [{id: store, kind: battery, count: 4}]\nmode: "+mode)))(t)
	r := &rig{T: t, manual: &manual{}, options: Options{Config: c, Connect: connect}, nc: must.Get(connect(""))(t)}
	t.Cleanup(r.nc.Close)
	r.messages = must.Get(r.nc.SubscribeSync("gridloop.>"))(t)
	must.Do(t, r.nc.Flush())
	r.host = must.Get(start(r.options, []protocol{r.protocol("hand")}))(t)
	t.Cleanup(r.host.Close)
	return r
}

func (r *rig) join(m gateway.Member) (leave func()) { return must.Get(r.Join("store", m))(r.T) }

func (r *rig) command(u float64, blocked *wire.Blocked) {
	r.seq++
	now := time.Now()
	c := wire.Command{Fleet: "store", Time: now, Seq: r.seq, Expires: now.Add(time.Hour), U: u, Blocked: blocked}
	must.Do(r, r.nc.Publish(c.Subject(), must.Get(wire.Encode(c))(r.T)))
}

// await returns the next message of type M that is wanted.
func await[M wire.Message](r *rig, wanted func(M) bool) M {
	r.Helper()
	ctx, cancel := context.WithTimeout(r.Context(), patience)
	defer cancel()
	for {
		msg := must.Get(r.messages.NextMsgWithContext(ctx))(r.T)
		if m, ok := must.Get(wire.Decode(msg.Subject, msg.Data))(r.T).(M); ok && wanted(m) {
			return m
		}
	}
}

func (r *rig) awaitDevices(n float64) {
	r.Helper()
	await(r, func(m wire.Flexibility) bool { return m.Devices[0] == n })
}

func TestDevicesComeAndGoAndAreRanked(t *testing.T) {
	r := newRig(t, "active")
	var inverters [5]inverter
	var leaves []func()
	for i := range inverters {
		leaves = append(leaves, r.join(battery(fmt.Sprint("b", i), &inverters[i])))
	}
	if _, err := r.Join("store", battery("b1", &inverter{})); err == nil {
		t.Error("a name was taken twice")
	}
	r.awaitDevices(5)
	leaves[0]()
	r.join(battery("b0", &inverter{}))()
	leaves[0]() // leaving again changes nothing
	await(r, func(m wire.GatewayHealth) bool { return m.Total == 4 })
	r.awaitDevices(4)

	// A device that is late for a step misses its command, as any may on a busy machine.
	await(r, func(m wire.FleetPower) bool {
		r.command(1, &wire.Blocked{Bus: []string{"7"}, Share: wire.Column{0.5}})
		return m.PowerKW >= 8
	})
	for i, wantKW := range []float64{0, 0, 0, 4, 4} {
		if kw, _ := inverters[i].state(); kw != wantKW {
			t.Errorf("battery %d runs at %g kW", i, kw)
		}
	}
}

func TestShadowModeOnlyReads(t *testing.T) {
	r := newRig(t, "shadow")
	i := &inverter{powerKW: 1}
	r.join(battery("b", i))
	for range 4 {
		r.command(1, nil)
		// The first reading comes only once there is a device to read.
		if m := await(r, func(wire.FleetPower) bool { return true }); m.PowerKW != 1 {
			t.Errorf("a reading of %g kW", m.PowerKW)
		}
	}
	r.host.Close()
	await(r, func(m wire.GatewayHealth) bool { return m.Shadow })
	if _, writes := i.state(); writes > 0 {
		t.Errorf("%d writes", writes)
	}
}

func TestHealth(t *testing.T) {
	r := newRig(t, "active")
	var inverters [3]inverter
	for i := range inverters {
		r.join(battery(fmt.Sprint("b", i), &inverters[i]))
	}
	r.Report(adapter.Health{Name: "b2", Detail: "made by Acme"})
	reports := func(failing int, problems ...string) {
		t.Helper()
		await(r, func(m wire.GatewayHealth) bool {
			return m.Total >= 3 && m.Failing == failing && slices.Equal(m.Problems, problems)
		})
	}
	reports(0)

	inverters[2].fail(errors.New("no answer"))
	want := wire.DeviceHealth{Protocol: "hand", Name: "b2", Fleet: "store", Detail: "made by Acme", Fault: "no answer"}
	await(r, func(m wire.GatewayHealth) bool {
		return m.Gateway == "store" && m.Devices[0] == want && m.Problems == nil
	})

	unusable := battery("a", &inverter{})
	unusable.Policy.ChargeKW = 0
	leave := r.join(unusable)
	reports(2, "2 of the 4 devices of fleet store are failing, such as hand a: its Policy.CapacityKWh, ChargeKW and DischargeKW must be positive")

	leave()
	inverters[2].fail(nil)
	r.Report(adapter.Health{Name: "broker", Err: errors.New("refused")})
	reports(1, "hand broker: refused")
	r.Forget("broker")
	reports(0)

	for i := range 2 * maxListed {
		r.Report(adapter.Health{Name: fmt.Sprint("c", i), Fleet: "store"})
	}
	r.host.Close()
	last := await(r, func(m wire.GatewayHealth) bool { return m.Stopped })
	if last.Total != 3+2*maxListed || len(last.Devices) != maxListed || !r.closed {
		t.Errorf("the last report lists %d of %d; the adapter is closed: %v", len(last.Devices), last.Total, r.closed)
	}
}

func TestFailedStartClosesTheOthers(t *testing.T) {
	r := newRig(t, "active")
	first, second := &manual{}, &manual{startErr: errors.New("port in use")}
	_, err := start(r.options, []protocol{first.protocol("one"), second.protocol("two")})
	if err == nil || err.Error() != "gateway.two: port in use" || !first.closed || second.closed {
		t.Errorf("got %v; closed: %v and %v", err, first.closed, second.closed)
	}
}

func TestCheckTamesWhatADeviceSays(t *testing.T) {
	m := &manual{}
	found := must.Get(check(t.Context(), config.Config{}, []protocol{m.protocol("hand")}))(t)
	if d := found[0]; d.Name != "a [2J" || d.Fault != "no answer" || len(d.Detail) > 310 || m.Host != nil {
		t.Errorf("got %+v", d)
	}
}

type talkativeInverter struct{ inverter }

func (i *talkativeInverter) Activity(time.Time) string {
	kw, _ := i.state()
	return fmt.Sprintf("at %g kW", kw)
}

func TestListSaysWhatADeviceIsDoing(t *testing.T) {
	r := newRig(t, "shadow")
	b := battery("b", nil)
	b.Device = &talkativeInverter{inverter{powerKW: 3}}
	r.Report(adapter.Health{Name: "b", Fleet: "store", Detail: "Acme"})
	r.join(b)
	r.host.Close()
	if m := await(r, func(m wire.GatewayHealth) bool { return m.Stopped }); m.Devices[0].Detail != "at 3 kW; Acme" {
		t.Errorf("got %+v", m.Devices)
	}
}
