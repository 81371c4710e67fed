package main

import (
	"fmt"
	"net/http"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/gridloop/gridloop/internal/testenv"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/pipelines/broker"
	"github.com/gridloop/gridloop/wire"
)

const (
	anyPort = "nats: {listen: 127.0.0.1:0}\n"
	active  = "mode: active\n"
)

func TestFirstReadingAndSampleGiveACommand(t *testing.T) {
	s := startService(t, smallest(t, active+anyPort))
	c := connect(t, s.nats)
	c.step(-0.4, 1)
	must.Eventually(t, "a command comes", func() bool { return c.count("command.ac") > 0 })
	if got := heard[wire.Command](c, "command.ac")[0]; got.U <= 0 || got.Seq != 1 || got.Epoch == 0 || !got.Expires.After(time.Now()) {
		t.Errorf("first command: %+v", got)
	}
	for _, path := range []string{"/", "/healthz", "/readyz", "/metrics"} {
		if status, body := s.get(path); status != http.StatusOK {
			t.Errorf("%s: %d %s", path, status, body)
		}
	}
	if err := s.cmd.Process.Signal(syscall.SIGTERM); err != nil {
		t.Fatal(err)
	}
	if err := s.cmd.Wait(); err != nil {
		t.Errorf("after SIGTERM: %v", err)
	}
}

func TestShadowIsTheDefault(t *testing.T) {
	c := connect(t, startService(t, smallest(t, anyPort)).nats)
	c.stepUntil("shadow.ac", 5, 0.5, 1)
	if n := c.count("command.ac"); n > 0 {
		t.Errorf("%d real commands", n)
	}
}

func TestPauseOutlastsARestart(t *testing.T) {
	file := smallest(t, active+"nats: {listen: "+testenv.FreeAddress(t)+"}")
	s := startService(t, file)
	c := connect(t, s.nats)
	c.stepUntil("command.ac", 2, 0.5, 1)
	succeed(t, "pause", "ac", file)
	s.kill()
	startService(t, file)
	before := c.count("command.ac")
	c.stepUntil("status.ac", 10, 0.5, 1)
	if n := c.count("command.ac") - before; n > 0 {
		t.Errorf("%d commands to a paused fleet", n)
	}
	succeed(t, "resume", "ac", file)
	c.stepUntil("command.ac", 1, 0.5, 1)
}

func TestAwardsChangeWithoutARestart(t *testing.T) {
	file := smallest(t, active+anyPort+"awards: {file: awards.csv}")
	from, to := time.Now().UTC().Add(-time.Hour).Format(time.RFC3339), time.Now().UTC().Add(24*time.Hour).Format(time.RFC3339)
	write(t, "awards.csv", fmt.Sprintf("start,end,capacity_kw\n%s,%s,250\n", from, to))
	c := connect(t, startService(t, file).nats)
	capacityBecomes := func(kw float64) {
		t.Helper()
		must.Eventually(t, fmt.Sprint("the capacity is ", kw), func() bool {
			c.stepUntil("status.ac", 1, 0.5, 1)
			statuses := heard[wire.Status](c, "status.ac")
			return statuses[len(statuses)-1].CapacityKW == kw
		})
	}
	capacityBecomes(250)
	write(t, "awards.csv", fmt.Sprintf("start,end,capacity_mw\n%s,%s,0.125\n", from, to))
	capacityBecomes(125)
	c.send("award.ac", `"periods":[{"start":%q,"end":%q,"capacity_kw":75}]`, from, to)
	capacityBecomes(75)
}

func TestBadMessagesAreSetAside(t *testing.T) {
	c := connect(t, startService(t, smallest(t, active+anyPort)).nats)
	c.stepUntil("command.ac", 1, 0, 1)
	now := `{"time":"` + c.clock.Add(time.Second).Format(time.RFC3339) + `",`
	for _, tc := range []struct{ subject, payload, reason string }{
		{"signal.regulation", `{"time":`, "invalid JSON"},
		{"signal.regulation", now + `"value":NaN}`, "invalid JSON"},
		{"signal.regulation", now + `"value":null}`, "value is missing"},
		{"signal.regulation", `{"time":"2126-01-01T00:00:00Z","value":1}`, "future"},
		{"fleet.ac.power", now + `"power_kw":2093500}`, "in W"},
		{"fleet.ac.power", now + `"power_kw":-2093.5}`, "sign"},
		{"fleet.ac.power", now + `"power_kw":1,"pad":"` + strings.Repeat("x", 2<<20) + `"}`, "over the limit"},
		{"fleet.nobody.power", now + `"power_kw":1}`, "check the ID"},
		{"meter.f1", now + `"bus":["17","18"],"p_kw":[1]}`, "1 values for 2 rows"},
		{"meter.f1", now + `"bus":["<b>"],"p_kw":[1]}`, "<b>"},
		{"meter.f9", now + `"bus":["1"],"p_kw":[1]}`, "check the ID"},
		{"nonsense", "{}", "unknown subject"},
	} {
		if err := c.nc.Publish("gridloop."+tc.subject, []byte(tc.payload)); err != nil {
			t.Fatal(err)
		}
		must.Eventually(t, tc.subject+" is rejected for "+tc.reason, func() bool {
			all := slices.Concat(heard[wire.Rejected](c, "rejected.aggregator"), heard[wire.Rejected](c, "rejected.utility"))
			return slices.ContainsFunc(all, func(r wire.Rejected) bool {
				return r.Source == "gridloop."+tc.subject && strings.Contains(r.Reason, tc.reason) && strings.HasPrefix(tc.payload, r.Payload)
			})
		})
	}
	c.stepUntil("command.ac", 3, 0, 1)
}

// existingServer returns the options of a NATS server apart from the service.
func existingServer(t *testing.T) broker.Options {
	return broker.Options{Listen: testenv.FreeAddress(t), StoreDir: t.TempDir()}
}

func open(t *testing.T, o broker.Options) *broker.Broker {
	t.Helper()
	b, err := broker.Open(o)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(b.Close)
	return b
}

// checkOnce fails if a command was repeated, or two were for one step.
func checkOnce(t *testing.T, commands []wire.Command) {
	t.Helper()
	for i, c := range commands[1:] {
		if last := commands[i]; c.Seq <= last.Seq || c.Epoch < last.Epoch || !c.Time.After(last.Time) {
			t.Fatalf("%+v follows %+v", c, last)
		}
	}
}

func TestKillAndRestart(t *testing.T) {
	for _, server := range []string{"embedded", "existing"} {
		t.Run(server, func(t *testing.T) {
			nats := "nats: {listen: " + testenv.FreeAddress(t) + "}"
			if server == "existing" {
				nats = "nats: {url: '" + open(t, existingServer(t)).URL() + "'}"
			}
			file := smallest(t, active+"retention: {snapshot_every: 1s}\n"+nats)
			s := startService(t, file)
			c := connect(t, s.nats)
			c.stepUntil("command.ac", 80, 0.3, 1)
			c.stepUntil("alert.f1", 1, 0.3, 0.93)
			c.step(0.3, 0.93) // in flight
			s.kill()

			downFrom := c.clock
			for range 20 {
				c.step(-0.3, 0.93)
			}
			downTo := c.clock
			_ = c.nc.FlushTimeout(100 * time.Millisecond)
			s = startService(t, file)
			c.stepUntil("command.ac", 20, 0.3, 0.93)

			commands := heard[wire.Command](c, "command.ac")
			checkOnce(t, commands)
			if i := slices.IndexFunc(commands, func(c wire.Command) bool { return c.Time.After(downFrom) && !c.Time.After(downTo) }); i >= 0 {
				t.Errorf("a command from the catch-up was sent: %+v", commands[i])
			}
			if first, last := commands[0], commands[len(commands)-1]; last.Epoch <= first.Epoch {
				t.Errorf("the epoch went from %d to %d in a restart", first.Epoch, last.Epoch)
			}

			// The incident is still the same one, and ends only when the voltage is back.
			voltage := func() []wire.Alert {
				return slices.DeleteFunc(heard[wire.Alert](c, "alert.f1"), func(a wire.Alert) bool { return a.Kind != wire.Undervoltage })
			}
			if _, state := s.get("/api/state"); len(voltage()) != 1 || !strings.Contains(state, "undervoltage") {
				t.Errorf("alerts after the restart: %+v", voltage())
			}
			must.Eventually(t, "the incident is resolved", func() bool { c.step(0.3, 1); return len(voltage()) > 1 })
			if a := voltage(); a[1].State != wire.Resolved || !a[1].Since.Equal(a[0].Since) {
				t.Errorf("alerts: %+v", a)
			}

			succeed(t, "record", file, "--out", "run.rec")
			t.Log(succeed(t, "replay", "--recording", "run.rec", "--verify"))
		})
	}
}

func TestServerRestarts(t *testing.T) {
	for _, storage := range []string{"kept", "lost"} {
		t.Run(storage, func(t *testing.T) {
			o := existingServer(t)
			server := open(t, o)
			s := startService(t, smallest(t, active+"nats: {url: '"+server.URL()+"'}"))
			c := connect(t, s.nats)
			c.stepUntil("command.ac", 5, 0.3, 1)
			server.Close()
			must.Eventually(t, "the service isn't ready", func() bool { status, _ := s.get("/readyz"); return status != http.StatusOK })
			if storage == "lost" {
				o.StoreDir = t.TempDir()
			}
			open(t, o)
			c.stepUntil("command.ac", 5, 0.3, 1)
			checkOnce(t, heard[wire.Command](c, "command.ac"))
			must.Eventually(t, "the service is healthy", func() bool { status, _ := s.get("/healthz"); return status == http.StatusOK })
		})
	}
}

func TestAnHourWithoutInfluxDB(t *testing.T) {
	influx := testenv.Influx(t)
	s := startService(t, smallest(t, active+anyPort+"influx: {url: '"+influx.URL+"'}"))
	c := connect(t, s.nats)
	steps := func(n int) {
		for range n {
			want := c.count("command.ac") + 1
			c.step(0.3, 1)
			for deadline := time.Now().Add(must.Patience); c.count("command.ac") < want; time.Sleep(100 * time.Microsecond) {
				if time.Now().After(deadline) {
					t.Fatalf("no command for step %d", c.steps)
				}
			}
		}
	}
	stored := func(measurement, field string) int {
		return len(influx.Query("gridloop", fmt.Sprintf(`SELECT %q FROM %q`, field, measurement)))
	}
	steps(10)
	must.Eventually(t, "recording has begun", func() bool { _, m := s.get("/metrics"); return !strings.Contains(m, "recorded_points_total 0\n") })

	influx.Stop()
	steps(1800)
	must.Eventually(t, "health shows the stall", func() bool {
		status, body := s.get("/healthz")
		return status == http.StatusServiceUnavailable && strings.Contains(body, "recorder")
	})
	influx.Start()
	must.Eventually(t, "health is back", func() bool { status, _ := s.get("/healthz"); return status == http.StatusOK })
	must.Eventually(t, "every point is stored once", func() bool {
		// There are more commands than steps, since the last target is held when the samples stop.
		commands := c.count("command.ac")
		return commands >= c.steps && stored("command", "u") == commands && stored("signal", "value") == c.steps && stored("fleet_power", "power_kw") == c.steps
	})
}

func TestSimulate(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, "sim.yaml", active+anyPort+`http: {listen: 127.0.0.1:0}
feeders: [{id: f1, file: example, coordination: both, samples: 200}]
fleets: [{id: ac, feeder: f1, count: 800, warm_up: 5m}]`)
	c := connect(t, startService(t, "--simulate", "--speed", "200", "--config", "sim.yaml").nats)
	must.Eventually(t, "five minutes are scored", func() bool {
		scores := heard[wire.Score](c, "score.ac")
		return slices.ContainsFunc(scores, func(s wire.Score) bool { return s.Samples > 20 && s.Composite > 0.75 })
	})
	if n := c.count("rejected.utility") + c.count("rejected.aggregator"); n > 0 {
		t.Errorf("%d rejections", n)
	}
	if _, err := os.Stat("data"); err == nil {
		t.Error("the simulation left a data folder")
	}
}

func TestReplayFeedsAService(t *testing.T) {
	file := smallest(t, active+anyPort)
	s := startService(t, file)
	write(t, "signal.csv", sine(0.8, 0))
	succeed(t, "replay", file, "--signal", "signal.csv", "--feed", s.nats, "--speed", "0")
	if got := parse[summary](t, read(t, "out/summary.json")); got.Steps != 300 || got.Score < 0.85 {
		t.Errorf("summary: %+v", got)
	}

	// A replay of its own must never share a server with real devices.
	write(t, "own.yaml", "nats: {url: '"+s.nats+"'}")
	if status, _, stderr := gridloop(t, "replay", "--config", "own.yaml"); status != exitFailure || !strings.Contains(stderr, "another gridloop") {
		t.Errorf("status %d: %s", status, stderr)
	}
}

func TestFeedTellsOfShadowMode(t *testing.T) {
	file := smallest(t, anyPort)
	s := startService(t, file)
	write(t, "signal.csv", sine(0.8, 0))
	status, stdout, stderr := gridloop(t, "replay", file, "--signal", "signal.csv", "--feed", s.nats, "--speed", "0")
	if status != exitOK || !strings.Contains(stderr, "shadow mode") {
		t.Errorf("status %d: %s", status, stderr)
	}
	if !strings.Contains(stdout, "can't be judged in shadow mode") || strings.Contains(stdout, "Regulation") {
		t.Errorf("the verdict judges devices that heard nothing:\n%s", stdout)
	}
}

func TestConfigCheck(t *testing.T) {
	smallest(t, "")
	if out := succeed(t, "config", "check", "gridloop.yaml"); !strings.Contains(out, "shadow") || !strings.Contains(out, "50 buses") {
		t.Errorf("got %s", out)
	}
	write(t, "bad.yaml", "feeders: [{id: f1, file: none.m}]")
	if status, _, stderr := gridloop(t, "config", "check", "bad.yaml"); status != exitUsage || !strings.Contains(stderr, "none.m") {
		t.Errorf("status %d: %s", status, stderr)
	}
}
