package config

import (
	"cmp"
	"time"
)

// Energy is what a file's values in kWh mean.
type Energy string

// The meanings of an energy.
const (
	// Ending and Starting are the energy of the interval that ends or starts at the row's time.
	Ending   Energy = "ending"
	Starting Energy = "starting"
	// Cumulative is a meter's register.
	Cumulative Energy = "cumulative"
)

// ReadingsFile is a table of recorded powers, energies or voltages. The keys besides File supply what the
// table doesn't say.
type ReadingsFile struct {
	// File is the table.
	File Path `yaml:"file,omitempty"`
	// Column names the column of values, if several could be it.
	Column string `yaml:"column,omitempty"`
	// Unit is the unit of the columns whose heading states none.
	Unit string `yaml:"unit,omitempty"`
	// Energy says what a value in kWh is: that of the interval [Ending] or [Starting] at the row's time, or a
	// [Cumulative] register. Default: "ending"; "starting" under a heading like "start".
	Energy Energy `yaml:"energy,omitempty"`
	// NominalV is the volts in 1 p.u., for a meter file only. Default: each bus's own.
	NominalV float64 `yaml:"nominal_v,omitempty"`
	// Zone is the time zone of times that carry none. Default: the signal's.
	Zone string `yaml:"zone,omitempty"`
	// DateOrder is "dmy" or "mdy", for ambiguous dates.
	DateOrder string `yaml:"date_order,omitempty"`
	// Mapping gives the columns' roles. Default: guessed.
	Mapping Mapping `yaml:"mapping,omitempty"`
	// Day is the date in the file that stands for the replay's first day. Default: the same date.
	Day string `yaml:"day,omitempty"`
	// Scale multiplies the powers. Default: 1.
	Scale float64 `yaml:"scale,omitempty"`
	// Dwell is the shortest violation to list, for a meter file only. Default: 0s.
	Dwell time.Duration `yaml:"dwell,omitempty"`
}

func (f ReadingsFile) validate(v *validator, key string) {
	v.check(f.File != "" || f == ReadingsFile{}, key, "needs a file")
	v = v.in(key)
	v.within("nominal_v", f.NominalV, 0, 1e6)
	v.within("scale", f.Scale, 0, 1e6)
	v.check(f.Dwell >= 0, "dwell", "must not be negative")
	oneOf(v, "energy", cmp.Or(f.Energy, Ending), Ending, Starting, Cumulative)
	v.dateOrder("date_order", f.DateOrder)
	v.date("day", f.Day)
}

func (f ReadingsFile) validateLoad(v *validator) {
	f.validate(v, "load_file")
	v.check(f.NominalV == 0, "load_file.nominal_v", "is for a meter file; a load's voltage is not read")
	v.check(f.Dwell == 0, "load_file.dwell", "is for a meter file; a load has no violations")
}
