package meters

import (
	"math"
	"slices"
	"time"

	"github.com/gridloop/gridloop/internal/grid/modelerror"
	"github.com/gridloop/gridloop/wire"
)

const (
	// What was learned from a voltage meter is kept for historyLife after it falls silent. Its uncertainty
	// grows meanwhile, by agedPU in all.
	historyLife, agedPU = time.Hour, 0.003
	// shiftLife is how long a jump of the error is reported as a mismatch. A jump within a meter's first
	// settledReadings is not, since it may be those readings that were wrong.
	shiftLife, settledReadings = 10 * time.Minute, 5
	// sameMoment is how far apart a voltage and a power may be dated, and still be of one moment.
	sameMoment = time.Second
)

// A learner finds the model's error. It holds only what follows from the Picture's State.
type learner struct {
	stated    float64
	estimator *modelerror.Estimator
	// idle is the feeder without load, and dropPU each bus's voltage there less that in the flow.
	idle   flow
	noLoad []Bus
	dropPU []float64

	// estimate is cached. It holds while the flow's count of solves, the readings and the uncertain
	// positions are the same as these.
	estimate  *modelerror.Estimate
	solves    int
	readings  []modelerror.Reading
	uncertain []bool
	// stepVariance is each voltage's variance from the uncertain positions, and nil if there are none.
	// Spare is a buffer for the next readings.
	stepVariance []float64
	spare        []modelerror.Reading
}

// An ErrorHistory is what one voltage meter has shown of the model's error. The power that belongs to a
// voltage may arrive after it. So Before keeps the track as it was without the newest voltage, which can
// then be learned again with the right power.
type ErrorHistory struct {
	Before ErrorTrack `json:"before,omitzero"`
	ErrorTrack
	// Time dates the newest reading, and Heard is the party's clock then. Gap is how far from it the
	// power was dated.
	Time  time.Time     `json:"time,omitzero"`
	Heard time.Time     `json:"heard,omitzero"`
	Gap   time.Duration `json:"gap,omitzero"`
}

// An ErrorTrack is the learned error at one meter, with its recent jumps.
type ErrorTrack struct {
	Track modelerror.Track `json:"track"`
	// ShiftPU sums the jumps, so a jump that is undone cancels out. Shifted is the party's clock at the
	// last.
	ShiftPU float64   `json:"shift_pu,omitzero"`
	Shifted time.Time `json:"shifted,omitzero"`
}

func (l *ErrorHistory) alive(now time.Time) bool {
	return l.Track.Readings > 0 && now.Sub(l.Heard) <= historyLife
}

func (k *ErrorTrack) shift(now time.Time) float64 {
	if k.ShiftPU == 0 || now.Sub(k.Shifted) > shiftLife {
		return 0
	}
	return k.ShiftPU
}

// A Correction allows for the model's error when voltages are compared with limits: Gain × computed +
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

// drop returns a bus's computed voltage drop from no load to the present one. The flow must be solved.
func (p *Picture) drop(bus int) float64 {
	l := p.learner
	if !l.idle.current || l.idle.moved() {
		_ = l.idle.solve(l.noLoad) // l.idle.err keeps the error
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
		gap, due := p.readingToLearn(b, now)
		if !due {
			continue
		}
		if !solved && !p.hasFlow(now) {
			return
		}
		solved = true
		l := &b.ErrorHistory
		if !l.alive(now) {
			*l = ErrorHistory{}
		}
		if !l.Time.Equal(b.Voltage.Last) {
			l.Before = l.ErrorTrack
		}
		l.ErrorTrack, l.Time, l.Heard, l.Gap = l.Before, b.Voltage.Last, b.Voltage.Heard, gap
		jump := l.Track.Observe(p.drop(i), b.VoltagePU-p.flow.Voltage(i)[0])
		if jump != 0 && l.Track.Readings > settledReadings {
			l.ShiftPU, l.Shifted = l.shift(now)+jump, now
		}
	}
}

// readingToLearn reports whether a bus's voltage should be compared with the flow of the present load, and
// how far apart the two are dated. A voltage that has been learned is due again unless this load is dated
// further from it.
func (p *Picture) readingToLearn(b *Bus, now time.Time) (gap time.Duration, due bool) {
	if !b.Voltage.Seen() {
		return 0, false
	}
	behind := p.State.Rounds.Time.Sub(b.Voltage.Last)
	gap = behind.Abs()
	if b.ErrorHistory.Time.Equal(b.Voltage.Last) && gap > b.ErrorHistory.Gap {
		return 0, false
	}
	sound := inService(b.VoltagePU) && !b.onlyAlerts() && !b.V.outdated()
	return gap, sound && behind <= p.staleAfter && b.Voltage.Fresh(now, p.staleAfter)
}

// expectedError returns what a bus's own meter has shown the solved flow's error to be.
func (p *Picture) expectedError(bus int, now time.Time) float64 {
	b := &p.State.Buses[bus]
	if p.learner == nil || !b.ErrorHistory.alive(now) {
		return b.ErrorPU
	}
	pu, _ := b.ErrorHistory.Track.At(p.drop(bus))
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
		if history := &p.State.Buses[bus].ErrorHistory; history.alive(now) {
			pu, variance := history.Track.At(l.dropPU[bus])
			aged := float64(max(now.Sub(history.Heard)-p.staleAfter, 0)) / float64(historyLife)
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
	if p.learner == nil || !p.hasFlow(now) {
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
	takenAsExact := l.stated == 0 && len(l.readings) == 0 && l.stepVariance == nil
	if e == nil || takenAsExact {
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
	if p.learner == nil || !p.coverage(now).supportsFlow() || !p.solveFlow() {
		return nil, false
	}
	conflicts := p.estimate(now).Conflicts
	for _, r := range p.learner.readings {
		shift := p.State.Buses[r.Bus].ErrorHistory.shift(now)
		conflicting := len(conflicts) > 0 && conflicts[0].Bus == r.Bus // both are in the order of the buses
		switch {
		case math.Abs(shift) > modelerror.TolerancePU:
			all = append(all, Mismatch{r.Bus, shift, Shifted})
		case conflicting && conflicts[0].Outlier:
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
