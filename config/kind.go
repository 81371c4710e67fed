package config

import (
	"slices"

	"github.com/gridloop/gridloop/internal/kinds"
)

// row returns the fleet's row in the table of kinds.
func (f Fleet) row() kinds.Row { return kinds.Find(string(f.Kind), string(f.Controller.Method)) }

// Law returns the control law that the fleet runs under. That is Controller.Method, except that a
// default, of this release or the first, gives way to the kind's own law where it doesn't suit.
func (f Fleet) Law() Method {
	method, laws := f.Controller.Method, f.row().Laws
	isDefault := method == Adaptive || method == Kalman
	if isDefault && len(laws) > 0 && !slices.Contains(laws, string(method)) {
		return Method(laws[0])
	}
	return method
}

// Estimates reports whether the fleet is controlled by its devices' estimated states.
func (f Fleet) Estimates() bool { return f.row().Estimated }

// HasThermostats reports whether Count is a number of thermostats.
func (f Fleet) HasThermostats() bool { return f.row().Devices == kinds.Thermostats }

// HasOnlyBatteries reports whether Count is a number of batteries.
func (f Fleet) HasOnlyBatteries() bool { return f.row().Devices == kinds.Batteries }

// HasVehicles reports whether the fleet is of vehicles, which come and go.
func (f Fleet) HasVehicles() bool { return f.row().Devices == kinds.Vehicles }

// Thermostats returns the number of thermostats.
func (f Fleet) Thermostats() int {
	if f.HasThermostats() {
		return f.Count
	}
	return 0
}

// BatteryCount returns the number of batteries.
func (f Fleet) BatteryCount() int {
	if f.HasOnlyBatteries() {
		return f.Count
	}
	return f.Batteries
}

func (f Fleet) validateKind(v *validator) {
	oneOf(v, "kind", string(f.Kind), kinds.Names()...)
	oneOf(v, "controller.method", string(f.Law()), kinds.Laws(string(f.Kind))...)
}
