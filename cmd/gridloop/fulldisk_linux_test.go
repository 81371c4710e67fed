package main

import (
	"net/http"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/wire"
)

// A limit of zero on the size of the service's files stands in for the full disk. It takes no privilege.
func TestAFullDiskIsAlertedAndGotOver(t *testing.T) {
	notify, alerts := webhook(t)
	s := startService(t, smallest(t, active+anyPort+notify))
	c := connect(t, s.nats)
	c.stepUntil("command.ac", 3, 0.3, 1)

	filled := time.Now()
	var usual unix.Rlimit
	must.Do(t, unix.Prlimit(s.cmd.Process.Pid, unix.RLIMIT_FSIZE, nil, &usual))
	must.Do(t, unix.Prlimit(s.cmd.Process.Pid, unix.RLIMIT_FSIZE, &unix.Rlimit{Max: usual.Max}, nil))
	s.awaitPage("/healthz", "file too large")
	alerts.await(t, "file too large")

	must.Do(t, unix.Prlimit(s.cmd.Process.Pid, unix.RLIMIT_FSIZE, &usual, nil))
	must.Eventually(t, "the service is healthy", func() bool { status, _ := s.get("/healthz"); return status == http.StatusOK })
	c.clock = c.clock.Add(time.Since(filled)) // as a gateway's clock has gone on meanwhile
	c.stepUntil("command.ac", 3, 0.3, 1)
	checkOnce(t, heard[wire.Command](c, "command.ac"))
	alerts.await(t, "is healthy again")
}
