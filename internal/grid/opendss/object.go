package opendss

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// An object is something that New defines.
type object struct {
	class     *class
	name      string // class.name, in lower case
	definedAt place
	description

	disabled bool
	refusal  error          // the first value that is not modelled, which matters only if the object is in service
	hertz    float64        // at which its reactances are given
	buses    map[int]string // of each terminal, from 0, as in "bus.1.2"
	open     map[conductor]bool
}

// A conductor is one of a terminal's, both from 0.
type conductor struct{ terminal, index int }

// A description holds the properties that are particular to a class.
type description interface {
	set(a *assignment)
	// copyFrom does what like= does. The other is of the same class.
	copyFrom(other description)
}

// A finisher derives some properties from others at the end of each command.
type finisher interface{ finish() }

// A class is a kind of object.
type class struct {
	name       string
	properties vocabulary // empty if any property is accepted
	create     func(r *reader) description
}

// The properties that end the lists of whole families of classes.
const (
	circuitProperties     = " basefreq enabled like"
	reliabilityProperties = " (emergamps) (faultrate) (pctperm) (repair)" + circuitProperties
	deliveryProperties    = " (normamps)" + reliabilityProperties
	conversionProperties  = " (spectrum)" + circuitProperties
)

var classes = func() map[string]*class {
	all := map[string]*class{}
	add := func(names, properties string, create func(*reader) description) {
		for name := range strings.FieldsSeq(names) {
			all[name] = &class{name, newVocabulary(properties), create}
		}
	}
	add("vsource", sourceProperties, newSource)
	add("line", lineProperties, newLine)
	add("linecode", lineCodeProperties, newLineCode)
	add("linegeometry", geometryProperties, newGeometry)
	add("linespacing", spacingProperties, newSpacing)
	add("wiredata", wireProperties, newWire)
	add("cndata", concentricProperties, newWire)
	add("tsdata", tapeProperties, newWire)
	add("transformer", transformerProperties, newTransformer)
	add("xfmrcode", transformerCodeProperties, newTransformerCode)
	add("capacitor", capacitorProperties, newCapacitor)
	add("reactor", reactorProperties, newReactor)
	add("load", loadProperties, newLoad)
	add("generator", generatorProperties, newGenerator)
	add("pvsystem", pvProperties, newPV)
	add("storage", storageProperties, newStorage)
	add("regcontrol", regControlProperties, newRegControl)
	add("capcontrol", capControlProperties, newCapControl)
	add("swtcontrol", switchProperties, newSwitch)
	add("fuse", fuseProperties, newFuse)
	add("recloser", recloserProperties, newRecloser)
	add("relay", relayProperties, newSwitch)
	add("loadshape", shapeProperties, newShape)
	add("tshape", temperatureProperties, newShape)
	add("xycurve", curveProperties, newCurve)
	add("tcc_curve", tripCurveProperties, newTripCurve)
	add("monitor energymeter sensor spectrum growthshape priceshape dynamicexp", "",
		func(*reader) description { return ignored{} })
	add("autotrans isource fault indmach012 upfc vccs vsconverter gicline gicsource gictransformer windgen generic5 equivalent", "",
		func(*reader) description { return unmodelled{} })
	add("storagecontroller invcontrol expcontrol upfccontrol gendispatcher espvlcontrol", "",
		func(*reader) description { return unmodelledControl{} })
	return all
}()

// ignored describes an object that changes no voltage, such as a monitor.
type ignored struct{}

func (ignored) set(*assignment)      {}
func (ignored) copyFrom(description) {}

// unmodelled describes an object that is accepted only while it is disabled.
type unmodelled struct{ ignored }

var errUnmodelled = errors.New("this class is not modelled; remove the element, or give it enabled=no")

func (unmodelled) build(*builder, *object) error { return errUnmodelled }

// unmodelledControl describes a control that is accepted only while it is disabled, or all controls are off.
type unmodelledControl struct{ ignored }

func (unmodelledControl) attach(*builder, *object) error { return errUnmodelled }

// inCircuit reports whether the object is a part or a control, and so can be out of service.
func (o *object) inCircuit() bool {
	switch o.description.(type) {
	case part, control:
		return true
	}
	return false
}

// find returns the object with a name. A name without a class is in the class that was last used.
func (r *reader) find(name string) (*object, error) {
	name = strings.ToLower(name)
	o := r.byName[name]
	if o == nil && r.active != nil {
		o = r.byName[r.active.class.name+"."+name]
	}
	if o == nil {
		return nil, fmt.Errorf("%.80s has not been defined", name)
	}
	return o, nil
}

// define returns a new object. If the name is taken it returns that object, as OpenDSS does.
func (r *reader) define(name string, at place) (*object, error) {
	name = strings.ToLower(name)
	className, own, _ := strings.Cut(name, ".")
	if className == "circuit" {
		if r.hertz != 0 {
			return nil, errors.New("this is a second circuit; put Clear before it")
		}
		r.hertz = r.defaultHertz
		return r.define("vsource.source", at)
	}
	c := classes[className]
	switch {
	case c == nil || own == "":
		return nil, fmt.Errorf("%.60q is not a known class and a name, such as Line.L1", name)
	case r.byName[name] != nil:
		return r.byName[name], nil
	}
	o := &object{class: c, name: name, definedAt: at, description: c.create(r), hertz: r.defaultHertz, buses: map[int]string{}}
	if _, isPart := o.description.(part); isPart && r.hertz == 0 {
		return nil, fmt.Errorf(`%s comes before any "New Circuit"; give the model's master file`, name)
	}
	r.objects, r.byName[name] = append(r.objects, o), o
	return o, nil
}

// edit applies properties from left to right. A value without a name is for the next property.
func (r *reader) edit(o *object, tokens []token, at place) error {
	r.active = o
	properties, index := o.class.properties, -1
	if len(properties.names) == 0 { // of such an object, all that matters is whether it is enabled
		properties = newVocabulary("enabled")
		tokens = slices.DeleteFunc(slices.Clone(tokens), func(t token) bool {
			_, found := properties.find(t.name)
			return !found || len(t.name) < 2
		})
	}
	for len(tokens) > 0 && tokens[len(tokens)-1].text == "" {
		tokens = tokens[:len(tokens)-1]
	}
	for _, t := range tokens {
		var err error
		index, err = properties.next(index, t)
		if err != nil {
			return fmt.Errorf("%s: %w", o.name, err)
		}
		a := assignment{token: t, property: properties.names[index], object: o, reader: r, at: at}
		switch {
		case t.text == "":
			a.failf("the value is empty, which makes OpenDSS drop the rest of the line; remove it")
		case !properties.ignored[index]:
			o.assign(&a)
		}
		switch {
		case a.refused && o.inCircuit():
			o.refusal = cmp.Or(o.refusal, at.wrap(fmt.Errorf("%s: %w", o.name, a.err)))
		case a.err != nil:
			return fmt.Errorf("%s: %w", o.name, a.err)
		}
	}
	switch d := o.description.(type) {
	case finisher:
		d.finish()
	case *switchgear:
		return d.applyOrder()
	}
	return nil
}

// next returns the index of the name that a token sets, given that of the token before.
func (v vocabulary) next(previous int, t token) (int, error) {
	if t.name == "" {
		if previous+1 == len(v.names) {
			return 0, fmt.Errorf("the value %.40q has no name", t.text)
		}
		return previous + 1, nil
	}
	index, ok := v.find(t.name)
	if !ok {
		return 0, fmt.Errorf("%.40q is not a known property or option", t.name)
	}
	return index, nil
}

func (o *object) assign(a *assignment) {
	switch a.property {
	case "enabled":
		o.disabled = !a.yes()
	case "basefreq":
		o.hertz = a.positive()
	case "bus1":
		o.buses[0] = a.word()
	case "bus2":
		o.buses[1] = a.word()
	case "like":
		if other := a.named(o.class.name); other != nil {
			o.hertz, o.refusal = other.hertz, other.refusal
			o.copyFrom(other.description)
		}
	default:
		o.set(a)
	}
}

// operate opens or closes one conductor of a terminal, or all its phases if index is -1.
func (o *object) operate(terminal, index int, open bool) error {
	p, ok := o.description.(connected)
	if !ok {
		return fmt.Errorf("%s has no conductors to open or close", o.name)
	}
	phases, terminals := p.size()
	if terminal >= terminals || index > phases {
		return fmt.Errorf("%s has no such terminal or conductor", o.name)
	}
	if c, isCapacitor := p.(*capacitor); isCapacitor && index < 0 {
		c.operate(open) // so that its control can close it again
		return nil
	}
	if o.open == nil {
		o.open = map[conductor]bool{}
	}
	if index >= 0 {
		o.open[conductor{terminal, index}] = open
		return nil
	}
	for phase := range phases {
		o.open[conductor{terminal, phase}] = open
	}
	return nil
}
