package wire

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"time"
)

// neededKeys lists, for each object within a message, the keys that it must have. In Go each
// would be 0 if it were left out.
var neededKeys = map[string][]string{
	"battery":  {"power_kw", "min_kw", "max_kw", "charge"},
	"cycling":  {"on", "starts", "stops"},
	"vehicles": {"flexible", "urgent", "flexible_kw", "urgent_kw"},
	"detail":   {"on", "off", "blocked_on", "blocked_off", "on_kw", "off_kw"},
}

// mayHideGaps reports whether strict decoding may have made a zero of something that the payload
// doesn't give. It errs towards true, which only costs a second reading.
func mayHideGaps(m Message, payload []byte) bool {
	if bytes.Contains(payload, []byte("null")) {
		return true
	}
	switch m := m.(type) {
	case FleetPower:
		inBattery := m.Battery != nil && !hasNeededKeys(payload, "battery")
		inCycling := m.Cycling != nil && !hasNeededKeys(payload, "cycling")
		inVehicles := m.Vehicles != nil && !hasNeededKeys(payload, "vehicles")
		return inBattery || inCycling || inVehicles
	case Blocking:
		return m.Detail != nil && !hasNeededKeys(payload, "detail")
	}
	return false
}

// hasNeededKeys reports whether the payload plainly has that object, once, with all its keys.
func hasNeededKeys(payload []byte, object string) bool {
	name := []byte(`"` + object + `"`)
	_, rest, _ := bytes.Cut(payload, name)
	inside, rest, _ := bytes.Cut(rest, []byte("}"))
	for _, key := range neededKeys[object] {
		if !bytes.Contains(inside, []byte(`"`+key+`":`)) {
			return false
		}
	}
	return bytes.Count(inside, []byte("{")) == 1 && !bytes.Contains(rest, name)
}

// A gap is a field that a payload gives no usable value for. Its path is like "battery.charge".
type gap struct {
	path string
	why  error
}

// A lenientReader fills in a message field by field, in any spelling that has only one meaning.
// It leaves an unusable cell as NaN or as an empty name, and notes any other unusable field as a gap.
type lenientReader struct {
	gaps []gap
	// switches is whether the column "on" holds states, which may be true and false, and not counts.
	switches bool
}

// readLeniently decodes payload over a blank message. The result is not validated.
func readLeniently(blank Message, payload []byte) (Message, []gap, error) {
	var fields map[string]json.RawMessage
	if err := json.Unmarshal(standardJSON(payload), &fields); err != nil {
		return nil, nil, explain(err)
	}
	m := reflect.New(reflect.TypeOf(blank)).Elem()
	m.Set(reflect.ValueOf(blank))
	var r lenientReader
	_, r.switches = blank.(DeviceStates)
	r.object(m, fields, "")
	filled, _ := reflect.TypeAssert[Message](m)
	return filled, r.gaps, nil
}

// stringOrNonNumber matches a JSON string, or a word that some encoders write for a number that JSON lacks.
var stringOrNonNumber = regexp.MustCompile(`"(?:[^"\\]|\\.)*"|-?\b(?i:nan|infinity|inf)\b`)

// standardJSON removes a byte order mark, and puts a bare NaN or Infinity in quotes.
func standardJSON(payload []byte) []byte {
	payload = bytes.TrimPrefix(payload, []byte("\uFEFF"))
	if json.Valid(payload) {
		return payload
	}
	quoted := stringOrNonNumber.ReplaceAllFunc(payload, func(word []byte) []byte {
		if word[0] == '"' {
			return word
		}
		return []byte(`"` + string(word) + `"`)
	})
	if !json.Valid(quoted) {
		return payload // so that the error counts the sender's own bytes
	}
	return quoted
}

func (r *lenientReader) note(path string, why error) {
	r.gaps = append(r.gaps, gap{path, fmt.Errorf("%s %w", path, why)})
}

// object fills in a struct. The prefix is its path with a dot, and empty for the message itself.
func (r *lenientReader) object(v reflect.Value, fields map[string]json.RawMessage, prefix string) {
	for field, value := range v.Fields() {
		key, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		if field.Anonymous {
			r.object(value, fields, prefix)
			continue
		}
		if key == "-" || !field.IsExported() {
			continue
		}
		raw := lookUp(fields, key)
		switch {
		case raw != nil:
			r.value(value, raw, prefix+key)
		case slices.Contains(neededKeys[strings.TrimSuffix(prefix, ".")], key):
			r.note(prefix+key, errMissing)
		}
	}
}

// lookUp finds a key in any case, as encoding/json does. Of several it takes the exact one, or
// else the first in alphabetical order.
func lookUp(fields map[string]json.RawMessage, key string) json.RawMessage {
	if raw, ok := fields[key]; ok {
		return raw
	}
	found := key
	for other := range fields {
		if strings.EqualFold(other, key) && (found == key || other < found) {
			found = other
		}
	}
	return fields[found]
}

// value fills in one field. A null stands for a field that is left out, except in place of a plain
// number, which would then be taken for 0.
func (r *lenientReader) value(v reflect.Value, raw json.RawMessage, path string) {
	isNumber := v.CanFloat() || v.CanInt() || v.CanUint()
	if string(raw) == "null" && !isNumber {
		return
	}
	switch {
	case v.Kind() == reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		r.value(v.Elem(), raw, path)
	case v.Type() == reflect.TypeFor[Phases]():
		var phases Phases
		_ = phases.UnmarshalJSON(raw) // which leaves any fault to validation
		v.Set(reflect.ValueOf(phases))
	case v.Kind() == reflect.Slice:
		r.list(v, raw, path)
	case v.Kind() == reflect.Struct && v.Type() != reflect.TypeFor[time.Time]():
		var fields map[string]json.RawMessage
		if json.Unmarshal(raw, &fields) != nil {
			r.note(path, isNot(raw, "an object"))
			return
		}
		r.object(v, fields, path+".")
	default:
		if err := setScalar(v, raw); err != nil {
			r.note(path, err)
		}
	}
}

// list fills in a slice. A lone value stands for a list of one.
func (r *lenientReader) list(v reflect.Value, raw json.RawMessage, path string) {
	var cells []json.RawMessage
	if json.Unmarshal(raw, &cells) != nil {
		cells = []json.RawMessage{raw}
	}
	v.Set(reflect.MakeSlice(v.Type(), len(cells), len(cells)))
	for i, cell := range cells {
		switch element := v.Index(i); element.Kind() {
		case reflect.Float64:
			element.SetFloat(r.cell(cell, path))
		case reflect.String:
			name, _ := parseText(cell) // an empty name fails validation
			element.SetString(name)
		default:
			r.value(element, cell, fmt.Sprintf("%s[%d]", path, i))
		}
	}
}

// cell returns a column's number, or NaN.
func (r *lenientReader) cell(raw json.RawMessage, path string) float64 {
	v, err := parseNumber(raw)
	if err == nil {
		return v
	}
	on, err := parseBool(raw)
	switch {
	case err != nil || !r.switches || path != "on":
		return missing
	case on:
		return 1
	}
	return 0
}

// setScalar sets a time, a number, a truth value or a text. Its error continues the field's name.
func setScalar(v reflect.Value, raw json.RawMessage) error {
	switch kind := v.Kind(); {
	case kind == reflect.Struct:
		t, err := parseTime(raw)
		v.Set(reflect.ValueOf(t))
		return err
	case v.CanFloat():
		number, err := parseNumber(raw)
		v.SetFloat(number)
		return err
	case v.CanInt():
		number, err := parseWhole(raw)
		v.SetInt(number)
		return err
	case v.CanUint():
		number, err := parseUnsigned(raw)
		v.SetUint(number)
		return err
	case kind == reflect.Bool:
		truth, err := parseBool(raw)
		v.SetBool(truth)
		return err
	case kind == reflect.String:
		text, err := parseText(raw)
		isKeyword := v.Type() == reflect.TypeFor[Action]() || v.Type() == reflect.TypeFor[VisitEvent]()
		if isKeyword {
			text = strings.ToLower(strings.TrimSpace(text))
		}
		v.SetString(text)
		return err
	}
	return errors.New("is of a type that messages don't have")
}
