package deploy

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gridloop/gridloop/internal/testenv"
	"github.com/gridloop/gridloop/internal/testenv/must"
)

func TestSystemdUnitsVerify(t *testing.T) {
	analyze, stub, dir := testenv.Tool(t, "systemd-analyze"), testenv.Tool(t, "true"), t.TempDir()
	// The check wants the programs installed.
	installed := strings.NewReplacer("/usr/local/bin/gridloop", stub, "/usr/local/bin/nats-server", stub, "/bin/kill", stub)
	args := []string{"verify"}
	for _, unit := range must.Get(filepath.Glob("systemd/*.service"))(t) {
		path := filepath.Join(dir, filepath.Base(unit))
		must.Do(t, os.WriteFile(path, []byte(installed.Replace(read(t, unit))), 0o644))
		args = append(args, path)
	}
	// An unknown key is only a warning, which names the file.
	if out, err := exec.Command(analyze, args...).CombinedOutput(); err != nil || strings.Contains(string(out), "gridloop") {
		t.Errorf("%v\n%s", err, out)
	}
}
