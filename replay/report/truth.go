package report

import (
	"slices"

	"github.com/gridloop/gridloop/internal/score"
)

// LeftAlone compares the regulating thermostats and batteries with the same ones, simulated with
// the same seed and no commands.
type LeftAlone struct {
	// Score is the legacy score of the true power, with the power left alone (its centred 15-minute mean) in place
	// of the declared baseline. It is absent if nothing was offered.
	Score *float64 `json:"score,omitempty"`
	// SwitchesPerDeviceHour is how often the mean regulating thermostat switched in an hour when left alone.
	SwitchesPerDeviceHour float64 `json:"switches_per_device_hour"`
	// ControlledSwitchesPerDeviceHour is how often the same thermostats switched under control.
	ControlledSwitchesPerDeviceHour float64 `json:"controlled_switches_per_device_hour"`
	// SwitchingRatio is the switching under control over the switching left alone, or 0 if they never switched
	// alone.
	SwitchingRatio float64 `json:"switching_ratio"`
	// OutOfBandShare is the mean share of the rooms that were outside their dead bands when left alone.
	OutOfBandShare float64 `json:"out_of_band_share"`
}

// truth judges the regulating fleets by what only a simulator knows: their true power, their
// rooms, and what they would have done alone.
type truth struct {
	meta    Meta
	sellers []seller
	hasTwin bool // whether any fleet was also simulated without commands
	// roomSteps is the number of rooms, summed over the steps.
	roomSteps         int
	controlled, alone roomTotals
}

type roomTotals struct{ switches, outOfBand int }

// A seller is a portfolio, or a fleet outside one.
type seller struct {
	fleets []int // indices into Step.Fleets
	// These score its true power against its declared baseline, and against its power when left alone.
	declared, alone scoreSeries
}

// A scoreSeries is a legacy scorer with the periods that it has finished.
type scoreSeries struct {
	scorer  *score.Scorer
	periods []score.Period
}

func newTruth(m Meta) *truth {
	t := &truth{meta: m}
	if m.TelemetryOnly {
		return t
	}
	for _, fleets := range m.sellers() {
		t.sellers = append(t.sellers, seller{
			fleets:   fleets,
			declared: scoreSeries{scorer: score.NewScorer(score.Legacy, 0, 2*m.Step)},
			alone:    scoreSeries{scorer: score.NewScorer(score.Legacy, 0, 2*m.Step)},
		})
	}
	return t
}

func (t *truth) add(s Step) {
	for i := range t.sellers {
		seller := &t.sellers[i]
		seller.add(s, t.meta.capacityOf(seller.fleets, s))
		for _, fleet := range seller.fleets {
			t.addRooms(t.meta.Fleets[fleet].Thermostats, &s.Fleets[fleet])
		}
	}
}

func (t *truth) addRooms(rooms int, f *FleetStep) {
	t.roomSteps += rooms
	t.controlled.switches += f.ThermostatSwitches + f.CommandedSwitches
	t.controlled.outOfBand += f.OutOfBand
	if f.Alone != nil {
		t.hasTwin = true
		t.alone.switches += f.Alone.Switches
		t.alone.outOfBand += f.Alone.OutOfBand
	}
}

// add scores a step. For a fleet that was not simulated without commands, the declared baseline
// stands in for the power left alone.
func (s *seller) add(step Step, capacityKW float64) {
	if capacityKW <= 0 {
		return
	}
	var powerKW, declaredKW, aloneKW float64
	hasTwin := false
	for _, i := range s.fleets {
		f := &step.Fleets[i]
		powerKW += f.StartKW
		declaredKW += f.BaselineKW
		if f.Alone != nil {
			aloneKW += f.Alone.MeanKW
			hasTwin = true
		} else {
			aloneKW += f.BaselineKW
		}
	}
	s.declared.add(step, (declaredKW-powerKW)/capacityKW)
	if hasTwin {
		s.alone.add(step, (aloneKW-powerKW)/capacityKW)
	}
}

func (s *scoreSeries) add(step Step, response float64) {
	signal := min(max(step.Signal, -1), 1) // as the fleets take it
	s.periods = append(s.periods, s.scorer.Add(step.Time, signal, response)...)
}

func (t *truth) summarize(sum *Summary) {
	var declared, alone []score.Period
	for _, s := range t.sellers {
		declared = slices.Concat(declared, s.declared.periods, s.declared.scorer.Flush())
		alone = slices.Concat(alone, s.alone.periods, s.alone.scorer.Flush())
	}
	sum.TrueScore = meanComposite(declared)
	roomSteps := float64(t.roomSteps)
	if roomSteps > 0 {
		sum.OutOfBandShare = new(float64(t.controlled.outOfBand) / roomSteps)
	}
	if !t.hasTwin {
		return
	}
	sum.LeftAlone = &LeftAlone{
		Score:                           meanComposite(alone),
		SwitchesPerDeviceHour:           ratio(float64(t.alone.switches), roomSteps*t.meta.Step.Hours()),
		ControlledSwitchesPerDeviceHour: ratio(float64(t.controlled.switches), roomSteps*t.meta.Step.Hours()),
		SwitchingRatio:                  ratio(float64(t.controlled.switches), float64(t.alone.switches)),
		OutOfBandShare:                  ratio(float64(t.alone.outOfBand), roomSteps),
	}
}

// meanComposite is nil if there are no periods.
func meanComposite(periods []score.Period) *float64 {
	if len(periods) == 0 {
		return nil
	}
	return new(score.Mean(periods).Composite)
}
