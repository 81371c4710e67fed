package release

import (
	"context"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"go.yaml.in/yaml/v3"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/testenv"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/pipelines"
	"github.com/gridloop/gridloop/wire"
)

const (
	configFile = "gridloop.yaml"
	// patience only turns a hang into a failure. A warm-up on a busy machine takes minutes.
	patience = 5 * time.Minute
)

// A site is a folder with a configuration and its data, in which one service runs at a time.
type site struct {
	t      *testing.T
	dir    string
	config config.Config

	service *exec.Cmd
	ended   chan struct{} // closed when the service has
	nc      *nats.Conn
	js      jetstream.JetStream
}

// newSite installs an example with free ports, and with its waits cut to what a test can afford.
func newSite(t *testing.T, example string) *site {
	var c map[string]any
	must.Do(t, yaml.Unmarshal(must.Get(os.ReadFile(example))(t), &c))
	addresses := testenv.FreeAddresses(t, 2)
	c["data_dir"], c["nats"], c["http"] = "data", map[string]string{"listen": addresses[0]}, map[string]string{"listen": addresses[1]}
	for _, item := range c["fleets"].([]any) {
		fleet := item.(map[string]any)
		reserve, holdsReserve := fleet["reserve"].(map[string]any)
		switch {
		case holdsReserve: // it offers nothing for the first ten minutes
			fleet["warm_up"], reserve["period"], reserve["sample"] = "11m", "8s", "4s"
		case fleet["kind"] == nil || fleet["kind"] == "thermostat":
			fleet["warm_up"] = "2m"
		}
	}
	s := &site{t: t, dir: t.TempDir()}
	path := filepath.Join(s.dir, configFile)
	must.Do(t, os.WriteFile(path, must.Get(yaml.Marshal(c))(t), 0o600))
	s.config = must.Get(config.Load(path))(t)
	return s
}

// start runs a program's service with simulated devices, and waits until it is healthy.
func (s *site) start(program string) {
	s.t.Helper()
	log := must.Get(os.CreateTemp(s.dir, "service-*.log"))(s.t)
	defer log.Close()
	service, ended := exec.CommandContext(s.t.Context(), program, "run", "--config", configFile, "--simulate"), make(chan struct{})
	service.Dir, service.Stdout, service.Stderr = s.dir, log, log
	must.Do(s.t, service.Start())
	s.service, s.ended = service, ended
	go func() {
		defer close(ended)
		_ = service.Wait() // its ProcessState has the result
	}()
	s.t.Cleanup(func() {
		<-ended
		if s.t.Failed() {
			s.t.Logf("%s:\n%s", program, must.Get(os.ReadFile(log.Name()))(s.t))
		}
	})
	s.await("the service is healthy", s.healthy)
	s.nc = must.Get(nats.Connect(s.config.NATS.Listen, nats.Timeout(patience)))(s.t)
	s.t.Cleanup(s.nc.Close)
	s.js = must.Get(jetstream.New(s.nc, jetstream.WithDefaultTimeout(patience)))(s.t)
}

func (s *site) healthy() bool {
	client := http.Client{Timeout: must.Patience}
	response, err := client.Get("http://" + s.config.HTTP.Listen + "/healthz")
	if err != nil {
		return false
	}
	defer response.Body.Close()
	return response.StatusCode == http.StatusOK
}

// stop shuts the service down as an operator would.
func (s *site) stop() {
	s.t.Helper()
	s.nc.Close()
	must.Do(s.t, s.service.Process.Signal(syscall.SIGTERM))
	select {
	case <-s.ended:
	case <-time.After(patience):
		s.t.Fatal("the service doesn't stop")
	}
	if !s.service.ProcessState.Success() {
		s.t.Fatal("the service ended with ", s.service.ProcessState)
	}
}

// await waits until something holds, and ends the test if the service ends first.
func (s *site) await(what string, holds func() bool) {
	s.t.Helper()
	ctx, cancel := context.WithTimeout(s.t.Context(), patience)
	defer cancel()
	for !holds() {
		select {
		case <-s.ended:
			s.t.Fatalf("the service ended with %v before %s", s.service.ProcessState, what)
		case <-ctx.Done():
			s.t.Fatal("gave up waiting until " + what)
		case <-time.After(200 * time.Millisecond):
		}
	}
}

func (s *site) publish(m wire.Message) {
	s.t.Helper()
	must.Get(pipelines.Publish(s.t.Context(), s.js, m))(s.t)
}

// next waits for a message on like's subject that is logged after since and is wanted, and returns it.
func next[M wire.Message](s *site, like M, since time.Time, wanted func(M) bool) (m M) {
	s.t.Helper()
	subject := like.Subject()
	log := must.Get(s.js.Stream(s.t.Context(), must.Get(wire.PartyOf(subject))(s.t).Stream()))(s.t)
	s.await("the wanted message is on "+subject, func() bool {
		last, err := log.GetLastMsgForSubject(s.t.Context(), subject)
		if err != nil || !last.Time.After(since) {
			return false
		}
		m = must.Get(wire.Decode(subject, last.Data))(s.t).(M)
		return wanted(m)
	})
	return m
}

func whatever[M wire.Message](M) bool { return true }

// record has a program export the logs, and returns the file's name.
func (s *site) record(program, file string, flags ...string) string {
	s.t.Helper()
	run(s.t, s.dir, program, append([]string{"record", "--config", configFile, "--out", file}, flags...)...)
	return file
}

// verify has a program verify a recording, and returns how many messages it reproduced.
func (s *site) verify(program, file string, flags ...string) (reproduced int) {
	s.t.Helper()
	out := run(s.t, s.dir, program, append([]string{"replay", "--recording", file, "--verify"}, flags...)...)
	s.t.Logf("%s: %s", file, strings.TrimSpace(out))
	_, err := fmt.Sscanf(out, "verified: %d", &reproduced)
	if err != nil || reproduced == 0 {
		s.t.Fatalf("nothing of %s is verified", file)
	}
	return reproduced
}
