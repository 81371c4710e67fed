package meters

import (
	"fmt"
	"math"
)

// noteFlow keeps the computed voltage of a bus whose meter has just given a new value, for stuck to compare
// with. For a meter that often repeats itself it does so once more at the first repeat, since the power may
// come after the voltage.
func (p *Picture) noteFlow(i int, solved bool) {
	bus := &p.State.Buses[i]
	switch isNew := bus.V.Repeats <= 1 && !bus.V.outdated(); {
	case solved && (isNew || bus.FlowPU == 0):
		bus.FlowPU = p.flow.Voltage(i)[0]
	case isNew:
		bus.FlowPU = 0
	}
}

// stuck reports whether a bus's voltage repeats exactly, although the solved power flow has clearly
// moved away from it.
func (p *Picture) stuck(i int, pu float64) bool {
	bus := &p.State.Buses[i]
	if p.AcceptFrozen || pu != bus.V.Last || bus.FlowPU == 0 || !inService(pu) {
		return false
	}
	clearly := 2*leastTolerancePU + believedSigmas*bus.V.sigma()
	if !bus.V.lively() {
		clearly += unknownPU // the meter may be coarse
	}
	computed := p.flow.Voltage(i)[0]
	return math.Abs(computed-bus.FlowPU) > clearly && math.Abs(computed-pu) > clearly
}

// refuseStuck sets a row's stuck voltage aside.
func (p *Picture) refuseStuck(b *batch, row int) {
	i := p.rows[row]
	bus := &p.State.Buses[i]
	b.refuse(&bus.V, fmt.Errorf("frozen: voltage_pu of bus %s stays at %.6g, although the metered power has moved it by %+.3f",
		b.Bus[row], bus.V.Last, p.flow.Voltage(i)[0]-bus.FlowPU))
	if !bus.V.lively() {
		// The meter may never have worked, so its difference from the power flow means nothing.
		bus.ErrorPU, bus.HasError, bus.ErrorHistory = 0, false, ErrorHistory{}
	}
}
