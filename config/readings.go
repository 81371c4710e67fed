package config

// ReadingsFile is a table of recorded powers or voltages, with what it leaves unsaid.
type ReadingsFile struct {
	File Path `yaml:"file,omitempty"`
	// Column chooses the values, if several columns could be them.
	Column string `yaml:"column,omitempty"`
	// Unit is that of the columns whose header states none.
	Unit string `yaml:"unit,omitempty"`
	// NominalV is the number of volts in 1 p.u.
	NominalV float64 `yaml:"nominal_v,omitempty"`
	// Zone applies to times that carry none. Default: the signal's.
	Zone string `yaml:"zone,omitempty"`
	// DateOrder is "dmy" or "mdy".
	DateOrder string `yaml:"date_order,omitempty"`
	// Day is the date in the file that stands for the replay's first day.
	// Default: that day itself.
	Day string `yaml:"day,omitempty"`
	// Scale multiplies the powers. Default 1.
	Scale float64 `yaml:"scale,omitempty"`
}

func (f ReadingsFile) validate(v *validator, key string) {
	v.check(f.File != "" || f == ReadingsFile{}, key, "needs a file")
	v = v.in(key)
	v.within("nominal_v", f.NominalV, 0, 1e6)
	v.within("scale", f.Scale, 0, 1e6)
	v.date("day", f.Day)
}
