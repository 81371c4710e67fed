package host

import (
	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/gateway/internal/adapter"
	"github.com/gridloop/gridloop/gateway/internal/dnp3"
	"github.com/gridloop/gridloop/gateway/internal/modbus"
	"github.com/gridloop/gridloop/gateway/internal/mqtt"
	"github.com/gridloop/gridloop/gateway/internal/ocpp"
)

// A protocol is one key of the gateway section.
type protocol struct {
	key        string
	configured bool
	new        adapter.New
}

// protocols lists every adapter.
func protocols(g config.Gateway) []protocol {
	return []protocol{
		// Chargers.
		{"ocpp", g.OCPP != nil, ocpp.New},

		// Batteries, switches and meters.
		{"modbus", g.Modbus != nil, modbus.New},
		{"mqtt", g.MQTT != nil, mqtt.New},

		// The market.
		{"dnp3", g.DNP3 != nil, dnp3.New},
	}
}
