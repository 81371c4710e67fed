package web

import (
	"encoding/json"
	"fmt"
	"net/http"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/wire"
)

const (
	refreshEvery = time.Second
	// writeTimeout drops a client that has stopped reading.
	writeTimeout = 10 * time.Second
)

// state is all that the page shows. It is encoded after the board's lock is released, so it must
// not point to anything that a panel will change.
type state struct {
	Version   string    `json:"version"`
	Time      time.Time `json:"time"`
	Shadow    bool      `json:"shadow"`
	Simulated bool      `json:"simulated,omitempty"`
	Verdict   verdict   `json:"verdict"`

	Portfolio   *portfolioView        `json:"portfolio"`
	Fleets      list[fleetView]       `json:"fleets"`
	Reserves    list[reserveView]     `json:"reserves"`
	Substations list[substationsView] `json:"substations"`
	Feeders     list[feederView]      `json:"feeders"`
	Devices     *devicesView          `json:"devices,omitempty"`
	Alerts      alertsView            `json:"alerts"`
	Sources     list[sourceView]      `json:"sources"`
	Rejected    list[rejection]       `json:"rejected"`
	Logs        []LogExtent           `json:"logs,omitempty"`
}

// scene is what a panel needs to know at the moment of a request, besides the messages that it has seen.
type scene struct {
	now    time.Time
	filter string // only IDs that contain it are listed
	firing []wire.Alert
	// incidents counts the firing alerts by their subject.
	incidents map[string]int
}

// fleetAlerts counts the alerts that are firing for a fleet or a portfolio.
func (sc scene) fleetAlerts(id string) int { return sc.incidents[wire.Alert{Fleet: id}.Subject()] }

func (sc scene) feederAlerts(id string) int { return sc.incidents[wire.Alert{Feeder: id}.Subject()] }

func (s *Server) scene(filter string) scene {
	sc := scene{now: time.Now(), filter: filter, firing: s.opts.Firing(), incidents: map[string]int{}}
	for _, a := range sc.firing {
		sc.incidents[a.Subject()]++
	}
	return sc
}

func (s *Server) state(r *http.Request) *state {
	sc := s.scene(r.URL.Query().Get("filter"))
	st := &state{Version: s.opts.Version, Time: sc.now.UTC(), Shadow: s.opts.Config.Mode == config.Shadow, Simulated: s.opts.Simulated}
	health := s.opts.Health()
	st.Logs = health.Logs
	health.addFindings(&st.Verdict)
	s.board.show(st, sc)
	st.Verdict.conclude()
	return st
}

func (s *Server) serveState(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(w).Encode(s.state(r)) // fails only if the client has left
}

// serveEvents sends the whole state each time, so that a slow client builds up no queue.
func (s *Server) serveEvents(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Type", "text/event-stream")
	w.Header().Set("X-Accel-Buffering", "no")
	stream := http.NewResponseController(w)
	ticker := time.NewTicker(refreshEvery)
	defer ticker.Stop()
	for {
		data, err := json.Marshal(s.state(r))
		if err != nil {
			s.opts.Logger.Error("the dashboard's state can't be encoded", "error", err)
			return
		}
		_ = stream.SetWriteDeadline(time.Now().Add(writeTimeout)) // a writer that supports no deadline can still be used
		_, err = fmt.Fprintf(w, "data: %s\n\n", data)
		if err == nil {
			err = stream.Flush()
		}
		if err != nil {
			return // the client has left
		}
		select {
		case <-r.Context().Done():
			return
		case <-s.closed:
			return
		case <-ticker.C:
		}
	}
}
