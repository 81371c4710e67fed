package service

import (
	"cmp"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/gateway/host"
	"github.com/gridloop/gridloop/pipelines"
	"github.com/gridloop/gridloop/pipelines/awards"
	"github.com/gridloop/gridloop/pipelines/inventory"
	"github.com/gridloop/gridloop/pipelines/watch"
)

// files lists the input files that may change while the service runs.
func files(c config.Config) []watch.File {
	all := inventory.Files(c)
	if c.Awards.File != "" {
		all = append(all, awards.File(c))
	}
	if c.Prices.File != "" && len(c.Sellers()) > 0 {
		all = append(all, pricesFile(c.Prices))
	}
	return all
}

// Check reads the files that a service with that role needs. An error is a fault in one of
// them, or in the configuration.
func Check(c config.Config, role pipelines.Role) (pipelines.Networks, error) {
	switch {
	case role.IsWorker() && c.NATS.URL == "":
		return nil, &config.Error{Key: "nats.url", Cause: "is missing; workers meet on an existing server"}
	case role == pipelines.RoleRecorder && c.Influx.URL == "":
		return nil, &config.Error{Key: "influx.url", Cause: "is missing; a recorder needs it"}
	}
	_, natsErr := pipelines.BrokerOptions(c.NATS)
	_, mqttErr := c.MQTT.LoadTLS()
	_, httpErr := c.HTTP.LoadTLS()
	_, influxErr := c.Influx.LoadTLS()
	if err := cmp.Or(natsErr, mqttErr, httpErr, influxErr); err != nil {
		return nil, err
	}
	if !role.IsWorker() {
		if err := host.CheckFiles(c); err != nil {
			return nil, err
		}
	}
	if role.Does(pipelines.RoleAggregator) {
		for _, f := range files(c) {
			if _, err := f.Open(); err != nil {
				return nil, err
			}
		}
	}
	if !role.Does(pipelines.RoleUtility) {
		return nil, nil
	}
	return pipelines.LoadNetworks(c)
}
