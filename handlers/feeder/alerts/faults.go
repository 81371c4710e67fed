package alerts

import (
	"fmt"
	"time"

	"github.com/gridloop/gridloop/handlers/feeder/meters"
	"github.com/gridloop/gridloop/wire"
)

// A Trouble is a sender, or one quantity of one meter, whose values are being set aside.
type Trouble struct {
	// Source names the sender, such as "the meter of bus 18". Bus is empty unless it is one bus's.
	Source, Bus string
	// Limit is how long its last believed value stays good.
	Limit time.Duration
	*meters.Fault
}

// lasting reports whether values have been set aside for longer than the limit. One bad value followed
// by silence has not, and a source that has been silent for a day is given up.
func (t Trouble) lasting(now time.Time) bool {
	return t.Heard.Sub(t.Since) > t.Limit && now.Sub(t.Heard) < 24*time.Hour
}

// badData is the incident of values that keep being set aside. Its times are by the party's clock.
type badData struct {
	// Since is when the open incident's first value was set aside, and zero without one.
	Since time.Time `json:"since,omitzero"`
	// Reported is the most troubles that its alerts have counted.
	Reported int `json:"reported,omitzero"`
}

// Troubles returns the alert that the present troubles cause, if any. It follows Tick. An open incident
// is reported again, with its newest trouble, when their number has doubled.
func (m *Monitor) Troubles(troubles []Trouble) []wire.Alert {
	incident, now := &m.State.BadData, m.State.Now
	var newest Trouble
	count := 0
	for _, t := range troubles {
		if !t.lasting(now) {
			continue
		}
		count++
		if count == 1 || t.Since.After(newest.Since) {
			newest = t
		}
	}
	open := !incident.Since.IsZero()
	a := wire.Alert{Feeder: m.feeder.ID, Time: now, Kind: wire.BadData, Since: incident.Since}
	switch {
	case open && count == 0:
		a.State, a.Summary = wire.Resolved, "No source's values are being set aside any more."
		*incident = badData{}
	case count > 0 && count >= 2*incident.Reported:
		if !open {
			a.Since = newest.Since
		}
		a.State, a.Update, a.Bus = wire.Firing, open, newest.Bus
		a.Summary = fmt.Sprintf("Values from %s have been set aside for %v, against a limit of %v. The last: %s.",
			newest.Source, now.Sub(newest.Since).Round(time.Second), newest.Limit, newest.Why)
		if count > 1 {
			a.Summary += fmt.Sprintf(" %d more cells or sources are affected.", count-1)
		}
		*incident = badData{Since: a.Since, Reported: count}
	default:
		return nil
	}
	return []wire.Alert{a}
}
