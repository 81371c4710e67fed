//go:build unix

package manual

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/wire"
)

// A service is a healthy gridloop run.
type service struct {
	*process
	dashboard, nats, mqtt string // URLs
}

var (
	configFlag = regexp.MustCompile(`--config (\S+)`)
	listeners  = regexp.MustCompile(`(?m)^(nats|http): \{listen: .*\n`)

	// defaultPorts is held while a service without a configuration chooses its ports.
	defaultPorts sync.Mutex
)

// listenOn replaces the addresses in a configuration.
func (s *shell) listenOn(file, natsAddress, httpAddress string) {
	s.write(file, listeners.ReplaceAllString(s.read(file), "")+fmt.Sprintf("nats: {listen: %s}\nhttp: {listen: %s}\n", natsAddress, httpAddress))
}

// serve starts a service on free ports, which its configuration then names for other commands.
// It runs until the example is over, and must then stop cleanly at Ctrl-C.
func (s *shell) serve(line string) {
	s.compileFirst(line)
	if m := configFlag.FindStringSubmatch(line); m != nil {
		s.listenOn(m[1], "127.0.0.1:0", "127.0.0.1:0")
		s.service = healthy(s.start(line), syscall.SIGINT)
		s.listenOn(m[1], strings.TrimPrefix(s.service.nats, "nats://"), "127.0.0.1:0")
	} else {
		defaultPorts.Lock()
		defer defaultPorts.Unlock()
		s.service = healthy(s.start(line), syscall.SIGINT)
	}
	if page, err := s.service.get("/"); err != nil || !strings.Contains(page, "<title>gridloop") {
		s.t.Fatalf("%s serves no dashboard: %v", line, err)
	}
	if strings.Contains(line, "--simulate") {
		s.service.awaitMetric(`gridloop_fleet_state\{.*state="tracking"\} 1`)
	}
}

// compileFirst keeps the compiling of a go run, which may take minutes, out of the wait for its program.
func (s *shell) compileFirst(line string) {
	if strings.HasPrefix(line, "go run ") {
		s.run("go list -export " + strings.Fields(line)[2])
	}
}

// healthy waits for the service that p starts, and has it stopped by a signal in the end.
func healthy(p *process, stop syscall.Signal) *service {
	v := &service{process: p}
	m := v.await(`dashboard +(\S+)\nnats +(\S+)\n(?:mqtt +(\S+)\n)?(?:gateway .*\n)*mode `)
	v.dashboard, v.nats, v.mqtt = m[1], m[2], m[3]
	v.until(func() error {
		_, err := v.get("/healthz")
		return err
	})
	v.stopLater(stop)
	return v
}

func (v *service) awaitMetric(pattern string) {
	v.until(func() error {
		metrics, err := v.get("/metrics")
		if err == nil && !matches(pattern, metrics) {
			err = fmt.Errorf("no metric matches %s", pattern)
		}
		return err
	})
}

func (v *service) get(path string) (string, error) { return body(http.Get(v.dashboard + path)) }

// body returns the text of a successful response.
func body(resp *http.Response, err error) (string, error) {
	if err != nil {
		return "", err
	}
	defer resp.Body.Close()
	text, err := io.ReadAll(resp.Body)
	if err == nil && resp.StatusCode >= http.StatusMultipleChoices {
		err = fmt.Errorf("%s: %s: %s", resp.Request.URL.Path, resp.Status, text)
	}
	return string(text), err
}

func (v *service) connect() *nats.Conn {
	nc := must.Get(nats.Connect(v.nats, nats.Timeout(patience)))(v.t)
	v.t.Cleanup(nc.Close)
	return nc
}

// step sends a signal sample and a reading of the smallest configuration's fleet.
func (v *service) step(nc *nats.Conn) {
	now := time.Now().UTC()
	for _, m := range []wire.Message{
		wire.Signal{Time: now, Value: -0.4},
		wire.FleetPower{Fleet: "ac", Time: now, PowerKW: 2100 + float64(now.UnixMilli()%100)},
	} {
		must.Do(v.t, nc.Publish(m.Subject(), must.Get(wire.Encode(m))(v.t)))
	}
}

// count returns a running count of the messages on a subject.
func (v *service) count(nc *nats.Conn, subject string) *atomic.Int64 {
	var n atomic.Int64
	must.Get(nc.Subscribe(subject, func(*nats.Msg) { n.Add(1) }))(v.t)
	must.Do(v.t, nc.FlushTimeout(patience))
	return &n
}

// commandFleet sends telemetry until the fleet has had a few commands.
func (v *service) commandFleet() {
	nc := v.connect()
	commands := v.count(nc, "gridloop.command.ac")
	v.until(func() error {
		if v.step(nc); commands.Load() < 3 {
			return fmt.Errorf("the fleet has had %d commands", commands.Load())
		}
		return nil
	})
}

// beside returns the running service, and starts the smallest one if there is none.
func (s *shell) beside() *service {
	if s.service == nil {
		s.provide("gridloop.yaml", false)
		s.serve("gridloop run --config gridloop.yaml")
	}
	return s.service
}

func (s *shell) operate(line string) {
	if v := s.beside(); !configFlag.MatchString(line) {
		line += " --nats " + v.nats
	}
	if out := s.run(line); strings.Contains(out, "paused") != strings.Contains(line, " pause ") {
		s.t.Errorf("%s prints %q", line, out)
	}
}

func (s *shell) record(line string) {
	s.beside().commandFleet()
	s.run(line)
}

// restore brings a backup of the running service back into it.
func (s *shell) restore(line string) {
	s.record("gridloop backup " + strings.Fields(line)[2] + " --config gridloop.yaml")
	s.run(line + " --replace")
	s.service.commandFleet()
}

// feed plays a few steps, where the example would take hours to play a day.
func (s *shell) feed(line string) {
	s.write("steps.csv", "0\n0.2\n0.4\n0.2\n0\n-0.2\n-0.4\n-0.2\n")
	s.serve("gridloop run " + configFlag.FindString(line))
	s.finish(strings.ReplaceAll(line, "nats://"+config.DefaultNATSListen, s.service.nats) + " --signal steps.csv")
	s.service.awaitMetric(`gridloop_fleet_power_kw\{`)
}

func (s *shell) runGateway(line string) {
	s.compileFirst(line)
	gateway := s.start(line + " -url " + s.service.nats)
	readings := s.service.count(s.service.connect(), "gridloop.fleet.ac.power")
	gateway.until(func() error {
		if readings.Load() == 0 {
			return errors.New("the gateway sends no reading")
		}
		return nil
	})
	gateway.stop(syscall.SIGINT)
	s.service.awaitMetric(`gridloop_fleet_power_kw\{`)
}
