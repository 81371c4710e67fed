// Package kinds lists the kinds of fleet. For each it names the resource, which is the code that keeps
// track of the fleet's devices; the control laws that can drive that resource; and the family of
// devices that a simulation or a report uses for it.
//
// The configuration, the fleet handler and the replay all read the table, so it names the
// resources and the laws instead of importing them. Each of those registers itself under its name.
package kinds

import "slices"

// Devices is a family of devices. The simulator has a model of each family, and reports have a
// section for each.
type Devices string

// The families of devices.
const (
	Thermostats Devices = "thermostats"
	Batteries   Devices = "batteries"
	Vehicles    Devices = "vehicles"
)

// Row joins a kind of fleet to a resource and the laws that suit it. A kind has several rows if
// its laws need different resources.
type Row struct {
	// Kind and Laws are the values of `kind` and `controller.method` in a configuration. The first
	// law of a kind's first row is the one from its paper.
	Kind string
	Laws []string
	// Resource is the name under which the resource is registered.
	Resource string
	// Devices says what simulates and reports the fleet.
	Devices Devices
	// CommandSteps is for how many steps a command is valid, unless the configuration says.
	CommandSteps int
	// Estimated is whether the resource reads the substations' estimates in place of a meter.
	Estimated bool
}

// Table has every row. Only tests add to it.
var Table = []Row{
	{Kind: "thermostat", Resource: "thermostats", Laws: []string{"kalman", "benchmark", "adaptive"}, Devices: Thermostats, CommandSteps: 2},
	{Kind: "thermostat", Resource: "estimated", Laws: []string{"priority"}, Devices: Thermostats, CommandSteps: 2, Estimated: true},
	{Kind: "battery", Resource: "batteries", Laws: []string{"proportional", "adaptive"}, Devices: Batteries, CommandSteps: 2},
	// Chargers fall back to full power when a command expires, which a few lost messages must not cause.
	{Kind: "ev", Resource: "vehicles", Laws: []string{"deferral", "adaptive"}, Devices: Vehicles, CommandSteps: 5},
}

// Find returns the kind's row that has the law. If it has none, Find returns the kind's first
// row, and for an unknown kind the zero Row.
func Find(kind, law string) Row {
	var first Row
	for _, row := range Table {
		if row.Kind != kind {
			continue
		}
		if slices.Contains(row.Laws, law) {
			return row
		}
		if first.Kind == "" {
			first = row
		}
	}
	return first
}

// Names lists the kinds.
func Names() (names []string) {
	for _, row := range Table {
		if !slices.Contains(names, row.Kind) {
			names = append(names, row.Kind)
		}
	}
	return names
}

// Laws lists the laws that suit a kind, starting with the one from its paper.
func Laws(kind string) (laws []string) {
	for _, row := range Table {
		if row.Kind == kind {
			laws = append(laws, row.Laws...)
		}
	}
	return laws
}
