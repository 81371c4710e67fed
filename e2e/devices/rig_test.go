//go:build linux

package devices

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/gridloop/gridloop/internal/testenv"
	"github.com/gridloop/gridloop/internal/testenv/must"
)

// program is the path of the built command.
var program string

func TestMain(m *testing.M) {
	dir, err := os.MkdirTemp("", "gridloop-devices-")
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(dir)
	program = filepath.Join(dir, "gridloop")
	output, err := exec.Command("go", "build", "-C", "../..", "-buildvcs=false", "-o", program, "./cmd/gridloop").CombinedOutput()
	if err != nil {
		panic(string(output))
	}
	m.Run()
}

// A process runs until it is killed or the test ends. A test that fails shows the end of its output.
type process struct {
	kill func()

	mu     sync.Mutex
	output []byte
}

func start(t *testing.T, program string, args ...string) *process {
	t.Helper()
	cmd, p := exec.Command(program, args...), &process{}
	cmd.Stdout, cmd.Stderr = p, p
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL} // in case the test times out
	must.Do(t, cmd.Start())
	p.kill = sync.OnceFunc(func() {
		_ = cmd.Process.Kill() // it may have ended already
		_ = cmd.Wait()
	})
	t.Cleanup(func() {
		p.kill()
		if t.Failed() {
			t.Logf("%s:\n%s", cmd, p.output[max(len(p.output)-3000, 0):])
		}
	})
	return p
}

func (p *process) Write(b []byte) (int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.output = append(p.output, b...)
	return len(b), nil
}

// lastLine returns the last whole line of the output.
func (p *process) lastLine() []byte {
	p.mu.Lock()
	defer p.mu.Unlock()
	whole := p.output[:max(bytes.LastIndexByte(p.output, '\n'), 0)]
	return bytes.Clone(whole[bytes.LastIndexByte(whole, '\n')+1:])
}

// A site is a configuration file, with steps of half a second.
type site struct {
	t          *testing.T
	file, nats string
}

func newSite(t *testing.T, text string) site {
	s := site{t: t, file: filepath.Join(t.TempDir(), "gridloop.yaml"), nats: testenv.FreeAddress(t)}
	text += fmt.Sprintf("\nstep: 500ms\ndata_dir: data\nnats: {listen: %q}\nhttp: {listen: %q}\n", s.nats, testenv.FreeAddress(t))
	must.Do(t, os.WriteFile(s.file, []byte(text), 0o600))
	return s
}

func (s site) run() *process { return start(s.t, program, "run", "--config", s.file) }

// check runs the gateway's check, which must pass and say each of the texts.
func (s site) check(texts ...string) {
	s.t.Helper()
	output, err := exec.CommandContext(s.t.Context(), program, "gateway", "check", "--config", s.file).CombinedOutput()
	for _, text := range texts {
		if err != nil || !strings.Contains(string(output), text) {
			s.t.Fatalf("the check should say %q, but gives %v:\n%s", text, err, output)
		}
	}
}

// An inverter is testdata/inverter.py.
type inverter struct {
	address string
	process *process
}

type inverterState struct {
	PowerKW float64 `json:"power_kw"`
	Writes  int     `json:"writes"`
}

func startInverter(t *testing.T, models ...string) inverter {
	python := testenv.Tool(t, "/usr/bin/python3") // the one that Debian's packages are for
	if exec.Command(python, "-c", "import pymodbus.server").Run() != nil {
		testenv.Missing(t, "python3-pymodbus, python3-serial or python3-serial-asyncio is not installed")
	}
	v := inverter{address: testenv.FreeAddress(t)}
	_, port, _ := strings.Cut(v.address, ":")
	v.process = start(t, python, append([]string{"testdata/inverter.py", port, testenv.Data(t, "sunspec")}, models...)...)
	awaitListener(t, v.address)
	return v
}

func (v inverter) state(t *testing.T) (s inverterState) {
	must.Eventually(t, "the inverter prints its state", func() bool { return json.Unmarshal(v.process.lastLine(), &s) == nil })
	return s
}

func awaitListener(t *testing.T, address string) {
	t.Helper()
	must.Eventually(t, address+" takes connections", func() bool {
		conn, err := net.Dial("tcp", address)
		return err == nil && conn.Close() == nil
	})
}
