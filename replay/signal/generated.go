package signal

import "time"

// DefaultZone is the zone of PJM's files, and of every time that states none.
const DefaultZone = defaultZone

// syntheticDay is the day of a synthetic signal that is given none.
var syntheticDay = time.Date(2026, time.July, 1, 0, 0, 0, 0, time.UTC)

// SyntheticDays returns a Synthetic signal for whole UTC days, which are written
// as in Options.Days. The default is one day.
func SyntheticDays(days string, seed uint64) (*Series, error) {
	d, err := parseDays(days)
	if err != nil {
		return nil, err
	}
	if d.all() {
		d = dayRange{syntheticDay, syntheticDay}
	}
	return Synthetic(d.first, d.last.Sub(d.first)+day, seed), nil
}
