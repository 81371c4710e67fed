package service

import (
	"cmp"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/pipelines/web"
)

func (s *Service) serveHTTP() error {
	c := s.Config
	secure, err := c.HTTP.LoadTLS()
	if err != nil {
		return err
	}
	listener, err := net.Listen("tcp", cmp.Or(c.HTTP.Listen, config.DefaultHTTPListen))
	if err != nil {
		return fmt.Errorf("http.listen: %w", err)
	}
	scheme := "http://"
	if secure != nil {
		scheme, listener = "https://", tls.NewListener(listener, secure)
	}
	s.DashboardURL = scheme + listener.Addr().String()
	s.newDashboard()
	current := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { s.web.Load().ServeHTTP(w, r) })
	s.http = &http.Server{Handler: current, ReadHeaderTimeout: 10 * time.Second, ErrorLog: slog.NewLogLogger(s.Logger.Handler(), slog.LevelWarn)}
	go func() {
		if err := s.http.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			s.Logger.Error("the HTTP server stopped", "error", err)
		}
	}()
	return nil
}

// newDashboard serves pages for the present configuration, in place of any earlier ones.
func (s *Service) newDashboard() {
	old := s.web.Swap(web.New(web.Options{
		Config: s.shown(), Networks: s.Networks, Version: s.Version, Simulated: s.Simulated, Logger: s.Logger,
		Health: s.health, Firing: s.firing, Publish: s.publish,
	}))
	if old != nil {
		old.Close()
	}
}

// warnOfCleartext names the listeners that other machines reach without TLS.
func (s *Service) warnOfCleartext() {
	warn := func(section, listen string, cert config.Path) {
		if listen != "" && cert == "" && !config.Loopback(listen) {
			s.Logger.Warn("the password crosses the network unencrypted; set "+section+".tls", "listen", listen)
		}
	}
	c := s.Config
	warn("http", c.HTTP.Listen, c.HTTP.TLS.Cert)
	warn("mqtt", c.MQTT.Listen, c.MQTT.TLS.Cert)
	if c.NATS.URL == "" {
		warn("nats", c.NATS.Listen, c.NATS.TLS.Cert)
	}
}
