// Package web serves the dashboard, the metrics and the health of a running service.
//
// It knows only what the logs and its Options tell it, and so can't delay a command.
// The page is made of panels. Each is a Go file that turns messages into a part of the
// state, and a script of the same name under assets that draws that part. To add one,
// implement panel, list it in newBoard and give it a field in state; then list its script's
// function in PANELS in app.js, and give it an element in index.html.
//
// The page must make sense without the manual. The words for states and alerts are in
// fleetstates.go and alertkinds.go, and those for a figure or a chart are in its script.
//
// A panel lists only its worst few fleets, feeders, devices or sources, but the verdict covers them all. Charts
// go by the messages' own times. A source's age runs from when its last usable message was logged. The page reads
// back only 15 minutes at a start, so a source that has been silent for longer shows as having no data.
//
// This package serves the gridloop command, and is not meant for other programs.
package web

import (
	"cmp"
	"context"
	"log/slog"
	"net/http"
	"sync"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/pipelines"
	"github.com/gridloop/gridloop/wire"
)

// Options are what a Server needs from the service around it. The functions are
// required, and are called concurrently.
type Options struct {
	Config   config.Config
	Networks pipelines.Networks
	Version  string
	// Simulated makes the page say that the devices and the readings are not real.
	Simulated bool
	// Logger records pauses, resumptions and failures to read a log. Nil logs nothing.
	Logger *slog.Logger
	// Health reports on the service.
	Health func() Health
	// Firing returns the open incidents, those from before a restart included.
	Firing func() []wire.Alert
	// Publish appends an operator's message to the log.
	Publish func(context.Context, wire.Message) error
}

// Server is the http.Handler of a service.
type Server struct {
	opts   Options
	mux    *http.ServeMux
	board  *board
	closed chan struct{}
	once   sync.Once
}

// New returns a Server that has seen no message yet.
func New(o Options) *Server {
	o.Logger = cmp.Or(o.Logger, slog.New(slog.DiscardHandler))
	s := &Server{opts: o, mux: http.NewServeMux(), board: newBoard(o.Config, o.Networks), closed: make(chan struct{})}

	page := http.NewServeMux()
	page.Handle("GET /{$}", assets())
	page.Handle("GET /assets/{file}", http.StripPrefix("/assets", assets()))
	page.HandleFunc("GET /api/state", s.serveState)
	page.HandleFunc("GET /api/events", s.serveEvents)
	page.HandleFunc("GET /api/feeders/{id}/map", s.serveMap)
	page.HandleFunc("POST /api/fleets/{id}/pause", s.control(wire.Pause))
	page.HandleFunc("POST /api/fleets/{id}/resume", s.control(wire.Resume))

	s.mux.Handle("/", guard(s.requireLogin(page), o.Config.HTTP.Listen))
	s.mux.HandleFunc("GET /healthz", s.healthz)
	s.mux.HandleFunc("GET /readyz", s.readyz)
	s.mux.Handle("GET /metrics", s.requireLogin(s.guardMonitoring(s.metrics())))
	return s
}

// ServeHTTP implements http.Handler.
func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) { s.mux.ServeHTTP(w, r) }

// Close ends the event streams, which http.Server.Shutdown would otherwise wait for.
func (s *Server) Close() { s.once.Do(func() { close(s.closed) }) }
