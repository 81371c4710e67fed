package meters

import (
	"cmp"
	"time"

	"github.com/gridloop/gridloop/internal/timeline"
)

// retireAfter is how long others must report without a meter before it is given up.
const retireAfter = 24 * time.Hour

// Meter follows one quantity at one bus.
type Meter struct {
	timeline.Source
	// Skew is kept by Judge alone.
	Skew timeline.Skew `json:"skew,omitzero"`
	// Uptime is the feeder's at the last reading.
	Uptime time.Duration `json:"uptime,omitzero"`
	// Retired marks a meter that now counts as never heard. Its last value stays, so
	// that retiring it can't clear an alert.
	Retired bool `json:"retired,omitzero"`
}

// uptime returns State.Uptime for a batch that arrives now. An outage of the whole
// feeder adds next to nothing.
func (p *Picture) uptime(now time.Time) time.Duration {
	return p.State.Uptime + min(max(now.Sub(p.State.Heard), 0), p.staleAfter)
}

func (p *Picture) retire() {
	gone := func(m *Meter) bool { return p.State.Uptime-m.Uptime > max(retireAfter, p.staleAfter) && m.Seen() }
	for i := range p.State.Buses {
		b := &p.State.Buses[i]
		if gone(&b.Power) {
			b.Power, b.Due = Meter{Retired: true}, false
		}
		if gone(&b.Voltage) {
			b.Voltage = Meter{Retired: true}
		}
	}
}

// Silence describes the meters that have stopped.
type Silence struct {
	// Buses are those whose power or voltage was once read and is now stale.
	Buses []string
	// Since is when the first of them was last heard.
	Since time.Time
	// Total is true if no reading is fresh, as before the first.
	Total bool
	// Why is the reason for which the first of them has had its values set aside, if it has.
	Why string
	// Retired are the buses with a meter that is no longer waited for.
	Retired []string
}

// Silence returns the meters that have stopped.
func (p *Picture) Silence(now time.Time) Silence {
	silence := Silence{Total: true}
	stopped := func(m *Meter) bool {
		switch {
		case !m.Seen():
			return false
		case m.Fresh(now, p.staleAfter):
			silence.Total = false
			return false
		case silence.Since.IsZero() || m.Heard.Before(silence.Since):
			silence.Since = m.Heard
		}
		return true
	}
	for i, name := range p.model.Buses() {
		b := &p.State.Buses[i]
		if cmp.Or(stopped(&b.Power), stopped(&b.Voltage)) {
			silence.Buses = append(silence.Buses, name)
			if f := cmp.Or(b.P.Fault, b.V.Fault); f != nil {
				silence.Why = cmp.Or(silence.Why, f.Why)
			}
		}
		if b.Power.Retired || b.Voltage.Retired {
			silence.Retired = append(silence.Retired, name)
		}
	}
	return silence
}
