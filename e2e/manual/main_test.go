//go:build unix

package manual

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/gridloop/gridloop/internal/testenv/must"
)

var (
	// checkout is the repository's root.
	checkout string
	// shared is a folder for what the tests build once. Its bin is first on every example's PATH.
	shared string
)

func TestMain(m *testing.M) {
	var err error
	if checkout, err = filepath.Abs("../.."); err == nil {
		shared, err = os.MkdirTemp("", "manual-")
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	defer os.RemoveAll(shared)
	m.Run()
}

func TestExamples(t *testing.T) {
	seen := map[string]bool{}
	for _, e := range slices.Concat(manualExamples(t), helpExamples(t), commentExamples(t)) {
		if key := e.kind + strings.TrimSpace(e.text); !seen[key] {
			seen[key] = true
			t.Run(e.name(), func(t *testing.T) {
				t.Parallel()
				t.Logf("%s:%d: %s", e.source, e.line, e.kind)
				tryExample(t, e)
			})
		}
	}
}

var (
	buildGridloop   = builder("./cmd/gridloop", "gridloop")
	buildNATSServer = builder("github.com/nats-io/nats-server/v2", "nats-server")
)

// builder returns a function that builds a program into the shared bin, once, and returns its path.
func builder(pkg, name string) func() (string, error) {
	return sync.OnceValues(func() (string, error) {
		path := filepath.Join(shared, "bin", name)
		_, err := output(checkout, "go", "build", "-o", path, pkg)
		return path, err
	})
}

// output runs a program in dir and returns what it prints.
func output(dir, program string, args ...string) (string, error) {
	cmd := exec.Command(program, args...)
	cmd.Dir = dir
	out, err := cmd.CombinedOutput()
	if err != nil {
		err = fmt.Errorf("%s: %w\n%s", cmd, err, out)
	}
	return string(out), err
}

// patience bounds every wait for a condition. It measures nothing.
const patience = 2 * time.Minute

// eventually repeats try until it succeeds.
func eventually(t *testing.T, try func() error) {
	t.Helper()
	for deadline := time.Now().Add(patience); ; time.Sleep(50 * time.Millisecond) {
		if err := try(); err == nil || time.Now().After(deadline) {
			must.Do(t, err)
			return
		}
	}
}

func skipIfShort(t *testing.T) {
	t.Helper()
	if testing.Short() {
		t.Skip("too long for -short")
	}
}

func read(t *testing.T, path ...string) string {
	t.Helper()
	return string(must.Get(os.ReadFile(filepath.Join(path...)))(t))
}
