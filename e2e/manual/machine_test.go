//go:build unix

package manual

import (
	"fmt"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/gridloop/gridloop/internal/testenv"
	"github.com/gridloop/gridloop/internal/testenv/must"
)

// A network maps each host:port of the deployment files to a free loopback address.
type network map[string]string

func newNetwork(t *testing.T) network {
	names := []string{"influxdb:8086", "influxdb:8088"}
	for _, node := range []string{"nats-1", "nats-2", "nats-3"} {
		names = append(names, node+":4222", node+":6222", node+":8883")
	}
	n := network{}
	for i, address := range testenv.FreeAddresses(t, len(names)) {
		n[names[i]] = address
	}
	return n
}

// A machine stands in for a container or a host. Its programs are plain processes, its file
// system is the shell's folder, and its addresses are on loopback.
type machine struct {
	*shell
	host    string
	network network
}

func (s *shell) machine(host string, n network) machine { return machine{s.in(s.t.TempDir()), host, n} }

var (
	hostPort   = regexp.MustCompile(`\b[a-z0-9][\w.-]*:\d{4}\b`)
	systemPath = regexp.MustCompile(`(^|[\s"])(/(?:etc|var|data)\b)`)
)

// localise rewrites the paths and the addresses in a command line, a variable or a configuration.
func (m machine) localise(text string) string {
	text = strings.ReplaceAll(systemPath.ReplaceAllString(text, "${1}"+m.dir+"${2}"), "/usr/local/bin/", "")
	return hostPort.ReplaceAllStringFunc(text, func(address string) string {
		if address == "0.0.0.0:8080" {
			return "127.0.0.1:0"
		}
		local, ok := m.network[strings.Replace(address, "0.0.0.0", m.host, 1)]
		if !ok {
			m.t.Fatalf("%s uses %s, which is not in the test's network", m.host, address)
		}
		return local
	})
}

func (m machine) install(path, text string) {
	if strings.HasSuffix(path, ".yaml") {
		text = m.localise(text)
	}
	m.write(path, text)
}

// launch starts a NATS node or gridloop in a folder of m, and returns once it serves.
func (m machine) launch(dir, line string, env []string) *process {
	s := m.in(m.path(dir))
	s.write(".keep", "")
	for _, variable := range env {
		name, value, _ := strings.Cut(variable, "=")
		s.env = append(s.env, name+"="+m.localise(value))
	}
	switch line = m.localise(line); {
	case strings.HasPrefix(line, "nats-server "):
		must.Get(buildNATSServer())(m.t)
		node := s.start(line)
		node.await("Server is ready")
		return node
	case strings.HasPrefix(line, "gridloop run "):
		return s.startRestarting(line, syscall.SIGTERM).process
	}
	s.persist(line)
	return nil
}

// persist repeats a command until it succeeds, since a new cluster first holds elections.
func (s *shell) persist(line string) {
	eventually(s.t, func() error {
		p := s.start(line)
		if err := p.wait(); err != nil {
			p.failUnlessTransient()
			return fmt.Errorf("%w: %s", err, p.printed())
		}
		return nil
	})
}

// startRestarting starts a service again after a failure, as Compose and systemd do.
func (s *shell) startRestarting(line string, stop syscall.Signal) *service {
	var p *process
	eventually(s.t, func() error {
		if p != nil && !p.running() {
			p.failUnlessTransient()
		}
		if p == nil || !p.running() {
			p = s.start(line)
		}
		if p.stdout.String() == "" {
			return fmt.Errorf("%s doesn't start", line)
		}
		return nil
	})
	return healthy(p, stop)
}

// failUnlessTransient lets only exit status 1 pass. A fault in the command or its files gives 2.
func (p *process) failUnlessTransient() {
	if p.state.ExitCode() != 1 {
		p.t.Fatalf("%s: %v", p.line, p.state)
	}
}
