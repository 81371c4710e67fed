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
	// Need is its place in the dead band: its thermostat stops it at 0 and starts it at 1.
	Need float64
}

// Sort puts the running or the idle devices in merit order: those free to switch first, among
// them those whose response lasts, and among those the nearest to switching anyway.
func Sort(devices []Device, running bool) {
	slices.SortFunc(devices, func(a, b Device) int {
		nearer := cmp.Compare(a.Need, b.Need)
		if !running {
			nearer = -nearer
		}
		if c := cmp.Or(cmp.Compare(a.Locked, b.Locked), cmp.Compare(a.Fade, b.Fade), nearer); c != 0 {
			return c
		}
		return strings.Compare(a.Name, b.Name)
	})
}

// Pair reorders the longer of two sorted queues, so that each of its places holds the free
// device nearest in need to the one at that place of the shorter. The rest keep their order.
//
// A response stops a device of one queue, and the recovery starts the one at the same place
// of the other. If both have the same need, they only trade their cycles, and the fleet goes
// on as if nothing had happened. In merit order alone both would be sent to the start of a
// long stretch, and the fleet would swing for hours.
func Pair(running, idle []Device) {
	short, long := running, idle
	if len(idle) < len(running) {
		short, long = idle, running
	}
	short, long = free(short), free(long)
	byNeed := make([]int, len(long))
	for i := range byNeed {
		byNeed[i] = i
	}
	slices.SortStableFunc(byNeed, func(a, b int) int { return cmp.Compare(long[a].Need, long[b].Need) })

	paired := make([]Device, 0, len(long))
	for _, d := range short[:min(len(short), len(long))] {
		at, _ := slices.BinarySearchFunc(byNeed, d.Need, func(i int, need float64) int { return cmp.Compare(long[i].Need, need) })
		pastEnd := at == len(byNeed)
		lowerIsNearer := !pastEnd && at > 0 && d.Need-long[byNeed[at-1]].Need < long[byNeed[at]].Need-d.Need
		if pastEnd || lowerIsNearer {
			at--
		}
		paired, byNeed = append(paired, long[byNeed[at]]), slices.Delete(byNeed, at, at+1)
	}
	slices.Sort(byNeed)
	for _, i := range byNeed {
		paired = append(paired, long[i])
	}
	copy(long, paired)
}

// free returns the part of a sorted queue that is out of its lockout.
func free(queue []Device) []Device {
	if i := slices.IndexFunc(queue, func(d Device) bool { return d.Locked > 0 }); i >= 0 {
		return queue[:i]
	}
	return queue
}
