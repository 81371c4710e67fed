package doubt

import (
	"errors"
	"math"
	"slices"
)

// ErrDoubted is the cause of every error from [Doubt.Of]. Its text begins the reason of a rejection.
var ErrDoubted = errors.New("doubted")

// Cause is the likely reason for a value that wasn't expected, in words that follow a colon.
type Cause string

// The causes.
const (
	// Jump is a value that looks like no known fault.
	Jump          Cause = "a jump"
	Zero          Cause = "a failed poll often reads 0"
	Marker        Cause = "that is a common marker for no value"
	Reversed      Cause = "the sign seems to be reversed"
	ThousandTimes Cause = "it is about 1,000 times too large, as W would be in place of kW"
	Thousandth    Cause = "it is about 1,000 times too small, as MW would be in place of kW"
	HundredTimes  Cause = "it is about 100 times too large, as a percentage or an unscaled register would be"
	Hundredth     Cause = "it is about 100 times too small, as if a scale had been applied twice"
	TenTimes      Cause = "it is about 10 times too large, as an unscaled register would be"
	Tenth         Cause = "it is about 10 times too small, as if a scale had been applied twice"
)

// TooSmall reports whether the cause is a scale that makes values too small.
func (c Cause) TooSmall() bool { return c == Thousandth || c == Hundredth || c == Tenth }

// readings returns how many in a row it takes to confirm a value with this cause.
func (c Cause) readings() int {
	if c == Jump {
		return 2
	}
	return 3
}

// markers are the values that meters and their drivers commonly send for "no value": runs of nines,
// and the extremes of 16- and 32-bit registers.
var markers = []float64{
	-999, -9999, -99999, -999999, -999.9, -9999.9, 9999, 99999, 999999,
	math.MaxInt16, math.MinInt16, -math.MaxInt16, math.MaxUint16, math.MaxInt32, math.MinInt32, math.MaxUint32,
}

// IsMarker reports whether a value is one that commonly stands for none. It may still be a true reading.
func IsMarker(value float64) bool { return slices.Contains(markers, value) }

// Diagnose returns the likely cause of a value that isn't near the one expected.
func Diagnose(value, expected float64) Cause {
	if IsMarker(value) {
		return Marker
	}
	if value == 0 {
		return Zero
	}
	ratio := value / expected
	within := func(factor, spread float64) bool { return ratio >= factor/spread && ratio <= factor*spread }
	switch {
	case within(1000, 3):
		return ThousandTimes
	case within(0.001, 3):
		return Thousandth
	case within(100, 1.5):
		return HundredTimes
	case within(0.01, 1.5):
		return Hundredth
	case within(10, 1.2):
		return TenTimes
	case within(0.1, 1.2):
		return Tenth
	case ratio <= -0.7 && ratio >= -1.4:
		return Reversed
	}
	return Jump
}
