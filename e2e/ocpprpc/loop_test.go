package ocpprpc_test

import (
	"bytes"
	"fmt"
	"math"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/gridloop/gridloop/e2e/ocpprpc"
	"github.com/gridloop/gridloop/internal/testenv"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/wire"
)

const (
	step    = 500 * time.Millisecond
	ratedKW = 7.36
)

// The loop runs through the real program: from the signal to each charger's profile, and from its
// meter back to the fleet's power.
func TestChargersOfBothVersionsFollowTheSignal(t *testing.T) {
	scripts := ocpprpc.Install(t)
	natsAddress, ocppAddress := startProgram(t)
	m := joinMarket(t, natsAddress)
	both := []*ocpprpc.Charger{
		ocpprpc.Start(t, scripts, "ws://"+ocppAddress, "old", "ocpp1.6"),
		ocpprpc.Start(t, scripts, "ws://"+ocppAddress, "new", "ocpp2.0.1"),
	}
	// onTarget holds once each charger has had a profile, the fleet's power is what those allow, and that
	// is near the target of the present signal.
	onTarget := func() bool {
		allowedKW := 0.0
		for _, c := range both {
			profiles := c.Events("profile")
			if len(profiles) == 0 {
				return false
			}
			allowedKW += 0.23 * profiles[len(profiles)-1].Amps
		}
		s, current := m.latest()
		return current && s.CapacityKW > 3 && math.Abs(s.PowerKW-allowedKW) < 0.1 && math.Abs(s.PowerKW-s.TargetKW) < 0.3*s.CapacityKW
	}

	m.ask(1)
	must.Eventually(t, "they draw little for a signal of 1", onTarget)
	m.ask(-1)
	must.Eventually(t, "they draw much for a signal of -1", onTarget)

	for _, c := range both {
		for _, p := range c.Events("profile") {
			if p.Purpose != "TxProfile" || p.DurationS < 1 || p.DurationS > 70 || p.Amps != 0 && p.Amps < 6 {
				t.Errorf("a bad profile: %+v", p)
			}
		}
		c.Unplug()
	}
	must.Eventually(t, "both have left", func() bool {
		stopped := len(both[0].Events("stopped")) + len(both[1].Events("stopped"))
		s, _ := m.latest()
		return stopped == 2 && s.PowerKW == 0
	})
}

// startProgram runs gridloop until the test ends.
func startProgram(t *testing.T) (natsAddress, ocppAddress string) {
	dir := t.TempDir()
	program := filepath.Join(dir, "gridloop")
	if output, err := exec.Command("go", "build", "-C", "../..", "-buildvcs=false", "-o", program, "./cmd/gridloop").CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	natsAddress, ocppAddress = testenv.FreeAddress(t), testenv.FreeAddress(t)
	must.Do(t, os.WriteFile(filepath.Join(dir, "gridloop.yaml"), fmt.Appendf(nil, `mode: active
step: %v
nats: {listen: %q}
http: {listen: %q}
fleets: [{id: garage, kind: ev, rated_kw: %g}]
gateway:
  ocpp: {listen: %q, fleet: garage, budget: {write_every: 1s}}
`, step, natsAddress, testenv.FreeAddress(t), ratedKW, ocppAddress), 0o600))

	var log bytes.Buffer
	cmd := exec.CommandContext(t.Context(), program, "run", "--config", "gridloop.yaml")
	cmd.Dir, cmd.Stderr = dir, &log
	must.Do(t, cmd.Start())
	t.Cleanup(func() {
		_ = cmd.Wait() // the test's context has killed it
		if t.Failed() {
			t.Logf("the program's log:\n%s", &log)
		}
	})
	must.Eventually(t, "the gateway listens", func() bool {
		conn, err := net.Dial("tcp", ocppAddress)
		return err == nil && conn.Close() == nil
	})
	return natsAddress, ocppAddress
}

// A market answers each of the fleet's readings with a sample of the signal, and keeps its status.
type market struct {
	mu     sync.Mutex
	signal float64
	status wire.Status
}

func joinMarket(t *testing.T, address string) *market {
	nc := must.Get(nats.Connect(address))(t)
	t.Cleanup(nc.Close)
	m := &market{}
	// A message that fails here shows as a target that is never met.
	must.Get(nc.Subscribe(wire.FleetPower{Fleet: "garage"}.Subject(), func(*nats.Msg) {
		m.mu.Lock()
		defer m.mu.Unlock()
		sample := wire.Signal{Time: time.Now().UTC(), Value: m.signal}
		payload, _ := wire.Encode(sample)
		_ = nc.Publish(sample.Subject(), payload)
	}))(t)
	must.Get(nc.Subscribe(wire.Status{Fleet: "garage"}.Subject(), func(msg *nats.Msg) {
		m.mu.Lock()
		defer m.mu.Unlock()
		decoded, _ := wire.Decode(msg.Subject, msg.Data)
		m.status, _ = decoded.(wire.Status)
	}))(t)
	return m
}

func (m *market) ask(signal float64) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.signal = signal
}

// latest returns the fleet's last status, and whether that answers the present signal.
func (m *market) latest() (s wire.Status, current bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.status, m.status.HasSignal && m.status.Signal == m.signal
}
