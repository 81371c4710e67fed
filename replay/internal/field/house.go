// Package field is the physics of the field world, which tests the controllers on devices that don't behave as
// they assume: houses with thermal mass and sunshine, slow inverters, households that go out, and connections
// that lose commands.
//
// It shares no code with any estimator, and the linter keeps it so. Its values are typical ones, chosen from
// the physics and not fitted to measured houses. docs/methods/worlds.md lists its effects.
package field

import (
	"math"
	"math/rand/v2"
	"time"

	"github.com/gridloop/gridloop/config"
)

const (
	// sunPerCapacity is a house's mean gain from the sun at its peak, as a share of its appliance's
	// capacity: 1.5 kW for the usual 14 kW.
	sunPerCapacity = 1.5 / 14
	// inrushS is the extra energy of a start, in seconds at running power: three times that power for 0.3 s.
	inrushS = 0.9
	// sizingMargin is the least ratio of an appliance's capacity to its house's load on the design day.
	sizingMargin = 1.2
)

// Building is a house as a survey would describe it.
type Building struct {
	ResistanceCPerKW, CapacitanceKWhPerC float64
	// HeatKW is what the running appliance adds at its rating, negative for cooling.
	HeatKW float64
}

// DrawSize returns the size of a house, relative to its fleet's mean.
func DrawSize(rng *rand.Rand) float64 { return uniform(rng, 0.6, 1.4) }

// LeastResistance returns the resistance that a house must have for an installer to have chosen this
// appliance for it: one that holds the setpoint on the design day, with a margin.
func (b Building) LeastResistance(a Appliance, setpointC float64) float64 {
	designC, sunShare := 38.0, sunPerCapacity
	if a.Heating {
		designC, sunShare = -1, 0
	}
	_, capacity := a.Performance(designC)
	envelopeKW := b.HeatKW * (capacity/sizingMargin - sunShare)
	return (setpointC - designC) / envelopeKW
}

// House is the heat balance of a building's air and its mass, and the sensor of its thermostat:
//
//	Ca dTa/dt = (To - Ta)/R + H (Tm - Ta) + Q + S/2
//	Cm dTm/dt = H (Ta - Tm) + S/2
//	τ  dTs/dt = Ta - Ts
//
// where Q is the appliance's heat and S the sun's. Each step moves one node exactly towards its balance
// with the others held, which is stable for a step of any length.
type House struct {
	massC float64
	// SensorErrorC is what the thermostat senses, less the air's temperature.
	SensorErrorC float64

	// The air's balance is the sum of each of these times its input.
	perOutdoorC, perMassC, perOutput, perSun float64
	// massPerSun is how far above the air the mass settles in full sun.
	massPerSun float64
	// The shares of the way to its balance that each node moves in a step.
	airRate, massRate, sensorRate float64

	sunKW float64 // at its peak
}

// NewHouse returns a house for b, with random values for what b doesn't give. It makes the same draws
// whichever effects are on. Call Settle before the first Step.
func NewHouse(b Building, effects config.Effects, step time.Duration, rng *rand.Rand) House {
	var (
		envelope = 1 / b.ResistanceCPerKW // kW/°C, as is coupling
		coupling = envelope * uniform(rng, 4, 8)
		airKWh   = b.CapacitanceKWhPerC * uniform(rng, 0.7, 1) // per °C, as is massKWh
		massKWh  = b.CapacitanceKWhPerC * uniform(rng, 3, 5)
		sunKW    = math.Abs(b.HeatKW) * sunPerCapacity * uniform(rng, 0.5, 1.5)
		sensorS  = uniform(rng, 30, 90)
	)
	h := House{sensorRate: 1}
	if effects.Has(config.EffectSun) {
		h.sunKW = sunKW
	}
	if effects.Has(config.EffectSensorLag) {
		h.sensorRate = -math.Expm1(-step.Seconds() / sensorS)
	}
	airSunKW := h.sunKW
	if effects.Has(config.EffectMass) {
		airSunKW /= 2
		h.massPerSun = (h.sunKW - airSunKW) / coupling
		h.massRate = -math.Expm1(-step.Hours() * coupling / massKWh)
	} else {
		coupling, airKWh = 0, b.CapacitanceKWhPerC
	}
	total := envelope + coupling
	h.perOutdoorC, h.perMassC, h.perOutput, h.perSun = envelope/total, coupling/total, b.HeatKW/total, airSunKW/total
	h.airRate = -math.Expm1(-step.Hours() * total / airKWh)
	return h
}

// Settle sets the temperature of the mass to its steady state for this air temperature and sun.
func (h *House) Settle(airC, sun float64) { h.massC = airC + sun*h.massPerSun }

// Coarse returns the house with a step that is n times as long, and a sensor that doesn't lag.
func (h *House) Coarse(n float64) House {
	coarse := *h
	coarse.airRate, coarse.massRate, coarse.sensorRate = 1-math.Pow(1-h.airRate, n), 1-math.Pow(1-h.massRate, n), 1
	return coarse
}

// Resume takes over the temperature of the mass from a copy that Coarse made.
func (h *House) Resume(from House) { h.massC = from.massC }

// Step returns the air's temperature a step later. Output is the appliance's heat as a share of its
// rating, sun the sunshine as a share of its peak, and noiseC a random change of the air.
func (h *House) Step(airC, outdoorC, output, sun, noiseC float64) float64 {
	balanceC := h.perOutdoorC*outdoorC + h.perMassC*h.massC + h.perOutput*output + h.perSun*sun
	changeC := h.airRate*(balanceC-airC) + noiseC
	airC += changeC
	h.massC += h.massRate * (airC + sun*h.massPerSun - h.massC)
	h.SensorErrorC = (1 - h.sensorRate) * (h.SensorErrorC - changeC)
	return airC
}

// Appliance is the kind of heater or air conditioner that a fleet's houses have.
type Appliance struct {
	Heating bool
	// Resistive is true of a heater with no compressor.
	Resistive bool
}

// Performance returns a running appliance's electrical power and its heat, as shares of their ratings.
// An air conditioner is rated at 32 °C, and a heat pump at 5 °C.
func (a Appliance) Performance(outdoorC float64) (power, capacity float64) {
	const least = 0.3
	switch {
	case a.Resistive:
		return 1, 1
	case a.Heating:
		power, capacity = 1+0.007*(outdoorC-5), 1+0.025*(outdoorC-5)
	default:
		power, capacity = 1+0.02*(outdoorC-32), 1-0.01*(outdoorC-32)
	}
	return max(power, least), max(capacity, least)
}

// Inrush returns what a start adds to the mean power of its step, as a share of the running power.
func (a Appliance) Inrush(step time.Duration) float64 {
	const surgeS = 0.3 // a shorter step sees only its own part
	if a.Resistive {
		return 0
	}
	return inrushS / max(step.Seconds(), surgeS)
}

// DrawMinTimes returns the least times for which an appliance runs and rests.
func (a Appliance) DrawMinTimes(rng *rand.Rand) (run, rest time.Duration) {
	if a.Resistive {
		return 0, 0
	}
	minutes := func(low, high float64) time.Duration {
		return time.Duration(uniform(rng, low, high) * float64(time.Minute))
	}
	return minutes(2, 3), minutes(3, 5)
}

func uniform(rng *rand.Rand, low, high float64) float64 { return low + (high-low)*rng.Float64() }
