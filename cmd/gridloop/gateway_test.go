package main

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/gridloop/gridloop/internal/standin/battery"
	"github.com/gridloop/gridloop/internal/standin/chargers"
	"github.com/gridloop/gridloop/internal/testenv"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/wire"
)

const (
	gatewayFleets = `
step: 200ms
fleets:
  - {id: garage, kind: ev, rated_kw: 7.4}
  - {id: store, kind: battery, count: 1, rated_kw: 10}
`
	// storeSection takes the address of a stand-in battery. More keys of the gateway may follow it.
	storeSection = `
gateway:
  modbus:
    batteries:
      - name: shed
        fleet: store
        address: %s
        rated_kw: 10
        capacity_kwh: 20
        registers:
          power: {address: 0, type: int16, scale: 0.1}
          charge: {address: 1, type: uint16, scale: 0.1}
          setpoint: {address: 2, type: int16, scale: 0.1}
          timeout: {address: 3, type: uint16}
          volatile: true
`
	anyPorts = anyPort + "http: {listen: 127.0.0.1:0}\n"
)

// standInBattery returns the gateway section for one, and the function that stops it.
func standInBattery(t *testing.T) (section string, stop func()) {
	address := testenv.FreeAddress(t)
	stop = sync.OnceFunc(must.Get(battery.Serve(address, 10, 20))(t))
	t.Cleanup(stop)
	return fmt.Sprintf(storeSection, address), stop
}

func standInChargers(t *testing.T, address string, count int) {
	var running sync.WaitGroup
	t.Cleanup(running.Wait)
	running.Go(func() { _ = chargers.Run(t.Context(), chargers.Options{URL: "ws://" + address, Count: count}) })
}

// startGateway runs gridloop gateway in this process, and returns its log and a function that stops it.
func startGateway(t *testing.T, args ...string) (log *logged, stop func()) {
	ctx, cancel := context.WithCancel(t.Context())
	log, status := &logged{}, make(chan int, 1)
	go func() {
		status <- execute(ctx, append([]string{"gateway"}, args...), log, io.MultiWriter(log, t.Output()))
	}()
	stop = sync.OnceFunc(func() {
		cancel()
		if got := <-status; got != exitOK {
			t.Errorf("the gateway ended with status %d", got)
		}
	})
	t.Cleanup(stop)
	log.await(t, "mode   ")
	return log, stop
}

// awaitDischarge asks for less consumption until the fleet store gives it.
func awaitDischarge(t *testing.T, c *client) {
	t.Helper()
	must.Eventually(t, "the battery discharges", func() bool {
		sendSignal(c)
		readings := heard[wire.FleetPower](c, "fleet.store.power")
		return len(readings) > 0 && readings[len(readings)-1].PowerKW < -1
	})
}

func sendSignal(c *client) {
	m := wire.Signal{Time: time.Now().UTC(), Value: 1}
	must.Do(c.t, c.nc.Publish(m.Subject(), must.Get(wire.Encode(m))(c.t)))
	time.Sleep(200 * time.Millisecond)
}

func TestGatewayInTheServiceFollowsItsMode(t *testing.T) {
	t.Chdir(t.TempDir())
	section, _ := standInBattery(t)
	write(t, "c.yaml", anyPorts+gatewayFleets+section)
	s := startService(t, "--config=c.yaml")
	c := connect(t, s.nats)
	must.Eventually(t, "there are shadow commands", func() bool {
		sendSignal(c)
		return c.count("shadow.store") >= 3
	})
	for _, m := range heard[wire.FleetPower](c, "fleet.store.power") {
		if m.PowerKW != 0 {
			t.Fatalf("in shadow mode the battery runs at %g kW", m.PowerKW)
		}
	}
	write(t, "c.yaml", active+anyPorts+gatewayFleets+section)
	must.Do(t, s.cmd.Process.Signal(syscall.SIGHUP))
	awaitDischarge(t, c)

	c.send("gateway.other", `"total":1,"failing":2`)
	s.awaitPage("/api/state", "failing is 2, outside 0 to 1")
	if _, state := s.get("/api/state"); strings.Contains(state, `"subject":"gridloop.gateway.store"`) {
		t.Error("the gateway's own health was rejected")
	}
}

func TestGatewayApartShowsInHealthAndTheLog(t *testing.T) {
	certified(t)
	section, stopBattery := standInBattery(t)
	natsAddress, login := testenv.FreeAddress(t), "user: u, password: "+secret
	write(t, "site.yaml", active+"nats: {url: 'tls://"+natsAddress+"', "+login+", tls: {ca: ca.pem}}"+gatewayFleets+section)
	write(t, "c.yaml", active+"http: {listen: 127.0.0.1:0}\nnats: {listen: "+natsAddress+", "+login+", "+keyPair+"}"+gatewayFleets)
	log, stop := startGateway(t, "--config=site.yaml") // before the server is there
	s := startService(t, "--config=c.yaml")
	s.awaitPage("/api/state", `"name":"shed"`)

	stopBattery()
	s.awaitPage("/healthz", "gateway: 1 of the 1 devices of fleet store are failing, such as modbus shed")
	s.log.await(t, "the service needs attention")
	log.await(t, `msg="a device is failing" protocol=modbus device=shed`)

	stop()
	s.awaitPage("/api/state", `"state":"stopped"`)
	if status, body := s.get("/healthz"); status != http.StatusOK {
		t.Errorf("after the gateway was stopped: %d %s", status, body)
	}
}

func TestGatewayLogsInToAccounts(t *testing.T) {
	t.Chdir(t.TempDir())
	section, _ := standInBattery(t)
	write(t, "c.yaml", gatewayFleets)
	succeed(t, "accounts", "--config=c.yaml", "--out=secrets")
	write(t, "server.conf", "listen: \"127.0.0.1:-1\"\njetstream {store_dir: js}\ninclude secrets/accounts.conf\n")
	options := must.Get(server.ProcessConfigFile("server.conf"))(t)
	options.NoSigs = true
	s := must.Get(server.NewServer(options))(t)
	s.Start()
	defer s.Shutdown()
	if !s.ReadyForConnections(must.Patience) {
		t.Fatal("the server did not start")
	}
	password := strings.TrimSpace(string(must.Get(os.ReadFile("secrets/passwords/aggregator"))(t)))
	nc := must.Get(nats.Connect(s.ClientURL(), nats.UserInfo("aggregator", password), nats.Timeout(must.Patience)))(t)
	defer nc.Close()
	c := listen(t, nc, "gridloop.>")

	ocppAddress := testenv.FreeAddress(t)
	site := active + "nats: {url: '" + s.ClientURL() + "'}" + gatewayFleets + section +
		"  ocpp: {listen: " + ocppAddress + ", fleet: garage}\n  logins:\n" +
		"    - {user: gateway-garage, password: {file: secrets/passwords/gateway-garage}}\n"
	write(t, "site.yaml", site)
	refused(t, exitFailure, "list the user gateway-store in gateway.logins", "gateway", "--config=site.yaml")

	write(t, "site.yaml", site+"    - {user: gateway-store, password: {file: secrets/passwords/gateway-store}}\n")
	_, stop := startGateway(t, "--config=site.yaml")
	defer stop()
	must.Eventually(t, "the battery is read", func() bool { return c.count("fleet.store.power") >= 3 })
	if n := c.count("fleet.garage.power"); n > 0 {
		t.Errorf("%d readings of a garage that no charger has dialled yet", n)
	}
	standInChargers(t, ocppAddress, 2)
	must.Eventually(t, "the visits and the health arrive", func() bool {
		health := heard[wire.GatewayHealth](c, "gateway.garage")
		return c.count("fleet.garage.visit") >= 2 && len(health) > 0 && health[len(health)-1].Total >= 3
	})
}

func TestGatewayCheck(t *testing.T) {
	t.Chdir(t.TempDir())
	section, stopBattery := standInBattery(t)
	write(t, "c.yaml", gatewayFleets+section)
	if out := succeed(t, "gateway", "check", "--config=c.yaml", "--wait=1m"); !strings.Contains(out, "ok     modbus    shed  store") {
		t.Error(out)
	}
	stopBattery()
	status, out, stderr := gridloop(t, "gateway", "check", "--config=c.yaml", "--wait=1s", "--json")
	if status != exitFailure || !strings.Contains(out, `"fault"`) || !strings.Contains(stderr, "1 of 1 checks failed") {
		t.Errorf("status %d: %s%s", status, out, stderr)
	}
	write(t, "c.yaml", gatewayFleets)
	refused(t, exitUsage, "c.yaml: gateway: is missing", "gateway", "check", "--config=c.yaml")
}

func TestDemoStopsItsGatewayBeforeItsChargers(t *testing.T) {
	log, stop := startGateway(t, "demo")
	_, address, _ := strings.Cut(log.String(), "nats       ")
	c := connect(t, strings.Fields(address)[0])
	must.Eventually(t, "every charger has dialled in", func() bool {
		health := heard[wire.GatewayHealth](c, "gateway.garage")
		return len(health) > 0 && health[len(health)-1].Total > demoChargers
	})
	stop()
	if text := log.String(); strings.Contains(text, "protocol=ocpp") || strings.Contains(text, "of fleet garage are failing") {
		t.Errorf("the chargers were reported as failing:\n%s", text)
	}
}
