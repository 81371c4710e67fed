package ocpp

import (
	"cmp"
	"math"
	"slices"
	"strings"
)

// meterValue is the values that a charger measured at one time, in either version's form.
type meterValue struct {
	Timestamp    stamp
	SampledValue list[sampledValue]
}

type sampledValue struct {
	Value                      number
	Measurand, Phase, Location text
	// Unit is that of 1.6, and UnitOfMeasure that of 2.0.1.
	Unit          text
	UnitOfMeasure struct {
		Unit       text
		Multiplier number
	}
}

// A sample is what the server uses of a meterValue.
type sample struct {
	at                   stamp
	powerKW, registerKWh number
	// amps is the largest current of a phase, and ampsSum that of all phases together.
	amps, ampsSum number
}

// byPhase holds a quantity's total, and then its value on each phase.
type byPhase [4]number

// sum returns the total if there is one, and else the sum of the phases.
func (q byPhase) sum() (sum number) {
	if q[0].known {
		return q[0]
	}
	for _, phase := range q[1:] {
		sum = number{sum.value + phase.value, sum.known || phase.known}
	}
	return sum
}

func (m meterValue) sample() sample {
	var power, register, current byPhase
	// A meter at the charger's inlet may measure other connectors too, so it counts only if it is alone.
	atOutlet := slices.ContainsFunc(m.SampledValue, func(v sampledValue) bool { return v.Location != "Inlet" })
	for _, v := range m.SampledValue {
		phase, onLine := phaseIndex(v.Phase)
		multiplier := v.UnitOfMeasure.Multiplier.value
		legible := v.Value.known && onLine && math.Abs(multiplier) <= 9
		superseded := atOutlet && v.Location == "Inlet"
		if !legible || superseded {
			continue
		}
		value := v.Value.value * math.Pow(10, multiplier)
		inKilo := value / 1000
		if strings.HasPrefix(strings.ToLower(string(cmp.Or(v.Unit, v.UnitOfMeasure.Unit))), "k") {
			inKilo = value
		}
		switch v.Measurand {
		case "Power.Active.Import":
			power[phase] = known(inKilo)
		case "Energy.Active.Import.Register", "":
			register[phase] = known(inKilo)
		case "Current.Import":
			current[phase] = known(value)
		}
	}

	s := sample{at: m.Timestamp, powerKW: power.sum(), registerKWh: register.sum()}
	// A current without a phase is the sum on some chargers and the mean on others, so it comes last.
	if phases := (byPhase{1: current[1], 2: current[2], 3: current[3]}).sum(); phases.known {
		s.amps, s.ampsSum = known(max(current[1].value, current[2].value, current[3].value)), phases
	} else {
		s.ampsSum = current[0]
	}
	return s
}

// phaseIndex returns the place of a phase in a byPhase. It returns false for the neutral, and
// for a value between two lines.
func phaseIndex(phase text) (int, bool) {
	switch phase {
	case "":
		return 0, true
	case "L1", "L1-N":
		return 1, true
	case "L2", "L2-N":
		return 2, true
	case "L3", "L3-N":
		return 3, true
	}
	return 0, false
}
