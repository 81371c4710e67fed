package ocpp

import (
	"bytes"
	"encoding/json"
	"math"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// decode reads what it can of a payload. A field that is missing or of the wrong shape stays zero,
// since chargers break the schema in many ways, and repeat a message until it is answered.
func decode[T any](payload []byte) (value T) {
	_ = json.Unmarshal(payload, &value) // it goes on past a field of the wrong type
	return value
}

// longestText is the most characters that are kept of a string.
const longestText = 128

// text is a string, or a number as it was written. It is cut short, and has only printable characters.
type text string

// UnmarshalJSON implements json.Unmarshaler.
func (t *text) UnmarshalJSON(data []byte) error {
	runes := []rune(decode[string](data))
	if len(runes) == 0 {
		runes = []rune(decode[json.Number](data))
	}
	runes = runes[:min(len(runes), longestText)]
	for i, r := range runes {
		if !unicode.IsPrint(r) {
			runes[i] = ' '
		}
	}
	*t = text(runes)
	return nil
}

// number is a finite number, which may have been written as a string.
type number struct {
	value float64
	known bool
}

func known(value float64) number { return number{value, true} }

// UnmarshalJSON implements json.Unmarshaler.
func (n *number) UnmarshalJSON(data []byte) error {
	value, err := strconv.ParseFloat(string(bytes.Trim(data, `" `)), 64)
	if err == nil && math.Abs(value) < 1e15 {
		*n = known(value)
	}
	return nil
}

// whole returns the number's whole part, or 0 if it is unknown or beyond 32 bits.
func (n number) whole() int {
	if math.Abs(n.value) > math.MaxInt32 {
		return 0
	}
	return int(n.value)
}

// stamp is a time by the charger's clock. It is zero if it is missing or illegible.
type stamp struct {
	time time.Time
	// zoned is false if the time had no zone. It is then read as UTC, and only differences can be trusted.
	zoned bool
}

// UnmarshalJSON implements json.Unmarshaler.
func (s *stamp) UnmarshalJSON(data []byte) error {
	written := strings.Replace(string(decode[text](data)), " ", "T", 1)
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05Z0700"} {
		if t, err := time.Parse(layout, written); err == nil {
			*s = stamp{t.UTC(), true}
			return nil
		}
	}
	s.time, _ = time.Parse("2006-01-02T15:04:05", written)
	return nil
}

// list is an array, or one object that stands in its place.
type list[T any] []T

// UnmarshalJSON implements json.Unmarshaler.
func (l *list[T]) UnmarshalJSON(data []byte) error {
	if bytes.HasPrefix(data, []byte("{")) {
		*l = list[T]{decode[T](data)}
	} else {
		*l = decode[[]T](data)
	}
	return nil
}

// writeTime returns a time as OCPP writes it.
func writeTime(t time.Time) string { return t.UTC().Format(time.RFC3339) }
