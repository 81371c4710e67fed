// Package merit ranks the devices of a frequency reserve, and lays them out along the droop
// curve in groups that take turns: section V-D of Zhao et al. (2018).
package merit

import (
	"cmp"
	"slices"
	"strings"
	"time"
)

// Device is a candidate for the queue of the running devices or for that of the idle ones.
type Device struct {
	Name    string
	RatedKW float64
	// Locked is what is left of its lockout.
	Locked time.Duration
	// Fade is the chance that its response doesn't last, or 0 if that is negligible.
	Fade float64
	// Left is the share of the dead band between it and its thermostat's next switch.
	Left float64
}

// Sort puts devices in merit order: those free to switch first, among them those whose
// response lasts, and among those the nearest to switching anyway.
func Sort(devices []Device) {
	slices.SortFunc(devices, func(a, b Device) int {
		if c := cmp.Or(cmp.Compare(a.Locked, b.Locked), cmp.Compare(a.Fade, b.Fade), cmp.Compare(a.Left, b.Left)); c != 0 {
			return c
		}
		return strings.Compare(a.Name, b.Name)
	})
}
