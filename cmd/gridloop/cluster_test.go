//go:build unix

package main

import (
	"fmt"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/gridloop/gridloop/internal/testenv"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/wire"
)

// TestClusterSurvivesFaults runs both parties in their own accounts on three nodes, with a fleet
// behind constraint sets and a gate. It logs how long commands stop for each fault.
func TestClusterSurvivesFaults(t *testing.T) {
	c := startCluster(t)
	c.awaitCommand(time.Now())

	resumes := func(fault string, inject func()) {
		t.Helper()
		inject()
		at := time.Now()
		t.Logf("%s: commands resume after %.1f s", fault, c.awaitCommand(at).Sub(at).Seconds())
	}
	for _, of := range []struct {
		party wire.Party
		unit  string
	}{{wire.Aggregator, "fleet.ac"}, {wire.Utility, "feeder.f1"}} {
		frozen := c.holder(of.party, of.unit)
		resumes("freeze of "+of.unit, func() { frozen.signal(syscall.SIGSTOP) })
		frozen.signal(syscall.SIGCONT)
		c.awaitCommand(time.Now().Add(time.Second))
		resumes("kill -9 of "+of.unit, c.holder(of.party, of.unit).kill)
		c.startWorker(of.party, string(of.party))
		c.awaitCommand(time.Now().Add(time.Second))
	}
	resumes("kill -9 of the node that leads the aggregator's log", c.killLeader)
	c.awaitCommand(time.Now())

	for _, p := range wire.Parties() {
		c.retry("record", "--config", string(p)+".yaml", "--out", "run.rec")
		verdict := succeed(t, "replay", "--recording", "run.rec", "--verify")
		t.Log(verdict)
		if p == wire.Aggregator && !strings.Contains(verdict, "are gated commands") {
			t.Error("the aggregator verified no gated command")
		}
	}

	c.padding.Store(80 << 10)
	must.Eventually(t, "both logs are full", func() bool {
		return c.log(wire.Aggregator).State.FirstSeq > 1 && c.log(wire.Utility).State.FirstSeq > 1
	})
	resumes("kill -9 with full logs", c.holder(wire.Aggregator, "fleet.ac").kill)

	c.stopTelemetry()
	commands := heard[wire.Command](c.gateway, "command.ac")
	checkOnce(t, commands)
	epochs := map[uint64]bool{}
	for _, c := range commands {
		epochs[c.Epoch] = true
	}
	if len(epochs) < 4 {
		t.Errorf("three takeovers gave the epochs %v", epochs)
	}
	c.checkNothingIsLost()
}

func (c *cluster) checkNothingIsLost() {
	stored := map[string]int{}
	must.Eventually(c.t, "every acknowledged reading is in InfluxDB", func() bool {
		for subject, query := range map[string]string{
			"fleet.ac.power":    `SELECT power_kw FROM fleet_power WHERE fleet = 'ac'`,
			"signal.regulation": `SELECT value FROM signal`,
			"meter.f2":          `SELECT voltage_pu FROM meter WHERE feeder = 'f2'`,
		} {
			rows := c.influx.Query("gridloop", query)
			stored[subject] = len(rows)
			for _, at := range c.acknowledged[subject] {
				if !slices.ContainsFunc(rows, func(r testenv.InfluxRow) bool { return r["time"] == at.Format(time.RFC3339Nano) }) {
					return false
				}
			}
		}
		return true
	})
	// Feeder f2 has no dwell, so each crossing of the limit in its stored readings is an alert.
	crossings, low := 0, false
	for _, row := range c.influx.Query("gridloop", `SELECT voltage_pu FROM meter WHERE feeder = 'f2'`) {
		if strings.HasPrefix(row["voltage_pu"], "0.9") != low {
			crossings, low = crossings+1, !low
		}
	}
	must.Eventually(c.t, fmt.Sprint("the webhook has ", crossings, " voltage alerts"), func() bool { return c.alertsDelivered() >= crossings })
	if c.alertsDelivered() != crossings || crossings < 10 {
		c.t.Errorf("%d alerts for %d crossings", c.alertsDelivered(), crossings)
	}
	c.t.Logf("stored %v; delivered %d alerts", stored, crossings)
}

func TestRolesNeedTheirSettings(t *testing.T) {
	file := smallest(t, "")
	for role, want := range map[string]string{"utility": "nats.url", "boss": "must be utility"} {
		if status, _, stderr := gridloop(t, "run", file, "--role", role); status != exitUsage || !strings.Contains(stderr, want) {
			t.Errorf("role %s: status %d: %s", role, status, stderr)
		}
	}
}

// Every role shares one account here, and the substations' settings need two of them.
func TestWorkersServeAFeed(t *testing.T) {
	t.Chdir(t.TempDir())
	url := open(t, existingServer(t)).URL()
	write(t, "gridloop.yaml", active+"nats: {url: '"+url+`'}
http: {listen: 127.0.0.1:0}
fleets:
  - {id: a, count: 1000, rated_kw: 5.6, baseline_kw: 2100}
  - {id: b, count: 1000, rated_kw: 5.6, baseline_kw: 2100}
  - {id: pumps, count: 100, warm_up: 5m, reserve: {shed_kw: 20, absorb_kw: 20}, substations: {count: 2}}`)
	var workers []*running
	for _, role := range []string{"aggregator", "aggregator", "substation"} {
		workers = append(workers, startService(t, "--config=gridloop.yaml", "--role", role))
	}
	must.Eventually(t, "every worker has shards", func() bool {
		return !slices.ContainsFunc(workers, func(w *running) bool { _, m := w.get("/metrics"); return strings.Contains(m, "gridloop_shards 0\n") })
	})
	c := connect(t, url)
	write(t, "signal.csv", sine(0.8, 0))
	succeed(t, "replay", "--config=gridloop.yaml", "--signal", "signal.csv", "--feed", url, "--speed", "0")
	if got := parse[summary](t, read(t, "out/summary.json")); got.Score < 0.8 || c.count("triggers.pumps-1") == 0 || c.count("triggers.pumps-2") == 0 {
		t.Errorf("%d triggers, summary %+v", c.count("triggers.pumps-1"), got)
	}
	if status, _, stderr := gridloop(t, "run", "--config=gridloop.yaml"); status != exitFailure || !strings.Contains(stderr, "another gridloop") {
		t.Errorf("a service without a role joined the workers: status %d: %s", status, stderr)
	}
}
