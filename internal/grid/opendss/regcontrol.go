package opendss

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/gridloop/gridloop/internal/grid/threephase"
)

const regControlProperties = `transformer winding vreg band ptratio ctprim r x bus delay reversible revvreg revband revr revx
	(tapdelay) (debugtrace) maxtapchange inversetime tapwinding vlimit ptphase revthreshold revdelay revneutral (eventlog)
	remoteptratio tapnum (reset) ldc_z rev_z cogen` + circuitProperties

// A regControl moves the tap of a transformer.
type regControl struct {
	threephase.Regulator
	transformer              *object
	remoteBus                string
	reversible, cogeneration bool
}

func newRegControl(*reader) description {
	setting := threephase.Setting{Volts: 120, BandVolts: 3}
	return &regControl{Regulator: threephase.Regulator{
		Forward: setting, Backward: setting, PTRatio: 60, RemotePTRatio: 60, CTAmps: 300,
		DelayS: 15, MaxSteps: 16, ReverseKW: 100, ReverseDelay: 60,
	}}
}

func (r *regControl) copyFrom(other description) { *r = *other.(*regControl) }

func (r *regControl) set(a *assignment) {
	switch a.property {
	case "transformer":
		r.transformer = a.named("transformer")
	case "winding":
		r.Terminal.Index = a.count() - 1
		r.TapWinding = r.Terminal.Index
	case "tapwinding":
		r.TapWinding = a.count() - 1
	case "ptratio":
		r.PTRatio = a.positive()
		r.RemotePTRatio = r.PTRatio
	case "remoteptratio":
		r.RemotePTRatio = a.positive()
	case "r", "x":
		r.Forward.Compensator = withPart(r.Forward.Compensator, a)
	case "revr", "revx":
		a.property = strings.TrimPrefix(a.property, "rev")
		r.Backward.Compensator = withPart(r.Backward.Compensator, a)
	case "bus":
		r.remoteBus = a.word()
	case "ptphase":
		r.Sensor = a.sensor()
		a.refuseIf(r.Sensor == threephase.Average)
	case "maxtapchange":
		r.MaxSteps = a.integer(0, 1000)
	case "tapnum":
		r.setTap(a)
	case "reversible":
		r.reversible = a.yes()
	case "cogen":
		r.cogeneration = a.yes()
	case "revneutral":
		r.ReverseToNeutral = a.yes()
	case "inversetime":
		r.InverseTime = a.yes()
	default:
		a.store(fields{
			"vreg": &r.Forward.Volts, "band": &r.Forward.BandVolts, "ldc_z": &r.Forward.CompensatorZ,
			"revvreg": &r.Backward.Volts, "revband": &r.Backward.BandVolts, "rev_z": &r.Backward.CompensatorZ,
			"ctprim": &r.CTAmps, "delay": &r.DelayS, "vlimit": &r.LimitVolts, "revthreshold": &r.ReverseKW, "revdelay": &r.ReverseDelay,
		})
	}
}

// sensor reads the number of a phase, or max, min or avg.
func (a *assignment) sensor() threephase.Sensor {
	if _, err := a.number(); err == nil {
		return threephase.Sensor(a.count() - 1)
	}
	sensors := map[string]threephase.Sensor{"max": threephase.Highest, "min": threephase.Lowest, "avg": threephase.Average}
	return sensors[a.choice("max", "min", "avg")]
}

// tapped returns the transformer, and the winding whose tap the control moves.
func (r *regControl) tapped() (*transformer, *winding, error) {
	if r.transformer == nil {
		return nil, nil, errors.New("it names no transformer")
	}
	t := r.transformer.description.(*transformer)
	if max(r.TapWinding, r.Terminal.Index) >= len(t.windings) {
		return nil, nil, fmt.Errorf("%s has only %d windings", r.transformer.name, len(t.windings))
	}
	w := &t.windings[r.TapWinding]
	if w.taps <= 0 || w.maxTap <= w.minTap {
		return nil, nil, fmt.Errorf("%s has no range of taps", r.transformer.name)
	}
	return t, w, nil
}

func (r *regControl) setTap(a *assignment) {
	_, w, err := r.tapped()
	if err != nil {
		a.check(err)
		return
	}
	tap := (w.minTap+w.maxTap)/2 + float64(a.integer(-1000, 1000))*w.tapStep()
	w.tap = min(max(tap, w.minTap), w.maxTap)
}

func (r *regControl) attach(b *builder, o *object) error {
	t, _, err := r.tapped()
	if err != nil || r.transformer.disabled {
		return err
	}
	added := r.Regulator
	added.Name, added.Terminal.Element = o.name, b.elementIndex[r.transformer]
	if int(added.Sensor) >= t.phases { // as OpenDSS does for a unit of a bank, whatever phase it is on
		added.Sensor = 0
	}
	if added.CTAmps <= 0 {
		compensates := r.Forward.Compensator != 0 || r.Backward.Compensator != 0 || r.Forward.CompensatorZ != 0 || r.Backward.CompensatorZ != 0
		if compensates {
			return errors.New("ctprim is not positive")
		}
		added.CTAmps = 1
	}
	switch {
	case r.cogeneration:
		added.Reversal = threephase.Cogeneration
	case r.reversible:
		added.Reversal = threephase.TurnAround
	}
	if r.remoteBus != "" {
		added.Remote, err = r.remoteProbes(b, t)
	}
	b.circuit.Regulators = append(b.circuit.Regulators, added)
	return err
}

// remoteProbes returns where a control with a bus of its own measures. It is connected as its winding is.
func (r *regControl) remoteProbes(b *builder, t *transformer) ([][2]int, error) {
	w := t.windings[r.Terminal.Index]
	conductors := t.phases
	if w.delta {
		conductors = connection{phases: t.phases, delta: true}.conductors()
	}
	nodes, err := b.existingNodes(r.remoteBus, conductors)
	if err != nil {
		return nil, err
	}
	probes := make([][2]int, t.phases)
	for phase := range probes {
		probes[phase] = [2]int{nodes[phase], threephase.Ground}
		if w.delta {
			probes[phase][1] = nodes[t.otherEnd(w, phase)]
		}
	}
	return probes, nil
}

// existingNodes returns the first n nodes that a control names, as in "bus.2".
func (b *builder) existingNodes(text string, n int) ([]int, error) {
	id, numbers := b.parseBus(text, n, n)
	var phases []threephase.Phase
	if index, ok := b.busIndex[id]; ok {
		phases = b.circuit.Buses[index].Phases
	}
	var nodes []int
	for _, number := range numbers {
		i := slices.IndexFunc(phases, func(p threephase.Phase) bool { return p.Number == number })
		if i < 0 {
			return nil, fmt.Errorf("it measures node %d of bus %s, which does not exist", number, id)
		}
		nodes = append(nodes, phases[i].Node)
	}
	return nodes, b.err
}
