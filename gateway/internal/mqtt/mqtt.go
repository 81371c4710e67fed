// Package mqtt connects relays, thermometers and meters that report to an existing MQTT broker. The
// configuration maps their topics and fields, or names a preset that does.
package mqtt

import (
	"cmp"
	"context"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/gateway"
	"github.com/gridloop/gridloop/gateway/internal/adapter"
	"github.com/gridloop/gridloop/internal/wait"
)

// An appliance is a *thermostat or a *meter.
type appliance interface {
	receiver
	// queries returns the messages that ask the device for a report, if that is due.
	queries(now time.Time) []message
	// describeReadings describes its readings, or says which one it lacks.
	describeReadings(now time.Time) (string, error)
	// warning returns a fault that doesn't keep the device from working, or nil.
	warning() error
}

// An entry is one device of the configuration.
type entry struct {
	name, fleet, detail string
	appliance           appliance
	connection          *connection
	// member is nil for the meter of a feeder, which is feederMeter.
	member      gateway.Member
	feederMeter *meter
}

// devices implements [adapter.Adapter].
type devices struct {
	entries []entry
	step    time.Duration
	// shadow keeps even queries from the devices, since those are published on their command topics.
	shadow bool

	stop    context.CancelFunc
	running sync.WaitGroup
}

// New implements [adapter.New].
func New(c config.Config, _ *slog.Logger) (adapter.Adapter, error) {
	broker := *c.Gateway.MQTT
	settings, err := broker.LoadTLS()
	if err != nil {
		return nil, err
	}
	d := &devices{step: c.StepOrDefault(), shadow: c.Mode == config.Shadow}
	for _, tc := range broker.Thermostats {
		conn := &connection{broker: broker, tls: settings, failure: errNotConnected}
		fleet := c.Fleets[slices.IndexFunc(c.Fleets, func(f config.Fleet) bool { return f.ID == tc.Fleet })]
		t := newThermostat(tc, fleet, conn.send)
		member := t.member()
		member.Device = connectedSwitch{t, conn}
		d.entries = append(d.entries, entry{
			name: tc.Name, fleet: tc.Fleet, detail: describe(tc.Preset, "thermostat"), appliance: t, connection: conn, member: member,
		})
	}
	for _, mc := range broker.Meters {
		conn := &connection{broker: broker, tls: settings, failure: errNotConnected}
		m := newMeter(mc)
		e := entry{name: mc.Name, fleet: mc.Fleet, detail: describe(mc.Preset, "meter"), appliance: m, connection: conn}
		if mc.Feeder == "" {
			e.member = &gateway.Meter{Site: gateway.Site{Name: mc.Name}, Device: connected{m, conn}}
		} else {
			e.feederMeter = m
		}
		d.entries = append(d.entries, e)
	}
	return d, nil
}

// connected fails a device's Read while the broker is unreachable, since its last reading may be out of
// date.
type connected struct {
	device     gateway.Device
	connection *connection
}

func (c connected) Read(now time.Time, r *gateway.Reading) error {
	if err := c.connection.down(); err != nil {
		return err
	}
	return c.device.Read(now, r)
}

type connectedSwitch struct {
	*thermostat
	connection *connection
}

func (c connectedSwitch) Read(now time.Time, r *gateway.Reading) error {
	return connected{c.thermostat, c.connection}.Read(now, r)
}

func (d *devices) Fleets() []string {
	var fleets []string
	for _, e := range d.entries {
		if e.member != nil && !slices.Contains(fleets, e.fleet) {
			fleets = append(fleets, e.fleet)
		}
	}
	return fleets
}

func (d *devices) Start(h adapter.Host) (string, error) {
	ctx, stop := context.WithCancel(context.Background())
	d.stop = stop
	for _, e := range d.entries {
		leave := func() {}
		if e.member != nil {
			var err error
			leave, err = h.Join(e.fleet, e.member)
			if err != nil {
				d.Close()
				return "", err
			}
		}
		d.running.Go(func() { e.connection.stayConnected(ctx, e.appliance) })
		d.running.Go(func() {
			defer leave()
			d.maintain(ctx, h, e)
		})
	}
	return "", nil
}

// maintain runs once a step, until ctx ends. It asks the device for reports, publishes a feeder meter's
// readings, and reports the device's health.
func (d *devices) maintain(ctx context.Context, h adapter.Host, e entry) {
	ticker := time.NewTicker(d.step)
	defer ticker.Stop()
	for {
		health := adapter.Health{Name: e.name, Fleet: e.fleet, Detail: e.detail}
		if !d.shadow {
			health.Err = e.query()
		}
		if e.feederMeter != nil {
			_, missing := e.describeReadings()
			health.Err = cmp.Or(missing, health.Err, publishNews(h, e.feederMeter))
		}
		health.Err = cmp.Or(health.Err, e.appliance.warning(), e.connection.recentlyDropped())
		h.Report(health)
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
	}
}

func publishNews(h adapter.Host, m *meter) error {
	batch, isNew := m.news(time.Now())
	if !isNew {
		return nil
	}
	return h.Publish(batch)
}

func (e entry) query() error {
	if err := e.connection.down(); err != nil {
		return err
	}
	for _, m := range e.appliance.queries(time.Now()) {
		if err := e.connection.send(m); err != nil {
			return err
		}
	}
	return nil
}

func (e entry) describeReadings() (string, error) {
	if err := e.connection.down(); err != nil {
		return "", err
	}
	return e.appliance.describeReadings(time.Now())
}

// Close leaves each relay as it is, since switching it now could break a lockout. The relay's own timer
// ends the last command.
func (d *devices) Close() {
	d.stop()
	d.running.Wait()
}

// Check asks each device for a report, and listens until it has all that it needs.
func (d *devices) Check(ctx context.Context) []adapter.Health {
	found := make([]adapter.Health, len(d.entries))
	var checks sync.WaitGroup
	for i, e := range d.entries {
		ctx, stop := context.WithCancel(ctx)
		checks.Go(func() { e.connection.stayConnected(ctx, e.appliance) })
		checks.Go(func() {
			defer stop()
			found[i] = e.check(ctx)
		})
	}
	checks.Wait()
	return found
}

func (e entry) check(ctx context.Context) adapter.Health {
	const checkEvery = 250 * time.Millisecond
	health := adapter.Health{Name: e.name, Fleet: e.fleet, Detail: e.detail, Err: errNotConnected}
	for asked := false; ; {
		if wait.For(ctx, checkEvery) != nil {
			return health
		}
		if !asked {
			asked = e.query() == nil
		}
		readings, missing := e.describeReadings()
		if ctx.Err() != nil {
			return health // the connection has been closed, which is no fault of the device
		}
		health.Err = cmp.Or(e.appliance.warning(), e.connection.recentlyDropped(), missing)
		if missing == nil {
			health.Detail += ": " + readings
			return health
		}
	}
}
