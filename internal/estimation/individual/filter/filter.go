// Package filter is the Bayesian estimator of each thermostat's state.
package filter

import "github.com/gridloop/gridloop/internal/estimation/individual"

// New returns the default estimator.
func New(devices []individual.Device) individual.Estimator { return individual.NewPredictor(devices) }
