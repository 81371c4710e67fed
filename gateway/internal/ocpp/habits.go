package ocpp

import (
	"crypto/sha256"
	"encoding/hex"
	"slices"
	"time"
)

const (
	// A driver's own visits count from the fifth on, and the site's from the twentieth.
	driverLeast, driverMost = 5, 10
	siteLeast, siteMost     = 20, 200
	mostDrivers             = 10_000
	// caution is the share of past visits that may have been shorter, or hungrier, than the next is taken to be.
	caution = 0.1
)

// A habit is how long a vehicle stays, and how much it takes.
type habit struct {
	Stay      time.Duration `json:"stay_ns"`
	EnergyKWh float64       `json:"energy_kwh"`
}

// plausible is false for a driver who only tried the plug, and for a damaged record.
func (h habit) plausible() bool {
	return h.Stay >= 5*time.Minute && h.Stay < longestStay && h.EnergyKWh > overrunKWh && h.EnergyKWh < mostKWh
}

// habits are the latest visits, oldest first.
type habits struct {
	Site    []habit            `json:"site"`
	Drivers map[string][]habit `json:"drivers"`
}

// digest returns a name for a driver that doesn't show the token.
func digest(token text) string {
	if token == "" {
		return ""
	}
	sum := sha256.Sum256([]byte(token))
	return hex.EncodeToString(sum[:8])
}

func (h *habits) learn(driver string, seen habit) {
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

func keepLast(visits []habit, n int) []habit { return visits[max(len(visits)-n, 0):] }

// expect returns a short stay and a large need, by the driver's visits or else the site's. With too
// few of either it returns the fallback.
func (h *habits) expect(driver string, fallback habit) habit {
	switch own := h.Drivers[driver]; {
	case len(own) >= driverLeast:
		return cautious(own)
	case len(h.Site) >= siteLeast:
		return cautious(h.Site)
	}
	return fallback
}

func cautious(visits []habit) habit {
	var stays []time.Duration
	var needs []float64
	for _, v := range visits {
		stays, needs = append(stays, v.Stay), append(needs, v.EnergyKWh)
	}
	slices.Sort(stays)
	slices.Sort(needs)
	beyond := int(caution * float64(len(visits)-1))
	return habit{Stay: stays[beyond], EnergyKWh: needs[len(needs)-1-beyond]}
}
