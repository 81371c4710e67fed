package alerts

import (
	"fmt"

	"github.com/gridloop/gridloop/handlers/feeder/meters"
	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/wire"
)

// alert words an event. Only those about buses or lines need the model.
func (m *Monitor) alert(e event, model grid.Model) wire.Alert {
	a := wire.Alert{Feeder: m.feeder.ID, Time: e.time, Kind: e.limit.kind, State: e.state, Since: e.since, Update: e.update}
	var firing, resolved string
	switch worst := e.worst.Worst; a.Kind {
	case wire.Undervoltage, wire.Overvoltage:
		a.Bus, a.Phase = meters.Address(model, e.places[0])
		a.Others = e.others(func(i int) string { return model.Buses()[i] })
		bus := meters.Describe(a.Bus, a.Phase)
		a.VoltagePU, a.Computed = worst, e.worst.Computed
		firing = fmt.Sprintf("Bus %s has reached %.4f p.u., against a limit of %g%s.", bus, worst, e.limit.value, alsoBeyond(a))
		resolved = fmt.Sprintf("Voltage is back within its limit. Bus %s was the worst, at %.4f p.u.", bus, worst)
	case wire.Overload:
		lines := model.Lines()
		a.Line, a.Phase = lines[e.places[0]].ID, lines[e.places[0]].Phase
		a.Others = e.others(func(i int) string { return lines[i].Name() })
		line := meters.Describe(a.Line, a.Phase)
		a.Loading, a.Computed = worst, true
		firing = fmt.Sprintf("Line %s has reached %.1f%% of its rating, against a limit of %.4g%%%s.", line, 100*worst, 100*e.limit.value, alsoBeyond(a))
		resolved = fmt.Sprintf("Loading is back within its limit. Line %s was the worst, at %.1f%% of its rating.", line, 100*worst)
	case wire.Unbalance:
		buses := model.ThreePhaseBuses()
		a.Bus, a.Others = buses[e.places[0]], e.others(func(i int) string { return buses[i] })
		a.Unbalance, a.Computed = worst, true
		firing = fmt.Sprintf("The voltage unbalance at bus %s has reached %.2f%%, against a limit of %.4g%%%s.", a.Bus, 100*worst, 100*e.limit.value, alsoBeyond(a))
		resolved = fmt.Sprintf("Voltage unbalance is back within its limit. Bus %s was the worst, at %.2f%%.", a.Bus, 100*worst)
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

// others returns the names of the event's places after the first.
func (e event) others(name func(int) string) (others []string) {
	for _, i := range e.places[1:] {
		others = append(others, name(i))
	}
	return others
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
