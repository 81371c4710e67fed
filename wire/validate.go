package wire

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"
)

const (
	// MaxIDLength is the length of the longest ID.
	MaxIDLength = 64
	// maxKW bounds any power: 100 GW is beyond every fleet, and keeps sums and
	// squares far from overflow.
	maxKW = 1e8
	// maxCount bounds any number of devices.
	maxCount = 1e9
)

// missing stands in a required number until the payload sets it. JSON has no
// way to write it.
var missing = math.NaN()

// ValidateID checks the ID of a fleet, feeder or station. IDs stand in NATS
// subjects, MQTT topics and InfluxDB tags, so they keep to what all three take.
func ValidateID(id string) error {
	ok := id != "" && len(id) <= MaxIDLength
	for _, c := range []byte(id) {
		isLetter := c >= 'a' && c <= 'z' || c >= 'A' && c <= 'Z'
		isDigit := c >= '0' && c <= '9'
		ok = ok && (isLetter || isDigit || c == '_' || c == '-')
	}
	if !ok {
		return fmt.Errorf("ID %q must be 1 to %d letters, digits, _ or -", clip(id), MaxIDLength)
	}
	return nil
}

// validTime keeps to the years that count in 64-bit nanoseconds, so that
// differences between times can't overflow.
func validTime(field string, t time.Time) error {
	if t.IsZero() {
		return errors.New(field + " is missing")
	}
	if y := t.Year(); y < 1970 || y > 2200 {
		return fmt.Errorf("%s is in the year %d, outside 1970 to 2200", field, y)
	}
	return nil
}

func within(field string, v, low, high float64) error {
	if math.IsNaN(v) {
		return errors.New(field + " is missing or not a number")
	}
	if v < low || v > high {
		return fmt.Errorf("%s is %g, outside %g to %g", field, v, low, high)
	}
	return nil
}

func validKW(field string, kw float64) error { return within(field, kw, -maxKW, maxKW) }

func oneOf[S ~string](field string, v S, allowed ...S) error {
	if !slices.Contains(allowed, v) {
		return fmt.Errorf("%s is %q, not one of %v", field, clip(string(v)), slices.Clone(allowed))
	}
	return nil
}
