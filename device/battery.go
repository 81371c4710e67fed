package device

import "time"

// Battery follows commands by the policy of Jang, Ozay and Mathieu: u moves its
// power the share |u| of the way to full charging (u > 0) or full discharging.
// It never asks for power that would overfill or empty it within a step, and it
// goes idle when its last command expires.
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
	expires time.Time
}

// Obey acts on the u of a command that expires at the given time. A blocked
// battery obeys u = 0, and so holds its power.
func (b *Battery) Obey(now time.Time, u float64, expires time.Time) {
	b.powerKW, b.expires = b.PowerAfter(now, u), expires
}

// Power returns the power to run at for the next step, positive when charging.
func (b *Battery) Power(now time.Time) float64 {
	b.powerKW = b.PowerAfter(now, 0)
	return b.powerKW
}

// PowerAfter returns what Power would be after u, and changes nothing.
func (b *Battery) PowerAfter(now time.Time, u float64) float64 {
	p := 0.0
	if now.Before(b.expires) {
		p = b.powerKW
	}
	if u > 0 {
		p += u * (b.ChargeKW - p)
	} else {
		p += u * (b.DischargeKW + p)
	}
	// The paper's equation 4 clips only in the direction of u, which lets a small
	// negative command overfill a charging battery.
	hours := b.Step.Hours()
	fills := max(b.CapacityKWh-b.EnergyKWh, 0) / (b.ChargeEfficiency * hours)
	empties := max(b.EnergyKWh, 0) * b.DischargeEfficiency / hours
	return min(max(p, -empties), fills)
}
