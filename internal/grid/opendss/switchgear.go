package opendss

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/gridloop/gridloop/internal/grid/threephase"
)

const (
	switchProperties    = "switchedobj switchedterm action lock (delay) normal state (reset)" + circuitProperties
	protectorProperties = "monitoredobj monitoredterm switchedobj switchedterm "
	fuseProperties      = protectorProperties + "fusecurve ratedcurrent (delay) action normal state" + circuitProperties
	recloserProperties  = protectorProperties + `(numfast) phasefast phasedelayed groundfast grounddelayed phasetrip groundtrip
		phaseinst groundinst (reset) (shots) (recloseintervals) (delay) action (tdphfast) (tdgrfast) (tdphdelayed)
		(tdgrdelayed) normal state` + circuitProperties
	relayProperties = protectorProperties + `type phasecurve groundcurve phasetrip groundtrip (tdphase) (tdground) phaseinst
		groundinst (reset) (shots) (recloseintervals) (delay) (overvoltcurve) (undervoltcurve) (kvbase) (47%pickup) (46baseamps)
		(46%pickup) (46isqt) (variable) (overtrip) (undertrip) (breakertime) action (z1mag) (z1ang) (z0mag) (z0ang) (mphase)
		(mground) (eventlog) (debugtrace) (distreverse) normal state (doc_tiltanglelow) (doc_tiltanglehigh)
		(doc_tripsettinglow) (doc_tripsettinghigh) (doc_tripsettingmag) (doc_delayinner) (doc_phasecurveinner)
		(doc_phasetripinner) (doc_tdphaseinner) doc_p1blocking` + circuitProperties
	tripCurveProperties = "(npts) c_array (t_array) like"
)

// switchgear is a switch, fuse, recloser or relay. It holds an element open or closed.
type switchgear struct {
	monitored, switched                 *object
	monitoredTerminal, switchedTerminal int

	order      []bool // whether to open each phase, or all if there is one value, at the end of the command
	stateGiven bool   // so the normal state no longer matters
	locked     bool
	// A switch obeys state= at once, but action= only when the controls next act. Until then, pendingOpen
	// differs from isOpen.
	isOpen, pendingOpen bool
	directional         bool // it trips only when power flows backwards
	phase, earth        pickup
}

// A pickup is the least current at which a protection acts.
type pickup struct {
	amps, instantAmps float64
	multiple          float64 // of amps, at which its curve starts; 0 without a curve
}

func (p pickup) threshold() float64 {
	if p.multiple == 0 {
		return math.Inf(1)
	}
	return min(p.amps*p.multiple, cmp.Or(p.instantAmps, math.Inf(1)))
}

// fuseLinkMultiple is where the built-in curves of fuse links start. The other built-in curves are taken to start at 1.
const fuseLinkMultiple = 2

func newSwitch(*reader) description {
	return &switchgear{phase: pickup{amps: 1}, earth: pickup{amps: 1}}
}

func newFuse(*reader) description {
	return &switchgear{phase: pickup{amps: 1, multiple: fuseLinkMultiple}}
}

func newRecloser(*reader) description {
	return &switchgear{phase: pickup{amps: 1, multiple: 1}, earth: pickup{amps: 1}}
}

func (s *switchgear) copyFrom(other description) { *s = *other.(*switchgear) }

func (s *switchgear) set(a *assignment) {
	switch a.property {
	case "monitoredobj":
		s.monitored = a.element()
		s.switched = s.monitored
	case "monitoredterm":
		s.monitoredTerminal = a.count() - 1
		s.switchedTerminal = s.monitoredTerminal
	case "switchedobj":
		s.switched = a.element()
	case "switchedterm":
		s.switchedTerminal = a.count() - 1
	case "lock":
		s.locked = a.yes()
	case "action", "state", "normal":
		s.setState(a)
	case "type":
		kind := a.choice("current", "voltage", "reversepower", "46", "47", "generic", "distance", "td21", "doc")
		s.directional = kind == "doc" || kind == "reversepower"
		a.refuseIf(kind != "current" && !s.directional)
	case "doc_p1blocking":
		a.refuseIf(!a.yes())
	case "fusecurve", "phasefast", "phasedelayed", "phasecurve":
		s.phase.multiple = a.curveStart()
	case "groundfast", "grounddelayed", "groundcurve":
		s.earth.multiple = a.curveStart()
	default:
		a.store(fields{
			"ratedcurrent": &s.phase.amps, "phasetrip": &s.phase.amps, "phaseinst": &s.phase.instantAmps,
			"groundtrip": &s.earth.amps, "groundinst": &s.earth.instantAmps,
		})
	}
}

func (s *switchgear) setState(a *assignment) {
	// Only a switch goes to its normal state by itself.
	goesToNormal := !s.stateGiven && a.object.class.name == "swtcontrol"
	noEffect := a.property == "normal" && !goesToNormal
	if s.locked || noEffect {
		return
	}
	s.order, s.stateGiven = nil, a.property != "normal"
	a.each(maxCount, func(_ int, item *assignment) {
		s.order = append(s.order, item.choice("close", "open", "trip") != "close")
	})
	if a.object.class.name != "swtcontrol" || len(s.order) == 0 {
		return
	}
	s.pendingOpen = s.order[0]
	if a.property == "state" {
		s.isOpen = s.pendingOpen
	} else {
		s.order = nil
	}
}

// operateSwitches carries out the actions that wait for the controls.
func (r *reader) operateSwitches() error {
	for _, o := range r.objects {
		s, ok := o.description.(*switchgear)
		if !ok || o.disabled || r.controlsOff || s.pendingOpen == s.isOpen {
			continue
		}
		if s.locked {
			return o.fault(errors.New("it is locked before its action is carried out, so OpenDSS would drop the action; use state= in its place"))
		}
		s.isOpen, s.order = s.pendingOpen, []bool{s.pendingOpen}
		if err := s.applyOrder(); err != nil {
			return o.fault(err)
		}
	}
	return nil
}

// applyOrder opens or closes the switched element, if the last command ordered that.
func (s *switchgear) applyOrder() error {
	if s.switched == nil {
		return nil
	}
	order := s.order
	s.order = nil
	if len(order) == 1 {
		return s.switched.operate(s.switchedTerminal, -1, order[0])
	}
	for phase, open := range order {
		if err := s.switched.operate(s.switchedTerminal, phase, open); err != nil {
			return err
		}
	}
	return nil
}

func (s *switchgear) attach(b *builder, o *object) error {
	neverTrips := s.phase.multiple == 0 && s.earth.multiple == 0 && !s.directional
	outOfService := s.monitored != nil && s.monitored.disabled
	if neverTrips || outOfService {
		return nil
	}
	terminal, err := b.terminalOf(s.monitored, s.monitoredTerminal)
	b.circuit.Protections = append(b.circuit.Protections, threephase.Protection{
		Name: fmt.Sprintf("%s (%s)", o.name, o.definedAt), Terminal: terminal,
		PhaseAmps: s.phase.threshold(), GroundAmps: s.earth.threshold(), Reverse: s.directional,
	})
	return err
}

// curveStart returns the first multiple of the time-current curve that the value names, or 0 for none.
func (a *assignment) curveStart() float64 {
	if a.none() {
		return 0
	}
	if o := a.reader.byName["tcc_curve."+a.word()]; o != nil {
		return o.description.(*tripCurve).start
	}
	if a.word() == "tlink" || a.word() == "klink" {
		return fuseLinkMultiple
	}
	return 1
}

// A tripCurve is a TCC_Curve, of which only the first multiple of the rated current matters.
type tripCurve struct{ start float64 }

func newTripCurve(*reader) description { return &tripCurve{start: 1} }

func (c *tripCurve) copyFrom(other description) { *c = *other.(*tripCurve) }
func (c *tripCurve) set(a *assignment)          { c.start = a.exactly(1)[0] }
