package service

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/pipelines"
)

// Reload has Run replace the configuration by the one that load returns, and read its files again.
// One that is faulty, or changes a key that needs a restart, changes nothing. The outcome is logged,
// and a refusal is alerted too.
func (s *Service) Reload(ctx context.Context, load func() (config.Config, error)) {
	s.ask(ctx, func(ctx context.Context) {
		if err := s.reload(ctx, load); err != nil {
			s.Logger.Error("the configuration was not reloaded, and the old one stays in force", "error", err)
			s.alarm.note("the configuration was not reloaded: " + err.Error())
			return
		}
		s.Logger.Info("the configuration was reloaded")
	})
}

func (s *Service) reload(ctx context.Context, load func() (config.Config, error)) error {
	if s.Simulated {
		return errors.New("the simulated devices can't follow it; restart the simulation")
	}
	c, err := load()
	if err != nil {
		return err
	}
	if keys := fixedKeysChanged(s.Config, c); len(keys) > 0 {
		return fmt.Errorf("%s can't change while the service runs; restart it", strings.Join(keys, ", "))
	}
	networks, err := Check(c, s.Role)
	if err != nil {
		return err
	}
	if err := checkHasWork(s.Role, s.Role.Shards(pipelines.Units(c, networks))); err != nil {
		return err
	}
	if err := s.openLogs(ctx, c); err != nil {
		return err
	}
	old := s.Config
	s.rebuild(ctx, func() { s.Config, s.Networks = c, networks })
	s.reloadGateway(old)
	s.rejoin()
	return nil
}

// fixedKeysChanged names the keys that differ between a and b and need a restart, because a socket or
// the store was opened with them.
func fixedKeysChanged(a, b config.Config) (keys []string) {
	for _, k := range []struct {
		name    string
		differs bool
	}{
		{"data_dir", a.DataDir != b.DataDir},
		{"nats.url", a.NATS.URL != b.NATS.URL},
		{"nats.listen", a.NATS.Listen != b.NATS.Listen},
		{"nats.user", a.NATS.User != b.NATS.User},
		{"nats.password", a.NATS.Password != b.NATS.Password},
		{"nats.credentials", a.NATS.Credentials != b.NATS.Credentials},
		{"nats.sync", a.NATS.Sync != b.NATS.Sync},
		{"nats.tls", a.NATS.TLS != b.NATS.TLS},
		{"mqtt.listen", a.MQTT.Listen != b.MQTT.Listen},
		{"mqtt.tls", a.MQTT.TLS != b.MQTT.TLS},
		{"http.listen", a.HTTP.Listen != b.HTTP.Listen},
		{"http.tls", a.HTTP.TLS != b.HTTP.TLS},
	} {
		if k.differs {
			keys = append(keys, k.name)
		}
	}
	return keys
}
