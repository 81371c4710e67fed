package alerts

import (
	"fmt"

	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/wire"
)

// alert words an event. Only those about buses or lines need the model.
func (m *Monitor) alert(e event, model grid.Model) wire.Alert {
	a := wire.Alert{Feeder: m.feeder.ID, Time: e.time, Kind: e.limit.kind, State: e.state, Since: e.since, Update: e.update}
	var firing, resolved string
	switch worst := e.worst.Worst; a.Kind {
	case wire.Undervoltage, wire.Overvoltage:
		a.Bus, a.Others = e.names(func(i int) string { return model.Buses()[i] })
		a.VoltagePU, a.Computed = worst, e.worst.Computed
		firing = fmt.Sprintf("Bus %s has reached %.4f p.u., against a limit of %g%s.", a.Bus, worst, e.limit.value, alsoBeyond(a))
		resolved = fmt.Sprintf("Voltage is back within its limit. Bus %s was the worst, at %.4f p.u.", a.Bus, worst)
	case wire.Overload:
		a.Line, a.Others = e.names(func(i int) string { return model.Lines()[i].ID })
		a.Loading, a.Computed = worst, true
		firing = fmt.Sprintf("Line %s has reached %.1f%% of its rating, against a limit of %.4g%%%s.", a.Line, 100*worst, 100*e.limit.value, alsoBeyond(a))
		resolved = fmt.Sprintf("Loading is back within its limit. Line %s was the worst, at %.1f%% of its rating.", a.Line, 100*worst)
	case wire.NoSolution:
		a.Computed = true
		firing = "The metered load has no power flow solution. Check that the meters report kW."
		resolved = "The metered load has a power flow solution again."
	case wire.NoSafeCommand:
		firing = "No command keeps the feeder within its limits."
		resolved = "There is a safe command again."
	}
	a.Summary = firing
	if a.State == wire.Resolved {
		a.Summary = resolved
	}
	return a
}

// names returns the names of the event's worst place and of the others.
func (e event) names(name func(int) string) (worst string, others []string) {
	for _, i := range e.places[1:] {
		others = append(others, name(i))
	}
	return name(e.places[0]), others
}

func alsoBeyond(a wire.Alert) string {
	switch {
	case len(a.Others) == 0:
		return ""
	case a.Update: // the others may be back within the limit
		return fmt.Sprintf(", in an open incident that involves %d more", len(a.Others))
	}
	return fmt.Sprintf(", with %d more beyond it", len(a.Others))
}
