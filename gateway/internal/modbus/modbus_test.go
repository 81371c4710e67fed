package modbus

import (
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"sync/atomic"
	"testing"
	"time"

	"github.com/gridloop/gridloop/gateway"
	"github.com/gridloop/gridloop/gateway/internal/adapter"
	"github.com/gridloop/gridloop/gateway/internal/adapter/adaptertest"
	"github.com/gridloop/gridloop/internal/testenv"
	"github.com/gridloop/gridloop/internal/testenv/must"
)

// server puts inverters on one socket. It serves one connection at a time, hangs up on a client that
// speaks within needs of connecting, and ignores requests for units that it lacks.
type server struct {
	units       map[byte]*inverter
	needs       time.Duration
	connections atomic.Int32
}

func (s *server) listen(t *testing.T) string {
	listener := must.Get(net.Listen("tcp", "127.0.0.1:0"))(t)
	t.Cleanup(func() { listener.Close() })
	go func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			s.connections.Add(1)
			s.serve(conn)
		}
	}()
	return listener.Addr().String()
}

func (s *server) serve(conn net.Conn) {
	defer conn.Close()
	be := binary.BigEndian
	for opened := time.Now(); ; {
		header := make([]byte, 7)
		if _, err := io.ReadFull(conn, header); err != nil {
			return
		}
		request := make([]byte, be.Uint16(header[4:])-1)
		_, err := io.ReadFull(conn, request)
		if err != nil || time.Since(opened) < s.needs {
			return
		}
		if v := s.units[header[6]]; v != nil {
			reply := answer(v, request)
			be.PutUint16(header[4:], uint16(len(reply)+1))
			_, _ = conn.Write(append(header, reply...))
		}
	}
}

func answer(v *inverter, request []byte) (reply []byte) {
	const writeRegisters, exception, illegalAddress = 16, 0x80, 2
	be := binary.BigEndian
	address, words := int(be.Uint16(request[1:])), make([]uint16, be.Uint16(request[3:]))
	var err error
	if request[0] == writeRegisters {
		_, _ = binary.Decode(request[6:], be, words)
		reply, err = request[:5], v.write(address, words...)
	} else {
		words, err = v.read(address, len(words), false)
		reply, _ = binary.Append([]byte{request[0], byte(2 * len(words))}, be, words)
	}
	if err != nil {
		return []byte{request[0] | exception, illegalAddress}
	}
	return reply
}

func newDevices(t *testing.T, keys string) adapter.Adapter {
	a := adaptertest.New(t, New, "step: 10m\nfleets: [{id: b, kind: battery, count: 2}]\ngateway:\n  modbus: {"+keys+"}")
	a.(*devices).timing = timing{answer: time.Minute, settle: 10 * time.Millisecond, maxSettle: time.Second, retry: time.Millisecond}
	return a
}

func TestOneConnectionServesEveryUnitAndWaitsUntilTheDeviceIsReady(t *testing.T) {
	s := &server{units: map[byte]*inverter{1: modern(t), 2: legacy(t)}, needs: 100 * time.Millisecond}
	h := adaptertest.Start(t, newDevices(t, fmt.Sprintf(
		"batteries: [{name: one, fleet: b, address: '%[1]s'}, {name: two, fleet: b, address: '%[1]s', unit: 2}]", s.listen(t))))
	h.AwaitHealth(t, "one", "model 704, 10 kWh")
	h.AwaitHealth(t, "two", "model 124, 10 kWh")

	connections := s.connections.Load()
	for kw := range 20 {
		for _, m := range h.Members() {
			b, now := m.(*gateway.Battery).Device, time.Now()
			must.Do(t, b.SetPower(now, gateway.Setpoint{PowerKW: float64(kw) / 10, Until: now.Add(time.Minute)}))
			reading(t, b) // which follows the write
		}
	}
	if got := s.connections.Load(); got != connections {
		t.Errorf("%d connections until both were found, and %d in the end", connections, got)
	}
	inForce := func() int { return s.units[1].get("704.WSetEna") + s.units[2].get("124.StorCtl_Mod") }
	before := inForce()
	h.Stop()
	if before != 1+3 || inForce() != 0 {
		t.Errorf("the enabling points sum to %d, and to %d after closing", before, inForce())
	}
}

func TestAUnitThatIsSilentIsLeftAloneForAWhile(t *testing.T) {
	s := &server{}
	c := &connection{address: s.listen(t), timing: timing{answer: time.Millisecond, retry: time.Hour}}
	defer c.close()
	u := &unit{ctx: t.Context(), connection: c, id: 1}
	for range 100 {
		_, err := u.read(0, 1, false)
		wantError(t, err, "timed out")
	}
	if u.failures != maxTimeouts {
		t.Errorf("it was asked %d times", u.failures)
	}
}

func TestCheckWritesNothingAndWaitsForNoSilentDevice(t *testing.T) {
	good, silent := &server{units: map[byte]*inverter{1: modern(t), 2: plain(0xfb50)}}, &server{}
	a := newDevices(t, fmt.Sprintf(`batteries: [{name: silent, fleet: b, address: '%s'}, {name: away, fleet: b, address: '%s'},
    {name: good, fleet: b, address: '%[3]s'}, {name: plain, fleet: b, address: '%[3]s', unit: 2}],
    meters: [{name: meter, fleet: b, address: '%[3]s', unit: 2, power: {address: 0, type: int16, scale: -0.001}}]`,
		silent.listen(t), testenv.FreeAddress(t), good.listen(t)))
	ctx, cancel := context.WithTimeout(t.Context(), 3*time.Second)
	defer cancel()
	got := a.Check(ctx)
	for i, want := range []string{"not answered in time", "refused", "60% full, drawing 1.2 kW", "no SunSpec marker", "meter at 1.2 kW"} {
		if !adaptertest.Says(got[i], want) {
			t.Errorf("found %+v, want %q", got[i], want)
		}
	}
	if len(good.units[1].writes) > 0 {
		t.Errorf("wrote %v", good.units[1].writes)
	}
}

func TestABatteryJoinsOnlyOnceItsSocketHasSettled(t *testing.T) {
	s := &server{units: map[byte]*inverter{1: plain(0)}}
	a := newDevices(t, fmt.Sprintf(`batteries: [{name: one, fleet: b, address: '%s', rated_kw: 10, capacity_kwh: 20, registers: {
    power: {address: 0, type: int16}, charge: {address: 1, type: uint16}, setpoint: {address: 2, type: int16},
    timeout: {address: 3, type: uint16}, volatile: true}}]`, s.listen(t)))
	adaptertest.Start(t, a).AwaitHealth(t, "one", "mapped registers")
	if s.connections.Load() == 0 {
		t.Error("it joined before its socket was opened")
	}
}
