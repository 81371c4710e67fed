package feeder

import "math"

// expect returns the value that the rest of a row and the last declaration imply for a cell, and whether
// the declared value contradicts it. For a new row the last values are NaN, and every comparison with them
// is false.
func (r *review) expect(column, row int, value float64) (expected float64, contradicted bool) {
	before := r.before(column, row)
	rowKW := r.at(devices, row) * r.deviceKW
	// Far more power than the row's devices are rated at is suspect, unless it was accepted last time.
	excessive := math.Abs(value) > grossFactor*rowKW && !roughlyEqual(value, before)

	switch column {
	case devices:
		free := min(r.at(on, row)+r.at(off, row), float64(r.fleet.Count))
		// A row may well have no devices, as when its vehicles have left, but then it offers nothing
		// either.
		inUse := free >= 1 || r.at(batteryMaxKW, row) > 0
		vanished := inUse && value < 0.5
		multiplied := before > 0 && value > grossFactor*before
		return max(orElse(before, free), 1), vanished || multiplied
	case on, off:
		return r.expectCount(column, row, value)
	case onKW, offKW:
		expected = r.at(column-1, row) * r.ratingIn(column-1, row)
		return expected, !roughlyEqual(value, expected)
	case startingKW, stoppingKW:
		usual := orElse(before, 0)
		return usual, excessive || value > 5*grossFactor*max(before, r.deviceKW)
	case batteryMinKW, batteryMaxKW:
		return r.expectBatteryLimit(column, row, value, excessive)
	case batteryHoldKW:
		least, most, present := r.at(batteryMinKW, row), r.at(batteryMaxKW, row), r.at(batteryKW, row)
		expected = min(max(present, least), most)
		outside := least <= most && (value < least-roundingKW || value > most+roundingKW)
		// The cell is the odd one out if it fits neither the present power nor its own last value.
		oddOneOut := !roughlyEqual(value, expected) && !roughlyEqual(value, before) && r.powerConfirmsBatteries(row)
		corrupted := oddOneOut && isCorruptionOf(value, expected)
		return expected, outside || corrupted
	case batteryKW:
		expected = r.at(powerKW, row) - r.thermostatKW(row)
		if r.fleet.HasThermostats() {
			expected = r.at(batteryHoldKW, row)
		}
		oddOneOut := isCorruptionOf(value, expected) && !roughlyEqual(value, r.at(batteryHoldKW, row)) && !r.powerConfirmsBatteries(row)
		return expected, excessive || oddOneOut
	}

	// The column is power_kw.
	expected = r.at(batteryKW, row) + r.thermostatKW(row)
	if !r.fleet.HasThermostats() {
		corrupted := len(*r.now[batteryKW]) > 0 && isCorruptionOf(value, expected)
		return expected, excessive || corrupted
	}
	// The thermostats that can be stopped are running, so they draw something.
	tooLittle := value-r.at(batteryKW, row) < r.at(onKW, row)/grossFactor-roundingKW
	return expected, excessive || tooLittle
}

// roundingKW covers the rounding of declared sums.
const roundingKW = 0.01

// expectCount is expect for on and off. If a count and the sum of its ratings disagree, it blames the
// count only if that is the more likely to be wrong.
func (r *review) expectCount(column, row int, count float64) (expected float64, contradicted bool) {
	rating, most := r.ratingIn(column, row), r.at(devices, row)
	implied, before := r.at(column+1, row)/rating, r.before(column, row)
	if !(implied >= 0 && implied <= grossFactor*most) {
		return min(orElse(before, 0), most), count > most+1
	}
	switch {
	case roughlyEqual(count, implied):
	case count > most+1:
		contradicted = true
	case math.IsNaN(before):
		contradicted = count < implied
	default:
		contradicted = math.Abs(count-before) > math.Abs(implied-before)
	}
	return min(implied, most), contradicted
}

// expectBatteryLimit is expect for the batteries' least and most power.
func (r *review) expectBatteryLimit(column, row int, value float64, excessive bool) (expected float64, contradicted bool) {
	before, hold := r.before(column, row), r.at(batteryHoldKW, row)
	if !math.IsNaN(before) {
		// Batteries that have just filled or emptied also hold less than they draw.
		stopping := value == hold && hold != r.at(batteryKW, row)
		// A vehicle's limits jump whenever it comes, goes or runs out of time.
		mayJump := stopping || r.fleet.HasVehicles() || r.at(devices, row) == 0
		corrupted := !mayJump && isCorruptionOf(value, before)
		return before, excessive || corrupted
	}
	// For a new row, assume that the batteries can't move: the limit is the power that they hold.
	wrongSide := value > hold+roundingKW
	if column == batteryMaxKW {
		wrongSide = value < hold-roundingKW
	}
	holdIsSound := roughlyEqual(hold, r.at(batteryKW, row))
	if !holdIsSound {
		return 0, excessive
	}
	return hold, excessive || wrongSide
}

// ratingIn returns the mean rating of a row's thermostats that a column counts, as last declared.
func (r *review) ratingIn(count, row int) float64 {
	for _, c := range [...]int{count, on, off} {
		if each := r.before(c+1, row) / r.before(c, row); each > 0 && each <= mostDeviceKW {
			return each
		}
	}
	return r.deviceKW
}

// thermostatKW estimates the power of a row's thermostats: as last declared, but no less than that of those
// which can be stopped now.
func (r *review) thermostatKW(row int) float64 {
	if !r.fleet.HasThermostats() {
		return 0
	}
	return max(orElse(r.before(powerKW, row)-r.before(batteryKW, row), 0), r.at(onKW, row))
}

// powerConfirmsBatteries reports whether power_kw, less the thermostats' part, is at least as near to
// battery_kw as to battery_hold_kw.
func (r *review) powerConfirmsBatteries(row int) bool {
	share := r.at(powerKW, row) - r.thermostatKW(row)
	return math.Abs(share-r.at(batteryKW, row)) <= math.Abs(share-r.at(batteryHoldKW, row))
}

// roughlyEqual reports whether two values have one sign, and are within grossFactor of each other.
func roughlyEqual(a, b float64) bool {
	ratio := a / b
	sameOrder := ratio > 1.0/grossFactor && ratio < grossFactor
	return sameOrder || math.Abs(a-b) <= roundingKW
}

// isCorruptionOf reports whether a value is what a failed poll, a wrong unit or a wrong sign would make of the
// expected one.
func isCorruptionOf(value, expected float64) bool {
	if !(math.Abs(expected) > roundingKW) {
		return false
	}
	ratio := value / expected
	nearZero, wrongUnit := math.Abs(ratio) < 0.1/grossFactor, math.Abs(ratio) > 10*grossFactor
	wrongSign := ratio <= -0.7 && ratio >= -1.4
	return nearZero || wrongUnit || wrongSign
}

// orElse returns a value, or the fallback if it is NaN.
func orElse(value, fallback float64) float64 {
	if math.IsNaN(value) {
		return fallback
	}
	return value
}
