// Package readings reads recorded powers, energies and voltages: of a feeder's buses, of
// substations, or of one load.
package readings

import (
	"fmt"
	"path/filepath"
	"strings"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/internal/table"
)

// Options say which file to read, what to take from it, and what it leaves unsaid.
type Options struct {
	config.ReadingsFile
	// Power and Voltage say what is wanted. Other columns are ignored.
	Power, Voltage bool
	// Single asks for one series of real power, as the file's only Place.
	Single bool
	// Midpoints dates the mean power of an interval of energy at its middle, to be
	// interpolated. Otherwise it is dated at the end, when a meter would send it.
	Midpoints bool
	// Network, if set, must have a bus for each place, and gives their nominal voltages.
	Network grid.Model
	// Key is the file's place in the configuration, and Flag its flag, if it has one.
	// Messages name the options by them.
	Key, Flag string
}

// Name returns an option, such as "unit", as the user can set it.
func (o Options) Name(option string) string {
	if o.Flag == "" {
		return o.Key + "." + option
	}
	return fmt.Sprintf("%s-%s (%s.%s)", o.Flag, strings.ReplaceAll(option, "_", "-"), o.Key, option)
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
	// Last has the last voltages of each of the place's meters, if it has several. They leave
	// VoltagePU and HighestPU after one interval.
	Last []LastVoltage

	meter meterKey // until the meters of a place are joined
}

// A LastVoltage is what a meter read before it fell silent, or the file ended.
type LastVoltage struct {
	// Where names the meter in a message, as in `at "18" (meter "b")`.
	Where               string
	Time                time.Time
	LowestPU, HighestPU float64
}

func (p *Place) series(q quantity) *Series {
	return [...]*Series{power: &p.PKW, reactive: &p.QKVAr, voltage: &p.VoltagePU}[q]
}

// Open reads a file whose rows may be in any order. Every error is a fault in the file
// or the options, and says on one line how to mend it.
func Open(o Options) (*File, error) {
	t, err := table.Open(string(o.File))
	if err != nil {
		return nil, err
	}
	defer t.Close()
	l, err := findLayout(t, o)
	if err != nil {
		return nil, err
	}
	f := &File{Name: filepath.Base(string(o.File))}
	if err = l.read(t); err != nil {
		return nil, err
	}
	if len(l.unread) > 0 {
		f.note("columns that name no power or voltage are left out: %s", table.List(l.unread))
	}
	if len(l.redundant) > 0 {
		f.note("columns left out because others give the net power: %s", table.List(l.redundant))
	}
	if empty := l.emptyColumns(); len(empty) > 0 {
		f.note("columns with no readings: %s", table.List(empty))
	}
	for _, step := range []func(*File) error{l.order, l.checkPhases, l.checkBuses, l.toPerUnit, l.toPower} {
		if err := step(f); err != nil {
			return nil, t.Errorf("%w", err)
		}
	}
	f.Places = l.joinColumns()
	if f.survey(); f.Start.IsZero() {
		return nil, t.Errorf("no row has a reading")
	}
	f.joinMeters()
	return f, nil
}

func (f *File) note(format string, args ...any) {
	f.Notes = append(f.Notes, f.Name+": "+fmt.Sprintf(format, args...))
}

func (l *layout) order(*File) error {
	for s := range l.sources(anyColumn) {
		err := s.order()
		switch {
		case err != nil && l.place >= 0 && l.meter < 0 && !l.placesAreMeters:
			return fmt.Errorf(`%w%s; remove one, tell their meters apart in a column "meter", or check %s`, err, s.at(), l.Name("zone"))
		case err != nil:
			return fmt.Errorf("%w%s; remove one, or check %s", err, s.at(), l.Name("zone"))
		}
	}
	return nil
}

// survey finds the file's span, interval and gaps.
func (f *File) survey() {
	for _, p := range f.Places {
		for q := power; q <= voltage; q++ {
			s := p.series(q)
			if len(*s) == 0 {
				continue
			}
			if first := (*s)[0].time(); f.Start.IsZero() || first.Before(f.Start) {
				f.Start = first
			}
			if last := (*s)[len(*s)-1].time(); last.After(f.End) {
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
		for q := power; q <= voltage; q++ {
			n, g := p.series(q).gaps(f.Start, f.End, f.Interval)
			if most = max(most, n); g.length() > longest.length() {
				longest, where = g, p.meter
			}
		}
		gaps += most
	}
	if gaps > 0 {
		f.note("gaps in the readings: %d, the longest%s from %s to %s", gaps, where.at(), longest.from.Format(time.RFC3339), longest.to.Format(time.RFC3339))
	}
}
