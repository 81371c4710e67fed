package wire

import "fmt"

// wrongUnits gives, for a field, the values out of its range that a common wrong unit would explain.
var wrongUnits = map[string]struct {
	low, high float64
	unit      string
}{
	"hz":         {45_000, 65_000, "mHz"},
	"rated_kw":   {maxVehicleKW, 1000 * maxVehicleKW, "W"},
	"energy_kwh": {maxVehicleKWh, 1000 * maxVehicleKWh, "Wh"},
	"outdoor_c":  {maxOutdoorC, 135, "°F"},
	"temp_c":     {maxIndoorC, 212, "°F"},
	"low_c":      {maxIndoorC, 212, "°F"},
	"high_c":     {maxIndoorC, 212, "°F"},
}

// withinUnit checks that a value is in range. If it isn't, the error names the unit that it seems to be in.
func withinUnit(field, place string, v, low, high float64) error {
	err := within(place, v, low, high)
	if wrong, ok := wrongUnits[field]; ok && err != nil && v > wrong.low && v <= wrong.high {
		return fmt.Errorf("%w: is it in %s?", err, wrong.unit)
	}
	return err
}
