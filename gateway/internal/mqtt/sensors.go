package mqtt

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/gridloop/gridloop/config"
)

var errImplausible = errors.New("check the unit and the sign")

// A sensor holds the newest value of one of a device's quantities.
type sensor struct {
	name   string
	fields []config.MQTTField
	maxAge time.Duration
	// least and most bound the values that are believed.
	least, most float64

	value float64
	// at dates the value, and changedAt the last one that differed from the one before. Both are
	// zero before the first.
	at, changedAt time.Time
	// rejection is why the last message gave no value, or nil if it did.
	rejection error
}

func newSensor(name string, fields []config.MQTTField, maxAge time.Duration, least, most float64) *sensor {
	if len(fields) > 0 {
		maxAge = cmp.Or(fields[0].MaxAge, maxAge)
	}
	return &sensor{name: name, fields: fields, maxAge: maxAge, least: least, most: most}
}

// take looks for a value in a message. One that lacks it leaves the old value to age, since many
// devices send only what has changed.
func (s *sensor) take(now time.Time, topic string, payload []byte) {
	for _, f := range s.fields {
		if f.Topic != topic {
			continue
		}
		x, err := extract(payload, f.Field)
		x = convert(x, f.Unit)
		if f.Sign < 0 {
			x = 0 - x // negating 0 would print as -0
		}
		if err == nil && (x < s.least || x > s.most) {
			err = fmt.Errorf("%.4g is outside %.4g to %.4g: %w", x, s.least, s.most, errImplausible)
		}
		if err != nil {
			s.rejection = fmt.Errorf("%s: %w", where(f), err)
			continue
		}
		if x != s.value || s.at.IsZero() {
			s.changedAt = now
		}
		s.value, s.at, s.rejection = x, now, nil
		return
	}
}

func where(f config.MQTTField) string {
	if f.Field == "" {
		return f.Topic
	}
	return f.Field + " of " + f.Topic
}

func (s *sensor) fresh(now time.Time) bool { return now.Sub(s.at) <= s.maxAge }

// missing says why there is no fresh value, or returns nil if there is one.
func (s *sensor) missing(now time.Time) error {
	switch {
	case s.fresh(now):
		return nil
	case s.rejection != nil:
		return fmt.Errorf("no %s: %w", s.name, s.rejection)
	case s.at.IsZero():
		return fmt.Errorf("no %s has come on %s", s.name, s.fields[0].Topic)
	}
	return fmt.Errorf("no %s has come on %s for over %v", s.name, s.fields[0].Topic, s.maxAge)
}

// sensors are those of one device.
type sensors struct {
	// online is 0 while the broker says that the device is away.
	online *sensor
	others []*sensor
}

func newSensors(p preset, others ...*sensor) sensors {
	return sensors{online: newSensor("presence", p.online, 0, 0, 1), others: others}
}

func (s sensors) topics() []string {
	var topics []string
	for _, sensor := range append([]*sensor{s.online}, s.others...) {
		for _, f := range sensor.fields {
			topics = append(topics, f.Topic)
		}
	}
	slices.Sort(topics)
	return slices.Compact(topics)
}

// take passes a message to each sensor. A retained reading may be days old, so it counts for none.
func (s sensors) take(now time.Time, topic string, payload []byte, retained bool) {
	s.online.take(now, topic, payload)
	for _, sensor := range s.others {
		if !retained {
			sensor.take(now, topic, payload)
		} else if slices.ContainsFunc(sensor.fields, func(f config.MQTTField) bool { return f.Topic == topic }) {
			sensor.rejection = fmt.Errorf("%s has only a retained message, of unknown age", topic)
		}
	}
}

var errOffline = errors.New("the broker says that it is offline")

func (s sensors) offline() bool { return !s.online.at.IsZero() && s.online.value == 0 }
