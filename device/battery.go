package device

import (
	"math"
	"time"

	"github.com/gridloop/gridloop/wire"
)

// Battery follows commands by the policy of Jang, Ozay and Mathieu: u moves its
// power the share |u| of the way to full charging (u > 0) or full discharging.
// It never asks for power that would overfill or empty it within a step, and it
// goes idle when commands stop.
//
// Set the exported fields, keep EnergyKWh current, and run the inverter at Power.
type Battery struct {
	CapacityKWh float64
	// ChargeKW and DischargeKW are the ratings. Both are positive.
	ChargeKW, DischargeKW float64
	// ChargeEfficiency and DischargeEfficiency are in (0, 1].
	ChargeEfficiency, DischargeEfficiency float64
	// Step is the longest time between two calls of Power.
	Step time.Duration
	// EnergyKWh is the energy stored.
	EnergyKWh float64

	powerKW float64
	until   time.Time
}

// Follow acts on a command, for a battery at p. A blocked battery holds its power.
func (b *Battery) Follow(now time.Time, c wire.Command, p Place) {
	b.Obey(p.U(c), holdUntil(c, now))
}

// Obey acts on u, and holds the new power until the given time.
func (b *Battery) Obey(u float64, until time.Time) {
	b.powerKW, b.until = b.PowerAfter(u), until
}

// Power returns the power to run at for the next step, positive when charging.
func (b *Battery) Power(now time.Time) float64 {
	if !now.Before(b.until) {
		b.powerKW = 0
	}
	b.powerKW = b.PowerAfter(0)
	return b.powerKW
}

// PowerAfter returns the power that u would bring it to from the one that it runs at, and
// changes nothing.
func (b *Battery) PowerAfter(u float64) float64 {
	p := b.powerKW
	if u > 0 {
		p += u * (b.ChargeKW - p)
	} else {
		p += u * (b.DischargeKW + p)
	}
	if b.farFromLimits(p) {
		return p
	}
	// The paper's equation 4 clips only in the direction of u, which lets a small
	// negative command overfill a charging battery.
	hours := b.Step.Hours()
	fills := max(b.CapacityKWh-b.EnergyKWh, 0) / (b.ChargeEfficiency * hours)
	empties := max(b.EnergyKWh, 0) * b.DischargeEfficiency / hours
	return min(max(p, -empties), fills)
}

// farFromLimits reports whether two steps at this power, in either direction, would neither fill
// nor empty the battery. That is the usual case, and this test needs no division.
func (b *Battery) farFromLimits(kw float64) bool {
	kWh := math.Abs(kw) * float64(b.Step) * (2 / float64(time.Hour))
	return kWh*b.ChargeEfficiency < b.CapacityKWh-b.EnergyKWh && kWh < b.EnergyKWh*b.DischargeEfficiency
}
