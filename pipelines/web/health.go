package web

import (
	"fmt"
	"net/http"
	"strings"
	"time"
)

// Check is the condition of one part of the service.
type Check struct {
	Name    string
	Problem string // empty when the part is fine
}

// Health is what the service knows of itself, and the logs do not show.
type Health struct {
	Checks     []Check
	Ready      bool   // the handlers have caught up with the log
	Epoch      uint64 // of the commands that this process sends
	Withheld   uint64 // commands computed but not sent
	Skipped    uint64 // readings that overloaded handlers left out
	Shards     int    // that a worker runs
	Recorded   uint64 // points that the recorder has written
	Unrecorded uint64 // what the recorder has dropped or missed
	Logs       []LogExtent
}

// LogExtent says how far back a party's log reaches.
type LogExtent struct {
	Party string `json:"party"`
	// Seconds is the age of its oldest message.
	Seconds float64 `json:"seconds"`
	// Bytes is its size before compression, and MaxBytes the bound on that.
	Bytes    uint64 `json:"bytes"`
	MaxBytes int64  `json:"max_bytes"`
}

// problems returns a line for each failed check.
func (h Health) problems() []string {
	var lines []string
	for _, c := range h.Checks {
		if c.Problem != "" {
			lines = append(lines, c.Name+": "+c.Problem)
		}
	}
	return lines
}

// healthz gives its status to anyone, under any name, and the reasons only to those who may read the metrics.
func (s *Server) healthz(w http.ResponseWriter, r *http.Request) {
	if problems := s.opts.Health().problems(); len(problems) > 0 {
		if !s.admits(r) || s.mayBeOtherSite(r) {
			problems = []string{"not healthy"}
		}
		http.Error(w, strings.Join(problems, "\n"), http.StatusServiceUnavailable)
		return
	}
	fmt.Fprintln(w, "ok")
	if r.URL.Query().Has("verbose") && s.admits(r) {
		for _, log := range s.opts.Health().Logs {
			fmt.Fprintf(w, "the %s's log reaches back %v, with %d of %d MB\n", log.Party, time.Duration(log.Seconds)*time.Second, log.Bytes>>20, log.MaxBytes>>20)
		}
	}
}

func (s *Server) readyz(w http.ResponseWriter, _ *http.Request) {
	if !s.opts.Health().Ready {
		http.Error(w, "not ready", http.StatusServiceUnavailable)
		return
	}
	fmt.Fprintln(w, "ready")
}
