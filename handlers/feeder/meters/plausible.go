package meters

import (
	"fmt"
	"math"
	"time"

	"github.com/gridloop/gridloop/wire"
)

const (
	// A batch is in W if it exceeds both multiples: of its own buses' nominal load, and
	// of the whole feeder's.
	wattsOverBuses  = 50
	wattsOverFeeder = 3

	// A batch has its sign reversed if it has at least leastBuses loaded buses, and nearly all of them
	// supply both real and reactive power.
	leastBuses = 3
	nearlyAll  = 0.9

	// frozenAfter is how long all of a feeder's readings may keep their values.
	frozenAfter = 5 * time.Minute
)

// checkUnit refuses the located batch if its power is evidently in W.
func (p *Picture) checkUnit(m wire.Meter) error {
	var kw, nominalKW float64
	for row, value := range m.PKW {
		kw += math.Abs(value)
		nominalKW += math.Abs(p.nominal.PKW[p.rows[row]])
	}
	if p.feederKW > 0 && kw > wattsOverBuses*nominalKW && kw > wattsOverFeeder*p.feederKW {
		return fmt.Errorf("p_kw sums to %.0f, but the nominal load of these buses is %.0f kW and of the feeder %.0f kW: is it in W?", kw, nominalKW, p.feederKW)
	}
	return nil
}

// checkSign refuses the located batch if its sign is evidently reversed. Real export
// leaves the loads' reactive power positive.
func (p *Picture) checkSign(m wire.Meter) error {
	var loaded, negative int
	for row, kvar := range m.QKVAr {
		if bus := p.rows[row]; p.nominal.PKW[bus] > 0 && p.nominal.QKVAr[bus] > 0 {
			loaded++
			if m.PKW[row] < 0 && kvar < 0 {
				negative++
			}
		}
	}
	if loaded >= leastBuses && float64(negative) >= nearlyAll*float64(loaded) {
		return fmt.Errorf("p_kw and q_kvar are negative at %d of %d loaded buses, but consumption is positive: is the sign reversed?", negative, loaded)
	}
	return nil
}

// hasNews reports whether the located batch has a value that the picture lacks.
func (p *Picture) hasNews(m wire.Meter) bool {
	for row, bus := range p.rows {
		b := &p.State.Buses[bus]
		newPower := len(m.PKW) > 0 && (!b.Power.Seen() || b.PKW != m.PKW[row] || b.QKVAr != p.reactive(m, row, bus))
		newVoltage := len(m.VoltagePU) > 0 && (!b.Voltage.Seen() || b.VoltagePU != m.VoltagePU[row])
		if newPower || newVoltage {
			return true
		}
	}
	return false
}

// checkFrozen refuses a batch without news once the whole feeder has long had none. One
// bus alone may well be steady.
func (p *Picture) checkFrozen(news bool) error {
	if news || p.AcceptFrozen || p.State.Uptime-p.State.Changed < frozenAfter {
		return nil
	}
	reporting := 0
	for i := range p.State.Buses {
		if b := &p.State.Buses[i]; p.State.Uptime-max(b.Power.Uptime, b.Voltage.Uptime) < frozenAfter/2 {
			reporting++
		}
	}
	if reporting < 2 {
		return nil
	}
	return fmt.Errorf("frozen: no value of the %d reporting buses has changed for %v", reporting, frozenAfter)
}
