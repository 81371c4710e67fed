package main

import (
	"bufio"
	"fmt"
	"io"
	"net/http"
	"os/exec"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/wire"
)

// running is a gridloop run in a process of its own.
type running struct {
	t         *testing.T
	cmd       *exec.Cmd
	dashboard string
	nats      string
	log       logged
}

// logged is text that one goroutine writes while another reads it.
type logged struct {
	mu   sync.Mutex
	text strings.Builder
}

func (l *logged) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.Write(p)
}

func (l *logged) String() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.String()
}

// await waits until the text has those words.
func (l *logged) await(t *testing.T, words string) {
	t.Helper()
	must.Eventually(t, "there is word of "+words, func() bool {
		l.mu.Lock()
		defer l.mu.Unlock()
		return strings.Contains(l.text.String(), words)
	})
}

// awaitPage waits until a page has those words.
func (r *running) awaitPage(path, words string) {
	r.t.Helper()
	must.Eventually(r.t, path+" says "+words, func() bool {
		_, body := r.get(path)
		return strings.Contains(body, words)
	})
}

// startService returns once the service has printed its addresses.
func startService(t *testing.T, args ...string) *running {
	t.Helper()
	r := &running{t: t, cmd: process(t, append([]string{"run"}, args...)...)}
	r.cmd.Stderr = io.MultiWriter(t.Output(), &r.log)
	stdout, _ := r.cmd.StdoutPipe()
	if err := r.cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(r.kill)
	for lines := bufio.NewScanner(stdout); lines.Scan(); {
		switch words := strings.Fields(lines.Text()); words[0] {
		case "dashboard":
			r.dashboard = words[1]
		case "nats":
			r.nats = words[1]
		case "mode":
			return r
		}
	}
	t.Fatal("the service didn't start")
	return nil
}

// kill is kill -9.
func (r *running) kill() {
	_ = r.cmd.Process.Kill()
	_ = r.cmd.Wait()
}

func (r *running) get(path string) (status int, body string) {
	r.t.Helper()
	resp, err := http.Get(r.dashboard + path)
	if err != nil {
		r.t.Fatal(err)
	}
	defer resp.Body.Close()
	b, _ := io.ReadAll(resp.Body)
	return resp.StatusCode, string(b)
}

// client is a plain NATS client that keeps everything gridloop publishes.
type client struct {
	t  *testing.T
	nc *nats.Conn

	mu    sync.Mutex
	heard map[string][]wire.Message

	clock time.Time
	steps int
}

func connect(t *testing.T, url string) *client {
	t.Helper()
	nc, err := nats.Connect(url, nats.Timeout(must.Patience), nats.NoEcho(),
		nats.MaxReconnects(-1), nats.ReconnectWait(50*time.Millisecond), nats.ReconnectBufSize(-1))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(nc.Close)
	return listen(t, nc, "gridloop.>")
}

func listen(t *testing.T, nc *nats.Conn, subject string) *client {
	t.Helper()
	c := &client{t: t, nc: nc, heard: map[string][]wire.Message{}, clock: time.Now().UTC()}
	_, err := nc.Subscribe(subject, func(msg *nats.Msg) {
		if m, err := wire.Decode(msg.Subject, msg.Data); err == nil {
			c.mu.Lock()
			defer c.mu.Unlock()
			c.heard[msg.Subject] = append(c.heard[msg.Subject], m)
		}
	})
	must.Do(t, err)
	must.Do(t, nc.FlushTimeout(must.Patience))
	return c
}

func heard[M wire.Message](c *client, subject string) []M {
	c.mu.Lock()
	defer c.mu.Unlock()
	var ms []M
	for _, m := range c.heard["gridloop."+subject] {
		ms = append(ms, m.(M))
	}
	return ms
}

func (c *client) count(subject string) int {
	c.mu.Lock()
	defer c.mu.Unlock()
	return len(c.heard["gridloop."+subject])
}

// send publishes JSON with the client's time and the given fields. It is lost if the
// server is away.
func (c *client) send(subject, fields string, args ...any) {
	payload := fmt.Sprintf(`{"time":%q,`, c.clock.Format(time.RFC3339Nano)) + fmt.Sprintf(fields, args...) + "}"
	_ = c.nc.Publish("gridloop."+subject, []byte(payload))
}

// step sends the next 2 s of fleet ac's telemetry, and bus 18's voltage.
func (c *client) step(signal, voltagePU float64) {
	c.clock, c.steps = c.clock.Add(2*time.Second), c.steps+1
	c.send("meter.f1", `"bus":["18"],"voltage_pu":[%g]`, voltagePU+float64(c.steps%2)/1e4)
	c.send("fleet.ac.power", `"power_kw":%d,"vendor":"ignored"`, 2090+c.steps%7)
	c.send("signal.regulation", `"value":%g`, signal)
}

// stepUntil sends steps until so many more messages have come on a subject.
func (c *client) stepUntil(subject string, more int, signal, voltagePU float64) {
	c.t.Helper()
	want := c.count(subject) + more
	must.Eventually(c.t, "there is more on "+subject, func() bool {
		if c.count(subject) >= want {
			return true
		}
		c.step(signal, voltagePU)
		return false
	})
}

// smallest is the smallest live configuration, with the given lines in place of its
// first and its NATS address.
func smallest(t *testing.T, lines string) string {
	t.Helper()
	t.Chdir(t.TempDir())
	write(t, "gridloop.yaml", lines+`
data_dir: ./data
http: {listen: 127.0.0.1:0}
feeders:
  - {id: f1, file: example}
fleets:
  - {id: ac, kind: thermostat, count: 1000, rated_kw: 5.6, baseline_kw: 2100, capacity_kw: 400}
`)
	return "--config=gridloop.yaml"
}
