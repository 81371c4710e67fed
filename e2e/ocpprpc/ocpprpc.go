// Package ocpprpc runs a charger on the npm package ocpp-rpc, an implementation of OCPP that shares
// nothing with gridloop's. Its own test closes the loop from the signal to such chargers.
package ocpprpc

import (
	"bufio"
	"bytes"
	_ "embed"
	"encoding/json"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"sync"
	"testing"

	"github.com/gridloop/gridloop/internal/testenv"
	"github.com/gridloop/gridloop/internal/testenv/must"
)

var (
	//go:embed package.json
	manifest []byte
	//go:embed charger.js
	script []byte
)

// Install puts the script and its library in a temporary folder, which it returns.
func Install(t testing.TB) (dir string) {
	t.Helper()
	dir = t.TempDir()
	must.Do(t, os.WriteFile(filepath.Join(dir, "package.json"), manifest, 0o600))
	must.Do(t, os.WriteFile(filepath.Join(dir, "charger.js"), script, 0o600))
	npm := exec.CommandContext(t.Context(), testenv.Tool(t, "npm"), "install", "--prefer-offline", "--ignore-scripts", "--no-audit", "--no-fund")
	npm.Dir = dir
	if output, err := npm.CombinedOutput(); err != nil {
		t.Fatalf("npm install: %v\n%s", err, output)
	}
	return dir
}

// Event is one line of the script's output.
type Event struct {
	// Event is "started", "profile", "fault" or "stopped".
	Event string `json:"event"`
	// Cause describes a fault, such as a message that breaks the schema.
	Cause string `json:"cause"`
	// The rest describe a profile.
	Amps      float64 `json:"amps"`
	DurationS int     `json:"duration_s"`
	Purpose   string  `json:"purpose"`
}

// Charger is a running script. Its car draws 7.36 kW, or 230 W for each ampere of its limit.
type Charger struct {
	stdin io.Closer

	mu     sync.Mutex
	events []Event
}

// Start runs a charger from Install's folder until the test ends. It dials url/id with the subprotocol
// ocpp1.6 or ocpp2.0.1. Any fault that it prints fails the test.
func Start(t testing.TB, dir, url, id, subprotocol string) *Charger {
	t.Helper()
	cmd := exec.Command(testenv.Tool(t, "node"), filepath.Join(dir, "charger.js"), url, id, subprotocol)
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	c := &Charger{stdin: must.Get(cmd.StdinPipe())(t)}
	stdout := must.Get(cmd.StdoutPipe())(t)
	must.Do(t, cmd.Start())

	var reading sync.WaitGroup
	reading.Go(func() { c.read(stdout) })
	t.Cleanup(func() {
		_ = cmd.Process.Kill() // it may have ended already
		reading.Wait()
		_ = cmd.Wait()
		if faults := c.Events("fault"); len(faults) > 0 || stderr.Len() > 0 {
			t.Errorf("charger %s: %+v\n%s", id, faults, &stderr)
		}
	})
	return c
}

func (c *Charger) read(stdout io.Reader) {
	for lines := bufio.NewScanner(stdout); lines.Scan(); {
		var e Event
		if json.Unmarshal(lines.Bytes(), &e) != nil {
			e = Event{Event: "fault", Cause: lines.Text()}
		}
		c.mu.Lock()
		c.events = append(c.events, e)
		c.mu.Unlock()
	}
}

// Events returns those of one kind so far.
func (c *Charger) Events(kind string) []Event {
	c.mu.Lock()
	defer c.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(c.events), func(e Event) bool { return e.Event != kind })
}

// Unplug makes the car leave.
func (c *Charger) Unplug() { _ = c.stdin.Close() }
