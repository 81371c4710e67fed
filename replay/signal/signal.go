// Package signal reads regulation signals from files and generates synthetic ones. A signal lies in [-1, 1],
// and +1 asks for less consumption.
//
// [Open] accepts three layouts: a row for each sample, PJM's column for each day, and a workbook with a sheet
// for each day. It also reads a resource's response to a signal, for scoring.
//
// This package serves the gridloop command, and is not meant for other programs.
package signal

import (
	"cmp"
	"fmt"
	"iter"
	"math"
	"path/filepath"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/table"
	"github.com/gridloop/gridloop/internal/table/mapping"
)

const (
	// DefaultZone is the zone of PJM's files, and of every time that states none.
	DefaultZone = "America/New_York"
	defaultStep = 2 * time.Second
	minStep     = 10 * time.Millisecond

	// maxOvershoot is the largest magnitude that is clipped. A file that goes
	// further is taken to be in other units.
	maxOvershoot = 1.1
)

// How messages name the options.
const (
	dayOption   = "--day"
	scaleOption = "--signal-scale N (signal.scale)"
)

// A Sample is the signal's value at one time, in UTC.
type Sample struct {
	Time  time.Time
	Value float64
}

// Options say which part of a file to read, and what it leaves unsaid.
type Options struct {
	// Days is "YYYY-MM-DD" or the inclusive "YYYY-MM-DD..YYYY-MM-DD", by the
	// dates as the file writes them. The default is every day. A file without
	// dates starts on the first of them.
	Days string
	// Column is the name, or the position from 1, of the column of values.
	// It is needed only when the file has several and their names do not tell.
	Column string
	// Scale divides every value. The default is 1.
	Scale float64
	// Zone is the IANA zone of times that state none. The default is
	// America/New_York.
	Zone string
	// DateOrder is "dmy" or "mdy". It is needed only when the dates don't settle it.
	DateOrder string
	// Mapping can state all of the above and more. It takes precedence.
	Mapping config.Mapping
	// Step is the interval of a file without times. The default is 2 s.
	Step time.Duration
	// Response, if set, reads a resource's answer to a signal. Its values may go beyond ±1, and a
	// column that is named like a signal is not taken for them.
	Response *Response
}

// A Series is a signal that can be read any number of times. It is read from
// its file each time, and only a file with a column per day is held in memory.
type Series struct {
	Name        string // the file's base name, or "synthetic"
	Synthetic   bool
	Undated     bool          // the file's rows have no dates, so the day came from elsewhere
	Unzoned     bool          // the file has times, and they state no zone
	ZoneAssumed bool          // its times are in DefaultZone for want of any other
	Unit        string        // W, kW or MW, if the heading of the values states one
	Start, End  time.Time     // of the first and last sample
	Step        time.Duration // the median interval
	Len         int           // number of samples
	Clipped     int           // samples of a file that were clipped to ±1
	Notes       []string      // gaps, clipping and assumptions, for the user

	samples iter.Seq2[Sample, error]
}

// Samples yields the series in strictly increasing time. Where the file has
// no value there is no sample. An error ends the sequence, and means that the
// file has changed or failed since Open.
func (s *Series) Samples() iter.Seq2[Sample, error] { return s.samples }

// Open reads and validates the selected days of a signal file. Every error is a fault in the file or the
// options, and says on one line how to fix it.
func Open(path string, o Options) (*Series, error) {
	f, err := newFile(path, o)
	if err != nil {
		return nil, err
	}
	f.layout, err = f.findLayout()
	if err != nil {
		return nil, f.refuse(err)
	}
	s := &Series{ZoneAssumed: f.zoneAssumed, Name: filepath.Base(path), Undated: f.undated, Unzoned: f.unzoned, Unit: f.unit(), Notes: f.notes, samples: f.samples}
	if err := f.survey(s); err != nil {
		return nil, f.refuse(err)
	}
	return s, nil
}

// refuse wraps err as a [mapping.Refusal], so that the command can show how much of the table was understood.
// It returns err as it is if no table could be opened.
func (f *file) refuse(err error) error {
	if f.request.Path == "" {
		return err
	}
	return f.request.Refuse(err)
}

// A file is a signal file with its options resolved and its layout known.
type file struct {
	path       string
	days       table.Days
	zone       *time.Location
	scale      float64
	step       time.Duration
	request    mapping.Request
	response   *Response
	scaleGiven bool

	layout  layout
	values  table.Column // zero if the columns are days
	undated bool
	unzoned bool
	// zoneAssumed is whether nothing but the default gives the zone that the times need.
	zoneAssumed bool
	notes       []string // what was assumed in choosing the layout
}

func newFile(path string, o Options) (*file, error) {
	f := &file{path: path, scale: cmp.Or(o.Scale, 1), step: cmp.Or(o.Step, defaultStep), response: o.Response}
	f.request = mapping.Request{
		Kind: mapping.Signals, Key: "signal", Flag: "--signal", Mapping: string(o.Mapping),
		Column: o.Column, Zone: o.Zone, DefaultZone: DefaultZone, DateOrder: o.DateOrder,
	}
	if math.IsNaN(f.scale) || math.IsInf(f.scale, 0) {
		return nil, fmt.Errorf("%s: %v is not a finite number", scaleOption, o.Scale)
	}
	if r := f.response; r != nil {
		if err := r.validate(); err != nil {
			return nil, err
		}
		f.request.OrderOption = f.request.Option("date_order")
		f.request.Kind, f.request.Key, f.request.Flag = mapping.Responses, "", "--response"
		f.scale, f.scaleGiven = cmp.Or(r.Capacity, f.scale), o.Scale != 0
	}
	if f.step < 0 {
		return nil, fmt.Errorf("the signal's step, %v, is negative", o.Step)
	}
	var err error
	f.days, err = parseDays(o.Days)
	if err != nil {
		return nil, err
	}
	return f, nil
}

func (f *file) samples(yield func(Sample, error) bool) {
	err := f.layout.read(f.days, func(r reading) bool {
		if r.fault != noFault {
			return true
		}
		v := f.normalise(r.value)
		if f.response == nil {
			v = clip(v)
		}
		return yield(Sample{r.time, v}, nil)
	})
	if err != nil {
		yield(Sample{}, err)
	}
}

func clip(v float64) float64 { return max(-1, min(1, v)) }
