//go:build linux

package faults

import (
	"bytes"
	"os"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/wire"
)

// A fault strikes a running service. When strike returns, the cause is gone and a process runs.
type fault struct {
	name   string
	strike func(*trial)
	// raisesLimit says that the configuration that strike writes has a higher voltage limit.
	raisesLimit bool
}

func faults() []fault {
	return []fault{
		{name: "kill", strike: kill},
		{name: "freeze", strike: freeze},
		{name: "restart with a new configuration", strike: reconfigure, raisesLimit: true},
		{name: "reload of a new configuration", strike: reload, raisesLimit: true},
		{name: "reload of a faulty configuration", strike: reloadFaulty},
		{name: "full disk", strike: fillDisk},
		{name: "damaged snapshots", strike: truncate("KV_*_STATE/msgs/*.blk")},
		{name: "damaged consumers", strike: truncate("*/obs/*/o.dat")},
		{name: "damaged settings of the logs", strike: truncate("GRIDLOOP_*/meta.inf")},
		{name: "damaged log of the aggregator", strike: truncate("GRIDLOOP_AGGREGATOR/msgs/*.blk")},
		{name: "log cut before a pause", strike: cutBeforePause},
		{name: "damaged log of the utility", strike: truncate("GRIDLOOP_UTILITY/msgs/*.blk")},
	}
}

func kill(r *trial) {
	r.service.kill()
	r.sleep(0, 2*time.Second)
	r.service.start()
}

// freeze lasts so long that most of the commands that would answer the backlog have expired.
func freeze(r *trial) {
	r.service.signal(syscall.SIGSTOP)
	r.judge.noteFreeze()
	r.sleep(3*commandTTL, 4*commandTTL)
	r.service.signal(syscall.SIGCONT)
}

func reconfigure(r *trial) {
	r.service.kill()
	r.service.configure("")
	r.service.start()
}

func reload(r *trial) {
	r.service.configure("")
	r.service.signal(syscall.SIGHUP)
	r.await("the service has reloaded", recoverWithin, func() bool { return r.service.hasLogged("the configuration was reloaded") })
}

func reloadFaulty(r *trial) {
	r.service.configure("no_such_key: 1\n")
	r.service.signal(syscall.SIGHUP)
	r.await("the service names the faulty key", recoverWithin, func() bool { return r.service.hasLogged("no_such_key") })
	r.service.configure("")
}

// fillDisk limits the size of the service's files to zero, which takes no privilege.
func fillDisk(r *trial) {
	pid := r.service.cmd.Process.Pid
	var usual unix.Rlimit
	must.Do(r.t, unix.Prlimit(pid, unix.RLIMIT_FSIZE, nil, &usual))
	must.Do(r.t, unix.Prlimit(pid, unix.RLIMIT_FSIZE, &unix.Rlimit{Max: usual.Max}, nil))
	r.await("health tells of the full disk", recoverWithin, func() bool { return r.service.problem() != "" })
	r.sleep(2*time.Second, 5*time.Second)
	must.Do(r.t, unix.Prlimit(pid, unix.RLIMIT_FSIZE, &usual, nil))
}

// truncate kills the service, and cuts a seeded share off each file that matches a pattern.
func truncate(pattern string) func(*trial) {
	return func(r *trial) {
		r.service.kill()
		paths, kept := r.service.streamFiles(pattern), r.random.Float64()
		for _, path := range paths {
			size := must.Get(os.Stat(path))(r.t).Size()
			must.Do(r.t, os.Truncate(path, int64(kept*float64(size))))
		}
		r.t.Logf("  %d files keep %.0f%% of their bytes", len(paths), 100*kept)
		r.service.start()
	}
}

// cutBeforePause kills the service, and cuts its log just where the loss does the most harm.
func cutBeforePause(r *trial) {
	r.service.kill()
	subject := []byte(wire.Control{Fleet: r.paused}.Subject())
	cut := false
	for _, path := range r.service.streamFiles("GRIDLOOP_AGGREGATOR/msgs/*.blk") {
		at := bytes.LastIndex(must.Get(os.ReadFile(path))(r.t), subject)
		if at >= 0 {
			must.Do(r.t, os.Truncate(path, int64(at)))
			cut = true
		}
	}
	if !cut {
		r.t.Fatal("the pause is in no file of the log")
	}
	r.service.start()
}
