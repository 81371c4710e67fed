package config

// validateRelevance refuses keys that would have no effect on a fleet of this kind.
func (f Fleet) validateRelevance(v *validator) {
	plain := NewFleet(f.ID, f.Count)
	for _, key := range []struct {
		name string
		set  bool
	}{
		{"heating", f.Heating},
		{"setpoint_c", f.SetpointC != Range{}},
		{"baseline_outdoor_c", f.BaselineOutdoorC != nil},
		{"stops_per_hour", f.StopsPerHour != 0},
		{"starts_per_hour", f.StartsPerHour != 0},
		{"controller.method", f.Controller.Method != plain.Controller.Method},
	} {
		v.check(!key.set || f.Kind == Thermostat, key.name, "is for a thermostat fleet")
	}
	v.check(f.Controller.Gain == 0 || f.Kind != EV && f.Regulates(), "controller.gain", "has no effect on vehicles or on a reserve")
	v.check(f.Controller.Power != Measured || f.Controller.Method == Priority, "controller.power", "is for controller.method: priority")
}
