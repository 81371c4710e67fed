package field

import (
	"math/rand/v2"
	"time"

	"github.com/gridloop/gridloop/config"
)

const (
	// Each device is offline or opted out for offlineShare of every offlineCycle.
	offlineShare = 0.2
	offlineCycle = 20 * time.Hour
	// mostLoss is the share of its commands that the worst connection loses.
	mostLoss = 0.04
)

// Connection is a device's own link to its fleet's commands. The zero value is perfect.
type Connection struct {
	loss float64
	// The device is offline for the share offlineFor of the cycle, from the share offlineFrom.
	offlineFrom, offlineFor float64
}

// DrawConnection returns a device's connection.
func DrawConnection(effects config.Effects, rng *rand.Rand) Connection {
	c := Connection{loss: uniform(rng, 0, mostLoss), offlineFrom: rng.Float64()}
	if !effects.Has(config.EffectLoss) {
		c.loss = 0
	}
	if effects.Has(config.EffectOffline) {
		c.offlineFor = offlineShare
	}
	return c
}

// OfflineClock returns how far through their cycle the connections are, from 0 up to 1.
func OfflineClock(elapsed time.Duration) float64 {
	return float64((elapsed%offlineCycle+offlineCycle)%offlineCycle) / float64(offlineCycle)
}

// Offline reports whether the device is offline or opted out, at a value of OfflineClock.
func (c Connection) Offline(clock float64) bool {
	since := clock - c.offlineFrom
	if since < 0 {
		since++
	}
	return since < c.offlineFor
}

// Misses draws whether a message fails to reach the device.
func (c Connection) Misses(clock float64, rng *rand.Rand) bool {
	return c.loss > 0 && rng.Float64() < c.loss || c.Offline(clock)
}
