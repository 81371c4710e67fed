package threephase

import "math"

// A Load consumes or generates power between two nodes. A three-phase load is three of them.
type Load struct {
	Name       string
	From, To   int
	RatedVolts float64
	KVA        complex128 // nominal power, at the rated voltage
	Response
}

// A Response says how power follows u, the voltage across a load over its rated voltage.
//
// The model holds from MinPU to MaxPU. Above that range a load is an impedance. Below it, its
// current falls linearly to that of its nominal impedance at LowPU, and then follows that
// impedance. With a LowPU of 0 it is therefore an impedance below MinPU too.
type Response struct {
	Model               Model
	LowPU, MinPU, MaxPU float64

	ExponentP, ExponentQ float64    // of Exponential
	SharesP, SharesQ     [3]float64 // of Polynomial: constant impedance, current and power
	CutoffPU             float64    // Polynomial drops out around this voltage, unless it is 0
}

// A Model is a law of power against voltage.
type Model int

// The models. Outside their range, MotorLike and Exponential are the same as ConstantPower.
const (
	ConstantPower     Model = iota
	ConstantImpedance       // at any voltage
	ConstantCurrent
	MotorLike      // P is constant, and Q an impedance
	Exponential    // P and Q are powers of u
	Polynomial     // a mix of the first three
	FixedVars      // P and Q are constant; outside the range, Q is the nominal impedance
	FixedReactance // P is constant, and Q is the nominal impedance at any voltage
	CurrentLimited // constant power above MinPU, and constant current below
	ThirdOutside   // ConstantPower, but with a third of its admittance outside the range, as OpenDSS's one-phase delta generators have
)

// cutoffSharpness is the slope of the tanh with which a Polynomial load drops out.
const cutoffSharpness = 500

// factors returns the load's conductance and susceptance at u², as multiples of their nominal values.
func (r *Response) factors(uSquared float64) (g, b float64) {
	inRange := uSquared > r.MinPU*r.MinPU && uSquared <= r.MaxPU*r.MaxPU
	if r.Model == ConstantPower && inRange { // by far the commonest case, and it needs no root
		g = 1 / uSquared
		return g, g
	}
	u := math.Sqrt(uSquared)
	if r.Model == ConstantImpedance || u <= r.LowPU {
		return 1, 1
	}
	power := r.limited(u, func(u float64) float64 { return 1 / u })
	current := r.limited(u, func(float64) float64 { return 1 })
	switch {
	case r.Model == ConstantCurrent:
		return current, current
	case r.Model == MotorLike && inRange, r.Model == FixedReactance && inRange:
		return power, 1
	case r.Model == Exponential && inRange:
		logU := math.Log(u)
		return math.Exp((r.ExponentP - 2) * logU), math.Exp((r.ExponentQ - 2) * logU)
	case r.Model == Polynomial:
		connected := 1.0
		if r.CutoffPU > 0 {
			connected = (1 + math.Tanh(cutoffSharpness*(u-r.CutoffPU))) / 2
		}
		mix := func(shares [3]float64) float64 { return connected * (shares[0] + shares[1]*current + shares[2]*power) }
		return mix(r.SharesP), mix(r.SharesQ)
	case r.Model == FixedVars && !inRange, r.Model == FixedReactance:
		if u <= r.MinPU {
			power = 1 / (r.MinPU * r.MinPU)
		}
		return power, 1
	case r.Model == ThirdOutside && !inRange:
		return power / 3, power / 3
	case r.Model == CurrentLimited:
		g = 1 / (u * max(u, r.MinPU))
		return g, g
	}
	return power, power
}

// limited returns the per-unit admittance at u of a load whose per-unit current is given within its range.
func (r *Response) limited(u float64, current func(u float64) float64) float64 {
	switch {
	case u <= r.MinPU:
		share := (u - r.LowPU) / (r.MinPU - r.LowPU)
		return (r.LowPU + share*(current(r.MinPU)-r.LowPU)) / u
	case u > r.MaxPU:
		return current(r.MaxPU) / r.MaxPU
	}
	return current(u) / u
}

// admittance returns the load's admittance when it is asked for some power and has some voltage across it.
func (l *Load) admittance(kva, across complex128) complex128 {
	perSquareVolt := 1 / (l.RatedVolts * l.RatedVolts)
	g, b := l.factors(squared(across) * perSquareVolt)
	return complex(1000*perSquareVolt*real(kva)*g, -1000*perSquareVolt*imag(kva)*b)
}

// inMatrix returns the admittance that stands for the load in the factored matrix. A generator
// has none, since a negative conductance could cancel a pivot.
func (l *Load) inMatrix() complex128 {
	if real(l.KVA) < 0 {
		return 0
	}
	scale := 1000 / (l.RatedVolts * l.RatedVolts)
	return complex(scale*real(l.KVA), -scale*imag(l.KVA))
}

func squared(z complex128) float64 { return real(z)*real(z) + imag(z)*imag(z) }
