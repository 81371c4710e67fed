//go:build unix

package manual

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/gridloop/gridloop/internal/testenv"
	"github.com/gridloop/gridloop/internal/testenv/must"
)

// A shell is where one example runs: a scratch folder, and the servers that its commands need.
type shell struct {
	t       *testing.T
	example example
	dir     string
	env     []string // besides the test's own

	service *service // the last that was started
	stack   *stack
}

func newShell(t *testing.T, e example) *shell {
	bin := filepath.Dir(must.Get(buildGridloop())(t))
	return &shell{t: t, example: e, dir: t.TempDir(), env: []string{"PATH=" + bin + ":" + os.Getenv("PATH"), "TMPDIR=" + t.TempDir()}}
}

// in returns a shell like s, in another folder and with further variables.
func (s *shell) in(dir string, env ...string) *shell {
	return &shell{t: s.t, example: s.example, dir: dir, env: slices.Concat(s.env, env)}
}

func (s *shell) path(name string) string { return filepath.Join(s.dir, name) }

func (s *shell) read(name string) string { return read(s.t, s.path(name)) }

func (s *shell) write(name, text string) {
	must.Do(s.t, os.MkdirAll(filepath.Dir(s.path(name)), 0o755))
	must.Do(s.t, os.WriteFile(s.path(name), []byte(text), 0o600))
}

func (s *shell) has(name string) bool {
	_, err := os.Stat(s.path(name))
	return err == nil
}

// run returns the standard output of a command line, which must succeed.
func (s *shell) run(line string) string {
	s.t.Helper()
	p := s.start(line)
	must.Do(s.t, p.wait())
	return p.stdout.String()
}

// start gives a command line to bash, in a process group that ends with the test.
func (s *shell) start(line string) *process {
	p := &process{t: s.t, line: line, exited: make(chan struct{})}
	cmd := exec.Command(testenv.Tool(s.t, "bash"), "-o", "pipefail", "-c", line)
	// A developer's NATS_URL or INFLUXDB_* must not lead an example to their own servers.
	inherited := slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "NATS_") || strings.HasPrefix(v, "INFLUX") })
	cmd.Dir, cmd.Env, cmd.Stdout, cmd.Stderr = s.dir, slices.Concat(inherited, s.env), &p.stdout, &p.stderr
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	must.Do(s.t, cmd.Start())
	p.pid = cmd.Process.Pid
	go func() {
		defer close(p.exited)
		p.err = cmd.Wait()
		p.state = cmd.ProcessState
	}()
	s.t.Cleanup(func() {
		p.signal(syscall.SIGKILL)
		<-p.exited
		s.t.Logf("$ %.200s  # %.1f s of processor time", line, (p.state.UserTime() + p.state.SystemTime()).Seconds())
		if s.t.Failed() {
			printed := p.printed()
			s.t.Log(printed[max(0, len(printed)-4000):])
		}
	})
	return p
}

// A process is a running command line. Err and state are set once it has exited.
type process struct {
	t              *testing.T
	line           string
	pid            int
	stdout, stderr transcript
	exited         chan struct{}
	err            error
	state          *os.ProcessState
}

func (p *process) running() bool {
	select {
	case <-p.exited:
		return false
	default:
		return true
	}
}

func (p *process) printed() string { return p.stdout.String() + p.stderr.String() }

func (p *process) signal(sig syscall.Signal) {
	if p.running() {
		_ = syscall.Kill(-p.pid, sig) // fails only if it has just exited
	}
}

func (p *process) wait() error {
	if <-p.exited; p.err != nil {
		return fmt.Errorf("%s: %w", p.line, p.err)
	}
	return nil
}

// until repeats try until it succeeds, while p must keep running.
func (p *process) until(try func() error) {
	p.t.Helper()
	eventually(p.t, func() error {
		if !p.running() {
			p.t.Fatalf("%s has ended: %v", p.line, p.state)
		}
		return try()
	})
}

// await waits until p prints something that matches pattern, and returns the submatches.
func (p *process) await(pattern string) (match []string) {
	p.t.Helper()
	re := regexp.MustCompile(pattern)
	p.until(func() error {
		if match = re.FindStringSubmatch(p.printed()); match == nil {
			return fmt.Errorf("%s has not printed %s", p.line, pattern)
		}
		return nil
	})
	return match
}

// stop sends a signal, which must end p with status 0.
func (p *process) stop(sig syscall.Signal) {
	p.t.Helper()
	if !p.running() {
		p.t.Fatalf("%s has ended by itself: %v", p.line, p.state)
	}
	if strings.HasPrefix(p.line, "go run ") { // go itself answers any signal with status 1
		child := must.Get(output("", testenv.Tool(p.t, "pgrep"), "-P", strconv.Itoa(p.pid)))(p.t)
		must.Do(p.t, syscall.Kill(must.Get(strconv.Atoi(strings.TrimSpace(child)))(p.t), sig))
	} else {
		p.signal(sig)
	}
	eventually(p.t, func() error {
		if p.running() {
			return fmt.Errorf("%s outlasts the signal %q", p.line, sig)
		}
		return nil
	})
	must.Do(p.t, p.wait())
}

// stopLater has p stopped when the example is over, before whatever was started earlier.
func (p *process) stopLater(sig syscall.Signal) {
	p.t.Cleanup(func() {
		if !p.t.Failed() && !p.t.Skipped() {
			p.stop(sig)
		}
	})
}

// A transcript is output that can be read while it is written.
type transcript struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (t *transcript) Write(b []byte) (int, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.text.Write(b)
}

func (t *transcript) String() string {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.text.String()
}
