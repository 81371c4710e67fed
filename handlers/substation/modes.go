package substation

import (
	"bytes"
	"math"
)

// modes holds, for each slot of the history, the probability that a device ran, in
// 255ths. The two ends are kept for what the device itself has reported.
type modes []byte

const (
	reportedOff = 0
	unknownMode = 128
	reportedOn  = math.MaxUint8
)

func unknownModes(slots int) modes { return bytes.Repeat([]byte{unknownMode}, slots) }

func (m modes) report(slot int, on bool) {
	m[slot] = reportedOff
	if on {
		m[slot] = reportedOn
	}
}

func (m modes) guess(slot int, on float64) {
	m[slot] = byte(min(max(math.Round(on*reportedOn), reportedOff+1), reportedOn-1))
}

func (m modes) at(slot int) (on float64, reported bool) {
	return float64(m[slot]) * (1.0 / reportedOn), m[slot] == reportedOff || m[slot] == reportedOn
}

// streak returns the number of steps for which the likelier mode has been the present one.
func (m modes) streak(y *history) int {
	on := func(k int) bool { return m[y.slot(k)] > unknownMode }
	k := y.Last
	for y.holds(k) && on(k) == on(y.Last) {
		k--
	}
	return y.Last - k
}
