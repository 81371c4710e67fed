// Package wire defines gridloop's messages: their subjects, their JSON form
// and what makes one valid.
//
// Messages are plain JSON and need no headers. Unknown fields are ignored.
// Power is in kW and positive when consumed, and times are RFC 3339. The IDs in
// a subject are fields of the Go type but are not repeated in the payload.
package wire

import (
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"time"
)

// MaxPayload is the size in bytes of the largest payload that Decode accepts.
const MaxPayload = 512 << 10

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
	return json.Marshal(m)
}

// Decode returns the valid message that payload holds. The error names the
// field or the byte at fault; it wraps ErrUnknownSubject if no message type
// has such a subject.
func Decode(subject string, payload []byte) (Message, error) {
	k, id, err := kindOf(subject)
	if err != nil {
		return nil, err
	}
	if len(payload) > MaxPayload {
		return nil, fmt.Errorf("payload of %d bytes is over the limit of %d", len(payload), MaxPayload)
	}
	return k.decode(id, payload)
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

// clip shortens a sender's text to fit in an error.
func clip(s string) string {
	const most = 64
	if len(s) <= most {
		return s
	}
	return strings.ToValidUTF8(s[:most], "") + "…"
}
