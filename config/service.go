package config

import (
	"cmp"
	"time"
)

// Mode says whether commands reach the devices.
type Mode string

// The modes of the service. A replay is always active.
const (
	// Shadow computes, stores and shows everything, but publishes commands on
	// subjects that no device hears.
	Shadow Mode = "shadow"
	// Active commands the devices.
	Active Mode = "active"
)

// The addresses that the service listens on unless others are set.
const (
	DefaultNATSListen = "127.0.0.1:4222"
	DefaultHTTPListen = "127.0.0.1:8080"
)

// DefaultMaxRate lets 20,000 meters on a feeder each send a message of their own every 2 s.
const DefaultMaxRate = 10_000

// DefaultDataDir is the service's folder unless another is set.
const DefaultDataDir Path = "data"

// HTTP is the server of the dashboard, the metrics and the health checks.
type HTTP struct {
	// Listen is its host:port. Beyond loopback it needs Password. Default: "127.0.0.1:8080".
	Listen string `yaml:"listen,omitempty"`
	// User and Password are the login, by basic authentication.
	User     string `yaml:"user,omitempty"`
	Password Secret `yaml:"password,omitempty"`
	// TLS turns HTTPS on.
	TLS KeyPair `yaml:"tls,omitempty"`
}

// MQTT lets MQTT clients use the embedded server, with the same login as NATS clients.
type MQTT struct {
	// Listen is the host:port for them. Beyond loopback it needs nats.password. Default: off.
	Listen string `yaml:"listen,omitempty"`
	// TLS encrypts their connections.
	TLS KeyPair `yaml:"tls,omitempty"`
}

// Retention bounds the message log of each party, aggregator and utility. The oldest messages go first.
type Retention struct {
	// MaxAge and MaxMB are the limits on its age, and on its size before compression. Default: 168h, 4096.
	MaxAge time.Duration `yaml:"max_age,omitempty"`
	MaxMB  int           `yaml:"max_mb,omitempty"`
	// SnapshotEvery is how often each handler's state is saved, and so the most of the log that a restart reads
	// again. Default: 30s.
	SnapshotEvery time.Duration `yaml:"snapshot_every,omitempty"`
}

// OrDefaults returns r with its unset fields filled in.
func (r Retention) OrDefaults() Retention {
	return Retention{cmp.Or(r.MaxAge, 7*24*time.Hour), cmp.Or(r.MaxMB, 4096), cmp.Or(r.SnapshotEvery, 30*time.Second)}
}

// Notify says where alerts are delivered.
type Notify struct {
	// Webhook is a URL that gets each alert as a JSON POST.
	Webhook SecretURL `yaml:"webhook,omitempty"`
	// Alertmanager is the base URL of Prometheus's alert manager, or several separated by commas.
	Alertmanager SecretURL `yaml:"alertmanager,omitempty"`
}

// Awards is the regulation that has been sold for each period.
type Awards struct {
	// File is a table of the awards. The service reads it again when it changes.
	File Path `yaml:"file,omitempty"`
	// Zone is the time zone of times that carry none. Default: "America/New_York".
	Zone string `yaml:"zone,omitempty"`
	// DateOrder is "dmy" or "mdy", for ambiguous dates.
	DateOrder string `yaml:"date_order,omitempty"`
	// Mapping gives the columns' roles. Default: guessed.
	Mapping Mapping `yaml:"mapping,omitempty"`
}

func (c Config) validateService(v *validator) {
	oneOf(v, "mode", c.Mode, Shadow, Active)
	v.check(c.MQTT.Listen == "" || c.NATS.URL == "", "mqtt.listen", "is for the embedded server; turn MQTT on in the one at nats.url")
	v.url("notify.webhook", c.Notify.Webhook)
	for _, address := range c.Notify.Alertmanager.Split() {
		v.url("notify.alertmanager", address)
	}
	r := c.Retention.OrDefaults()
	v.check(r.SnapshotEvery >= time.Second, "retention.snapshot_every", "must be at least 1s")
	v.check(r.MaxAge >= 4*r.SnapshotEvery, "retention.max_age", "must be at least four times snapshot_every (%v)", r.SnapshotEvery)
	v.within("retention.max_mb", float64(r.MaxMB), 1, 1e8)
	v.check(c.Telemetry.StuckAfter >= 0, "telemetry.stuck_after", "must be positive")
	v.check(c.Telemetry.MaxRate == 0 || c.Telemetry.MaxRate >= 10, "telemetry.max_rate", "must be at least 10")
}
