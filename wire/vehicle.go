package wire

import (
	"cmp"
	"time"
)

// The bounds of a vehicle's rating and of the energy that it needs, beyond any lorry's.
const (
	maxVehicleKW  = 5000
	maxVehicleKWh = 10_000
)

// VisitEvent is a change in a vehicle's visit.
type VisitEvent string

// The events of a visit, in their order.
const (
	Arrived VisitEvent = "arrived"
	// LaxityExpired means that the vehicle must charge at full power to meet its deadline.
	LaxityExpired VisitEvent = "expired"
	// Departed means that it has left, or needs no more energy.
	Departed VisitEvent = "departed"
)

// Visit is an event of one vehicle's stay at a charger.
//
// Its subject is gridloop.fleet.<fleet>.visit.
type Visit struct {
	Fleet string    `json:"-"`
	Time  time.Time `json:"time"`
	// Vehicle is a name that no other visit has, so that a repeated event is known as one.
	Vehicle string `json:"vehicle"`
	// Event is [Arrived], or [LaxityExpired] when the vehicle must charge at full power to meet its deadline, or [Departed]
	// when it has left or is full.
	Event VisitEvent `json:"event"`
	// RatedKW is its full charging power.
	RatedKW float64 `json:"rated_kw,omitempty"`
	// EnergyKWh and Deadline are the energy that it still needs, and by when.
	EnergyKWh float64   `json:"energy_kwh,omitempty"`
	Deadline  time.Time `json:"deadline,omitzero"`
}

// Subject implements Message.
func (m Visit) Subject() string { return root + "fleet." + m.Fleet + ".visit" }

// When implements Message.
func (m Visit) When() time.Time { return m.Time }

// Validate implements Message.
func (m Visit) Validate() error {
	return cmp.Or(
		ValidateID(m.Fleet), validTime("time", m.Time), validNames("vehicle", []string{m.Vehicle}),
		oneOf("event", m.Event, Arrived, LaxityExpired, Departed), validTime("deadline", cmp.Or(m.Deadline, m.Time)),
		within("rated_kw", m.RatedKW, 0, maxVehicleKW), within("energy_kwh", m.EnergyKWh, 0, maxVehicleKWh),
	)
}

// Vehicles counts the vehicles that are charging.
type Vehicles struct {
	// Flexible and Urgent are the numbers with time to spare, and without.
	Flexible int `json:"flexible"`
	Urgent   int `json:"urgent"`
	// FlexibleKW and UrgentKW are their summed ratings.
	FlexibleKW float64 `json:"flexible_kw"`
	UrgentKW   float64 `json:"urgent_kw"`
}

func (v *Vehicles) validate() error {
	if v == nil {
		return nil
	}
	return cmp.Or(
		within("vehicles.flexible", float64(v.Flexible), 0, maxCount), within("vehicles.urgent", float64(v.Urgent), 0, maxCount),
		within("vehicles.flexible_kw", v.FlexibleKW, 0, maxKW), within("vehicles.urgent_kw", v.UrgentKW, 0, maxKW),
	)
}
