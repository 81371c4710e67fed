package alerts

import (
	"fmt"
	"time"

	"github.com/gridloop/gridloop/handlers/feeder/meters"
	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/wire"
)

// Clocks returns the alert about meters whose clocks are off, if one begins or ends. It follows Tick.
func (m *Monitor) Clocks(p *meters.Picture) []wire.Alert {
	s := &m.State
	buses, skew := p.WrongClocks(s.Now)
	open := !s.WrongClockSince.IsZero()
	a := wire.Alert{Feeder: m.feeder.ID, Time: s.Now, Kind: wire.WrongClock, Since: s.WrongClockSince}
	switch {
	case !open && len(buses) > 0:
		s.WrongClockSince = skew.Since
		a.State, a.Since, a.Bus = wire.Firing, skew.Since, buses[0]
		a.Summary = fmt.Sprintf("Feeder %s %s. That concerns %s.", m.feeder.ID, skew.Describe("readings"), grid.NameBuses(buses))
	case open && len(buses) == 0:
		s.WrongClockSince = time.Time{}
		a.State, a.Summary = wire.Resolved, "No meter that reports has a clock that is off any more."
	default:
		return nil
	}
	return []wire.Alert{a}
}
