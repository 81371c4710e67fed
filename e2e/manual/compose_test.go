//go:build unix

package manual

import (
	"fmt"
	"net/http"
	"net/url"
	"os"
	"slices"
	"strings"
	"syscall"

	"github.com/compose-spec/compose-go/v2/cli"
	"github.com/compose-spec/compose-go/v2/types"

	"github.com/gridloop/gridloop/internal/testenv"
	"github.com/gridloop/gridloop/internal/testenv/must"
)

// A stack is deploy/compose.yaml as Compose's own loader reads it, run without containers.
type stack struct {
	shell   *shell
	project *types.Project
	network network
}

// loadStack reads the stack in s's folder, where setup.sh has run.
func (s *shell) loadStack() *stack {
	options := must.Get(cli.NewProjectOptions(nil, cli.WithWorkingDirectory(s.dir), cli.WithEnvFiles(), cli.WithDotEnv, cli.WithDefaultConfigPath))(s.t)
	return &stack{s, must.Get(options.LoadProject(s.t.Context()))(s.t), newNetwork(s.t)}
}

// setUpStack moves from a clone's root to deploy, and does what the manual says must come first.
func (s *shell) setUpStack() *stack {
	testenv.Tool(s.t, "openssl")
	s.dir = s.path("deploy")
	s.run("./setup.sh")
	return s.loadStack()
}

// up starts one replica of each service whose name matches pattern, with only its own mounts.
func (k *stack) up(pattern string) {
	t := k.shell.t
	for _, name := range k.project.ServiceNames() {
		if !matches(pattern, name) {
			continue
		}
		service, m := k.project.Services[name], k.shell.machine(name, k.network)
		for _, volume := range service.Volumes {
			if volume.Type == types.VolumeTypeBind {
				m.install(volume.Target, read(t, volume.Source))
			}
		}
		var env []string
		for name, value := range service.Environment {
			env = append(env, name+"="+*value)
		}
		switch command := strings.Join(service.Command, " "); {
		case service.Build != nil:
			must.Get(os.Stat(service.Build.Context + "/" + service.Build.Dockerfile))(t)
			m.launch(service.WorkingDir, "gridloop "+command, env)
		case strings.HasPrefix(service.Image, "nats:"):
			m.launch(service.WorkingDir, "nats-server "+command, env)
		case strings.HasPrefix(service.Image, "influxdb:"):
			k.startInflux(m, env)
		default:
			t.Fatalf("nothing stands in for the image %s", service.Image)
		}
	}
}

// startInflux does what the image's entry point does.
func (k *stack) startInflux(m machine, env []string) {
	t, vars := m.t, k.project.Services["influxdb"].Environment
	server := m.in(m.dir, append(env,
		"INFLUXDB_HTTP_BIND_ADDRESS="+k.network["influxdb:8086"], "INFLUXDB_BIND_ADDRESS="+k.network["influxdb:8088"],
		"INFLUXDB_META_DIR=meta", "INFLUXDB_DATA_DIR=data", "INFLUXDB_DATA_WAL_DIR=wal", "INFLUXDB_HTTP_LOG_ENABLED=false",
	)...).start(testenv.Influxd(t) + " run -config /dev/null")
	server.await("Listening for signals")

	user, password := *vars["INFLUXDB_ADMIN_USER"], *vars["INFLUXDB_ADMIN_PASSWORD"]
	must.Get(k.query(user, password, "", fmt.Sprintf("CREATE USER %s WITH PASSWORD '%s' WITH ALL PRIVILEGES", user, password)))(t)
	for statement := range strings.Lines(m.read("docker-entrypoint-initdb.d/gridloop.iql")) {
		must.Get(k.query(user, password, "", statement))(t)
	}
}

func (k *stack) query(user, password, database, influxQL string) (string, error) {
	endpoint := url.URL{Scheme: "http", User: url.UserPassword(user, password), Host: k.network["influxdb:8086"], Path: "/query"}
	answer, err := body(http.PostForm(endpoint.String(), url.Values{"db": {database}, "q": {influxQL}}))
	if err == nil && strings.Contains(answer, `"error"`) {
		err = fmt.Errorf("InfluxDB answers %s", answer)
	}
	return answer, err
}

// The stack's services, in the order in which they become of use.
const (
	servers      = `^(nats-\d|influxdb)$`
	provisioners = `-provision$`
	workers      = `^(utility|aggregator|substation)(-recorder)?$`
)

// composeUp starts every service but Grafana. Its login must then find in InfluxDB that each
// party's workers have begun.
func (s *shell) composeUp(string) {
	k := s.loadStack()
	for _, name := range k.project.ServiceNames() {
		if !matches(servers+"|"+provisioners+"|"+workers+"|^grafana$", name) {
			s.t.Errorf("the test doesn't know when to start %s", name)
		}
	}
	k.up(servers)
	k.up(provisioners)
	k.up(workers)
	password := *k.project.Services["grafana"].Environment["INFLUX_GRAFANA_PASSWORD"]
	for _, party := range []string{"utility", "aggregator"} {
		eventually(s.t, func() error {
			answer, err := k.query("grafana", password, party, "SELECT * FROM run_event")
			if err == nil && !strings.Contains(answer, `"start"`) {
				err = fmt.Errorf("the %s's database has no start: %s", party, answer)
			}
			return err
		})
	}
}

// composePort requires that the replica exists and publishes the port.
func (s *shell) composePort(line string) {
	var (
		index int
		name  string
		port  uint32
	)
	must.Get(fmt.Sscanf(line, "docker compose port --index %d %s %d", &index, &name, &port))(s.t)
	service := must.Get(s.setUpStack().project.GetService(name))(s.t)
	if index > service.GetScale() || !slices.ContainsFunc(service.Ports, func(p types.ServicePortConfig) bool { return p.Target == port }) {
		s.t.Errorf("%s has no replica %d that publishes port %d", name, index, port)
	}
}

// joinCluster starts the stack's servers, and creates the parties' streams.
func (s *shell) joinCluster() {
	s.stack = s.setUpStack()
	s.stack.up(servers)
	s.stack.up(provisioners)
}

// onCluster returns a shell whose folder has the parties' files, pointed at the stack's servers.
func (s *shell) onCluster() *shell {
	m := s.machine("operator", s.stack.network)
	must.Do(s.t, os.CopyFS(m.path("secrets"), os.DirFS(s.path("secrets"))))
	for _, file := range []string{"utility.yaml", "aggregator.yaml"} {
		m.install(file, s.read(file))
	}
	return m.shell
}

func (s *shell) work(line string) { s.onCluster().startRestarting(line, syscall.SIGINT) }

func (s *shell) administer(line string) { s.onCluster().persist(line) }
