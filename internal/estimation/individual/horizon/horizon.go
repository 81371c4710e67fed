// Package horizon is the moving-horizon estimator of Vrettos, Mathieu and Andersson.
package horizon

import "github.com/gridloop/gridloop/internal/estimation/individual"

// New returns an estimator of the devices.
func New(devices []individual.Device) individual.Estimator {
	return individual.NewPredictor(devices)
}
