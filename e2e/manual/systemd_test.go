//go:build unix

package manual

import (
	"fmt"
	"os"
	"strings"

	"github.com/gridloop/gridloop/internal/testenv"
	"github.com/gridloop/gridloop/internal/testenv/must"
)

// setting returns the value of a key of a unit in deploy/systemd, such as gridloop@utility.
func (s *shell) setting(unit, key string) string {
	name, instance, templated := strings.Cut(unit, "@")
	if templated {
		name += "@"
	}
	_, rest, _ := strings.Cut(read(s.t, checkout, "deploy/systemd", name+".service"), "\n"+key+"=")
	value, _, _ := strings.Cut(rest, "\n")
	return strings.ReplaceAll(value, "%i", instance)
}

// startUnit runs a unit's command in its folder and with its environment, but without its sandbox.
func (m machine) startUnit(unit string) *process {
	var env []string
	if file := m.setting(unit, "EnvironmentFile"); file != "" {
		for line := range strings.Lines(m.read(file)) {
			if name, value, ok := strings.Cut(strings.TrimSpace(line), "="); ok && !strings.HasPrefix(name, "#") {
				env = append(env, name+"="+strings.Trim(value, "'"))
			}
		}
	}
	return m.launch(m.setting(unit, "WorkingDirectory"), m.setting(unit, "ExecStart"), env)
}

// installSecrets copies what setup.sh made in s's folder.
func (m machine) installSecrets(s *shell, dir string) {
	must.Do(m.t, os.CopyFS(m.path(dir+"/secrets"), os.DirFS(s.path("secrets"))))
}

// enableUnits has systemctl enable the units on a machine without a manager, and starts them there.
func (s *shell) enableUnits(line string) {
	testenv.Tool(s.t, "systemctl")
	m := s.machine("worker", s.stack.network)
	must.Do(s.t, os.CopyFS(m.path("etc/systemd/system"), os.DirFS(s.path("systemd"))))
	m.run(strings.Replace(line, "--now", "--root "+m.dir, 1))

	m.installSecrets(s, "etc/gridloop")
	m.install("etc/gridloop/utility.yaml", s.read("utility.yaml"))
	m.install("etc/gridloop/recorder.yaml", s.read("utility.yaml"))
	m.write("etc/gridloop/gridloop.yaml", strings.Replace(s.smallest(), "./data", m.path("var/lib/gridloop"), 1))
	m.listenOn("etc/gridloop/gridloop.yaml", "127.0.0.1:0", "127.0.0.1:0")
	_, units, _ := strings.Cut(line, "--now")
	for unit := range strings.FieldsSeq(units) {
		must.Get(os.Lstat(m.path("etc/systemd/system/multi-user.target.wants/" + unit + ".service")))(s.t)
		m.startUnit(unit)
	}
}

// reloadNode starts the NATS unit, and runs its reload command once the accounts have changed.
func (s *shell) reloadNode(line string) {
	unit := strings.Fields(line)[2]
	m := s.machine("nats-1", s.setUpStack().network)
	m.installSecrets(s, "etc/nats")
	m.install("etc/nats/nats.conf", s.read("nats.conf"))
	m.install("etc/nats/node.env", s.read("systemd/node.env"))
	node := m.startUnit(unit)

	s.write("utility.yaml", s.read("utility.yaml")+"  - {id: more, count: 10}\n")
	s.run("./setup.sh")
	m.install("etc/nats/secrets/accounts.conf", s.read("secrets/accounts.conf"))
	m.in(m.dir, fmt.Sprint("MAINPID=", node.pid)).run(m.setting(unit, "ExecReload"))
	node.await("Reloaded server configuration")
}
