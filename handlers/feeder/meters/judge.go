package meters

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/gridloop/gridloop/internal/doubt"
	"github.com/gridloop/gridloop/internal/timeline"
	"github.com/gridloop/gridloop/wire"
)

// maxReasons is how many of a batch's cells are reported one by one.
const maxReasons = 3

// batch is a meter message, with what Judge has found in it so far.
type batch struct {
	wire.Meter
	now    time.Time
	uptime time.Duration

	power, voltage bool // whether any cell of that kind was believed
	news           bool // whether any believed value was new
	// lead becomes [State.Lead].
	lead time.Duration

	reasons  []error // the first few
	setAside int
}

// Judge is Read with each cell judged against what was expected of it. It returns why cells were set aside,
// and an error in place of that if all were. A cell that is set aside leaves its bus as it was, but counts
// towards confirming the next. An unknown or repeated bus is an error; [Spots.DropMisplaced] removes such
// rows.
func (p *Picture) Judge(m wire.Meter, now time.Time) (setAside []error, err error) {
	if err := p.locate(m.Bus); err != nil {
		return nil, err
	}
	if len(m.Volts) > 0 {
		m.VoltagePU = m.Volts // each cell is converted by its own bus
	}
	if err := p.checkFrozen(p.hasNewCell(m)); err != nil {
		return nil, err
	}
	m.Time, now = m.Time.UTC(), now.UTC()
	b := batch{Meter: m, now: now, uptime: p.uptime(now)}
	if len(m.PKW) > 0 {
		p.judgePower(&b)
	}
	if b.power {
		p.runControls(m.Time, now)
	}
	p.inferMoves(m, now)
	if len(m.VoltagePU) > 0 {
		p.judgeVoltages(&b)
	}
	if more := b.setAside - len(b.reasons); more > 0 {
		last := &b.reasons[maxReasons-1]
		*last = fmt.Errorf("%w (and %d more cells of the batch)", *last, more)
	}
	if !b.power && !b.voltage {
		if b.setAside > 1 {
			return nil, fmt.Errorf("%w; all %d cells of the batch are set aside", b.reasons[0], b.setAside)
		}
		return nil, errors.Join(b.reasons...)
	}
	if b.power {
		p.State.Lead = b.lead
	}
	p.accept(m.Time, now, b.news, b.power)
	p.noteErrors(now)
	p.learn(now)
	return b.reasons, nil
}

// hasNewCell reports whether the located batch has a value that is not its cell's last.
func (p *Picture) hasNewCell(m wire.Meter) bool {
	for row, bus := range p.rows {
		b := &p.State.Buses[bus]
		isNew := func(column wire.Column, c *Cell, unit float64) bool {
			return len(column) > 0 && (c.Readings == 0 || column[row]/unit != c.Last)
		}
		if isNew(m.PKW, &b.P, 1) || isNew(m.QKVAr, &b.Q, 1) || isNew(m.VoltagePU, &b.V, cmp.Or(b.VoltsPerPU, 1)) {
			return true
		}
	}
	return false
}

// leaveOut counts a cell that is set aside.
func (b *batch) leaveOut(why error) {
	b.setAside++
	if len(b.reasons) < maxReasons {
		b.reasons = append(b.reasons, why)
	}
}

// refuse sets a cell's value aside.
func (b *batch) refuse(c *Cell, why error) {
	b.leaveOut(why)
	c.Fault = c.Fault.Note(why, b.now)
	c.Fault.Last = b.Time
}

// timely reports whether a row's timestamp follows those of its meter, and returns the meter as it
// will be if the value is believed.
func (p *Picture) timely(b *batch, row int, meter *Meter, c *Cell) (Meter, bool) {
	next := Meter{Source: meter.Source, Skew: meter.Skew, Uptime: b.uptime}
	err := next.Admit(b.Time, b.now, p.staleAfter)
	if err != nil {
		meter.Source = next.Source
	} else if c.Fault != nil && b.Time.Equal(c.Fault.Last) {
		// A doubted value that is delivered twice mustn't confirm itself.
		err = fmt.Errorf("repeated: a reading for %s has arrived already", b.Time.Format(time.RFC3339Nano))
	}
	if err != nil {
		b.leaveOut(fmt.Errorf("bus %s: %w", b.Bus[row], err))
		return next, false
	}
	next.Skew.Follow(&next.Source, b.now, p.staleAfter)
	return next, true
}

// WrongClocks returns the buses with a fresh meter whose clock stays off, and the skew of the first.
func (p *Picture) WrongClocks(now time.Time) (buses []string, first timeline.Skew) {
	for i, name := range p.model.Buses() {
		b := &p.State.Buses[i]
		for _, m := range [...]*Meter{&b.Power, &b.Voltage} {
			if m.Skew.Wrong(now, p.staleAfter) && m.Fresh(now, p.staleAfter) {
				buses, first = append(buses, name), cmp.Or(first, m.Skew)
				break
			}
		}
	}
	return buses, first
}

// judgeCell reports whether a value is believed. If it confirms doubted ones, lead is the time since
// the first of those.
func (p *Picture) judgeCell(b *batch, row int, column string, c *Cell, value float64, e doubt.Expectation) (lead time.Duration, believed bool) {
	field := func() string { return column + " of bus " + b.Bus[row] }
	if !p.AcceptFrozen && c.frozen(value, b.uptime) {
		b.refuse(c, fmt.Errorf("frozen: %s used to change at every reading, and has been %.6g for %v", field(), value, frozenAfter))
		return 0, false
	}
	check := c.Fault.Pending()
	d := Judge(&check, value, e)
	if d == nil || !d.Impossible {
		c.learn(value, e)
	}
	// If the meter fell silent between two doubted values, the time before the silence doesn't count
	// towards the lead.
	unbroken := c.Fault != nil && c.Fault.Count > 0 && b.now.Sub(c.Fault.Heard) <= p.staleAfter
	if d != nil {
		b.refuse(c, d.Of(field()))
		c.Fault.Check = check
		if check.Count == 1 || !unbroken {
			c.Fault.Began = b.Time
		}
		return 0, false
	}
	if unbroken && math.Abs(value-c.Fault.Suspect) < math.Abs(value-e.Value) {
		lead = max(b.Time.Sub(c.Fault.Began), 0)
	}
	b.news = b.news || c.Readings == 0 || value != c.Last
	c.believe(value, b.uptime)
	return lead, true
}

// Faults calls yield for each bus's cells whose newest value was set aside.
func (p *Picture) Faults(yield func(bus string, f *Fault)) {
	for i, name := range p.model.Buses() {
		b := &p.State.Buses[i]
		for _, f := range [...]*Fault{b.P.Fault, b.Q.Fault, b.V.Fault} {
			if f != nil {
				yield(name, f)
			}
		}
	}
}
