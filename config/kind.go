package config

import (
	"github.com/gridloop/gridloop/internal/kinds"
)

// row returns the fleet's row in the table of kinds.
func (f Fleet) row() kinds.Row { return kinds.Find(string(f.Kind), string(f.Controller.Method)) }

// Law returns the control law that the fleet runs under. That is Controller.Method, except that
// Kalman stands for the law from the kind's own paper where it has no thermostats to estimate.
func (f Fleet) Law() Method {
	laws := f.row().Laws
	if f.Controller.Method == Kalman && len(laws) > 0 {
		return Method(laws[0])
	}
	return f.Controller.Method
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
