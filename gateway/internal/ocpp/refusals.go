package ocpp

import (
	"errors"
	"fmt"
	"net"
	"strings"

	"github.com/gridloop/gridloop/gateway/internal/adapter"
)

// noteRefusal makes known why a client was turned away. Name is the ID that it dialled, or its host
// if it didn't get that far. Only a listed charger's refusal goes into the list of devices, so that
// strangers can't fill it, and only while that charger is away.
func (s *server) noteRefusal(name string, cause error) {
	s.warn("refused a charger", name, cause)
	health := adapter.Health{Name: name, Err: fmt.Errorf("it was refused: %w", cause)}
	settings, admitted := s.config.OCPPCharger(name)
	listed := admitted && len(s.settings.Chargers) > 0
	switch {
	case listed && !s.isConnected(name):
		health.Fleet = settings.Fleet
		s.roster.Report(health)
	case !listed && s.reportStranger != nil:
		s.reportStranger(health)
	}
}

func (s *server) isConnected(id string) bool {
	s.mu.Lock()
	st := s.stations[id]
	s.mu.Unlock()
	if st == nil {
		return false
	}
	st.mu.Lock()
	defer st.mu.Unlock()
	return st.link != nil
}

// httpLog takes the lines that package http logs, which is its only way to tell of a failed TLS handshake.
type httpLog struct{ server *server }

func (l httpLog) Write(line []byte) (int, error) {
	text := strings.TrimSpace(string(line))
	rest, isHandshake := strings.CutPrefix(text, "http: TLS handshake error from ")
	peer, cause, _ := strings.Cut(rest, ": ")
	saidNothing := cause == "EOF" // as a monitor of the port does
	if !isHandshake || saidNothing {
		l.server.log.Debug(text)
		return len(line), nil
	}
	host, _, _ := net.SplitHostPort(peer)
	l.server.noteRefusal(host, errors.New("TLS: "+cause))
	return len(line), nil
}
