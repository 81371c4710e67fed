package threephase

import (
	"math"
	"math/cmplx"
)

// A CapacitorControl closes and opens the steps of a capacitor.
type CapacitorControl struct {
	Name      string
	Capacitor int
	Terminal  Terminal // where it measures current and power
	Probes    [][2]int // for each phase, the nodes between which it measures voltage

	Quantity Quantity
	On, Off  float64 // the values of the quantity at which it closes and opens
	Hour     float64 // the time of day, for TimeOfDay

	VoltageSensor, CurrentSensor Sensor
	PTRatio, CTRatio             float64

	// Override makes it close below MinVolts and open above MaxVolts, whatever the quantity.
	Override           bool
	MinVolts, MaxVolts float64

	// PowerFactor closes a first step only above FirstKVAr, and later ones above NextKVAr.
	FirstKVAr, NextKVAr float64

	OnDelayS, OffDelayS, DischargeS float64
}

// A Quantity is what a capacitor's control follows.
type Quantity int

// The quantities.
const (
	Current       Quantity = iota // amperes over CTRatio
	Voltage                       // volts over PTRatio
	ReactivePower                 // kvar
	PowerFactor                   // from 0 to 1 when lagging, and on from 1 to 2 when leading
	TimeOfDay                     // hours
)

// pending returns the move that the control wants in a solution, if any.
func (c *CapacitorControl) pending(s *Solver, volts Voltages) []Action {
	closed := s.positions[c.Capacitor].ClosedSteps
	sensed := c.VoltageSensor.magnitude(volts.across(c.Probes)) / c.PTRatio
	on, off := c.pastSettings(s, volts, sensed)
	if c.Override && c.Quantity != Voltage {
		tooLow, tooHigh := closed == 0 && sensed < c.MinVolts, sensed > c.MaxVolts
		on, off = on || tooLow, off || tooHigh
	}
	action := Action{Control: c.Name, Element: c.Capacitor}
	switch {
	case off && closed > 0:
		action.Steps, action.DelayS = -1, c.OffDelayS
	case on && closed < len(s.circuit.Elements[c.Capacitor].Steps):
		action.Steps, action.DelayS, action.DischargeS = 1, c.OnDelayS, c.DischargeS
	default:
		return nil
	}
	return []Action{action}
}

// pastSettings reports whether the quantity is past the setting for closing, and for opening.
func (c *CapacitorControl) pastSettings(s *Solver, volts Voltages, sensedVolts float64) (on, off bool) {
	switch c.Quantity {
	case Voltage:
		return sensedVolts < c.On, sensedVolts > c.Off
	case Current:
		phases := s.circuit.Elements[c.Terminal.Element].Phases
		amps := c.CurrentSensor.magnitude(s.currents(c.Terminal, volts)[:phases]) / c.CTRatio
		return amps > c.On, amps < c.Off
	case TimeOfDay:
		if c.Off > c.On {
			on = c.Hour >= c.On && c.Hour < c.Off
			return on, !on
		}
		return c.Hour >= c.On, c.Hour >= c.Off && c.Hour < c.On
	}
	kva := s.power(c.Terminal, volts)
	if c.Quantity == ReactivePower {
		return imag(kva) > c.On, imag(kva) < c.Off
	}
	factor, enoughKVAr := 1.0, c.NextKVAr
	if kva != 0 {
		factor = math.Abs(real(kva)) / cmplx.Abs(kva)
	}
	if imag(kva) < 0 {
		factor = 2 - factor
	}
	if s.positions[c.Capacitor].ClosedSteps == 0 {
		enoughKVAr = c.FirstKVAr
	}
	return factor < c.On && imag(kva) > enoughKVAr, factor > c.Off
}
