// Package config is the schema of gridloop's YAML file, with its defaults and
// its validation. Use it to check or generate such files, or to describe a replay
// in a Go program.
//
// [Load] reads a file and [Parse] its content; both fill in the defaults and validate.
// To build a [Config] in code, start from [Default], add to it with [NewFleet] and
// [NewFeeder], and call [Config.Validate]. A fault is an [*Error] that names the key.
// Each field's comment gives the meaning of its key, and its default.
//
// A file is UTF-8, or UTF-16 with a byte-order mark, with any line ends. Its comments may be in any code page, and
// its relative paths may have backslashes. A repeated key is an error. So is one that has no effect on its fleet,
// unless it has its default value.
package config

import (
	"cmp"
	"slices"
	"time"
)

// DefaultStep is the control step when none is set: the period of PJM's signal.
const DefaultStep = 2 * time.Second

// The bounds of the control step.
const (
	MinStep = 100 * time.Millisecond
	MaxStep = 15 * time.Minute
)

// Config is the one YAML file that --config names, in which an unknown key or a value out of range is an
// error, and so is a key that has no effect on its fleet. Durations have units ("2s", "15m"), paths are
// relative to the file, and a range is "[min, max]" or one number. A password, token or URL can also be {file:
// PATH} or {env: NAME}.
type Config struct {
	// Mode is [Active] to let devices hear the service's commands, or [Shadow] to compute them without that. A
	// replay is always active. Default: "shadow".
	Mode Mode `yaml:"mode"`
	// DataDir is the folder for the embedded server's logs and snapshots. Default: "data".
	DataDir Path `yaml:"data_dir,omitempty"`
	// Seed drives every random draw. Default: 1.
	Seed uint64 `yaml:"seed"`
	// Step is the least time between two commands, from 100ms to 15m. Default: each signal sample is answered.
	Step      time.Duration `yaml:"step,omitempty"`
	NATS      NATS          `yaml:"nats,omitempty"`
	HTTP      HTTP          `yaml:"http,omitempty"`
	MQTT      MQTT          `yaml:"mqtt,omitempty"`
	Retention Retention     `yaml:"retention,omitempty"`
	Notify    Notify        `yaml:"notify,omitempty"`
	Awards    Awards        `yaml:"awards,omitempty"`
	Prices    Prices        `yaml:"prices,omitempty"`
	Influx    Influx        `yaml:"influx,omitempty"`
	Signal    Signal        `yaml:"signal,omitempty"`
	Score     Score         `yaml:"score"`
	Telemetry Telemetry     `yaml:"telemetry,omitempty"`
	Frequency *Frequency    `yaml:"frequency,omitempty"`
	Portfolio *Portfolio    `yaml:"portfolio,omitempty"`
	// Feeders lists the distribution networks that the utility watches.
	Feeders []Feeder `yaml:"feeders,omitempty"`
	// Fleets lists the fleets: the groups of devices that each have one controller. A file with neither fleets nor
	// feeders has one fleet of 1,000 air conditioners.
	Fleets     []Fleet    `yaml:"fleets"`
	Gateway    Gateway    `yaml:"gateway,omitempty"`
	Simulation Simulation `yaml:"simulation"`

	lacks []Change // see With; no file can set it
}

// NATS is the message server. Unless a URL is set, gridloop runs an embedded one.
type NATS struct {
	// URL is the address of an existing server with JetStream.
	URL SecretURL `yaml:"url,omitempty"`
	// Listen is the host:port of the embedded server. Beyond loopback it needs Password. Default:
	// "127.0.0.1:4222"; none in a replay.
	Listen string `yaml:"listen,omitempty"`
	// User and Password are the login that the embedded server asks of NATS and MQTT clients, or that is sent to
	// an existing server.
	User     string `yaml:"user,omitempty"`
	Password Secret `yaml:"password,omitempty"`
	// Sync makes the embedded server write each message to disk before it acknowledges it.
	Sync bool `yaml:"sync,omitempty"`
	// Credentials is a ".creds" file for an existing server, instead of User and Password.
	Credentials Path    `yaml:"credentials,omitempty"`
	TLS         NATSTLS `yaml:"tls,omitempty"`
}

// Influx is the InfluxDB server to which the recorder copies the messages.
type Influx struct {
	// URL is the server's address. Without it, nothing is recorded.
	URL SecretURL `yaml:"url,omitempty"`
	// Token is an API token that may write to the bucket. On InfluxDB 1.x it is "user:password".
	Token Secret `yaml:"token,omitempty"`
	// Org is the organisation, on InfluxDB 2.
	Org string `yaml:"org,omitempty"`
	// CA is a PEM file of the authorities that vouch for an "https" server. Default: the system's.
	CA Path `yaml:"ca,omitempty"`
	// Bucket is where the points go. On 1.x it is "database" or "database/retention-policy", and a missing
	// database is created. Default: "gridloop".
	Bucket string `yaml:"bucket,omitempty"`
	// Run is the tag that keeps runs apart: up to 64 letters, digits, "_" or "-". Default: "live"; a new one for
	// each replay.
	Run string `yaml:"run,omitempty"`
}

// Signal is the regulation signal that a replay follows.
type Signal struct {
	// File is a table of the signal. Default: a synthetic signal.
	File Path `yaml:"file,omitempty"`
	// Day is the date to replay, such as "2016-03-01", or a range such as "2016-03-01..2016-03-03". Default: all.
	Day string `yaml:"day,omitempty"`
	// Column names the signal's column, if the file has several.
	Column string `yaml:"column,omitempty"`
	// Scale divides the values, as for a file in MW. Default: 1.
	Scale float64 `yaml:"scale,omitempty"`
	// Zone is the time zone of times that carry none. Default: "America/New_York".
	Zone string `yaml:"zone,omitempty"`
	// DateOrder is "dmy" or "mdy", for ambiguous dates.
	DateOrder string `yaml:"date_order,omitempty"`
	// Mapping gives the columns' roles. Default: guessed.
	Mapping Mapping `yaml:"mapping,omitempty"`
	// Duration is the length of a synthetic signal. Default: whole days.
	Duration time.Duration `yaml:"duration,omitempty"`
	// Step is the time between the rows of a file without times. Default: 2s.
	Step time.Duration `yaml:"step,omitempty"`
}

// Score is PJM's performance score. Both of its rules are always computed.
type Score struct {
	// Rule is the one that the dashboard and sizing go by: "legacy" or "precision". Default: "legacy".
	Rule string `yaml:"rule"`
	// Interval is the period that the precision rule scores. Default: 30m.
	Interval time.Duration `yaml:"interval,omitempty"`
}

// Telemetry says how far the inputs are trusted.
type Telemetry struct {
	// StaleAfter is the silence after which a source counts as lost. Default: 10s, or 5 steps or 2.5 intervals of
	// the fleet's meter or the signal if that is longer.
	StaleAfter time.Duration `yaml:"stale_after,omitempty"`
	// StuckAfter is how long a fleet's meter may repeat a value that should have changed. Default: 1m, or 30 steps
	// or 3 intervals of the meter if that is longer.
	StuckAfter time.Duration `yaml:"stuck_after,omitempty"`
	// MaxRate is how many messages a second the service reads on one subject. Default: 10000.
	MaxRate int `yaml:"max_rate,omitempty"`
}

// Default returns the configuration that applies without a file: 1,000 air
// conditioners that offer 20% of their baseline.
func Default() Config {
	c := blank()
	c.Fleets = []Fleet{NewFleet("ac", 1000)}
	return c
}

// Portable returns c without what ties it to a machine: addresses, folders and secrets.
// The handlers compute the same under both.
func (c Config) Portable() Config {
	c.DataDir, c.NATS, c.HTTP, c.MQTT, c.Influx, c.Notify = "", NATS{}, HTTP{}, MQTT{}, Influx{}, Notify{}
	c.Gateway = Gateway{}
	return c
}

// NamesReplayFiles reports whether c names a file that only a replay reads.
func (c Config) NamesReplayFiles() bool {
	files := []Path{c.Signal.File, c.Simulation.Weather.File, c.FrequencyOrDefault().File}
	for _, f := range c.Feeders {
		files = append(files, f.Simulation.File, f.Simulation.Meters.File, f.Simulation.LoadFile.File)
	}
	for _, f := range c.Fleets {
		files = append(files, f.ChargingOrDefault().Simulation.Visits)
		if f.Substations != nil {
			files = append(files, f.Substations.Simulation.LoadFile.File)
		}
	}
	return c.Prices.Day != "" || slices.ContainsFunc(files, func(file Path) bool { return file != "" })
}

// blank returns the defaults that a file is read over.
func blank() Config {
	return Config{Mode: Shadow, Seed: 1, Score: Score{Rule: "legacy"}}
}

// StepOrDefault returns the nominal control step.
func (c Config) StepOrDefault() time.Duration { return cmp.Or(c.Step, DefaultStep) }

// MinGap returns the least time between two samples that are answered. It is a little under
// Step, to allow for jitter.
func (c Config) MinGap() time.Duration { return c.Step - min(c.Step/4, 500*time.Millisecond) }

// StaleAfter returns the silence after which a source is stale.
func (c Config) StaleAfter() time.Duration {
	return cmp.Or(c.Telemetry.StaleAfter, max(10*time.Second, 5*c.StepOrDefault()))
}

// CommandTTL returns how long a command to f is valid.
func (c Config) CommandTTL(f Fleet) time.Duration {
	steps := time.Duration(f.row().CommandSteps)
	return cmp.Or(f.Controller.CommandTTL, steps*c.StepOrDefault())
}

// StuckAfter returns how long a fleet's meter may repeat one value.
func (c Config) StuckAfter() time.Duration {
	return cmp.Or(c.Telemetry.StuckAfter, max(time.Minute, 30*c.StepOrDefault()))
}

func (c Config) validate(v *validator) {
	c.validateService(v)
	v.check(c.Step == 0 || c.Step >= MinStep && c.Step <= MaxStep, "step", "must be from 100ms to 15m")
	v.check(c.NATS.URL == "" || c.NATS.Listen == "", "nats.listen", "can't be set together with nats.url")
	c.validateAccess(v)
	v.url("influx.url", c.Influx.URL)
	if c.Influx.Run != "" {
		v.id("influx.run", c.Influx.Run)
	}
	v.check(c.Signal.Scale >= 0, "signal.scale", "must be positive")
	v.dateOrder("signal.date_order", c.Signal.DateOrder)
	v.dateOrder("awards.date_order", c.Awards.DateOrder)
	c.Prices.validate(v.in("prices"))
	v.dateOrder("frequency.date_order", c.FrequencyOrDefault().DateOrder)
	v.check(c.Signal.Duration >= 0, "signal.duration", "must be positive")
	v.check(c.Signal.Step >= 0, "signal.step", "must be positive")
	oneOf(v, "score.rule", c.Score.Rule, "legacy", "precision")
	v.check(c.Score.Interval >= 0 && c.Score.Interval <= time.Hour && c.Score.Interval%time.Minute == 0,
		"score.interval", "must be whole minutes, up to 1h")
	v.check(c.StaleAfter() >= c.StepOrDefault(), "telemetry.stale_after", "must be at least one step")

	v.check(len(c.Fleets)+len(c.Feeders) > 0, "fleets", "needs at least one fleet")
	feeders := map[string]bool{}
	for i, f := range c.Feeders {
		v := v.item("feeders", i)
		v.check(!feeders[f.ID], "id", "%q is used twice", f.ID)
		feeders[f.ID] = true
		f.validate(v)
	}
	seen, substations := map[string]bool{}, map[string]bool{}
	for i, f := range c.Fleets {
		v := v.item("fleets", i)
		v.check(!seen[f.ID], "id", "%q is used twice", f.ID)
		seen[f.ID] = true
		v.check(f.Feeder == "" || feeders[f.Feeder], "feeder", "%q is not the ID of a feeder", f.Feeder)
		f.validate(v)
		f.validateCharging(v)
		f.validateReserve(v)
		f.validateRelevance(v)
		f.validateSubstations(v, substations)
	}
	c.FrequencyOrDefault().validate(v.in("frequency"))
	c.validatePortfolio(v)
	c.validateGateway(v.in("gateway"))
	c.Simulation.validate(v.in("simulation"))
}
