//go:build linux

package faults

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/gridloop/gridloop/internal/testenv"
	"github.com/gridloop/gridloop/internal/testenv/must"
)

const (
	step       = 500 * time.Millisecond
	commandTTL = 2 * time.Second
	dwell      = time.Second

	feeder       = "f1"
	firstLimitPU = 0.93
	limitRisePU  = 0.01
	normalPU     = 0.98
)

func fleets() []string { return []string{"east", "west"} }

// A service is a folder with a configuration and its data, in which one process runs at a time.
type service struct {
	t                                 *testing.T
	program, dir                      string
	natsAddress, httpAddress, webhook string
	limitPU                           float64
	stalls                            *stalls

	cmd   *exec.Cmd
	ended chan struct{} // closed when the process has

	mu  sync.Mutex
	log strings.Builder // of every process; a file would be stopped by the full disk
}

func newService(t *testing.T, program, webhook string, stalls *stalls) *service {
	s := &service{
		t: t, program: program, dir: t.TempDir(), webhook: webhook, limitPU: firstLimitPU, stalls: stalls,
		natsAddress: testenv.FreeAddress(t), httpAddress: testenv.FreeAddress(t),
	}
	s.configure("")
	t.Cleanup(func() {
		if s.ended != nil {
			s.kill()
		}
		if t.Failed() {
			t.Logf("the service's log:\n%s", &s.log)
		}
	})
	return s
}

// configure writes the configuration, with further lines at its top.
func (s *service) configure(lines string) {
	text := lines + fmt.Sprintf(`mode: active
step: %v
data_dir: data
nats: {listen: %q}
http: {listen: %q}
notify: {webhook: %q}
feeders:
  - {id: %s, file: example, min_voltage_pu: %.3f, alerts: {dwell: %v}}
fleets:
`, step, s.natsAddress, s.httpAddress, s.webhook, feeder, s.limitPU, dwell)
	for _, id := range fleets() {
		text += fmt.Sprintf("  - {id: %s, count: 1000, rated_kw: 5.6, baseline_kw: %d, capacity_kw: 400, controller: {command_ttl: %v}}\n",
			id, baselineKW, commandTTL)
	}
	must.Do(s.t, os.WriteFile(filepath.Join(s.dir, "gridloop.yaml"), []byte(text), 0o600))
}

// streamFiles returns the paths that match a pattern in the folder of the streams.
func (s *service) streamFiles(pattern string) []string {
	paths := must.Get(filepath.Glob(filepath.Join(s.dir, "data", "jetstream", "$G", "streams", pattern)))(s.t)
	if len(paths) == 0 {
		s.t.Fatalf("no file matches %s", pattern)
	}
	return paths
}

func (s *service) start() {
	cmd, ended := exec.Command(s.program, "run", "--config", "gridloop.yaml"), make(chan struct{})
	cmd.Dir, cmd.Stderr = s.dir, s
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL} // in case the test times out
	must.Do(s.t, cmd.Start())
	s.cmd, s.ended = cmd, ended
	s.stalls.pid.Store(int64(cmd.Process.Pid))
	go func() {
		defer close(ended)
		_ = cmd.Wait() // its ProcessState has the result
	}()
}

func (s *service) signal(signal syscall.Signal) { must.Do(s.t, s.cmd.Process.Signal(signal)) }

func (s *service) kill() {
	_ = s.cmd.Process.Kill() // it may have ended already
	<-s.ended
}

func (s *service) hasEnded() bool {
	select {
	case <-s.ended:
		return true
	default:
		return false
	}
}

// problem returns the reasons that health gives. It is empty if the service is healthy or doesn't answer.
func (s *service) problem() string {
	client := http.Client{Timeout: 5 * time.Second}
	response, err := client.Get("http://" + s.httpAddress + "/healthz")
	if err != nil {
		return ""
	}
	defer response.Body.Close()
	body, _ := io.ReadAll(response.Body)
	if response.StatusCode == http.StatusOK {
		return ""
	}
	return strings.TrimSpace(string(body))
}

// Write takes the process's standard error.
func (s *service) Write(p []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.log.Write(p)
}

func (s *service) hasLogged(words string) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return strings.Contains(s.log.String(), words)
}
