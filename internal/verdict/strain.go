package verdict

import (
	"strings"

	"github.com/gridloop/gridloop/internal/prose"
)

// A Strain says which of a feeder's limits are broken, or have too little margin.
type Strain struct {
	Low, High          Voltage
	Loading, Unbalance bool
}

// Voltage is the strain on one of the two voltage limits.
type Voltage struct {
	Strained bool
	// Regulated is whether a voltage regulator lies between the source and the bus that is worst off.
	Regulated bool
}

// Keys lists the configuration's keys of the strained limits. It is empty if there are none.
func (s Strain) Keys() string {
	var keys []string
	add := func(strained bool, key string) {
		if strained {
			keys = append(keys, key)
		}
	}
	add(s.Low.Strained, "min_voltage_pu")
	add(s.High.Strained, "max_voltage_pu")
	add(s.Loading, "max_loading")
	add(s.Unbalance, "max_unbalance")
	if len(keys) == 0 {
		return ""
	}
	return prose.List(keys, len(keys))
}

// Remedy says what could relieve each strained limit. It is empty if there are none.
func (s Strain) Remedy() string {
	if s.Keys() == "" {
		return ""
	}
	var advice []string
	regulated := s.Low.Strained && s.Low.Regulated || s.High.Strained && s.High.Regulated
	switch {
	case regulated:
		advice = append(advice, "A regulator sets that voltage and undoes a change at the source, so check its settings in the feeder's file.")
	case s.Low.Strained && s.High.Strained:
		advice = append(advice, "Moving the source would help one voltage limit and harm the other, so check the impedances in the feeder's file.")
	case s.Low.Strained:
		advice = append(advice, "If the substation can hold a higher voltage, set source_voltage_pu (or --source-voltage).")
	case s.High.Strained:
		advice = append(advice, "If the substation can hold a lower voltage, set source_voltage_pu (or --source-voltage).")
	}
	if s.Loading {
		advice = append(advice, "Check the busiest element's rating in the feeder's file.")
	}
	if s.Loading || s.Low.Strained {
		advice = append(advice, "If the real load is lighter than the file's, set the feeder's simulation.load.")
	}
	if s.Unbalance {
		advice = append(advice, "Spread the load and the fleets more evenly over the phases.")
	}
	advice = append(advice, "Set "+s.Keys()+" to what the utility really allows: a looser limit makes nothing safer.")
	return strings.Join(advice, " ")
}
