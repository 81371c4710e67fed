package web

import (
	"cmp"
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

// Health is what the service knows of itself that can't be read from the logs.
type Health struct {
	Checks     []Check
	Ready      bool   // the handlers have caught up with the log
	Epoch      uint64 // of the commands that this process sends
	Withheld   uint64 // commands computed but not sent
	Skipped    uint64 // readings that overloaded handlers left out
	Shards     int    // how many shares of the cluster's handlers this worker runs
	Recorded   uint64 // points that the recorder has written
	Unrecorded uint64 // points that the recorder has dropped, plus messages that it has missed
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

// unsteered is the Effect of a failed check that stops all control.
const unsteered = "While this lasts, control and alerts stop. " + uncommanded

// checkFindings has the words for each of the service's checks, by its name.
var checkFindings = map[string]finding{
	"nats": {critical, "gridloop has lost its message server", advice{
		unsteered, "Check the NATS server and the network to it. gridloop reconnects by itself.",
	}},
	"storage": {critical, "Messages can't be stored", advice{
		unsteered, "Check the free space on the NATS server's disk, which is that of data_dir unless the server is a separate one.",
	}},
	"handlers": {critical, "gridloop is not keeping up", advice{
		"A command that would be late is not sent, so devices may be running by themselves.",
		"After a start, wait for it to catch up. If it lasts, look for a busy CPU or a sender that floods it with messages.",
	}},
	"faults": {critical, "gridloop has had a fault of its own", advice{
		"A fleet whose state is in doubt is paused. The others go on.", "The alert about the same fault says what to do: see Alerts.",
	}},
	"leases": {critical, "This worker is losing touch with its cluster", advice{
		"Its fleets and feeders pass to another worker, if one is running.", "Check the NATS cluster and the network to it.",
	}},
	"recorder": {critical, "Nothing is being written to InfluxDB", advice{
		"Control goes on. The data is written later, if the stored history still reaches back that far.", "Check InfluxDB, and its address and token.",
	}},
	"alert delivery": {critical, "Alerts are not being delivered", advice{
		"Control goes on, but people who rely on the webhook or Alertmanager may hear of no alert.", "Check that receiver and its address, and watch this page meanwhile.",
	}},
	"gateway": {critical, "A gateway has a fault", advice{
		"Devices that it can't reach follow no commands, and return to their own behaviour.", "Look under Devices for what is failing, and check that the gateway runs.",
	}},
}

// addFindings adds each failed check to the verdict.
func (h Health) addFindings(v *verdict) {
	for _, c := range h.Checks {
		if c.Problem == "" {
			continue
		}
		f := cmp.Or(checkFindings[c.Name], finding{Level: critical, Text: "The service is unhealthy"})
		v.add(f.Level, fmt.Sprintf("%s. The health check %q says: %s.", f.Text, c.Name, strings.TrimSuffix(c.Problem, ".")), f.advice)
	}
}

// healthz tells anyone whether the service is healthy, whatever the Host header. It gives the
// reasons only to those who may read the metrics.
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
