package screen

import (
	"fmt"
	"math"
	"time"

	"github.com/gridloop/gridloop/internal/doubt"
	"github.com/gridloop/gridloop/wire"
)

// Skipped stands in a screened packet's column On for a sample that is set aside.
const Skipped = -1

const (
	// A temperature may differ from the last by the width of the band, or leastJumpC, plus
	// driftCPerHour for the time between them, up to mostDriftC. That also bounds the distance of a
	// first sample from its band.
	leastJumpC    = 2
	driftCPerHour = 30
	mostDriftC    = 10
	// A temperature can't be more than overBandC above its band, if that is above hottestRoomC.
	overBandC, hottestRoomC = 20, 50
	// The spacing of samples is at least leastStepS, and within stepChange times the last.
	leastStepS, stepChange = 0.1, 100
	// A gateway is frozen if none of at least frozenDevices has changed for frozenAfter.
	frozenDevices, frozenAfter = 8, 15 * time.Minute
	// roundingC allows for a temperature that a handler keeps as a place in the band.
	roundingC = 1e-9
)

// Packet returns what is believed of a packet, and notes the rest. A doubted rating or band is
// replaced by the known one, a doubted sample is Skipped, and a device that can't be described is
// left out. An error means that nothing is of use.
func (s Thermostats) Packet(m wire.DeviceStates, found *Findings) (wire.DeviceStates, error) {
	if err := s.frozen(m); err != nil {
		return m, err
	}
	clean, n := m, m.Samples()
	if err := s.judgeStep(m); err != nil {
		if s.Memory.StepS == 0 {
			return m, err
		}
		found.Add(err)
		clean.StepS = s.Memory.StepS
	}
	described := descriptions{ratedKW: m.RatedKW, lowC: m.LowC, highC: m.HighC}
	var dropped []int
	for i, name := range m.Device {
		if sampled := s.Lookup(name).Sampled; !m.Time.After(sampled) {
			found.Add(fmt.Errorf("out of order or repeated: %s has a sample of %s already", name, sampled.Format(time.RFC3339)))
			continue
		}
		c := s.recall(name, m.Time)
		d := s.describe(name, &described, i, &c, found)
		if d.isNew() {
			found.Add(fmt.Errorf("no inventory lists %s, and the packet has no usable low_c, high_c and rated_kw for it", name))
			dropped = append(dropped, i)
		} else {
			setCell(&clean.RatedKW, m.RatedKW, i, d.RatedKW)
			setCell(&clean.LowC, m.LowC, i, d.LowC)
			setCell(&clean.HighC, m.HighC, i, d.HighC)
			for _, cell := range doubtedSamples(clean, i, d, &c.Temp, found) {
				setCell(&clean.On, m.On, cell, Skipped)
			}
		}
		s.remember(name, c, m.Time)
	}
	if len(dropped) == len(m.Device) {
		return m, found.Err()
	}
	clean.Device, clean.TempC, clean.On = without(m.Device, dropped, 1), without(m.TempC, dropped, n), without(clean.On, dropped, n)
	clean.RatedKW, clean.LowC, clean.HighC = without(clean.RatedKW, dropped, 1), without(clean.LowC, dropped, 1), without(clean.HighC, dropped, 1)
	return clean, nil
}

// doubtedSamples returns the cells of a row that are not believed. One fault can spoil a whole
// packet, so only the newest sample counts towards a confirmation.
func doubtedSamples(m wire.DeviceStates, row int, d Known, check *doubt.Check, found *Findings) (cells []int) {
	n, spacing := m.Samples(), time.Duration(m.StepS*float64(time.Second))
	e := doubt.Expectation{Min: math.Inf(-1), Max: max(d.HighC+overBandC, hottestRoomC)}
	jumpC := max(d.HighC-d.LowC, leastJumpC)
	if d.Sampled.IsZero() {
		d.TempC = (d.LowC + d.HighC) / 2
	}
	for j := range n {
		cell, t := row*n+j, m.Time.Add(-time.Duration(n-1-j)*spacing)
		if !t.After(d.Sampled) {
			continue
		}
		e.Value, e.Tolerance = d.TempC, jumpC+min(driftCPerHour*t.Sub(d.Sampled).Hours(), mostDriftC)
		c := check
		if j < n-1 {
			c = new(doubt.Check)
		}
		if why := judgeCelsius(c, m.TempC[cell], e); why != nil {
			found.Add(why.Of("temp_c of " + m.Device[row]))
			cells = append(cells, cell)
			continue
		}
		d.Sampled, d.TempC = t, m.TempC[cell]
	}
	return cells
}

func (s Thermostats) judgeStep(m wire.DeviceStates) error {
	if m.Samples() < 2 {
		return nil
	}
	e := Near(m.StepS, s.Memory.StepS, stepChange, leastStepS, math.Inf(1))
	if s.Memory.StepS == 0 {
		e.Tolerance = math.Inf(1)
	}
	if d := s.Memory.Step.Judge(m.StepS, e); d != nil {
		return d.Of("step_s")
	}
	s.Memory.StepS = m.StepS
	return nil
}

// frozen refuses a packet from a gateway that goes on sending its last states. One room may keep
// its temperature for long, but not many at once while some of their devices run.
func (s Thermostats) frozen(m wire.DeviceStates) error {
	n, running := m.Samples(), false
	for i, name := range m.Device {
		d := s.Lookup(name)
		running = running || d.On
		for cell := i * n; cell < (i+1)*n; cell++ {
			if d.Sampled.IsZero() || math.Abs(m.TempC[cell]-d.TempC) > roundingC || (m.On[cell] == 1) != d.On {
				s.Memory.Moved = m.Time.UTC()
				return nil
			}
		}
	}
	if s.Memory.Moved.IsZero() {
		s.Memory.Moved = m.Time.UTC()
	}
	held := m.Time.Sub(s.Memory.Moved)
	if !running || len(m.Device) < frozenDevices || held <= frozenAfter {
		return nil
	}
	return fmt.Errorf("%w: temp_c and on of %d devices have not changed for %v under fresh timestamps: their gateway seems to be frozen",
		doubt.ErrDoubted, len(m.Device), held.Round(time.Second))
}
