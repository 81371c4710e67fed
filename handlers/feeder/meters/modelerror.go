package meters

import (
	"math"
	"slices"
	"time"

	"github.com/gridloop/gridloop/internal/grid/modelerror"
	"github.com/gridloop/gridloop/wire"
)

const (
	// What a silent voltage meter has shown is kept for lessonLife, by when it is uncertain by agedPU.
	lessonLife, agedPU = time.Hour, 0.003
	// shiftLife is how long a jump of the error counts as news. One in a meter's first settledReadings
	// doesn't, since it may be those that were wrong.
	shiftLife, settledReadings = 10 * time.Minute, 5
	// together is how far apart a voltage and a power may be dated, and still be of one moment.
	together = time.Second
)

// A learner finds the model's error. It holds only what follows from the Picture's State.
type learner struct {
	stated    float64
	estimator *modelerror.Estimator
	// idle is the feeder without load, and dropPU each bus's voltage there less that in the flow.
	idle   flow
	noLoad []Bus
	dropPU []float64

	// estimate was made from that many solves of the flow, these readings and these uncertain positions.
	estimate  *modelerror.Estimate
	solves    int
	readings  []modelerror.Reading
	uncertain []bool
	// stepVariance belongs to uncertain, and is nil if none is. Spare is room for the next readings.
	stepVariance []float64
	spare        []modelerror.Reading
}

// A Lesson is what one voltage meter has shown of the model's error. A reading's power may come after
// it, so the newest can be taken in again, starting from Before.
type Lesson struct {
	Before Knowledge `json:"before,omitzero"`
	Knowledge
	// Time dates the newest reading, and Heard is the party's clock then. Gap is how far from it the
	// power was dated.
	Time  time.Time     `json:"time,omitzero"`
	Heard time.Time     `json:"heard,omitzero"`
	Gap   time.Duration `json:"gap,omitzero"`
}

// Knowledge is a meter's track, with its recent jumps.
type Knowledge struct {
	Track modelerror.Track `json:"track"`
	// ShiftPU sums the jumps, of which the last was heard at Shifted. One that is undone leaves nothing.
	ShiftPU float64   `json:"shift_pu,omitzero"`
	Shifted time.Time `json:"shifted,omitzero"`
}

func (l *Lesson) alive(now time.Time) bool {
	return l.Track.Readings > 0 && now.Sub(l.Heard) <= lessonLife
}

func (k *Knowledge) shift(now time.Time) float64 {
	if k.ShiftPU == 0 || now.Sub(k.Shifted) > shiftLife {
		return 0
	}
	return k.ShiftPU
}

// A Correction turns computed voltages into what the limits are held against: Gain × computed +
// OffsetPU must stay MarginPU inside them. Each column is empty, or has a value for every bus.
type Correction struct {
	Gain     []float64 `json:"gain,omitempty"`
	OffsetPU []float64 `json:"offset_pu,omitempty"`
	MarginPU []float64 `json:"margin_pu,omitempty"`
}

// Fits reports whether c can be that of so many buses.
func (c Correction) Fits(buses int) bool {
	fits := func(column []float64) bool { return len(column) == 0 || len(column) == buses }
	return fits(c.Gain) && fits(c.OffsetPU) && fits(c.MarginPU)
}

// LearnModel makes the picture learn its model's error from the voltage meters, and follow the regulators
// and capacitors. Stated is the most that each impedance is said to be off by, as a share of the true one.
func (p *Picture) LearnModel(stated float64) {
	n := len(p.State.Buses)
	p.learner = &learner{
		stated: stated, estimator: modelerror.New(p.model, stated),
		idle: newFlow(p.model, &p.State), noLoad: make([]Bus, n), dropPU: make([]float64, n),
	}
	p.followControls()
}

// LearnsModel reports whether LearnModel has been called.
func (p *Picture) LearnsModel() bool { return p.learner != nil }

// drop returns a bus's computed drop. The flow must be solved.
func (p *Picture) drop(bus int) float64 {
	l := p.learner
	if !l.idle.current || l.idle.moved() {
		_ = l.idle.solve(l.noLoad) // the error is kept
	}
	if l.idle.err != nil {
		return 1 - p.flow.Voltage(bus)[0]
	}
	return l.idle.Voltage(bus)[0] - p.flow.Voltage(bus)[0]
}

// learn takes in the voltages that are new, or whose power has come since.
func (p *Picture) learn(now time.Time) {
	if p.learner == nil {
		return
	}
	solved := false
	for i := range p.State.Buses {
		b := &p.State.Buses[i]
		gap, due := p.lessonDue(b, now)
		if !due {
			continue
		}
		if !solved && (!p.HasPower(now) || p.flow.solve(p.State.Buses) != nil) {
			return
		}
		solved = true
		l := &b.Lesson
		if !l.alive(now) {
			*l = Lesson{}
		}
		if !l.Time.Equal(b.Voltage.Last) {
			l.Before = l.Knowledge
		}
		l.Knowledge, l.Time, l.Heard, l.Gap = l.Before, b.Voltage.Last, b.Voltage.Heard, gap
		jump := l.Track.Observe(p.drop(i), b.VoltagePU-p.flow.Voltage(i)[0])
		if jump != 0 && l.Track.Readings > settledReadings {
			l.ShiftPU, l.Shifted = l.shift(now)+jump, now
		}
	}
}

// lessonDue reports whether a bus's voltage should be set against the present load, and how far apart they are dated.
func (p *Picture) lessonDue(b *Bus, now time.Time) (gap time.Duration, due bool) {
	if !b.Voltage.Seen() {
		return 0, false
	}
	behind := p.State.Rounds.Time.Sub(b.Voltage.Last)
	gap = behind.Abs()
	if b.Lesson.Time.Equal(b.Voltage.Last) && gap > b.Lesson.Gap {
		return 0, false
	}
	sound := inService(b.VoltagePU) && !b.onlyAlerts() && !b.V.outdated()
	return gap, sound && behind <= p.staleAfter && b.Voltage.Fresh(now, p.staleAfter)
}

// expectedError returns what a bus's own meter has shown the solved flow's error to be.
func (p *Picture) expectedError(bus int, now time.Time) float64 {
	b := &p.State.Buses[bus]
	if p.learner == nil || !b.Lesson.alive(now) {
		return b.ErrorPU
	}
	pu, _ := b.Lesson.Track.At(p.drop(bus))
	return pu
}

// estimate returns the error of the solved flow at every bus. It is valid until the next call.
func (p *Picture) estimate(now time.Time) *modelerror.Estimate {
	l := p.learner
	stale := l.estimate == nil || l.solves != p.flow.solves
	if stale {
		for bus := range l.dropPU {
			l.dropPU[bus] = p.drop(bus)
		}
	}
	readings := l.spare[:0]
	for bus := range p.State.Buses {
		if lesson := &p.State.Buses[bus].Lesson; lesson.alive(now) {
			pu, variance := lesson.Track.At(l.dropPU[bus])
			aged := float64(max(now.Sub(lesson.Heard)-p.staleAfter, 0)) / float64(lessonLife)
			readings = append(readings, modelerror.Reading{Bus: bus, ErrorPU: pu, Variance: variance + aged*agedPU*agedPU, Stale: aged > 0})
		}
	}
	stale = stale || !slices.Equal(readings, l.readings)
	l.readings, l.spare = readings, l.readings
	if uncertain := p.uncertainPositions(); !slices.Equal(uncertain, l.uncertain) {
		stale, l.uncertain, l.stepVariance = true, uncertain, nil
		if slices.Contains(uncertain, true) {
			l.stepVariance = p.effects().StepVariance(uncertain)
		}
	}
	if stale {
		l.estimate, l.solves = l.estimator.Estimate(l.dropPU, l.stepVariance, l.readings), p.flow.solves
	}
	return l.estimate
}

// estimateIfSolved returns nil unless the picture learns, HasPower, and the load has a solution.
func (p *Picture) estimateIfSolved(now time.Time) *modelerror.Estimate {
	if p.learner == nil || !p.HasPower(now) || p.flow.solve(p.State.Buses) != nil {
		return nil
	}
	return p.estimate(now)
}

// Correction returns the allowance for the model's error, in slices that the caller may keep. It is
// empty unless HasPower and the load has a solution. Without LearnModel it has only OffsetPU.
func (p *Picture) Correction(now time.Time) Correction {
	l := p.learner
	if l == nil {
		return Correction{OffsetPU: p.OffsetPU(now)}
	}
	e := p.estimateIfSolved(now)
	if e == nil || l.stated == 0 && len(l.readings) == 0 && l.stepVariance == nil {
		return Correction{}
	}
	n := len(e.Gain)
	c := Correction{Gain: slices.Clone(e.Gain), OffsetPU: make([]float64, n), MarginPU: make([]float64, n)}
	for bus := range n {
		middle := e.ErrorPU[bus] + (e.AbovePU[bus]-e.BelowPU[bus])/2
		c.OffsetPU[bus] = middle - (e.Gain[bus]-1)*p.flow.Voltage(bus)[0]
		c.MarginPU[bus] = (e.AbovePU[bus] + e.BelowPU[bus]) / 2
	}
	return c
}

// modelError describes the estimate for a status, and is nil without one.
func (p *Picture) modelError(now time.Time) *wire.ModelError {
	e := p.estimateIfSolved(now)
	if e == nil {
		return nil
	}
	const places = 1e5 // more would only lengthen the message
	round := func(v float64) float64 { return math.Round(v*places) / places }
	return &wire.ModelError{
		VoltageMeters: len(p.learner.readings), Stated: p.learner.stated, Learned: round(e.Common),
		MarginPU: round(max(slices.Max(e.BelowPU), slices.Max(e.AbovePU))), InferredPositions: p.inferredPositions(),
	}
}

// A Mismatch is a voltage meter that disagrees with the model, by PU.
type Mismatch struct {
	Bus   int
	PU    float64
	Cause MismatchCause
}

// A MismatchCause says what a meter is at odds with.
type MismatchCause int

// The causes, the most telling first.
const (
	// Shifted means that its difference from the model has jumped.
	Shifted MismatchCause = iota
	// UnlikeOthers means that it is far from what the model and the other meters give for its bus.
	UnlikeOthers
	// BeyondStated means that it is further from the model than the stated error allows.
	BeyondStated
)

// Mismatches returns the meters that disagree with the model, each once. Nothing is known without a
// power flow that rests on readings, or without a voltage meter.
func (p *Picture) Mismatches(now time.Time) (all []Mismatch, known bool) {
	if p.learner == nil || !p.coverage(now).supportsFlow() || p.flow.solve(p.State.Buses) != nil {
		return nil, false
	}
	conflicts := p.estimate(now).Conflicts
	for _, r := range p.learner.readings {
		shift := p.State.Buses[r.Bus].Lesson.shift(now)
		conflicting := len(conflicts) > 0 && conflicts[0].Bus == r.Bus // both are in the order of the buses
		switch {
		case math.Abs(shift) > modelerror.TolerancePU:
			all = append(all, Mismatch{r.Bus, shift, Shifted})
		case conflicting && conflicts[0].Odd:
			all = append(all, Mismatch{r.Bus, conflicts[0].MissPU, UnlikeOthers})
		case conflicting:
			all = append(all, Mismatch{r.Bus, conflicts[0].MissPU, BeyondStated})
		}
		if conflicting {
			conflicts = conflicts[1:]
		}
	}
	return all, len(p.learner.readings) > 0
}
