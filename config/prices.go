package config

// Prices names the files from which the pay for regulation is computed.
type Prices struct {
	// File is an export of PJM's Data Miner, or a plain table.
	File Path `yaml:"file,omitempty"`
	// MileageFile is a table of the signal's historic mileage. Without it, the mileage ratio is 1.
	MileageFile Path `yaml:"mileage_file,omitempty"`
	// Day is the date in File that stands for a replay's first day. Without it, a time that the file lacks gets
	// the mean price for that time of day.
	Day string `yaml:"day,omitempty"`
	// Zone is the time zone of the market's days, and of times that carry none. Default: "America/New_York".
	Zone string `yaml:"zone,omitempty"`
	// DateOrder is "dmy" or "mdy", for ambiguous dates.
	DateOrder string `yaml:"date_order,omitempty"`
	// Mapping gives the columns' roles. Default: guessed.
	Mapping Mapping `yaml:"mapping,omitempty"`
}

func (p Prices) validate(v *validator) {
	v.check(p.File != "" || p.MileageFile == "" && p.Day == "", "file", "is needed with prices.mileage_file or prices.day")
	v.date("day", p.Day)
	v.dateOrder("date_order", p.DateOrder)
}
