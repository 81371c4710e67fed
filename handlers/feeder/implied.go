package feeder

import "math"

// expect returns what the rest of a declaration's row and its past imply for a cell, and whether the
// cell's value contradicts that. A comparison with a NaN is false, so a row without a past
// contradicts nothing by it.
func (r *review) expect(column, row int, value float64) (expected float64, contradicted bool) {
	before := r.before(column, row)
	rowKW := r.at(devices, row) * r.deviceKW
	// A value that the row's devices can hardly draw is believed once it has been confirmed.
	excessive := math.Abs(value) > gross*rowKW && !near(value, before)

	switch column {
	case devices:
		free := min(r.at(on, row)+r.at(off, row), float64(r.fleet.Count))
		// Vehicles come and go, and any device may fail to answer. The rest of the row then goes with them.
		inUse := free >= 1 || r.at(batteryMaxKW, row) > 0
		return max(known(before, free), 1), inUse && value < 0.5 || before > 0 && value > gross*before
	case on, off:
		return r.expectCount(column, row, value)
	case onKW, offKW:
		expected = r.at(column-1, row) * r.ratingIn(column-1, row)
		return expected, !near(value, expected)
	case startingKW, stoppingKW:
		usual := known(before, 0)
		return usual, excessive || value > 5*gross*max(before, r.deviceKW)
	case batteryMinKW, batteryMaxKW:
		return r.expectBatteryLimit(column, row, value, excessive)
	case batteryHoldKW:
		least, most, present := r.at(batteryMinKW, row), r.at(batteryMaxKW, row), r.at(batteryKW, row)
		expected = min(max(present, least), most)
		outside := value < least-roundingKW || value > most+roundingKW
		// Power that is about to stop is no contradiction if the batteries can't go on.
		alone := !near(value, expected) && !near(value, before) && r.powerBearsOutBatteries(row)
		return expected, outside && least <= most || alone && faultOf(value, expected)
	case batteryKW:
		expected = r.at(powerKW, row) - r.thermostatKW(row)
		if r.fleet.HasThermostats() {
			expected = r.at(batteryHoldKW, row)
		}
		alone := faultOf(value, expected) && !near(value, r.at(batteryHoldKW, row)) && !r.powerBearsOutBatteries(row)
		return expected, excessive || alone
	}

	expected = r.at(batteryKW, row) + r.thermostatKW(row)
	if !r.fleet.HasThermostats() {
		return expected, excessive || faultOf(value, expected) && len(*r.now[batteryKW]) > 0
	}
	// The thermostats that can be stopped are running, so they draw something.
	tooLittle := value-r.at(batteryKW, row) < r.at(onKW, row)/gross-roundingKW
	return expected, excessive || tooLittle
}

// roundingKW covers the rounding of declared sums.
const roundingKW = 0.01

// expectCount is expect for on and off. If a count and the sum of its ratings disagree, it blames the
// count only if that is the more likely to be wrong.
func (r *review) expectCount(column, row int, count float64) (expected float64, contradicted bool) {
	rating, most := r.ratingIn(column, row), r.at(devices, row)
	implied, before := r.at(column+1, row)/rating, r.before(column, row)
	if !(implied >= 0 && implied <= gross*most) {
		return min(known(before, 0), most), count > most+1
	}
	switch {
	case near(count, implied):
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
		return before, excessive || faultOf(value, before) && !mayJump
	}
	// Without a past, nothing shows that the batteries can move.
	wrongSide := value > hold+roundingKW
	if column == batteryMaxKW {
		wrongSide = value < hold-roundingKW
	}
	holdIsSound := near(hold, r.at(batteryKW, row))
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

// thermostatKW returns the power that a row's thermostats last had, or at least have now.
func (r *review) thermostatKW(row int) float64 {
	if !r.fleet.HasThermostats() {
		return 0
	}
	return max(known(r.before(powerKW, row)-r.before(batteryKW, row), 0), r.at(onKW, row))
}

// powerBearsOutBatteries reports whether a row's whole power fits its batteries' present power at least as
// well as it fits what they would hold.
func (r *review) powerBearsOutBatteries(row int) bool {
	share := r.at(powerKW, row) - r.thermostatKW(row)
	return math.Abs(share-r.at(batteryKW, row)) <= math.Abs(share-r.at(batteryHoldKW, row))
}

// near reports whether two values have one sign, and are within a gross factor of each other.
func near(a, b float64) bool {
	ratio := a / b
	return math.Abs(a-b) <= roundingKW || ratio > 1.0/gross && ratio < gross
}

// faultOf reports whether a value is what a failed poll, a wrong unit or a wrong sign would make of the
// expected one.
func faultOf(value, expected float64) bool {
	if !(math.Abs(expected) > roundingKW) {
		return false
	}
	ratio := value / expected
	return math.Abs(ratio) < 0.1/gross || math.Abs(ratio) > 10*gross || ratio <= -0.7 && ratio >= -1.4
}

// known returns a value, or the fallback if it is NaN.
func known(value, fallback float64) float64 {
	if math.IsNaN(value) {
		return fallback
	}
	return value
}
