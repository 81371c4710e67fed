// Package web serves the dashboard, the metrics and the health of a running service.
package web

import (
	"context"
	"log/slog"
	"net/http"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/pipelines"
	"github.com/gridloop/gridloop/wire"
)

// Options are what a Server needs from the service around it.
type Options struct {
	Config   config.Config
	Networks pipelines.Networks
	Version  string
	Logger   *slog.Logger
	// Health reports on the service.
	Health func() Health
	// Firing returns the open incidents, those from before a restart included.
	Firing func() []wire.Alert
	// Publish appends an operator's message to the log.
	Publish func(context.Context, wire.Message) error
}

// Server is the http.Handler of a service.
type Server struct {
	opts Options
	mux  *http.ServeMux
}

// New returns a Server that has seen no message yet.
func New(o Options) *Server {
	s := &Server{opts: o, mux: http.NewServeMux()}
	s.mux.HandleFunc("GET /healthz", s.healthz)
	s.mux.HandleFunc("GET /readyz", s.readyz)
	return s
}

func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) { s.mux.ServeHTTP(w, r) }

// Follow reads the logs until ctx ends.
func (s *Server) Follow(ctx context.Context, _ jetstream.JetStream) error {
	<-ctx.Done()
	return nil
}

// Close ends the event streams.
func (s *Server) Close() {}
