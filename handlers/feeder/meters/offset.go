package meters

import (
	"slices"
	"time"

	"github.com/gridloop/gridloop/internal/grid/modelerror"
)

// The values of Picture.anchors that aren't buses.
const (
	noAnchor = -1 - iota
	unvisited
)

// OffsetPU returns the measured less the computed voltage of each bus. One without
// a fresh measurement takes the offset of its nearest ancestor with one, or else 0.
// A voltage that may not move a set leaves the offset as it was.
// The result is nil unless HasPower, the load has a solution, and some voltage is fresh.
func (p *Picture) OffsetPU(now time.Time) []float64 {
	p.findAnchors(now)
	if slices.Max(p.anchors) == noAnchor || !p.hasFlow(now) {
		return nil
	}
	offsets := make([]float64, len(p.anchors))
	for i, anchor := range p.anchors {
		offsets[i] = p.offset(i)
		if anchor != noAnchor && p.State.Buses[anchor].onlyAlerts() {
			offsets[i] = p.State.Buses[anchor].ErrorPU
		}
	}
	return offsets
}

// onlyAlerts reports whether a bus's voltage may raise an alert but not move a constraint set: it has made
// a jump that awaits confirmation, or is outside what a feeder in service can have.
func (b *Bus) onlyAlerts() bool {
	return b.V.Readings > 0 && (b.Jump.Count > 0 || !inService(b.VoltagePU))
}

// findAnchors sets each bus's anchor, whose measured error corrects its computed voltage. That is the
// nearest bus with a fresh voltage on its path to the source, itself included. A bus that has lost its
// supply is no anchor, since it says nothing of the model's error.
func (p *Picture) findAnchors(now time.Time) {
	for i := range p.anchors {
		b := &p.State.Buses[i]
		out := b.V.Readings > 0 && b.VoltagePU < outagePU
		p.anchors[i] = unvisited
		// A stuck meter still stands for the error that it last showed.
		stillStuck := b.Stuck && b.V.Fault != nil && now.Sub(b.V.Fault.Heard) <= p.staleAfter
		if (b.Voltage.Fresh(now, p.staleAfter) || stillStuck) && !out {
			p.anchors[i] = i
		}
	}
	for i := range p.anchors {
		p.inheritAnchor(i)
	}
}

func (p *Picture) inheritAnchor(bus int) int {
	if bus < 0 {
		return noAnchor
	}
	if p.anchors[bus] == unvisited {
		p.anchors[bus] = p.inheritAnchor(p.model.Parent(bus))
	}
	return p.anchors[bus]
}

// voltageOutdated reports whether a bus's voltage no longer belongs to the present load: it was read before
// that, or its newest reading was of no use.
func (p *Picture) voltageOutdated(b *Bus) bool {
	behind := b.V.Readings > 0 && b.HasError && p.State.Rounds.Time.Sub(b.Voltage.Last) > sameMoment
	return behind || b.V.outdated()
}

// noteErrors keeps the power flow's error at each bus whose voltage belongs to the present load.
func (p *Picture) noteErrors(now time.Time) {
	if !p.hasFlow(now) {
		return
	}
	for i := range p.State.Buses {
		b := &p.State.Buses[i]
		if b.V.Readings > 0 && !p.voltageOutdated(b) && !b.onlyAlerts() {
			b.ErrorPU, b.HasError = b.VoltagePU-p.flow.Voltage(i)[0], true
		}
	}
}

// correction returns what is added to a bus's computed voltage. It is the learned error, plus any further
// error that the bus's anchor shows now, so that a new error counts before it has been learned.
func (p *Picture) correction(bus int, e *modelerror.Estimate) float64 {
	anchor := p.anchors[bus]
	switch {
	case e == nil:
		return p.offset(bus)
	case anchor == noAnchor:
		return e.ErrorPU[bus]
	}
	shown := p.offset(bus)
	if p.voltageOutdated(&p.State.Buses[anchor]) && !p.State.Buses[anchor].onlyAlerts() {
		shown = p.expectedError(anchor, p.State.Heard)
	}
	return e.ErrorPU[bus] + shown - e.ErrorPU[anchor]
}

// offset returns the solved flow's error at a bus's anchor.
func (p *Picture) offset(bus int) float64 {
	anchor := p.anchors[bus]
	if anchor == noAnchor {
		return 0
	}
	b := &p.State.Buses[anchor]
	if p.voltageOutdated(b) {
		return b.ErrorPU
	}
	return b.VoltagePU - p.flow.Voltage(anchor)[0]
}
