package opendss

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"
)

const shapeProperties = `npts interval mult hour (mean) (stddev) csvfile sngfile dblfile action qmult useactual pmax qmax
	sinterval minterval pbase qbase pmult pqcsvfile (memorymapping) (interpolation) like`

const temperatureProperties = "npts interval temp hour (mean) (stddev) csvfile sngfile dblfile sinterval minterval (action) like"

// A shape is a Loadshape, with real and reactive power over time, or a TShape, with temperatures in place of the real power.
type shape struct {
	points       int // 0 for as many as there are
	stepHours    float64
	p, q         series
	actual       bool // its values are kW and kvar, and not factors
	maxP, maxQ   *float64
	baseP, baseQ float64
}

// A series returns a shape's values. They are read only if they matter, which in a snapshot they seldom do.
type series func() ([]float64, error)

func newShape(*reader) description { return &shape{stepHours: 1} }

func (s *shape) copyFrom(other description) { *s = *other.(*shape) }

func (s *shape) set(a *assignment) {
	in, text := a.reader.here(), a.text
	switch a.property {
	case "npts":
		s.points = a.integer(0, math.MaxInt32)
	case "interval", "minterval", "sinterval":
		s.stepHours = a.float() / map[string]float64{"interval": 1, "minterval": 60, "sinterval": 3600}[a.property]
	case "hour":
		s.stepHours = 0
	case "mult", "pmult", "temp":
		s.p, s.maxP = s.lazily(a, func() ([]float64, error) { return readList(in, text) }), nil
	case "qmult":
		s.q = s.lazily(a, func() ([]float64, error) { return readList(in, text) })
	case "csvfile", "pqcsvfile":
		column := 0
		if s.stepHours == 0 { // the hours come first
			column = 1
		}
		s.p = s.lazily(a, func() ([]float64, error) { return readColumn(in, text, column, false) })
		if a.property == "pqcsvfile" {
			s.q = s.lazily(a, func() ([]float64, error) { return readColumn(in, text, column+1, false) })
		}
	case "sngfile", "dblfile":
		s.p = s.lazily(a, func() ([]float64, error) { return nil, errBinaryShape })
	case "action":
		if a.choice("normalize", "dblsave", "sngsave") == "normalize" {
			s.p, s.q, s.actual = s.p.over(s.baseP), s.q.over(s.baseQ), false
		}
	case "useactual":
		s.actual = a.yes()
	case "pmax":
		s.maxP = new(a.float())
	case "qmax":
		s.maxQ = new(a.float())
	default:
		a.store(fields{"pbase": &s.baseP, "qbase": &s.baseQ})
	}
}

var errBinaryShape = errors.New("binary files of values are not read; save the shape as text")

// lazily returns a series that is read once, and whose faults say where it was defined.
func (s *shape) lazily(a *assignment, read series) series {
	points, name, at := s.points, a.object.name, a.at
	return sync.OnceValues(func() ([]float64, error) {
		values, err := read()
		if err == nil && len(values) == 0 {
			err = errors.New("it has no values")
		}
		if err != nil {
			return nil, fmt.Errorf("%s (%s): %w", name, at, err)
		}
		return values[:min(cmp.Or(points, len(values)), len(values))], nil
	})
}

// readList reads numbers, or those of a file that is named as in "file=a.csv col=2 header=yes".
func readList(in folder, list string) ([]float64, error) {
	tokens := split(list)
	if len(tokens) == 0 || tokens[0].name == "" {
		return parseNumbers(list)
	}
	if tokens[0].name != "file" {
		return nil, errBinaryShape
	}
	column, header := 0, false
	for _, t := range tokens[1:] {
		a := assignment{token: t, property: t.name}
		switch t.name {
		case "col", "column":
			column = a.integer(1, math.MaxInt32) - 1
		case "header":
			header = a.yes()
		default:
			a.refuse()
		}
		if a.err != nil {
			return nil, a.err
		}
	}
	return readColumn(in, tokens[0].text, column, header)
}

func readColumn(in folder, name string, column int, header bool) ([]float64, error) {
	rows, err := readRows(in, name)
	if err != nil {
		return nil, err
	}
	var values []float64
	for i, row := range rows {
		if header && i == 0 {
			continue
		}
		cell := ""
		if column < len(row) {
			cell = row[column]
		}
		value, err := parseNumber(cell)
		if err != nil {
			return nil, fmt.Errorf("row %d of %s: %w", i+1, name, err)
		}
		values = append(values, value)
	}
	return values, nil
}

// over divides a series by a base, or by its own peak if that is 0.
func (s series) over(base float64) series {
	if s == nil {
		return nil
	}
	return sync.OnceValues(func() ([]float64, error) {
		values, err := s()
		if err != nil {
			return nil, err
		}
		divisor := cmp.Or(base, math.Abs(values[peakOf(values)]), 1)
		values = slices.Clone(values)
		for i := range values {
			values[i] /= divisor
		}
		return values, nil
	})
}

func peakOf(values []float64) int {
	return slices.Index(values, slices.MaxFunc(values, func(a, b float64) int { return cmp.Compare(math.Abs(a), math.Abs(b)) }))
}

// point returns the real and reactive value at an index, which is chosen from the real values.
func (s *shape) point(choose func(values []float64) int) (p, q float64, err error) {
	if s.p == nil {
		return 0, 0, errors.New("its shape has no values")
	}
	ps, err := s.p()
	if err != nil {
		return 0, 0, err
	}
	i := choose(ps)
	if s.q == nil {
		if s.actual {
			return ps[i], 0, nil
		}
		return ps[i], ps[i], nil
	}
	qs, err := s.q()
	if err != nil {
		return 0, 0, err
	}
	if i >= len(qs) {
		return 0, 0, errors.New("its shape has fewer reactive values than real ones")
	}
	return ps[i], qs[i], nil
}

// at returns the values nearest to a time. The first are those of one step after 0, and they
// repeat after the last. No shape is 1 at all times.
func (s *shape) at(hours float64) (p, q float64, err error) {
	if s == nil {
		return 1, 1, nil
	}
	steps := math.RoundToEven(hours / s.stepHours)
	if s.stepHours <= 0 || steps < 0 || steps > math.MaxInt32 {
		return 0, 0, errors.New("its shape is modelled only with a fixed interval, and from hour 0 on")
	}
	return s.point(func(values []float64) int { return (int(steps) + len(values) - 1) % len(values) })
}

// shapes holds those of an element.
type shapes struct{ daily, yearly *shape }

// shape returns the shape of a class that the value names, or nil for none.
func (a *assignment) shape(class string) *shape {
	if a.none() {
		return nil
	}
	builtIn := a.word() == "default" && a.reader.byName[class+".default"] == nil
	if builtIn {
		return &shape{stepHours: 1} // its values aren't modelled, which is an error only if a time series reads them
	}
	named, _ := lookUp[*shape](a, class)
	return named
}

// set assigns a shape and returns it. Without a yearly one, the daily one serves for both.
func (s *shapes) set(a *assignment) *shape {
	assigned := a.shape("loadshape")
	switch a.property {
	case daily:
		s.daily = assigned
	case yearly:
		s.yearly = assigned
	}
	return assigned
}

// setForPeak assigns a shape. If that is in actual values, it returns their peak, which becomes the element's power.
func (s *shapes) setForPeak(a *assignment) (kva complex128, ok bool) {
	assigned := s.set(a)
	if assigned == nil || !assigned.actual {
		return 0, false
	}
	p, q, err := assigned.point(peakOf)
	a.check(err)
	if assigned.maxP != nil {
		p = *assigned.maxP
	}
	if assigned.maxQ != nil {
		q = *assigned.maxQ
	}
	return complex(p, q), true
}

// at returns the shape that applies in the clock's mode, or nil.
func (s shapes) at(c clock) *shape {
	switch c.mode {
	case daily:
		return s.daily
	case yearly:
		return cmp.Or(s.yearly, s.daily)
	}
	return nil
}
