package mqtt

import (
	"cmp"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/gateway"
	"github.com/gridloop/gridloop/wire"
)

const (
	meterMaxAge = 30 * time.Second
	maxMeterKW  = 1e7
)

// meter is a fleet's [gateway.Device], or else the source of a feeder's meter messages.
type meter struct {
	config config.MQTTMeter
	preset preset

	mu             sync.Mutex
	sensors        sensors
	power, voltage *sensor
	queriedAt      time.Time
	// sentAt dates the last message for the feeder.
	sentAt time.Time
}

func newMeter(c config.MQTTMeter) *meter {
	p := presetFor(c.Preset, cmp.Or(c.Topic, c.Name))
	// A plug may serve as a voltage meter, but its own power is not that of its bus.
	if c.Voltage != nil {
		p.power = nil
	}
	m := &meter{
		config: c, preset: p,
		power:   newSensor("power", p.fields(c.Power, p.power), meterMaxAge, -maxMeterKW, maxMeterKW),
		voltage: newSensor("voltage", p.fields(c.Voltage, nil), meterMaxAge, 0, 1.5*c.NominalV),
	}
	m.sensors = newSensors(p, m.power, m.voltage)
	return m
}

func (m *meter) topics() []string { return m.sensors.topics() }

func (m *meter) receive(now time.Time, topic string, payload []byte, retained bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.sensors.take(now, topic, payload, retained)
}

// queries asks for a report each time, unless the preset allows fewer.
func (m *meter) queries(now time.Time) []message {
	m.mu.Lock()
	defer m.mu.Unlock()
	if now.Sub(m.queriedAt) < m.preset.queryEvery {
		return nil
	}
	m.queriedAt = now
	return m.preset.queries
}

func (m *meter) Read(now time.Time, r *gateway.Reading) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.sensors.offline() {
		return errOffline
	}
	r.PowerKW = m.power.value
	return m.power.missing(now)
}

// news returns what a feeder's meter has reported since the last call, if anything.
func (m *meter) news(now time.Time) (wire.Meter, bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	batch := wire.Meter{Feeder: m.config.Feeder, Time: now.UTC(), Bus: wire.Names{m.config.Bus}}
	if m.config.Phase != "" {
		batch.Phase = wire.Phases{m.config.Phase}
	}
	if m.power.fresh(now) && m.power.at.After(m.sentAt) {
		batch.PKW = wire.Column{m.power.value}
	}
	if m.voltage.fresh(now) && m.voltage.at.After(m.sentAt) {
		batch.VoltagePU = wire.Column{m.voltage.value / m.config.NominalV}
	}
	m.sentAt = now
	return batch, len(batch.PKW)+len(batch.VoltagePU) > 0
}

func (m *meter) describeReadings(now time.Time) (string, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.sensors.offline() {
		return "", errOffline
	}
	var values []string
	for _, q := range []struct {
		*sensor
		unit string
	}{{m.power, "kW"}, {m.voltage, "V"}} {
		if len(q.fields) == 0 {
			continue
		}
		if err := q.missing(now); err != nil {
			return "", err
		}
		values = append(values, fmt.Sprintf("%.4g %s", q.value, q.unit))
	}
	return strings.Join(values, ", "), nil
}

func (m *meter) warning() error { return nil }
