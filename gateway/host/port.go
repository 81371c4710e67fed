package host

import (
	"fmt"

	"github.com/nats-io/nats.go"

	"github.com/gridloop/gridloop/gateway"
	"github.com/gridloop/gridloop/gateway/internal/adapter"
	"github.com/gridloop/gridloop/wire"
)

// port is the host as one adapter sees it. It implements adapter.Host.
type port struct {
	host     *Host
	protocol string
}

func (p *port) Join(fleetID string, m gateway.Member) (leave func(), err error) {
	f := p.host.fleets[fleetID]
	if f == nil {
		return nil, fmt.Errorf("%q is not a fleet of this gateway", fleetID)
	}
	site := siteOf(m)
	if site == nil {
		return nil, fmt.Errorf("a %T can't join a fleet", m)
	}
	joined := &member{Member: m, site: site, key: key{p.protocol, site.Name}}
	_, isMeter := m.(*gateway.Meter)
	if err := p.host.roster.join(joined.key, fleetID, isMeter, activeOf(m)); err != nil {
		return nil, err
	}
	site.Name = joined.key.String() // two adapters may use one name
	f.join(joined)
	return func() {
		if f.leave(joined) {
			p.host.roster.remove(joined.key)
		}
	}, nil
}

func siteOf(m gateway.Member) *gateway.Site {
	switch m := m.(type) {
	case *gateway.Thermostat:
		return &m.Site
	case *gateway.Battery:
		return &m.Site
	case *gateway.Charger:
		return &m.Site
	case *gateway.Meter:
		return &m.Site
	}
	return nil
}

// activeOf returns the member's device if it can say what it is doing, and otherwise nil.
func activeOf(m gateway.Member) (active adapter.Active) {
	switch m := m.(type) {
	case *gateway.Thermostat:
		active, _ = m.Device.(adapter.Active)
	case *gateway.Battery:
		active, _ = m.Device.(adapter.Active)
	case *gateway.Charger:
		active, _ = m.Device.(adapter.Active)
	}
	return active
}

func (p *port) Report(h adapter.Health) { p.host.roster.report(p.protocol, h) }

func (p *port) Forget(name string) { p.host.roster.forget(key{p.protocol, name}) }

func (p *port) Publish(m wire.Message) error {
	user := marketUser
	if meter, isMeter := m.(wire.Meter); isMeter {
		user = metersUser(meter.Feeder)
	}
	return p.host.conns.publish(user, m)
}

func (p *port) Subscribe(subject string, handle func(wire.Message)) error {
	nc, err := p.host.conns.get(viewerUser)
	if err != nil {
		return err
	}
	_, err = nc.Subscribe(subject, func(msg *nats.Msg) {
		m, err := wire.Decode(msg.Subject, msg.Data)
		if err == nil { // the pipeline reports what is invalid
			handle(m)
		}
	})
	return err
}
