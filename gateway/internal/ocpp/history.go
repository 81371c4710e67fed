package ocpp

import (
	"crypto/sha256"
	"encoding/hex"
	"slices"
	"time"
)

const (
	// A driver's own visits are used once there are driverLeast, and the last driverMost are kept. Likewise
	// the site's.
	driverLeast, driverMost = 5, 10
	siteLeast, siteMost     = 20, 200
	mostDrivers             = 10_000
	// The next visit is taken to be shorter than all but cautionShare of the past ones, and likewise to
	// need more energy.
	cautionShare = 0.1
)

// A pastVisit is how long a vehicle stayed, and how much it took. It also serves as the guess for the next.
type pastVisit struct {
	Stay      time.Duration `json:"stay_ns"`
	EnergyKWh float64       `json:"energy_kwh"`
}

// plausible is false for a driver who only tried the plug, and for a damaged record.
func (h pastVisit) plausible() bool {
	return h.Stay >= 5*time.Minute && h.Stay < longestStay && h.EnergyKWh > overrunKWh && h.EnergyKWh < mostKWh
}

// history holds the latest visits, oldest first: all those of the site, and those of each driver.
type history struct {
	Site    []pastVisit            `json:"site"`
	Drivers map[string][]pastVisit `json:"drivers"`
}

// digest returns a name for a driver that doesn't show the token.
func digest(token text) string {
	if token == "" {
		return ""
	}
	sum := sha256.Sum256([]byte(token))
	return hex.EncodeToString(sum[:8])
}

func (h *history) learn(driver string, seen pastVisit) {
	if !seen.plausible() {
		return
	}
	h.Site = keepLast(append(h.Site, seen), siteMost)
	if driver == "" {
		return
	}
	if h.Drivers[driver] == nil && len(h.Drivers) >= mostDrivers {
		for other := range h.Drivers {
			delete(h.Drivers, other) // whichever comes first makes room
			break
		}
	}
	h.Drivers[driver] = keepLast(append(h.Drivers[driver], seen), driverMost)
}

func keepLast(visits []pastVisit, n int) []pastVisit { return visits[max(len(visits)-n, 0):] }

// expect returns a short stay and a large need, by the driver's visits or else the site's. With too
// few of either it returns the fallback.
func (h *history) expect(driver string, fallback pastVisit) pastVisit {
	switch own := h.Drivers[driver]; {
	case len(own) >= driverLeast:
		return cautious(own)
	case len(h.Site) >= siteLeast:
		return cautious(h.Site)
	}
	return fallback
}

func cautious(visits []pastVisit) pastVisit {
	var stays []time.Duration
	var needs []float64
	for _, v := range visits {
		stays, needs = append(stays, v.Stay), append(needs, v.EnergyKWh)
	}
	slices.Sort(stays)
	slices.Sort(needs)
	beyond := int(cautionShare * float64(len(visits)-1))
	return pastVisit{Stay: stays[beyond], EnergyKWh: needs[len(needs)-1-beyond]}
}
