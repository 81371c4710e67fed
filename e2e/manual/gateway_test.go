//go:build unix

package manual

import (
	"context"
	"strings"
	"sync"
	"syscall"

	"github.com/gridloop/gridloop/internal/standin/chargers"
	"github.com/gridloop/gridloop/internal/testenv"
)

// garageAddress is where the manual's garage listens for chargers.
const garageAddress = "127.0.0.1:8887"

// garage returns the manual's configuration of one, on a free port that two stand-in chargers dial.
func (s *shell) garage() string {
	address := testenv.FreeAddress(s.t)
	ctx, stop := context.WithCancel(context.Background())
	var dialling sync.WaitGroup
	dialling.Go(func() { _ = chargers.Run(ctx, chargers.Options{URL: "ws://" + address, Count: 2}) })
	s.t.Cleanup(func() {
		stop()
		dialling.Wait()
	})
	return strings.ReplaceAll(blockOf(s.t, "docs/guides/gateway.md", garageAddress), garageAddress, address)
}

// demonstrate runs the gateway's demonstration until both of its fleets follow the signal.
func (s *shell) demonstrate(line string) {
	defaultPorts.Lock()
	v := healthy(s.start(line), syscall.SIGINT)
	defaultPorts.Unlock()
	v.awaitMetric(`gridloop_gateway_devices 101\n`)
	v.awaitMetric(`gridloop_fleet_state\{fleet="garage",state="tracking"\} 1`)
	v.awaitMetric(`gridloop_fleet_power_kw\{fleet="store"\} -?[1-9]`)
}

// runApart runs a gateway beside a service that has none.
func (s *shell) runApart(line string) {
	fleets, _, _ := strings.Cut(s.read("garage.yaml"), "gateway:")
	s.write("service.yaml", fleets)
	s.serve("gridloop run --config service.yaml")
	gateway := s.start(line + " --nats " + s.service.nats)
	s.service.awaitMetric(`gridloop_gateway_devices [1-9]`)
	gateway.stop(syscall.SIGINT)
}
