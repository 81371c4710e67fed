package spoiltest

import (
	"encoding/json"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/gridloop/gridloop/wire"
)

// A way spoils a JSON value, given the field's value in the message before. It reports false if it
// doesn't apply to such a value.
type way func(value, before any) (any, bool)

var ways = map[string]way{
	"null":     func(_, _ any) (any, bool) { return nil, true },
	"repeat":   func(_, before any) (any, bool) { return before, before != nil },
	"zero":     onNumbers(func(float64) float64 { return 0 }),
	"x1000":    onNumbers(func(v float64) float64 { return v * 1000 }),
	"/1000":    onNumbers(func(v float64) float64 { return v / 1000 }),
	"sign":     onNumbers(func(v float64) float64 { return -v }),
	"extreme":  onNumbers(func(float64) float64 { return 65535 }),
	"old time": onTimes(-time.Hour),
	"far time": onTimes(10 * 365 * 24 * time.Hour),
}

func onNumbers(f func(float64) float64) way {
	return func(value, _ any) (any, bool) {
		v, ok := value.(float64)
		return f(v), ok
	}
}

func onTimes(by time.Duration) way {
	return func(value, _ any) (any, bool) {
		text, _ := value.(string)
		t, err := time.Parse(time.RFC3339Nano, text)
		return t.Add(by), err == nil
	}
}

// A spoiling is one way to spoil one field of a stream's messages.
type spoiling struct {
	stream, field, way string
	// whole is whether every cell of a column is spoiled, or else just one.
	whole bool
}

func (s spoiling) String() string {
	if s.whole {
		return fmt.Sprintf("%s: all of %s: %s", s.stream, s.field, s.way)
	}
	return fmt.Sprintf("%s: %s: %s", s.stream, s.field, s.way)
}

var substationID = regexp.MustCompile(`\.substation\.[^.]+\.`)

// streamOf returns a message's subject, taking all substations as one. It is empty unless the
// message is a measurement: anything from outside but the clock and the market's awards.
func streamOf(m wire.Message) string {
	switch m.(type) {
	case wire.Tick, wire.Run, wire.Award, wire.ReserveAward, wire.Control:
		return ""
	}
	return substationID.ReplaceAllString(m.Subject(), ".substation.*.")
}

// object is a message as JSON.
type object map[string]any

func objectOf(m wire.Message) (o object) {
	if m == nil {
		return nil
	}
	payload, err := wire.Encode(m)
	if err == nil {
		err = json.Unmarshal(payload, &o)
	}
	if err != nil {
		panic(err) // the simulator sends only valid messages
	}
	return o
}

// find returns the object that holds a field such as "battery.charge", and the field's key there.
func (o object) find(field string) (object, string) {
	for {
		key, rest, nested := strings.Cut(field, ".")
		if !nested {
			return o, key
		}
		o, _ = o[key].(map[string]any)
		field = rest
	}
}

// spoilings lists every way to spoil each field of the object.
func (o object) spoilings(stream, prefix string) (all []spoiling) {
	for _, key := range slices.Sorted(maps.Keys(o)) {
		value := o[key]
		if inner, ok := value.(map[string]any); ok {
			all = append(all, object(inner).spoilings(stream, prefix+key+".")...)
		}
		cells, _ := value.([]any)
		if len(cells) > 0 {
			value = cells[0]
		}
		for _, name := range slices.Sorted(maps.Keys(ways)) {
			if _, applies := ways[name](value, value); !applies {
				continue
			}
			all = append(all, spoiling{stream, prefix + key, name, false})
			if len(cells) > 1 {
				all = append(all, spoiling{stream, prefix + key, name, true})
			}
		}
	}
	return all
}

// apply returns a message's payload with the field spoiled, or nil if it lacks the field. The number
// pick chooses a column's cell.
func (s spoiling) apply(m, previous wire.Message, pick int) []byte {
	o := objectOf(m)
	holder, key := o.find(s.field)
	value, present := holder[key]
	if !present {
		return nil
	}
	earlier, _ := objectOf(previous).find(s.field)
	spoil := func(value, before any) any {
		if spoiled, applies := ways[s.way](value, before); applies {
			return spoiled
		}
		return value
	}
	cells, _ := value.([]any)
	cellsBefore, _ := earlier[key].([]any)
	for i := range cells {
		var before any
		if i < len(cellsBefore) {
			before = cellsBefore[i]
		}
		if s.whole || i == pick%len(cells) {
			cells[i] = spoil(cells[i], before)
		}
	}
	if len(cells) == 0 {
		holder[key] = spoil(value, earlier[key])
	}
	payload, err := json.Marshal(o)
	if err != nil {
		panic(err)
	}
	return payload
}
