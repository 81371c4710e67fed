//go:build unix

package main

import (
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/gridloop/gridloop/internal/testenv"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/pipelines/accounts"
	"github.com/gridloop/gridloop/wire"
)

// webhook returns a line of configuration, and the bodies that are posted to its address.
func webhook(t *testing.T) (string, *logged) {
	var bodies logged
	hook := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { _, _ = io.Copy(&bodies, r.Body) }))
	t.Cleanup(hook.Close)
	return fmt.Sprintf("notify: {webhook: %q}\n", hook.URL), &bodies
}

func (r *running) stop() {
	r.signal(syscall.SIGTERM)
	must.Do(r.t, r.cmd.Wait())
}

func TestACrashIsNotBadUsage(t *testing.T) {
	s := startService(t, smallest(t, anyPort))
	s.signal(syscall.SIGSEGV)
	_ = s.cmd.Wait()
	if status := s.cmd.ProcessState.Sys().(syscall.WaitStatus); !status.Signaled() {
		t.Errorf("a crash ends with %v, on which systemd may not restart", s.cmd.ProcessState)
	}
	misused := process(t, "run", "--nonsense")
	_ = misused.Run()
	if got := misused.ProcessState.ExitCode(); got != exitUsage {
		t.Errorf("bad usage ends with %d", got)
	}
}

func TestTruncatedFilesAreGotOver(t *testing.T) {
	for _, c := range []struct{ pattern, alert string }{
		{"obs/*/o.dat", "the position of consumer"},
		{"obs/*/meta.inf", "the settings of consumer"},
		{"GRIDLOOP_*/meta.sum", "the settings of stream"},
		{"msgs/index.db", ""},
		{"GRIDLOOP_UTILITY/msgs/*.blk", ""},
	} {
		t.Run(c.pattern, func(t *testing.T) {
			notify, alerts := webhook(t)
			file := smallest(t, active+notify+"nats: {listen: "+testenv.FreeAddress(t)+"}")
			s := startService(t, file)
			client := connect(t, s.nats)
			client.stepUntil("alert.f1", 1, 0.3, 0.93)
			alerts.await(t, "undervoltage")
			s.stop()
			truncate(t, c.pattern)

			s = startService(t, file)
			succeed(t, "resume", "ac", file) // a fleet whose state is in doubt stays paused
			client.stepUntil("command.ac", 3, 0.3, 1)
			must.Eventually(t, "an overvoltage is alerted", func() bool {
				client.step(0.3, 1.08)
				_, state := s.get("/api/state")
				return strings.Contains(state, "overvoltage")
			})
			alerts.await(t, "overvoltage")
			alerts.await(t, c.alert)
		})
	}
}

// truncate halves the files in the data folder whose paths end as the pattern says.
func truncate(t *testing.T, pattern string) {
	found := false
	must.Do(t, filepath.WalkDir("data", func(path string, entry fs.DirEntry, err error) error {
		parts := strings.Split(path, "/")
		tail := filepath.Join(parts[max(0, len(parts)-1-strings.Count(pattern, "/")):]...)
		if matches, _ := filepath.Match(pattern, tail); !matches || err != nil {
			return err
		}
		found = true
		return os.Truncate(path, must.Get(entry.Info())(t).Size()/2)
	}))
	if !found {
		t.Fatalf("no file matches %s", pattern)
	}
}

func TestReload(t *testing.T) {
	notify, alerts := webhook(t)
	s := startService(t, smallest(t, active+anyPort+notify))
	c, good := connect(t, s.nats), read(t, "gridloop.yaml")
	c.stepUntil("command.ac", 2, 0.3, 1)
	smaller := strings.Replace(good, "capacity_kw: 400", "capacity_kw: 150", 1)
	capacity := func() float64 {
		c.stepUntil("command.ac", 3, 0.3, 1)
		statuses := heard[wire.Status](c, "status.ac")
		return statuses[len(statuses)-1].CapacityKW
	}
	for reason, text := range map[string]string{
		"colour":                smaller + "colour: red\n",
		"none.m":                strings.Replace(smaller, "example", "none.m", 1),
		"data_dir can't change": strings.Replace(smaller, "./data", "./other", 1),
	} {
		write(t, "gridloop.yaml", text)
		s.signal(syscall.SIGHUP)
		s.log.await(t, reason)
		if kw := capacity(); kw <= 150 {
			t.Errorf("a file that was refused for %s changed the capacity to %g", reason, kw)
		}
	}
	alerts.await(t, "the configuration was not reloaded")

	write(t, "gridloop.yaml", smaller+"  - {id: added, count: 10}\n")
	s.signal(syscall.SIGHUP)
	s.log.await(t, "the configuration was reloaded")
	must.Eventually(t, "the capacity is the new one", func() bool { return capacity() == 150 })
	s.awaitPage("/api/state", "added")
	checkOnce(t, heard[wire.Command](c, "command.ac"))
}

func TestAWorkerThatCannotStartGivesUpItsLeases(t *testing.T) {
	t.Chdir(t.TempDir())
	const fleets = "fleets: [{id: a, count: 10}, {id: b, count: 10}]\n" // in two shards
	address := testenv.FreeAddress(t)
	write(t, "worker.yaml", fleets)
	succeed(t, "accounts", "--config", "worker.yaml", "--out", ".")
	write(t, "node.conf", fmt.Sprintf("listen: %q\nlog_file: node.log\njetstream {store_dir: node}\ninclude %s", address, accounts.File))
	(&cluster{t: t}).launchNode("node")
	provision := func(maxMB int) {
		write(t, "worker.yaml", fleets+fmt.Sprintf(
			"retention: {max_mb: %d}\nnats: {url: 'nats://%s', user: aggregator, password: {file: passwords/aggregator}}", maxMB, address))
		succeed(t, "provision", "--config", "worker.yaml", "--accounts", ".")
	}
	start := func() *running { return startService(t, "--config", "worker.yaml", "--role", "aggregator") }

	provision(10)
	outdated, restarted := start(), start()
	outdated.awaitPage("/metrics", "gridloop_shards 1\n")
	restarted.awaitPage("/metrics", "gridloop_shards 1\n")
	provision(20)
	restarted.stop()
	restarted = start()
	outdated.awaitPage("/healthz", "run gridloop provision")
	restarted.awaitPage("/metrics", "gridloop_shards 2\n")

	outdated.signal(syscall.SIGHUP)
	outdated.awaitPage("/metrics", "gridloop_shards 1\n")
}
