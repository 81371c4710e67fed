package config

// Prices names the files from which the pay for regulation is computed.
type Prices struct {
	// File is an export of PJM's Data Miner, or a plain table.
	File Path `yaml:"file,omitempty"`
	// MileageFile has the signal's historic mileage. Without it the mileage ratio is 1.
	MileageFile Path `yaml:"mileage_file,omitempty"`
	// Day is the date in File that stands for a replay's first. Unset, a time that File doesn't
	// cover gets its mean for the time of day.
	Day string `yaml:"day,omitempty"`
	// Zone is that of the market's days, and of times that carry none. Default America/New_York.
	Zone string `yaml:"zone,omitempty"`
	// DateOrder is "dmy" or "mdy", for dates that don't settle it.
	DateOrder string `yaml:"date_order,omitempty"`
	// Mapping gives the columns of File their roles, where guessing doesn't.
	Mapping Mapping `yaml:"mapping,omitempty"`
}

func (p Prices) validate(v *validator) {
	v.check(p.File != "" || p.MileageFile == "" && p.Day == "", "file", "is needed with prices.mileage_file or prices.day")
	v.date("day", p.Day)
	v.dateOrder("date_order", p.DateOrder)
}
