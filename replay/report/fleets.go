package report

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/gridloop/gridloop/replay/report/format"
	"github.com/gridloop/gridloop/replay/report/page"
)

// maxStates bounds the controller states told apart for one fleet.
const maxStates = 16

const statesCaption = "The last column is the time that the controller spent in each state. It follows the signal only while tracking."

// fleetTable lists each fleet's totals.
type fleetTable struct {
	meta   Meta
	totals []fleetTotals
}

type fleetTotals struct {
	thermostat, commanded, violations int
	states                            []stateSteps // in order of first appearance
}

type stateSteps struct {
	name  string
	steps int
}

func newFleetTable(m Meta) *fleetTable {
	return &fleetTable{meta: m, totals: make([]fleetTotals, len(m.Fleets))}
}

func (t *fleetTable) add(s Step) {
	for i, f := range s.Fleets {
		sum := &t.totals[i]
		sum.thermostat += f.ThermostatSwitches
		sum.commanded += f.CommandedSwitches
		sum.violations += f.ComfortViolations
		if j := slices.IndexFunc(sum.states, func(s stateSteps) bool { return s.name == f.State }); j >= 0 {
			sum.states[j].steps++
		} else if f.State != "" && len(sum.states) < maxStates {
			sum.states = append(sum.states, stateSteps{f.State, 1})
		}
	}
}

func (t *fleetTable) render(sum Summary) page.Block {
	if len(t.totals) == 0 {
		return page.Block{}
	}
	out := &page.Table{
		Head:    []string{"Fleet", "Kind", "Devices", "By thermostat", "By command", "Comfort violations", "Controller"},
		Caption: "By thermostat and by command say how often the mean device was switched in an hour. " + statesCaption,
	}
	hours := float64(sum.Steps) * t.meta.Step.Hours()
	for i, f := range t.meta.Fleets {
		total := t.totals[i]
		rate := func(switches int) string {
			if !f.hasThermostats() {
				return format.Dash
			}
			return format.Number(float64(switches)/(float64(f.Thermostats)*hours), 1)
		}
		devices := format.Count(f.Devices)
		if f.Devices == 0 {
			devices = format.Dash
		}
		if f.hasThermostats() && f.hasBatteries() {
			devices = format.Sprintf("%d thermostats\n%d batteries", f.Thermostats, f.Batteries)
		}
		var states []string
		for _, s := range total.states {
			states = append(states, strings.ReplaceAll(s.name, "_", " ")+" "+format.Duration(time.Duration(s.steps)*t.meta.Step))
		}
		out.Rows = append(out.Rows, []string{
			f.ID, f.Kind, devices, rate(total.thermostat), rate(total.commanded),
			format.Count(total.violations), cmp.Or(strings.Join(states, "\n"), format.Dash),
		})
	}
	if t.meta.holdsReserve() {
		out.Caption += " A reserve fleet has no commands: its devices are switched by the frequency."
	}
	if t.meta.TelemetryOnly {
		out.Drop(3, 6)
		out.Caption = statesCaption
	}
	return page.Block{Title: "Fleets", Panels: []page.Panel{{Table: out}}}
}
