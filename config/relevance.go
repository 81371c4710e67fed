package config

import (
	"reflect"
	"slices"
	"strings"
)

// A scope is the keys that act only on some fleets. A section stands for all of its keys.
type scope struct {
	applies func(Fleet) bool
	cause   string
	keys    []string
}

var scopes = []scope{
	{Fleet.HasThermostats, "is for a thermostat fleet", []string{
		"heating", "setpoint_c", "baseline_outdoor_c", "stops_per_hour", "starts_per_hour", "warm_up",
		"simulation.dead_band_c", "simulation.resistance_c_per_kw", "simulation.capacitance_kwh_per_c", "simulation.thermal_kw",
		"simulation.cop", "simulation.electric_kw", "simulation.heat_lag", "simulation.power_factor", "simulation.lockout", "simulation.noise_c",
	}},
	{func(f Fleet) bool { return f.BatteryCount() > 0 }, "is for a fleet with batteries", []string{
		"simulation.battery_kw", "simulation.battery_kwh", "simulation.battery_efficiency",
	}},
	{func(f Fleet) bool { return f.BatteryCount() > 0 || f.HasVehicles() }, "is for a fleet with batteries or vehicles", []string{
		"simulation.response_time",
	}},
	{Fleet.Regulates, "has no effect on a fleet that holds reserve", []string{
		"baseline_kw", "baseline_period", "baseline_outdoor_c", "stops_per_hour", "starts_per_hour", "feedback", "controller", "simulation.blocking", "simulation.dispatch",
		"substations.estimator", "substations.noise_kw", "substations.noise_c",
		"substations.simulation.fleet_share", "substations.simulation.noise", "substations.simulation.wander",
		"substations.simulation.load_file", "substations.simulation.forecast", "substations.simulation.packet_every",
	}},
	{func(f Fleet) bool { return !f.HasVehicles() }, "has no effect on vehicles", []string{"controller.gain"}},
	{Fleet.Estimates, "is for controller.method: priority", []string{"controller.power"}},
	{func(f Fleet) bool { return f.ChargingOrDefault().Simulation.Visits != "" }, "needs visits", []string{
		"charging.simulation.day", "charging.simulation.zone", "charging.simulation.date_order",
	}},
}

// validateRelevance refuses keys that would have no effect on this fleet. Their defaults
// pass, as a printed configuration has them all.
func (f Fleet) validateRelevance(v *validator) {
	defaults := NewFleet(f.ID, f.Count)
	if f.Controller.Method == Kalman {
		defaults.Controller.Method = Kalman // the first release printed it for every fleet
	}
	defaults.Substations, defaults.Charging = NewSubstations(0), new(defaults.ChargingOrDefault())
	for _, s := range scopes {
		if s.applies(f) {
			continue
		}
		for _, key := range s.keys {
			given, present := lookUp(f, key)
			standard, _ := lookUp(defaults, key)
			v.check(!present || reflect.DeepEqual(given.Interface(), standard.Interface()), key, "%s", s.cause)
		}
	}
}

// lookUp returns the value of a key, unless its section is left out.
func lookUp(f Fleet, key string) (v reflect.Value, present bool) {
	v = reflect.ValueOf(f)
	for name := range strings.SplitSeq(key, ".") {
		v = reflect.Indirect(v)
		if !v.IsValid() {
			return v, false
		}
		v = v.Field(slices.Index(keysOf(v.Type()), name))
	}
	return v, true
}
