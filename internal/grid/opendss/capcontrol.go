package opendss

import (
	"errors"
	"math"

	"github.com/gridloop/gridloop/internal/grid/threephase"
)

const capControlProperties = `element terminal capacitor type ptratio ctratio onsetting offsetting delay voltoverride vmax vmin
	delayoff deadtime ctphase ptphase vbus (eventlog) usermodel (userdata) pctminkvar (reset) controlsignal` + circuitProperties

// A capControl switches a capacitor.
type capControl struct {
	threephase.CapacitorControl
	measured, capacitor *object
	overrideBus         string
	onPF, offPF         float64 // the settings of a control by power factor, which has defaults of its own
	minPercent          float64
}

func newCapControl(*reader) description {
	return &capControl{onPF: 0.95, offPF: 1.05, minPercent: 50, CapacitorControl: threephase.CapacitorControl{
		On: 300, Off: 200, PTRatio: 60, CTRatio: 60, MinVolts: 115, MaxVolts: 126, OnDelayS: 15, OffDelayS: 15, DischargeS: 300,
	}}
}

func (c *capControl) copyFrom(other description) { *c = *other.(*capControl) }

func (c *capControl) set(a *assignment) {
	switch a.property {
	case "element":
		c.measured = a.element()
	case "terminal":
		c.Terminal.Index = a.count() - 1
	case "capacitor":
		c.capacitor = a.named("capacitor")
	case "type":
		c.Quantity = map[string]threephase.Quantity{
			"current": threephase.Current, "voltage": threephase.Voltage, "kvar": threephase.ReactivePower,
			"pf": threephase.PowerFactor, "powerfactor": threephase.PowerFactor, "time": threephase.TimeOfDay,
		}[a.choice("current", "voltage", "kvar", "pf", "powerfactor", "time")]
	case "onsetting", "offsetting":
		c.setThreshold(a)
	case "ptratio":
		c.PTRatio = a.positive()
	case "ctratio":
		c.CTRatio = a.positive()
	case "voltoverride":
		c.Override = a.yes()
	case "ctphase":
		c.CurrentSensor = a.sensor()
	case "ptphase":
		c.VoltageSensor = a.sensor()
	case "vbus":
		c.overrideBus = a.word()
	default:
		a.store(fields{
			"delay": &c.OnDelayS, "delayoff": &c.OffDelayS, "deadtime": &c.DischargeS,
			"vmin": &c.MinVolts, "vmax": &c.MaxVolts, "pctminkvar": &c.minPercent,
		})
	}
}

func (c *capControl) setThreshold(a *assignment) {
	if c.Quantity != threephase.PowerFactor {
		a.store(fields{"onsetting": &c.On, "offsetting": &c.Off})
		return
	}
	pf := a.powerFactor()
	if pf < 0 { // leading
		pf += 2
	}
	if a.property == "onsetting" {
		c.onPF = pf
	} else {
		c.offPF = pf
	}
}

func (c *capControl) attach(b *builder, o *object) error {
	if c.capacitor == nil {
		return errors.New("it names no capacitor")
	}
	if c.capacitor.disabled {
		return nil
	}
	bank, added := c.capacitor.description.(*capacitor), c.CapacitorControl
	added.Name, added.Capacitor, added.Hour = o.name, b.elementIndex[c.capacitor], math.Mod(b.clock.hours(), 24)
	if c.Quantity == threephase.PowerFactor {
		added.On, added.Off = c.onPF, c.offPF
		added.FirstKVAr = bank.steps[0].kvar * float64(len(bank.steps)) * c.minPercent / 100
		added.NextKVAr = bank.steps[0].kvar / 2
	}
	measured := c.measured
	if measured == nil && c.Quantity == threephase.TimeOfDay {
		measured = c.capacitor
	}
	var err error
	added.Terminal, err = b.terminalOf(measured, c.Terminal.Index)
	if err != nil {
		return err
	}
	e := b.circuit.Elements[added.Terminal.Element]
	nodes := e.Terminals[added.Terminal.Index][:e.Phases]
	if c.overrideBus != "" && c.Override && c.Quantity != threephase.Voltage {
		nodes, err = b.existingNodes(c.overrideBus, min(e.Phases, bank.phases))
		if err != nil {
			return err
		}
	}
	// Like OpenDSS, it measures the first phase if the one that it was given is not there.
	if int(added.VoltageSensor) >= len(nodes) {
		added.VoltageSensor = 0
	}
	if int(added.CurrentSensor) >= e.Phases {
		added.CurrentSensor = 0
	}
	lineToLine := bank.delta && added.VoltageSensor >= 0
	for phase, node := range nodes {
		probe := [2]int{node, threephase.Ground}
		if lineToLine {
			probe[1] = nodes[(phase+1)%len(nodes)]
		}
		added.Probes = append(added.Probes, probe)
	}
	b.circuit.CapacitorControls = append(b.circuit.CapacitorControls, added)
	return nil
}
