//go:build unix

package main

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers"
	"github.com/gridloop/gridloop/internal/testenv"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/pipelines"
	"github.com/gridloop/gridloop/pipelines/accounts"
	"github.com/gridloop/gridloop/wire"
)

const clusterFleets = active + `retention: {max_mb: 1, snapshot_every: 2s}
feeders:
  - {id: f1, file: %[1]s, coordination: both, samples: 200}
  - {id: f2, file: %[1]s, alerts: {dwell: 0s}}
fleets:
  - {id: ac, count: 20, feeder: f1, rated_kw: 5.6, baseline_kw: 45, capacity_kw: 10}
  - {id: cells, kind: battery, count: 20}
`

// requestTimeout is long enough for a busy machine's answer. It is far short of must.Patience,
// since a request made during an election is never answered and has to be repeated.
const requestTimeout = 5 * time.Second

// cluster is three NATS nodes and both parties' workers, each a process, with live telemetry.
type cluster struct {
	t       *testing.T
	urls    string
	nodes   map[string]*exec.Cmd
	workers []*running
	units   []*handlers.Unit
	buses   []string
	admins  map[wire.Party]jetstream.JetStream
	influx  *testenv.InfluxServer
	gateway *client

	padding       atomic.Int64 // bytes added to each reading
	stopTelemetry func()

	mu           sync.Mutex
	acknowledged map[string][]time.Time
	alerts       map[string]bool // delivered undervoltage alerts, by ID
}

func startCluster(t *testing.T) *cluster {
	c := &cluster{t: t, influx: testenv.Influx(t), acknowledged: map[string][]time.Time{}, alerts: map[string]bool{}}
	t.Chdir(t.TempDir())
	write(t, "all.yaml", fmt.Sprintf(clusterFleets, "example"))
	succeed(t, "accounts", "--config", "all.yaml", "--out", ".")
	all, _ := config.Load("all.yaml")
	networks, _ := pipelines.LoadNetworks(all)
	c.units, c.buses = pipelines.Units(all, networks), networks["f1"].Buses()[1:]
	c.startNodes()

	hook := httptest.NewServer(http.HandlerFunc(c.takeAlert))
	t.Cleanup(hook.Close)
	for p, file := range map[wire.Party]string{wire.Utility: "example", wire.Aggregator: "not-shared.m"} {
		write(t, string(p)+".yaml", fmt.Sprintf(clusterFleets, file)+fmt.Sprintf(
			"nats: {url: %q, user: %s, password: {file: passwords/%[2]s}}\ninflux: {url: %q}\nnotify: {webhook: %q}", c.urls, p, c.influx.URL, hook.URL))
		c.retry("provision", "--config", string(p)+".yaml", "--accounts", ".")
		for _, role := range []string{string(p), string(p), "recorder"} {
			c.startWorker(p, role)
		}
	}
	c.gateway = listen(t, c.login(accounts.Gateway("ac")).Conn(), "gridloop.command.ac")
	must.Eventually(t, "both parties run", func() bool {
		return c.log(wire.Aggregator).State.Msgs > 0 && c.log(wire.Utility).State.Msgs > 0
	})
	c.startTelemetry()
	return c
}

func (c *cluster) startNodes() {
	listens, routes := testenv.FreeAddresses(c.t, 3), testenv.FreeAddresses(c.t, 3)
	c.urls, c.nodes = "nats://"+strings.Join(listens, ",nats://"), map[string]*exec.Cmd{}
	for i := range 3 {
		name := fmt.Sprint("n", i)
		write(c.t, name+".conf", fmt.Sprintf(`server_name: %[1]s
listen: %q
log_file: %[1]s.log
jetstream {store_dir: %[1]s}
cluster {name: test, listen: %[3]q, routes: ["nats://%s"]}
include %s`, name, listens[i], routes[i], strings.Join(routes, `", "nats://`), accounts.File))
		c.nodes[name] = c.launchNode(name)
	}
	c.admins = map[wire.Party]jetstream.JetStream{}
	for _, p := range wire.Parties() {
		c.admins[p] = c.login(accounts.Worker(p))
	}
	must.Eventually(c.t, "the cluster has a leader", func() bool {
		_, err := c.admins[wire.Utility].AccountInfo(c.t.Context())
		return err == nil
	})
}

// launchNode returns once the node listens. A test that fails shows the end of the node's log.
func (c *cluster) launchNode(name string) *exec.Cmd {
	node := process(c.t)
	node.Env, node.Stderr = append(node.Env, nodeVariable+"="+name+".conf"), c.t.Output()
	must.Get(node.StdinPipe())(c.t) // it closes, and so ends the node, even if the test crashes
	stdout := must.Get(node.StdoutPipe())(c.t)
	must.Do(c.t, node.Start())
	c.t.Cleanup(func() {
		_, _ = node.Process.Kill(), node.Wait()
		if c.t.Failed() {
			log, _ := os.ReadFile(name + ".log")
			c.t.Logf("%s.log:\n%s", name, log[max(0, len(log)-4000):])
		}
	})
	line, _ := bufio.NewReader(stdout).ReadString('\n')
	if line != nodeIsReady {
		c.t.Fatalf("node %s didn't start", name)
	}
	return node
}

func (c *cluster) login(user string) jetstream.JetStream {
	password, err := accounts.Password(".", user)
	if err != nil {
		c.t.Fatal(err)
	}
	var nc *nats.Conn
	must.Eventually(c.t, user+" is connected", func() bool {
		nc, err = nats.Connect(c.urls, nats.UserInfo(user, password), nats.CustomInboxPrefix(accounts.Inbox(user)),
			nats.MaxReconnects(-1), nats.ReconnectWait(50*time.Millisecond), nats.ReconnectBufSize(-1))
		return err == nil
	})
	c.t.Cleanup(nc.Close)
	js, _ := jetstream.New(nc, jetstream.WithDefaultTimeout(requestTimeout))
	return js
}

// retry runs a command until it succeeds, which it may not during an election.
func (c *cluster) retry(args ...string) {
	must.Eventually(c.t, args[0]+" succeeds", func() bool {
		status, _, stderr := gridloop(c.t, args...)
		if status != 0 {
			c.t.Log(stderr)
		}
		return status == 0
	})
}

func (c *cluster) startWorker(p wire.Party, role string) {
	c.workers = append(c.workers, startService(c.t, "--config", string(p)+".yaml", "--role", role))
}

func (r *running) signal(s syscall.Signal) {
	if err := r.cmd.Process.Signal(s); err != nil {
		r.t.Fatal(err)
	}
}

// holder returns the worker that has a unit's lease.
func (c *cluster) holder(p wire.Party, unit string) (holder *running) {
	shard := c.units[slices.IndexFunc(c.units, func(u *handlers.Unit) bool { return u.Name == unit })].Shard
	must.Eventually(c.t, unit+" has a worker", func() bool {
		var table struct{ Holders map[string]string }
		if kv, err := c.admins[p].KeyValue(c.t.Context(), "GRIDLOOP_LEASES"); err == nil {
			if entry, err := kv.Get(c.t.Context(), string(p)); err == nil {
				_ = json.Unmarshal(entry.Value(), &table)
			}
		}
		for _, w := range c.workers {
			if strings.Contains(table.Holders[shard], fmt.Sprintf("-%d-", w.cmd.Process.Pid)) {
				holder = w
			}
		}
		return holder != nil
	})
	return holder
}

// log is empty while the cluster doesn't answer.
func (c *cluster) log(p wire.Party) jetstream.StreamInfo {
	stream, err := c.admins[p].Stream(c.t.Context(), p.Stream())
	if err != nil {
		return jetstream.StreamInfo{}
	}
	return *stream.CachedInfo()
}

func (c *cluster) killLeader() {
	var info jetstream.StreamInfo
	must.Eventually(c.t, "the log has a leader", func() bool {
		info = c.log(wire.Aggregator)
		return info.Cluster != nil && info.Cluster.Leader != ""
	})
	if info.Config.Replicas != 3 {
		c.t.Fatalf("the log has %d replicas", info.Config.Replicas)
	}
	_ = c.nodes[info.Cluster.Leader].Process.Kill()
}

// awaitCommand returns when the gateway heard a command for a step after that time.
func (c *cluster) awaitCommand(after time.Time) time.Time {
	c.t.Helper()
	must.Eventually(c.t, "a command comes", func() bool {
		return slices.ContainsFunc(heard[wire.Command](c.gateway, "command.ac"), func(m wire.Command) bool { return m.Time.After(after) })
	})
	return time.Now()
}

// startTelemetry sends a step every 2 s. Feeder f2's voltage is too low in every other one.
func (c *cluster) startTelemetry() {
	market, gateway := c.login(accounts.Market), c.login(accounts.Gateway("ac"))
	f1, f2, cells := c.login(accounts.Meters("f1")), c.login(accounts.Meters("f2")), c.login(accounts.Gateway("cells"))
	buses, _ := json.Marshal(c.buses)
	ctx, stop := context.WithCancel(context.Background())
	var sending sync.WaitGroup
	c.stopTelemetry = func() { stop(); sending.Wait() }
	c.t.Cleanup(c.stopTelemetry)
	sending.Go(func() {
		for step, ticks := 0, time.Tick(2*time.Second); ctx.Err() == nil; step++ {
			at := time.Now().UTC()
			send := func(js jetstream.JetStream, subject, fields string, args ...any) {
				payload := fmt.Sprintf(`{"time":%q,"pad":%q,%s}`, at.Format(time.RFC3339Nano), strings.Repeat("x", int(c.padding.Load())), fmt.Sprintf(fields, args...))
				sending.Go(func() {
					if _, err := js.Publish(context.Background(), "gridloop."+subject, []byte(payload), jetstream.WithRetryAttempts(0)); err == nil {
						c.mu.Lock()
						defer c.mu.Unlock()
						c.acknowledged[subject] = append(c.acknowledged[subject], at)
					}
				})
			}
			loads := strings.Repeat(fmt.Sprint(",", 50+step%3), len(c.buses))[1:]
			send(f1, "meter.f1", `"bus":%s,"p_kw":[%s]`, buses, loads)
			send(f2, "meter.f2", `"bus":["18"],"voltage_pu":[%g]`, []float64{1.01, 0.93}[step%2])
			send(gateway, "flexibility.ac", `"bus":["18"],"devices":[20],"power_kw":[44.8],"on":[6],"on_kw":[33.6],"off":[9],"off_kw":[50.4]`)
			send(gateway, "fleet.ac.power", `"power_kw":%d`, 44+step%3)
			send(cells, "fleet.cells.power", `"power_kw":%d`, step%3)
			send(market, "signal.regulation", `"value":%g`, float64(step%3-1)/2)
			select {
			case <-ticks:
			case <-ctx.Done():
			}
		}
	})
}

func (c *cluster) takeAlert(_ http.ResponseWriter, r *http.Request) {
	var a struct{ ID, Feeder, Kind string }
	if json.NewDecoder(r.Body).Decode(&a) == nil && a.Feeder == "f2" && a.Kind == "undervoltage" {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.alerts[a.ID] = true
	}
}

func (c *cluster) alertsDelivered() int {
	c.mu.Lock()
	defer c.mu.Unlock()
	return len(c.alerts)
}
