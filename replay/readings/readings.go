// Package readings reads a utility's recorded powers, energies and voltages: of a feeder's buses, of
// substations, or of one load.
//
// [Open] returns them as series in kW, kvar and p.u. for each [Place]. On the way it turns energies into mean
// powers and volts into p.u., and combines the registers, phases and meters of each place.
//
// This package serves the gridloop command, and is not meant for other programs.
package readings

import (
	"fmt"
	"path/filepath"
	"slices"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers/feeder/meters"
	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/internal/table/mapping"
)

// Options say which file to read, what to take from it, and what it leaves unsaid.
type Options struct {
	config.ReadingsFile
	// Power and Voltage say what is wanted. Other columns are ignored.
	Power, Voltage bool
	// Single asks for one series of real power, as the file's only Place.
	Single bool
	// Midpoints dates the mean power of each interval of energy at the interval's middle, which suits
	// interpolation. Otherwise it is dated at the end, when a meter would send it.
	Midpoints bool
	// Network, if set, must have a bus for each place, and gives their nominal voltages.
	Network grid.Model
	// Key is the file's place in the configuration, and Flag its flag, if it has one.
	// Messages name the options by them.
	Key, Flag string
	// DefaultZone applies if neither the options nor the file give a zone.
	DefaultZone string
}

// Name returns an option, such as "unit", as the user can set it.
func (o Options) Name(option string) string { return o.request().Option(option) }

func (o Options) request() mapping.Request {
	q := mapping.Request{
		Path: string(o.File), Kind: mapping.Meters, Key: o.Key, Flag: o.Flag, Mapping: string(o.Mapping),
		Column: o.Column, Unit: o.Unit, Zone: o.Zone, DefaultZone: o.DefaultZone, DateOrder: o.DateOrder, InVolts: o.NominalV > 0,
	}
	if o.Single {
		q.Kind = mapping.Loads
	}
	if !o.Power {
		q.Unwanted = append(q.Unwanted, mapping.Power, mapping.Reactive)
	}
	if !o.Voltage {
		q.Unwanted = append(q.Unwanted, mapping.Voltage, mapping.Nominal)
	}
	return q
}

// A File holds at least one reading. It is safe for concurrent use.
type File struct {
	Name   string
	Places []*Place // in the order of the file
	// Start and End are the times of the first and the last reading.
	Start, End time.Time
	// Interval is the usual time between the slowest meter's readings, or 0 if none has two.
	Interval time.Duration
	Notes    []string // gaps and columns left out, for the user
}

// A Place is a bus or a substation. Any of its series may be empty.
type Place struct {
	// ID is empty if the file doesn't name the place.
	ID string
	// Phase is empty unless the file gives it and the network has phases. Each phase is then a place.
	Phase string
	// PKW and QKVAr are net, and summed over the place's meters.
	PKW, QKVAr Series
	// VoltagePU and HighestPU are the lowest and the highest voltage among the place's meters
	// and columns. They have the same times.
	VoltagePU, HighestPU Series
	// Last has the last voltages of each of the place's meters, if it has several. A meter that falls silent
	// stops counting in VoltagePU and HighestPU one interval later.
	Last []LastVoltage
	// Voltages has those of each meter and phase, from which VoltagePU and HighestPU are made.
	Voltages []Voltage

	meter meterKey // until the meters of a place are joined
}

// A Voltage is what one meter read on one phase, in p.u.
type Voltage struct {
	// Meter and Phase are as the file writes them, and empty if it doesn't.
	Meter, Phase string
	// NominalV is the volts in 1 p.u., or 0 if neither the file nor a network tells.
	NominalV float64
	// Mean is empty if the file has only each interval's extremes. Lowest and Highest are those
	// of each row, and have the same times.
	Mean, Lowest, Highest Series
}

// A LastVoltage is what a meter read before it fell silent, or the file ended.
type LastVoltage struct {
	// Where names the meter in a message, as in `at "18" (meter "b")`.
	Where               string
	Time                time.Time
	LowestPU, HighestPU float64
}

// series returns those of a place that have times of their own.
func (p *Place) series() []Series { return []Series{p.PKW, p.QKVAr, p.VoltagePU} }

// Open reads a file whose rows may be in any order. Every error is a fault in the file or the options, and
// says on one line how to fix it.
func Open(o Options) (f *File, err error) {
	q := o.request()
	var spots *meters.Spots
	if o.Network != nil {
		spots = meters.NewSpots(o.Network)
		q.IsPlace = func(name string) bool {
			_, unknown := spots.Find(name, "")
			return unknown == nil
		}
	}
	err = mapping.Read(q, func(t *mapping.Table) (err error) {
		r := &reader{Options: o, table: t, spots: spots, nominal: t.Field(mapping.Nominal)}
		f, err = r.file()
		return err
	})
	return f, err
}

func (r *reader) file() (*File, error) {
	if err := r.checkNominal(); err != nil {
		return nil, err
	}
	if err := r.read(); err != nil {
		return nil, err
	}
	f := &File{Name: filepath.Base(string(r.File))}
	for _, note := range r.table.Notes() {
		f.note("%s", note)
	}
	for _, step := range []func(*File) error{r.noteEmpty, r.order, r.checkPhases, r.checkBuses, r.toPerUnit, r.checkSize, r.joinRegisters, r.toPower} {
		if err := step(f); err != nil {
			return nil, r.table.Errorf("%w", err)
		}
	}
	f.Places = r.joinColumns()
	f.survey()
	if f.Start.IsZero() {
		return nil, r.table.Errorf("no row has a reading")
	}
	f.joinMeters()
	return f, nil
}

func (r *reader) noteEmpty(f *File) error {
	filled := map[*mapping.Field]bool{}
	for _, s := range r.sources {
		filled[s.Field] = true
	}
	fields := slices.Concat(r.table.All(mapping.Voltage), r.table.All(mapping.Power), r.table.All(mapping.Reactive))
	if empty := slices.DeleteFunc(fields, func(f *mapping.Field) bool { return filled[f] }); len(empty) > 0 {
		f.note("columns with no readings: %s", mapping.List(empty))
	}
	return nil
}

func (f *File) note(format string, args ...any) {
	f.Notes = append(f.Notes, f.Name+": "+fmt.Sprintf(format, args...))
}

func (r *reader) order(*File) error {
	for _, s := range r.sources {
		if err := s.order(); err != nil {
			return fmt.Errorf("%w%s; %s", err, s.at(), r.table.ConflictRemedy())
		}
	}
	return nil
}

// survey finds the file's span, interval and gaps.
func (f *File) survey() {
	for _, p := range f.Places {
		for _, s := range p.series() {
			if len(s) == 0 {
				continue
			}
			if first := s[0].time(); f.Start.IsZero() || first.Before(f.Start) {
				f.Start = first
			}
			if last := s[len(s)-1].time(); last.After(f.End) {
				f.End = last
			}
			f.Interval = max(f.Interval, s.interval())
		}
	}
	f.noteGaps()
}

func (f *File) noteGaps() {
	var gaps int
	var longest gap
	var where meterKey
	for _, p := range f.Places {
		most := 0
		for _, s := range p.series() {
			n, g := s.gaps(f.Start, f.End, f.Interval)
			most = max(most, n)
			if g.length() > longest.length() {
				longest, where = g, p.meter
			}
		}
		gaps += most
	}
	if gaps > 0 {
		f.note("gaps in the readings: %d, the longest%s from %s to %s", gaps, where.at(), longest.from.Format(time.RFC3339), longest.to.Format(time.RFC3339))
	}
}
