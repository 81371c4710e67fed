// Package wire defines gridloop's messages: their subjects, their JSON form
// and what makes one valid. Use it in a Go program that sends gridloop readings,
// or follows its commands, statuses or alerts. It needs only the standard library.
//
// To send, fill in a message such as a [FleetPower], and publish the result of [Encode] on the
// message's Subject with any NATS client. To receive, pass a subject and its payload to [Decode],
// and switch on the type of the result. [Kinds] lists every kind of message.
//
// Messages are plain JSON and need no headers. Unknown fields are ignored.
// Power is in kW and positive when consumed, and times are RFC 3339. The IDs in
// a subject are fields of the Go type but are not repeated in the payload.
//
// # Reading what others send
//
// Any spelling with only one meaning is taken: 12.0 for a whole number, a number in quotes, a whole
// number for a name, a Unix time, +0000, a space for the T. A missing value is never read as 0.
//
// [Decode] takes a message whole or not at all. [Salvage], which feeds the handlers, takes what is
// usable and names the rest. It returns only valid messages, so no reader meets a NaN or a marked cell:
//
//   - An unusable optional part, such as a reading's cycling or a visit's energy, is left out.
//     So is an award's unusable period. For a battery's charge, see [BatteryState.ChargeUnknown].
//   - A [Meter] batch is split into batches of the same time, by the quantities that each bus still
//     has. Voltages too high to be per unit come in [Meter.Volts], for the reader to convert.
//   - A [Frequency] batch is split at each bad sample. [DeviceStates] keep each device's newest
//     unbroken samples, in as many packets as that takes. Every sample keeps its time.
//   - [Flexibility] and an [Inventory] lose the row; see [Flexibility.Unread].
package wire

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"time"
)

// MaxPayload is the size in bytes of the largest payload that Decode accepts, but for an inventory
// and for gridloop's own messages.
const MaxPayload = 512 << 10

// maxOutputPayload is the limit for the messages that grow with the number of devices.
// It is the most that a NATS server can be set to take.
const maxOutputPayload = 64 << 20

// Message is one of this package's message types, held by value.
type Message interface {
	// Subject is the NATS subject that the message is published on.
	Subject() string
	// When is the time that the message describes, by its sender's clock.
	When() time.Time
	// Validate reports the first field that is missing or out of range.
	Validate() error
}

// Encode returns the payload of a valid message.
func Encode(m Message) ([]byte, error) {
	if err := m.Validate(); err != nil {
		return nil, fmt.Errorf("%s: %w", m.Subject(), err)
	}
	if meter, ok := m.(Meter); ok && len(meter.Volts) > 0 {
		return nil, fmt.Errorf("%s: %w", m.Subject(), errVolts)
	}
	return json.Marshal(m)
}

// Decode returns the valid message that payload holds, if all of it is usable. The error names the
// field or the byte at fault; it wraps ErrUnknownSubject if no message type
// has such a subject.
func Decode(subject string, payload []byte) (Message, error) {
	s, err := Salvage(subject, payload)
	err = cmp.Or(err, s.SetAside)
	if err != nil {
		return nil, err
	}
	if m, ok := s.Message.(Meter); ok && len(m.Volts)+len(s.More) > 0 {
		return nil, errVolts
	}
	return s.Message, nil
}

var errVolts = fmt.Errorf("voltage_pu has values outside 0 to %d: are they in volts?", maxVoltagePU)

// DecodeStrict decodes as the first release did, so that its recordings can be run again. It takes
// only the spelling that Encode writes, and reads some missing numbers as 0.
func DecodeStrict(subject string, payload []byte) (Message, error) {
	k, id, err := kindOfPayload(subject, payload, MaxPayload)
	if err != nil {
		return nil, err
	}
	return k.decode(id, withoutPhases(payload))
}

// growsWithDevices reports whether a subject's messages may be larger than MaxPayload. These are
// gridloop's own, and inventories, since one that replaces another must list every device.
func growsWithDevices(subject string) bool {
	_, id, _ := kindOf(subject)
	return IsOutput(subject) || subject == Inventory{Substation: id}.Subject()
}

// kindOfPayload is kindOf for a payload that is about to be decoded, and so must not be too large.
func kindOfPayload(subject string, payload []byte, limit int) (*Kind, string, error) {
	k, id, err := kindOf(subject)
	if err == nil && len(payload) > limit {
		err = fmt.Errorf("payload of %d bytes is over the limit of %d", len(payload), limit)
	}
	return k, id, err
}

// fill decodes payload over m, whose required numbers are preset to missing.
func fill[M Message](m M, payload []byte) (Message, error) {
	if err := json.Unmarshal(payload, &m); err != nil {
		return nil, explain(err)
	}
	if err := m.Validate(); err != nil {
		return nil, err
	}
	return m, nil
}

// explain rewrites a decoding error in the sender's terms instead of Go's.
func explain(err error) error {
	if e, ok := errors.AsType[*json.SyntaxError](err); ok {
		return fmt.Errorf("invalid JSON at byte %d: %w", e.Offset, e)
	}
	if e, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		if e.Field == "" {
			return fmt.Errorf("payload is a JSON %s, not an object", e.Value)
		}
		if e.Value == "number" && e.Type.Kind() == reflect.String {
			return fmt.Errorf("%s: can't use a JSON number; put it in quotes", e.Field)
		}
		return fmt.Errorf("%s: can't use a JSON %s", e.Field, clip(e.Value))
	}
	if e, ok := errors.AsType[*time.ParseError](err); ok {
		return fmt.Errorf("time %q is not RFC 3339, such as 2026-07-01T12:00:00Z", clip(e.Value))
	}
	if strings.HasPrefix(err.Error(), "Time.UnmarshalJSON") {
		return errors.New("a time must be an RFC 3339 string, such as \"2026-07-01T12:00:00Z\"")
	}
	return err
}

// clip shortens a sender's text to fit in an error. It repeats prose.Clip, since this package imports
// only the standard library.
func clip(s string) string {
	const most = 64
	if len(s) <= most {
		return s
	}
	return strings.ToValidUTF8(s[:most], "") + "…"
}
