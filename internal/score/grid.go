package score

import "time"

// Step is the spacing of the grid both rules are evaluated on.
const Step = 10 * time.Second

const stepSeconds = int64(Step / time.Second)

// A slot is a point of the grid, counted from the Unix epoch.
type slot int64

// slotAt returns the last slot that is not after t.
func slotAt(t time.Time) slot {
	return slot(t.Truncate(Step).Unix() / stepSeconds)
}

// slotFrom returns the first slot that is not before t.
func slotFrom(t time.Time) slot {
	return slotAt(t.Add(-time.Nanosecond)) + 1
}

// floor rounds k down to a multiple of n, before the epoch too.
func (k slot) floor(n slot) slot {
	return k - (k%n+n)%n
}

func (k slot) time() time.Time {
	return time.Unix(int64(k)*stepSeconds, 0).UTC()
}
