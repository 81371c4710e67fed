package opendss

import (
	"fmt"
	"math"
	"strings"

	"github.com/gridloop/gridloop/internal/grid/cmatrix"
	"github.com/gridloop/gridloop/internal/prose"
)

// maxCount bounds the phases, windings, wires or steps of one element.
const maxCount = 32

// An assignment gives a value to a property or an option. Its getters keep the first fault in
// err and return something harmless, so that a caller checks once.
type assignment struct {
	token
	property string // the full name
	object   *object
	reader   *reader
	at       place
	err      error
	refused  bool // err says that the value is sound, but not modelled
}

func (a *assignment) failf(format string, args ...any) {
	if a.err == nil {
		a.err = fmt.Errorf("%s: %s", a.property, fmt.Sprintf(format, args...))
	}
}

// refuse reports that the value would change a voltage in a way that is not modelled.
func (a *assignment) refuse() {
	if a.err == nil {
		a.err, a.refused = fmt.Errorf("%s=%.40s is not modelled", a.property, a.text), true
	}
}

func (a *assignment) refuseIf(changesVoltage bool) {
	if changesVoltage {
		a.refuse()
	}
}

func (a *assignment) check(err error) {
	if err != nil {
		a.failf("%v", err)
	}
}

func (a *assignment) float() float64 {
	x, err := a.number()
	a.check(err)
	return x
}

func (a *assignment) positive() float64 {
	x := a.float()
	if x <= 0 {
		a.failf("%g is not positive", x)
		return 1
	}
	return x
}

func (a *assignment) integer(least, most int) int {
	x := math.RoundToEven(a.float())
	if x < float64(least) || x > float64(most) {
		a.failf("%g is not from %d to %d", x, least, most)
		return least
	}
	return int(x)
}

func (a *assignment) count() int { return a.integer(1, maxCount) }

func (a *assignment) powerFactor() float64 {
	pf := a.float()
	if pf == 0 || math.Abs(pf) > 1 {
		a.failf("%g is not a power factor", pf)
		return 1
	}
	return pf
}

// fields holds the numbers of an object, by property.
type fields map[string]*float64

// store parses the value into the property's field, and refuses a property that isn't among the fields.
func (a *assignment) store(f fields) {
	field := f[a.property]
	if field == nil {
		a.refuse()
		return
	}
	*field = a.float()
}

func (a *assignment) word() string { return strings.ToLower(strings.TrimSpace(a.text)) }

// none reports whether the value says that there is no object.
func (a *assignment) none() bool { return a.word() == "" || a.word() == "none" }

// choice returns the first of some names that the value abbreviates or starts with.
func (a *assignment) choice(names ...string) string {
	word := a.word()
	for _, name := range names {
		if word != "" && (strings.HasPrefix(name, word) || strings.HasPrefix(word, name)) {
			return name
		}
	}
	a.failf("%.40q is not one of %s", a.text, prose.List(names, len(names)))
	return names[0]
}

func (a *assignment) yes() bool {
	answer := a.choice("no", "false", "yes", "true")
	return answer == "yes" || answer == "true"
}

// delta reads a connection, and reports whether it is a delta rather than a wye.
func (a *assignment) delta() bool {
	connection := a.choice("wye", "y", "ln", "delta", "ll")
	return connection == "delta" || connection == "ll"
}

// metres returns the size of a unit of length, or 0 for "none".
func (a *assignment) metres() float64 {
	sizes := map[string]float64{"mi": 1609.344, "kf": 304.8, "km": 1000, "me": 1, "m": 1, "ft": 0.3048, "in": 0.0254, "cm": 0.01, "mm": 0.001, "no": 0}
	word := a.word()
	size, ok := sizes[word[:min(2, len(word))]]
	if !ok {
		a.failf("%.40q is not one of mi, kft, km, m, ft, in, cm, mm and none", a.text)
	}
	return size
}

func (a *assignment) floats() []float64 {
	values, err := parseNumbers(a.text)
	a.check(err)
	return values
}

// exactly returns a list of n numbers. Any further ones have no effect.
func (a *assignment) exactly(n int) []float64 {
	values := a.floats()
	if len(values) < n {
		a.failf("it has %d values, and needs %d", len(values), n)
		return make([]float64, n)
	}
	return values[:n]
}

func (a *assignment) impedance() complex128 {
	parts := a.exactly(2)
	return complex(parts[0], parts[1])
}

// each passes the first n items of a list to set, as assignments of their own.
func (a *assignment) each(n int, set func(i int, item *assignment)) {
	items := split(a.text)
	for i, t := range items[:min(n, len(items))] {
		item := *a
		item.token = t
		set(i, &item)
		a.err = item.err
	}
}

// matrix reads a symmetric n by n matrix from the lower triangle of rows that | separates.
func (a *assignment) matrix(n int) cmatrix.Dense {
	m, rows := cmatrix.New(n), strings.Split(a.text, "|")
	if len(rows) < n {
		a.failf("it has %d rows for %d phases; give the phases first, and put | between rows", len(rows), n)
		return m
	}
	for i := range n {
		row, err := parseNumbers(rows[i])
		a.check(err)
		if len(row) <= i {
			a.failf("row %d has %d values, and needs %d", i+1, len(row), i+1)
			return m
		}
		for j := range i + 1 {
			m[i][j], m[j][i] = complex(row[j], 0), complex(row[j], 0)
		}
	}
	return m
}

// named returns the object of a class that the value names, or nil after a fault.
func (a *assignment) named(class string) *object {
	o := a.reader.byName[class+"."+a.word()]
	if o == nil {
		a.failf("%s.%.60s has not been defined", class, a.word())
	}
	return o
}

// element returns the object that the value names with its class, or nil after a fault.
func (a *assignment) element() *object {
	o, err := a.reader.find(a.word())
	a.check(err)
	return o
}

// lookUp returns the description of the object of a class that the value names.
func lookUp[T description](a *assignment, class string) (d T, ok bool) {
	if o := a.named(class); o != nil {
		d, ok = o.description.(T)
	}
	return d, ok
}
