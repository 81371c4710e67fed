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

// ReadingsFile is a table of recorded powers, energies or voltages, with what it leaves unsaid.
type ReadingsFile struct {
	File Path `yaml:"file,omitempty"`
	// Column chooses the values, if several columns could be them.
	Column string `yaml:"column,omitempty"`
	// Unit is that of the columns whose header states none.
	Unit string `yaml:"unit,omitempty"`
	// Energy is Ending by default, or Starting under a header like "start".
	Energy Energy `yaml:"energy,omitempty"`
	// NominalV is the number of volts in 1 p.u. Default: each bus's own.
	NominalV float64 `yaml:"nominal_v,omitempty"`
	// Zone applies to times that carry none. Default: the signal's.
	Zone string `yaml:"zone,omitempty"`
	// DateOrder is "dmy" or "mdy".
	DateOrder string `yaml:"date_order,omitempty"`
	// Mapping gives the columns their roles, where guessing doesn't.
	Mapping Mapping `yaml:"mapping,omitempty"`
	// Day is the date in the file that stands for the replay's first day.
	// Default: that day itself.
	Day string `yaml:"day,omitempty"`
	// Scale multiplies the powers. Default 1.
	Scale float64 `yaml:"scale,omitempty"`
	// Dwell leaves briefer violations out of a meter file's list.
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
