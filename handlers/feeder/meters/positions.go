package meters

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/internal/grid/controls"
	"github.com/gridloop/gridloop/internal/timeline"
	"github.com/gridloop/gridloop/wire"
)

const (
	// reportLife is how long a reported position stays certain, if nothing suggests a move.
	reportLife = 15 * time.Minute
	// recheckEvery is how often an unsettled capacitor is tested again.
	recheckEvery = 5 * time.Minute
)

// Controls is where the regulators and capacitors are believed to be. A fresh report of a position is
// believed. Without one, a regulator's moves are inferred from the voltage meters downstream of it. Any
// other control is simulated by its settings in the model, which the comments here call its rules.
type Controls struct {
	controls.Timers
	Beliefs []Belief `json:"beliefs"`
	// Time dates the load up to which the rules have run, and Checked the last test of the capacitors.
	Time    time.Time `json:"time,omitzero"`
	Checked time.Time `json:"checked,omitzero"`
}

// A Belief says what a control's position rests on.
type Belief struct {
	ID      string          `json:"id"`
	Reports timeline.Source `json:"reports,omitzero"`
	// Reported is whether the last report still holds.
	Reported bool `json:"reported,omitzero"`
	// Settled is whether the rules leave a capacitor no other position.
	Settled bool `json:"settled,omitzero"`
}

// followControls starts from the model's own positions, unless the state has those of its controls.
func (p *Picture) followControls() {
	all, c := p.model.Controls(), &p.State.Controls
	same := slices.EqualFunc(all, c.Beliefs, func(a grid.Control, b Belief) bool { return a.ID == b.ID })
	if same && len(c.Positions) == len(all) && len(c.Clocks) == len(all) {
		return
	}
	*c = Controls{Timers: controls.AtRest(all)}
	for _, control := range all {
		c.Beliefs = append(c.Beliefs, Belief{ID: control.ID})
	}
}

// Restore replaces the state by that of a Picture with the same buses.
func (p *Picture) Restore(s State) {
	p.State = s
	if p.learner != nil {
		p.followControls()
	}
}

// Positions returns those of the model's controls, in a slice that the caller may keep.
func (p *Picture) Positions() []int { return slices.Clone(p.State.Controls.Positions) }

func (p *Picture) effects() *controls.Effects {
	if p.controlEffects == nil {
		p.controlEffects = controls.NewEffects(p.model)
	}
	return p.controlEffects
}

// ReadPositions takes in a valid report. It needs LearnModel. It returns why rows were set aside, and an
// error in place of that if all were.
func (p *Picture) ReadPositions(m wire.Positions, now time.Time) (setAside []error, err error) {
	for row, name := range m.Control {
		if err := p.readPosition(name, int(m.Position[row]), m.Time, now.UTC()); err != nil {
			setAside = append(setAside, err)
		}
	}
	count := len(setAside)
	setAside = setAside[:min(count, maxReasons)]
	if count == len(m.Control) {
		return nil, errors.Join(setAside...)
	}
	return setAside, nil
}

func (p *Picture) readPosition(name string, position int, t, now time.Time) error {
	i, err := controls.Find(p.model.Controls(), name)
	if err != nil {
		return err
	}
	control, c := p.model.Controls()[i], &p.State.Controls
	if position < control.Min || position > control.Max {
		return fmt.Errorf("the position of %s is %d, and must be from %d to %d", name, position, control.Min, control.Max)
	}
	if err := c.Beliefs[i].Reports.Admit(t, now, p.staleAfter); err != nil {
		return fmt.Errorf("the position of %s: %w", name, err)
	}
	c.Place(i, position)
	c.Beliefs[i].Reported, c.Beliefs[i].Settled = true, true
	return nil
}

// freshlyReported returns, by control, whether its newest report is fresh.
func (p *Picture) freshlyReported(now time.Time) []bool {
	fresh := make([]bool, len(p.State.Controls.Beliefs))
	for i := range fresh {
		fresh[i] = p.State.Controls.Beliefs[i].Reports.Fresh(now, p.staleAfter)
	}
	return fresh
}

// runControls lets the rules act on a load dated t, for the time since the last.
func (p *Picture) runControls(t, now time.Time) {
	all, c := p.model.Controls(), &p.State.Controls
	if len(c.Beliefs) == 0 || t.Equal(c.Time) || !p.coverage(now).supportsFlow() || !p.solveFlow() {
		return
	}
	span := min(max(t.Sub(c.Time), 0), controls.SettlingTime)
	c.Time = t
	fresh := p.freshlyReported(now)
	held := p.reportedOrMetered(fresh, now)
	before := p.Positions()
	_, err := c.Run(p.flow.Solver, all, span, held)
	if err != nil {
		copy(c.Positions, before) // the rules have led to a collapse, which the meters don't show
		p.flow.reset()
	}
	recheck := t.Sub(c.Checked).Abs() >= recheckEvery
	if recheck {
		c.Checked = t
	}
	for i := range c.Beliefs {
		b, moved := &c.Beliefs[i], c.Positions[i] != before[i]
		mayHaveMoved := moved || c.Clocks[i].Toward != 0 || b.Reports.Age(now) > reportLife
		reportHolds := b.Reported && !mayHaveMoved
		b.Reported = fresh[i] || reportHolds
		b.Settled = b.Settled || moved
		if all[i].Kind == grid.Capacitor && !b.Settled && recheck {
			b.Settled = controls.Forced(p.flow.Solver, all, c.Positions, i)
			p.flow.reset()
		}
	}
}

// reportedOrMetered returns, by control, whether its position is known without simulating it: it is
// reported, or a fresh voltage meter shows its moves.
func (p *Picture) reportedOrMetered(reported []bool, now time.Time) []bool {
	watched := slices.Clone(reported)
	if !slices.Contains(reported, false) {
		return watched
	}
	for bus := range p.State.Buses {
		b := &p.State.Buses[bus]
		keepsPace := b.ErrorHistory.alive(now) && b.ErrorHistory.Gap <= sameMoment && b.Voltage.Fresh(now, p.staleAfter)
		if control := p.effects().Watched(bus); keepsPace && control >= 0 {
			watched[control] = true
		}
	}
	return watched
}

// inferMoves moves the regulators as the located batch's voltages show, before those are judged.
func (p *Picture) inferMoves(m wire.Meter, now time.Time) {
	all, c := p.model.Controls(), &p.State.Controls
	if len(c.Beliefs) == 0 || len(m.VoltagePU) == 0 || m.Time.Sub(c.Time).Abs() > sameMoment {
		return
	}
	fresh := p.freshlyReported(now)
	if !slices.Contains(fresh, false) || !p.solveFlow() {
		return
	}
	var misses []controls.Miss
	for row, bus := range p.rows {
		b := &p.State.Buses[bus]
		pu, _, _ := p.perUnit(bus, m.VoltagePU[row])
		isNew := m.Time.After(b.Voltage.Last) && pu != b.VoltagePU
		if isNew && inService(pu) && b.ErrorHistory.alive(now) {
			misses = append(misses, controls.Miss{Bus: bus, PU: pu - p.flow.Voltage(bus)[0] - p.expectedError(bus, now)})
		}
	}
	for i, steps := range p.effects().Explain(misses, fresh) {
		if steps != 0 {
			c.Place(i, min(max(c.Positions[i]+steps, all[i].Min), all[i].Max))
			c.Beliefs[i].Reported = false
		}
	}
}

// uncertainPositions returns, by control, whether it may be a step from where it is believed to be.
// A regulator's band is wider than a step, so only a report makes it certain.
func (p *Picture) uncertainPositions() (uncertain []bool) {
	all, c := p.model.Controls(), &p.State.Controls
	for i, b := range c.Beliefs {
		capacitorInDoubt := all[i].Kind == grid.Capacitor && (!b.Settled || c.Clocks[i].Toward != 0)
		uncertain = append(uncertain, !b.Reported && (all[i].Kind == grid.Tap || capacitorInDoubt))
	}
	return uncertain
}

func (p *Picture) inferredPositions() (count int) {
	for i, b := range p.State.Controls.Beliefs {
		if !b.Reported && p.model.Controls()[i].Kind != grid.Direction {
			count++
		}
	}
	return count
}
