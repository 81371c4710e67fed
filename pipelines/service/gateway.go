package service

import (
	"errors"
	"fmt"
	"log/slog"
	"reflect"
	"slices"

	"github.com/nats-io/nats.go"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/gateway/host"
	"github.com/gridloop/gridloop/pipelines/broker"
)

// StartGateway runs the gateway section of c, with connections to b. A user that gateway.logins
// doesn't list gets b's own login. While an existing server is away, the gateway keeps dialling.
func StartGateway(c config.Config, b *broker.Broker, log *slog.Logger) (*host.Host, error) {
	connect := func(user string) (*nats.Conn, error) {
		name, options := "gridloop-"+user, []nats.Option{nats.NoEcho()}
		if i := slices.IndexFunc(c.Gateway.Logins, func(l config.Login) bool { return l.User == user }); i >= 0 {
			options = append(options, nats.UserInfo(user, string(c.Gateway.Logins[i].Password)))
		}
		nc, err := b.Connect(name, options...)
		if errors.Is(err, nats.ErrAuthorization) {
			return nil, fmt.Errorf("%w; set nats.user and nats.password, or list the user %s in gateway.logins", err, user)
		}
		if err != nil {
			log.Warn("the gateway can't reach NATS yet, and keeps trying", "error", err)
			return b.Connect(name, append(options, nats.RetryOnFailedConnect(true))...)
		}
		return nc, nil
	}
	return host.Start(host.Options{Config: c, Connect: connect, Logger: log})
}

// startGateway runs the configuration's gateway section, if it has one and this process should.
func (s *Service) startGateway() (err error) {
	switch {
	case !host.Configured(s.Config):
	case s.Simulated:
		s.Logger.Warn("the gateway section is left out, so that made-up inputs move no real device")
	case s.Role.IsWorker():
		s.Logger.Info("a worker leaves the gateway section to gridloop gateway")
	default:
		s.gateway, err = StartGateway(s.Config, s.Broker, s.Logger)
	}
	return err
}

func (s *Service) closeGateway() {
	if s.gateway != nil {
		s.gateway.Close()
		s.gateway = nil
	}
}

// GatewayAddresses lists where the gateway listens. Don't call it while a reload may be under way.
func (s *Service) GatewayAddresses() []host.Address {
	if s.gateway == nil {
		return nil
	}
	return s.gateway.Addresses()
}

// reloadGateway starts the gateway anew if a reload has changed what it goes by, or if it has failed to
// start. Otherwise the devices stay connected.
func (s *Service) reloadGateway(old config.Config) {
	if gatewayAlike(old, s.Config) && s.gatewayFault.Load() == nil {
		return
	}
	s.closeGateway()
	s.gatewayFault.Store(nil)
	if err := s.startGateway(); err != nil {
		s.gatewayFault.Store(new("it did not start; mend that, and reload again: " + err.Error()))
	}
}

func gatewayAlike(a, b config.Config) bool {
	return a.Mode == b.Mode && a.Step == b.Step &&
		reflect.DeepEqual(a.Gateway, b.Gateway) && reflect.DeepEqual(a.Fleets, b.Fleets) && reflect.DeepEqual(a.Portfolio, b.Portfolio)
}

// gatewayProblems returns the problems of this process's gateway and of any other that reports its
// health. Known is false if there is no gateway.
func (s *Service) gatewayProblems() (problems []string, known bool) {
	if fault := s.gatewayFault.Load(); fault != nil {
		return []string{*fault}, true
	}
	return s.web.Load().GatewayProblems()
}
