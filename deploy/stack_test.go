package deploy

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/testenv"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/pipelines/accounts"
)

func read(t *testing.T, path string) string { return string(must.Get(os.ReadFile(path))(t)) }

type service struct {
	Environment    map[string]string
	Ports, Volumes []string
}

func services(t *testing.T) map[string]service {
	var compose struct{ Services map[string]service }
	must.Do(t, yaml.Unmarshal([]byte(read(t, "compose.yaml")), &compose))
	return compose.Services
}

// setUp moves to a copy of the shipped files, and runs setup.sh there.
func setUp(t *testing.T) {
	testenv.Tool(t, "openssl")
	dir := t.TempDir()
	for _, name := range []string{"setup.sh", "compose.yaml", "nats.conf", "utility.yaml", "aggregator.yaml"} {
		must.Do(t, os.WriteFile(filepath.Join(dir, name), []byte(read(t, name)), 0o600))
	}
	must.Do(t, os.CopyFS(filepath.Join(dir, "grafana"), os.DirFS("grafana")))
	t.Chdir(dir)
	runSetup(t)
}

// runSetup does the work of gridloop accounts itself, which saves building the program.
func runSetup(t *testing.T) {
	t.Setenv("GRIDLOOP", "true")
	if out, err := exec.Command(testenv.Tool(t, "sh"), "setup.sh").CombinedOutput(); err != nil {
		t.Fatalf("setup.sh: %v\n%s", err, out)
	}
	must.Get(accounts.Write(must.Get(config.LoadPortable("utility.yaml"))(t), "secrets"))(t)
}

func TestSetupKeepsItsSecrets(t *testing.T) {
	setUp(t)
	secrets := func() string { return read(t, ".env") + read(t, "secrets/nats.key") + read(t, "secrets/influx.iql") }
	before := secrets()
	if runSetup(t); secrets() != before {
		t.Error("a second run changed the secrets")
	}
}

func TestConfigurationsAreValidAndAgree(t *testing.T) {
	setUp(t)
	utility, aggregator := must.Get(config.Load("utility.yaml"))(t), must.Get(config.Load("aggregator.yaml"))(t)
	if utility.Portable().YAML() != aggregator.Portable().YAML() {
		t.Error("the parties' files describe different systems")
	}
}

func TestComposeServices(t *testing.T) {
	setUp(t)
	env := read(t, ".env")
	for name, s := range services(t) {
		for _, port := range s.Ports {
			if !strings.HasPrefix(port, "127.0.0.1:") {
				t.Errorf("%s publishes %s beyond loopback", name, port)
			}
		}
		for _, volume := range s.Volumes {
			source, _, _ := strings.Cut(volume, ":")
			if _, err := os.Stat(source); err != nil && strings.HasPrefix(source, "./") {
				t.Errorf("%s mounts %v", name, err)
			}
		}
		if mounts := strings.Join(s.Volumes, " "); strings.Contains(mounts, "utility") && strings.Contains(mounts, "aggregator") {
			t.Errorf("%s has both parties' files", name)
		}
		for key, value := range s.Environment {
			variable, _, required := strings.Cut(strings.TrimPrefix(value, "${"), ":?")
			if strings.HasSuffix(key, "PASSWORD") && (!required || !strings.Contains(env, variable+"=")) {
				t.Errorf("%s of %s doesn't come from setup.sh", key, name)
			}
		}
	}
}
