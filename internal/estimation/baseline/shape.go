package baseline

import "time"

const (
	slotLength = 15 * time.Minute
	slots      = int(24 * time.Hour / slotLength)
	// shapeDays is about how many days the shape remembers.
	shapeDays = 4
	// noticeLag is how long after a change of the need the follower notices it, on average.
	noticeLag = 8 * time.Minute
)

// dayShape is how the need has changed at each time of day for reasons other than the outdoor
// temperature: sunshine, setpoint schedules and people coming home.
type dayShape struct {
	// ChangeKW is the mean change within each quarter of an hour of the UTC day, over Days days.
	ChangeKW [slots]float64 `json:"change_kw"`
	Days     [slots]int     `json:"days"`
	// Slot is the start of the present quarter, and SumKW the change within it so far.
	Slot  time.Time `json:"slot"`
	SumKW float64   `json:"sum_kw"`
	// Whole is whether the present quarter has been watched from its start.
	Whole bool `json:"whole"`
}

func slotOf(t time.Time) int { return int(t.Sub(t.Truncate(24*time.Hour)) / slotLength) }

// add takes in a change of the need that was noticed at a time.
func (s *dayShape) add(at time.Time, changeKW float64) {
	slot := at.Add(-noticeLag).UTC().Truncate(slotLength)
	if !slot.Equal(s.Slot) {
		followsOn := slot.Sub(s.Slot) == slotLength
		if i := slotOf(s.Slot); followsOn && s.Whole {
			s.Days[i] = min(max(s.Days[i], 0)+1, shapeDays)
			s.ChangeKW[i] += (s.SumKW - s.ChangeKW[i]) / float64(s.Days[i])
		}
		s.Slot, s.SumKW, s.Whole = slot, 0, followsOn
	}
	s.SumKW += changeKW
}

// change returns how much the need changed on earlier days between two times of day. They must be at
// most a day apart.
func (s *dayShape) change(from, to time.Time) (kw float64) {
	for t := from; t.Before(to); {
		end := t.Truncate(slotLength).Add(slotLength)
		if end.After(to) {
			end = to
		}
		kw += s.ChangeKW[slotOf(t)] * float64(end.Sub(t)) / float64(slotLength)
		t = end
	}
	return kw
}
