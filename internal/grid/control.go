package grid

import "time"

// A Control is a device that moves by itself, in whole steps.
type Control struct {
	ID   string // of the transformer or capacitor that moves, such as "transformer.reg1"
	Kind ControlKind
	// Min and Max are its range. Rest is where it settles at nominal load.
	Min, Max, Rest int
	// Buses are those at which it acts: the regulated side of a regulator, or the phases of a capacitor.
	Buses []int
}

// A ControlKind says what a control's position counts.
type ControlKind int

// The kinds of control.
const (
	Tap       ControlKind = iota // a regulator's steps from neutral
	Capacitor                    // a capacitor's closed steps
	Direction                    // 1 if a reversible regulator takes power to flow backwards
)

// A Call is a move that a control makes if its cause lasts for Delay.
type Call struct {
	Control int // among [Model.Controls]
	Steps   int // to add to its position
	Delay   time.Duration
	// Discharge is how long a capacitor must have been open before it closes again.
	Discharge time.Duration
}

// Regulated reports, for each bus, whether a voltage regulator lies between it and the source.
func Regulated(m Model) []bool {
	atRegulator := map[int]bool{}
	for _, c := range m.Controls() {
		if c.Kind != Tap {
			continue
		}
		for _, bus := range c.Buses {
			atRegulator[bus] = true
		}
	}
	regulated := make([]bool, len(m.Buses()))
	if len(atRegulator) == 0 {
		return regulated
	}
	for bus := range regulated {
		for above := bus; above >= 0 && !regulated[bus]; above = m.Parent(above) {
			regulated[bus] = atRegulator[above]
		}
	}
	return regulated
}
