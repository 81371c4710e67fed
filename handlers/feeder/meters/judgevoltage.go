package meters

import (
	"fmt"
	"math"

	"github.com/gridloop/gridloop/internal/doubt"
)

const (
	// leastTolerancePU is an error in a voltage that is always believed. A meter with few readings
	// behind it, or none lately, may be off by up to unknownPU more.
	leastTolerancePU, unknownPU = 0.002, 0.01
	// blindTolerancePU is the tolerance while there is no power flow to compare with. No constraint set is
	// published then, so a wrong value moves none.
	blindTolerancePU = 0.15
	// outagePU is the voltage below which a bus is out, or its meter is.
	outagePU = 0.5
	// A feeder in service stays between these voltages, since protection trips beyond them. A value outside
	// them can't be confirmed by other meters, and never moves a constraint set.
	leastServicePU, mostServicePU = 0.7, 1.2

	// A first reading in volts must be within these shares of a nominal voltage. They are less than √3
	// apart, so that no reading fits both the voltage between lines and that to neutral.
	leastVoltsPU, mostVoltsPU = 0.7, 1.2
)

// judgeVoltages takes in the voltages that are believed. The batch's power has been taken in already.
func (p *Picture) judgeVoltages(b *batch) {
	solved := p.hasFlow(b.now)
	expected := p.expected[:len(p.rows)]
	p.surprises = p.surprises[:0]
	for row, i := range p.rows {
		pu, _, _ := p.perUnit(i, b.VoltagePU[row])
		e := p.expectVoltage(b, i, pu, solved)
		if miss := pu - e.Value; math.Abs(miss) > e.Tolerance/2 && inService(pu) {
			p.surprises = append(p.surprises, surprise{row, miss})
		}
		expected[row] = e
	}

	for row, i := range p.rows {
		bus := &p.State.Buses[i]
		meter, ok := p.timely(b, row, &bus.Voltage, &bus.V)
		if !ok {
			continue
		}
		pu, voltsPerPU, err := p.perUnit(i, b.VoltagePU[row])
		if err != nil {
			b.refuse(&bus.V, err)
			continue
		}
		bus.Stuck = solved && p.stuck(i, pu)
		if bus.Stuck {
			p.refuseStuck(b, row)
			continue
		}
		e := expected[row]
		miss := pu - e.Value
		flowAgrees := solved && pu >= outagePU && math.Abs(pu-p.flow.Voltage(i)[0]) <= leastTolerancePU
		shared := math.Abs(miss) > e.Tolerance && inService(pu) && p.othersShare(surprise{row, miss})
		e.Corroborated = flowAgrees || shared
		lead, believed := p.judgeCell(b, row, "voltage_pu", &bus.V, pu, e)
		if !believed {
			continue
		}
		bus.Voltage, bus.VoltagePU, bus.VoltsPerPU, bus.VoltageLead, b.voltage = meter, pu, voltsPerPU, lead, true
		bus.VoltagePace.Note(b.Time, b.now, p.staleAfter)
		if shared || bus.Jump.Count > 0 {
			// The cells of one batch can all be wrong together, so only the next reading confirms the jump.
			e.Corroborated = flowAgrees
			if solved && bus.Jump.Count > 0 {
				e.Value = p.flow.Voltage(i)[0] + p.expectedError(i, b.now)
			}
			_ = bus.Jump.Judge(pu, e) // only Jump.Count is used: it is positive while the jump awaits confirmation
		}
		p.noteFlow(i, solved)
	}
}

func inService(pu float64) bool { return pu >= leastServicePU && pu <= mostServicePU }

// A surprise is how far a row's voltage is from the expected one.
type surprise struct {
	row int
	pu  float64
}

// othersShare reports whether another meter of the batch has moved the same way, by a like amount.
func (p *Picture) othersShare(s surprise) bool {
	for _, other := range p.surprises {
		if ratio := other.pu / s.pu; other.row != s.row && ratio >= 0.5 {
			return true
		}
	}
	return false
}

// expectVoltage returns what is expected of a bus that reads pu.
func (p *Picture) expectVoltage(b *batch, i int, pu float64, solved bool) doubt.Expectation {
	bus := &p.State.Buses[i]
	e := doubt.Expectation{Value: 1, Tolerance: blindTolerancePU, Max: maxVoltagePU}
	if bus.Voltage.Seen() {
		e.Value = bus.VoltagePU
	}
	if !solved {
		return e
	}
	// Power and voltage may come in separate messages, so the voltage may not show the newest load yet.
	// Expect whichever of the last and the computed voltage is nearer.
	computed := p.flow.Voltage(i)[0] + p.expectedError(i, b.now)
	if !bus.Voltage.Seen() || !(math.Abs(pu-e.Value) < math.Abs(pu-computed)) {
		e.Value = computed
	}
	known := float64(bus.V.Readings)
	if !bus.Voltage.Fresh(b.now, p.staleAfter) {
		known = 0
	}
	e.Tolerance = leastTolerancePU + believedSigmas*bus.V.sigma() + unknownPU/(1+known)
	return e
}

// perUnit returns a bus's reading in p.u. If the reading was in volts, it also returns the base voltage. A
// meter keeps the base of its last reading, so that a deep sag between lines is not taken for a normal
// voltage to neutral.
func (p *Picture) perUnit(bus int, value float64) (pu, voltsPerPU float64, err error) {
	if value != 0 && !(value > maxVoltagePU) {
		return value, 0, nil // the usual case, which needs no base
	}
	return basesOf(p.model, bus).perUnit(p.model.Buses()[bus], value, p.State.Buses[bus].VoltsPerPU)
}

// perUnit converts a reading of the named bus. Known is the base of its last reading, or 0.
func (b bases) perUnit(bus string, value, known float64) (pu, voltsPerPU float64, err error) {
	if value == 0 {
		return 0, known, nil
	}
	if !(value > maxVoltagePU) {
		return value, 0, nil
	}
	refuse := func(why string, args ...any) (float64, float64, error) {
		return math.NaN(), 0, fmt.Errorf("voltage_pu of bus %s is %.6g, and can't be over %d p.u.: %s",
			bus, value, maxVoltagePU, fmt.Sprintf(why, args...))
	}
	lineToLine, toNeutral := b.lineToLine, b.toNeutral
	fits := func(base float64) bool { return value >= leastVoltsPU*base && value <= mostVoltsPU*base }
	switch {
	case value <= mostVoltsPU*known:
		return value / known, known, nil
	case fits(lineToLine):
		return value / lineToLine, lineToLine, nil
	case fits(toNeutral):
		return value / toNeutral, toNeutral, nil
	case b == bases{}:
		return refuse("it may be in volts, but the feeder's file gives the bus no nominal voltage")
	case fits(lineToLine/1000) || fits(toNeutral/1000):
		return refuse("it seems to be in kV; send p.u. or volts")
	case fits(100):
		return refuse("it seems to be a percentage, or the volts of an instrument transformer")
	case fits(1000):
		return refuse("it is about 1,000 times too large")
	case lineToLine == 0 || toNeutral == 0:
		return refuse("as volts it doesn't fit the %.0f V there", lineToLine+toNeutral)
	}
	return refuse("as volts it fits neither the bus's %.0f V between lines nor its %.0f V to neutral", lineToLine, toNeutral)
}
