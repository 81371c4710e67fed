package alerts

import (
	"cmp"
	"fmt"
	"time"

	"github.com/gridloop/gridloop/handlers/feeder/meters"
	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/wire"
)

// outage is the incident of missing data. With no readings to date it, its times are by the party's clock.
type outage struct {
	// Started is the first tick.
	Started time.Time `json:"started,omitzero"`
	// Since is when the open incident's silence began, and zero without one.
	Since time.Time `json:"since,omitzero"`
	// Buses were silent when it fired.
	Buses []string `json:"buses,omitzero"`
}

// beginOutage fires if a meter has stopped, or none has ever been heard.
func (m *Monitor) beginOutage(p *meters.Picture) []wire.Alert {
	o, now := &m.State.NoData, m.State.Now
	if o.Started.IsZero() || now.Before(o.Started) {
		o.Started = now
	}
	if !o.Since.IsZero() {
		return nil
	}
	s := p.Silence(now)
	from := "all meters"
	switch {
	case len(s.Buses) > 0:
		o.Since, o.Buses = s.Since, s.Buses
		if !s.Total {
			from = grid.NameBuses(s.Buses)
		}
		if o.Since.IsZero() { // heard before the party had a clock
			o.Since = o.Started
		}
	case s.Total && now.Sub(o.Started) > m.staleAfter:
		o.Since = o.Started
	default:
		return nil
	}
	summary := fmt.Sprintf("Readings from %s have been missing since %s UTC.", from, o.Since.UTC().Format(time.DateTime))
	if m.Explain {
		summary += fmt.Sprintf(" That is %v, against a limit of %v.", now.Sub(o.Since).Round(100*time.Millisecond), m.staleAfter)
		if why := cmp.Or(m.Rejection, s.Why); why != "" {
			summary += " The last was set aside: " + why + "."
		}
	}
	return m.outageAlert(wire.Firing, summary)
}

// endOutage resolves once every meter reports or is retired.
func (m *Monitor) endOutage(p *meters.Picture) []wire.Alert {
	o := &m.State.NoData
	if o.Since.IsZero() {
		return nil
	}
	s := p.Silence(m.State.Now)
	if s.Total || len(s.Buses) > 0 {
		return nil
	}
	summary := "The readings are back."
	if len(s.Retired) > 0 {
		summary = fmt.Sprintf("The meters of %s are retired after a day's silence. All others report.", grid.NameBuses(s.Retired))
	}
	out := m.outageAlert(wire.Resolved, summary)
	*o = outage{Started: o.Started}
	return out
}

func (m *Monitor) outageAlert(state wire.AlertState, summary string) []wire.Alert {
	o := &m.State.NoData
	a := wire.Alert{Feeder: m.feeder.ID, Time: m.State.Now, Kind: wire.NoData, State: state, Since: o.Since, Summary: summary}
	if len(o.Buses) > 0 {
		a.Bus, a.Others = o.Buses[0], append([]string(nil), o.Buses[1:]...)
	}
	return []wire.Alert{a}
}
