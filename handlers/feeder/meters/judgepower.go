package meters

import (
	"errors"
	"math"
	"slices"

	"github.com/gridloop/gridloop/internal/doubt"
	"github.com/gridloop/gridloop/wire"
)

const (
	// A change of under trivialShare of the feeder's nominal load is always believed. It would hardly move
	// a constraint set.
	trivialShare = 0.0025
	// ordinaryShare of its own load is a change that any bus may make between two readings. One
	// with few readings behind it, or none lately, may make up to unknownShare more.
	ordinaryShare, unknownShare = 0.25, 2

	// A reading is impossible if it exceeds both overBus times the bus's nominal load and overFeeder times
	// the feeder's.
	overBus, overFeeder = 300, 0.25
	// A column is in MW if nearly all of its loaded buses read less than this share of their nominal load.
	megawattShare = 0.003
)

// A powerColumn is p_kw or q_kvar of the batch being judged.
type powerColumn struct {
	name     string
	values   wire.Column
	reactive bool
	nominal  []float64 // by bus
	expected []doubt.Expectation
}

func (c *powerColumn) cell(b *Bus) (history *Cell, believed *float64) {
	if c.reactive {
		return &b.Q, &b.QKVAr
	}
	return &b.P, &b.PKW
}

// judgePower takes in the power that is believed.
func (p *Picture) judgePower(b *batch) {
	rows := len(p.rows)
	columns := [...]powerColumn{
		{name: "p_kw", values: b.PKW, nominal: p.nominal.PKW, expected: p.expected[:rows]},
		{name: "q_kvar", values: b.QKVAr, nominal: p.nominal.QKVAr, expected: p.expected[rows : 2*rows], reactive: true},
	}
	reversed, surprising := p.checkSign(b.Meter) != nil, false
	for i := range columns {
		if c := &columns[i]; len(c.values) > 0 {
			surprising = p.expectPower(b, c, reversed) || surprising
		}
	}
	corroborated := surprising && p.voltagesConfirm(b)

	for row, i := range p.rows {
		bus := &p.State.Buses[i]
		meter, ok := p.timely(b, row, &bus.Power, &bus.P)
		if !ok {
			continue
		}
		for k := range columns {
			if c := &columns[k]; len(c.values) > 0 {
				p.judgePowerCell(b, c, row, corroborated)
			}
		}
		if len(b.QKVAr) == 0 {
			p.fillMissingReactive(b, i)
		}
		if bus.P.Fault == nil {
			bus.Power, b.power = meter, true
			bus.Due = b.Time.Equal(p.State.Rounds.Time) // a straggler of the last round doesn't count for this one
		}
	}
}

// fillMissingReactive handles a row without q_kvar. A meter that has been sending it keeps its last value for
// as long as that is fresh. Any other bus has its nominal power factor.
func (p *Picture) fillMissingReactive(b *batch, i int) {
	bus := &p.State.Buses[i]
	if bus.Q.Readings > 0 {
		bus.Q.Fault = bus.Q.Fault.Note(errors.New("q_kvar is missing"), b.now)
		if b.now.Sub(bus.Q.Fault.Since) <= p.staleAfter {
			return
		}
	}
	bus.Q, bus.QKVAr = Cell{}, p.atNominalFactor(i, bus.PKW)
}

func (p *Picture) judgePowerCell(b *batch, c *powerColumn, row int, corroborated bool) {
	cell, held := c.cell(&p.State.Buses[p.rows[row]])
	value, e := c.values[row], c.expected[row]
	faulty := looksFaulty(value, e.Value, cell)
	e.Corroborated = corroborated && !faulty
	lead, believed := p.judgeCell(b, row, c.name, cell, value, e)
	switch {
	case believed:
		*held, b.lead = value, max(b.lead, lead)
		cell.Erratic = cell.Erratic || faulty
	case cell.Readings == 0:
		*held = e.Value
	}
}

// looksFaulty reports whether a value is what a failed poll, a wrong sign or a value in MW would make of
// the expected one.
func looksFaulty(value, expected float64, c *Cell) bool {
	if expected == 0 || c.Erratic {
		return false
	}
	ratio := value / expected
	firstIsReversed := ratio < 0 && c.Readings == 0
	reversed := ratio <= -0.7 && ratio >= -1.4
	return math.Abs(ratio) < 0.02 || reversed || firstIsReversed
}

// expectPower fills in what is expected of each cell of a column, and reports whether any is beyond that.
func (p *Picture) expectPower(b *batch, c *powerColumn, reversed bool) (surprising bool) {
	inWatts, inMegawatts := p.wrongUnit(c)
	level := math.NaN() // found when it is first needed
	var netKW, surprises float64
	for row, i := range p.rows {
		bus := &p.State.Buses[i]
		cell, held := c.cell(bus)
		value, nominal := c.values[row], c.nominal[i]
		e := doubt.Expectation{Value: *held}
		if cell.Readings == 0 && (!bus.Power.Seen() || c.reactive) {
			if math.IsNaN(level) {
				level = p.level(c)
			}
			e.Value = level * nominal
		}

		size := max(math.Abs(e.Value), math.Abs(nominal))
		known := float64(cell.Readings)
		if !bus.Power.Fresh(b.now, p.staleAfter) {
			known = 0
		}
		e.Tolerance = believedSigmas*cell.sigma() + size*(ordinaryShare+unknownShare/(1+known)) + p.swing(i, size)
		switch {
		case p.feederKW == 0 && cell.Readings == 0:
			e.Tolerance = math.Inf(1) // the feeder's file gives no loads
		case looksFaulty(value, e.Value, cell):
			e.Tolerance = math.Abs(e.Value) / 2
		}

		e.Max = p.mostKW(i)
		if inWatts && nominal != 0 {
			e.Max = min(e.Max, wattsOverBuses*math.Abs(nominal))
		}
		e.Min = -e.Max
		if nominal > 0 && reversed {
			e.Min = 0
		}
		if nominal > 0 && inMegawatts {
			e.Min = megawattShare * nominal
		}
		if math.Abs(value-e.Value) > e.Tolerance {
			netKW, surprises = netKW+value-e.Value, surprises+1
		}
		c.expected[row] = e
	}
	if surprises == 0 {
		return false
	}
	// Trivial changes pass, unless many of them add up.
	trivialKW := trivialShare * p.feederKW
	if math.Abs(netKW) > 2*trivialKW {
		trivialKW /= surprises
	}
	for row := range c.expected {
		e := &c.expected[row]
		e.Tolerance = max(e.Tolerance, trivialKW)
		surprising = surprising || math.Abs(c.values[row]-e.Value) > e.Tolerance
	}
	return surprising
}

// swing returns how far commands may have moved a bus with a load of the given size.
func (p *Picture) swing(bus int, size float64) float64 {
	if p.State.SwingKW == nil {
		return size // fleets that declare nothing may move all of it
	}
	return p.State.SwingKW[bus]
}

// mostKW returns the most that a bus can carry, either way.
func (p *Picture) mostKW(bus int) float64 {
	if p.feederKW == 0 {
		return math.Inf(1)
	}
	most := wattsOverFeeder * p.feederKW
	nominal := math.Hypot(p.nominal.PKW[bus], p.nominal.QKVAr[bus])
	if nominal == 0 {
		return most
	}
	return min(max(most, wattsOverBuses*nominal), max(overFeeder*p.feederKW, overBus*nominal))
}

// level returns the median of a column's values as a share of their nominal load, without its sign. It is 1
// if the buses are too few to say, or the share is itself hard to believe.
func (p *Picture) level(c *powerColumn) float64 {
	var shares []float64
	for row, bus := range p.rows {
		if c.nominal[bus] != 0 {
			shares = append(shares, c.values[row]/c.nominal[bus])
		}
	}
	if len(shares) < leastBuses {
		return 1
	}
	slices.Sort(shares)
	if median := math.Abs(shares[len(shares)/2]); median > 0.02 && median < 5 {
		return median
	}
	return 1
}

// wrongUnit reports whether a column as a whole is in W, or in MW.
func (p *Picture) wrongUnit(c *powerColumn) (watts, megawatts bool) {
	var loaded, huge, tiny, hugeKW float64
	for row, bus := range p.rows {
		value, nominal := math.Abs(c.values[row]), math.Abs(c.nominal[bus])
		if nominal == 0 {
			continue
		}
		loaded++
		if value > wattsOverBuses*nominal {
			huge, hugeKW = huge+1, hugeKW+value
		}
		if value > 0 && value < megawattShare*nominal {
			tiny++
		}
	}
	watts = huge > loaded/2 && hugeKW > wattsOverFeeder*p.feederKW
	// Reactive power may well be next to nothing everywhere.
	megawatts = !c.reactive && loaded >= leastBuses && tiny >= nearlyAll*loaded
	return watts, megawatts
}

// voltagesConfirm reports whether the batch's voltages have moved, and as the power flow of its
// power says they would.
func (p *Picture) voltagesConfirm(b *batch) bool {
	if len(b.VoltagePU) == 0 {
		return false
	}
	trial := slices.Clone(p.State.Buses)
	for row, i := range p.rows {
		trial[i].PKW, trial[i].QKVAr = b.PKW[row], p.reactive(b.Meter, row, i)
	}
	if p.flow.solve(trial) != nil {
		return false
	}
	var moved, unexplained float64
	for row, i := range p.rows {
		bus := &p.State.Buses[i]
		pu, _, err := p.perUnit(i, b.VoltagePU[row])
		if err == nil && bus.V.Readings > 0 {
			moved = max(moved, math.Abs(pu-bus.V.Last))
			unexplained = max(unexplained, math.Abs(pu-bus.ErrorPU-p.flow.Voltage(i)[0]))
		}
	}
	return moved > leastTolerancePU && unexplained < moved/4
}
