// Package prices reads the prices of regulation, from PJM's Data Miner exports or a plain table, and
// finds a price for any time.
package prices

import (
	"cmp"
	"fmt"
	"math"
	"path/filepath"
	"time"

	"github.com/gridloop/gridloop/internal/pay"
	"github.com/gridloop/gridloop/internal/table"
	"github.com/gridloop/gridloop/internal/table/mapping"
)

const defaultZone = "America/New_York"

// How messages name the options.
const (
	dayOption     = "--prices-day (prices.day)"
	mileageOption = "--mileage (prices.mileage_file)"
	zoneOption    = "prices.zone"
)

// Options name the files, and say what they leave unsaid.
type Options struct {
	// File has the prices. MileageFile, which is optional, has the historic mileage.
	File, MileageFile string
	// Zone is the market's: that of its days, and of times that state none. The default is
	// America/New_York.
	Zone string
	// DateOrder is "dmy" or "mdy". It is needed only when the dates don't settle it.
	DateOrder string
	// Mapping is that of File, as YAML.
	Mapping string
	// Day, if set, is the date in File whose prices stand for those of the date of First. Later
	// days follow it.
	Day   string
	First time.Time
	// SignalMileage is the replayed signal's mileage in an hour. If a file has historic mileages for both RegA
	// and RegD, the one nearer to this is used. If it is 0, RegA's is, which is PJM's only signal since
	// October 2025.
	SignalMileage float64
}

// A Schedule has a price for every time. It is safe for concurrent use.
type Schedule struct {
	Name  string // of the file
	Zone  *time.Location
	Notes []string // what was left out or assumed, for the user

	capability, mileagePrice *series
	historicMileage          *series // nil if it is unknown
	shiftDays                int
}

// Open reads the files. Every error is a fault in one of them or in the options.
func Open(o Options) (*Schedule, error) {
	zone, err := table.LoadZone(cmp.Or(o.Zone, defaultZone))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", zoneOption, err)
	}
	q := mapping.Request{Path: o.File, Kind: mapping.Prices, Key: "prices", Mapping: o.Mapping, Zone: o.Zone, Default: zone, DateOrder: o.DateOrder}
	f, err := readFile(q)
	if err != nil {
		return nil, err
	}
	s := &Schedule{
		Name: filepath.Base(o.File), Zone: zone, Notes: f.notes,
		capability: f.series[capability], mileagePrice: f.series[mileagePrice],
	}
	if s.capability == nil {
		return nil, &table.Error{Path: o.File, Err: fmt.Errorf("has mileage but no prices; give it as %s, beside a file of prices", mileageOption)}
	}
	if o.MileageFile != "" {
		q.Path, q.Mapping = o.MileageFile, ""
		f, err = readFile(q)
		if err != nil {
			return nil, err
		}
		s.Notes = append(s.Notes, f.notes...)
	}
	s.chooseMileage(f, o.SignalMileage)
	if o.MileageFile != "" && s.historicMileage == nil {
		return nil, &table.Error{Path: o.MileageFile, Err: fmt.Errorf("needs a column %s, with values above 0", roles[historicMileage])}
	}
	return s, s.shift(o)
}

// chooseMileage takes the historic mileage of f that is nearest to the signal's, if it has any.
func (s *Schedule) chooseMileage(f *file, signalMileage float64) {
	nearest, chosen := math.Inf(1), historicMileage
	for _, q := range []quantity{historicMileage, regAMileage, regDMileage} {
		candidate := f.series[q]
		if candidate == nil || candidate.mean <= 0 {
			continue
		}
		distance := 0.0
		if signalMileage > 0 {
			distance = math.Abs(math.Log(candidate.mean / signalMileage))
		}
		if distance < nearest {
			nearest, chosen, s.historicMileage = distance, q, candidate
		}
	}
	if s.historicMileage != nil {
		s.Notes = append(s.Notes, fmt.Sprintf("The mileage ratio is the signal's mileage over %s of %s, which averages %.1f an hour.",
			roles[chosen], f.name, s.historicMileage.mean))
	}
}

// shift makes o.Day stand for the date of o.First.
func (s *Schedule) shift(o Options) error {
	if o.Day == "" {
		return nil
	}
	day, err := time.Parse(time.DateOnly, o.Day)
	if err != nil {
		return fmt.Errorf("%s: %q is not a date YYYY-MM-DD", dayOption, o.Day)
	}
	if s.capability.daily {
		return fmt.Errorf("%s: %s has no dates", dayOption, s.Name)
	}
	first, last := s.capability.dates()
	if o.Day < first || o.Day > last {
		return fmt.Errorf("%s: %s has prices from %s to %s", dayOption, s.Name, first, last)
	}
	year, month, date := o.First.In(s.Zone).Date()
	own := time.Date(year, month, date, 0, 0, 0, 0, time.UTC)
	s.shiftDays = int(day.Sub(own) / fullDay)
	if s.shiftDays != 0 {
		s.Notes = append(s.Notes, fmt.Sprintf("The prices of %s stand for those of %s, by the time of day, and later days follow. "+
			"That assumes that prices and the signal are unrelated.", o.Day, own.Format(time.DateOnly)))
	}
	return nil
}

// At returns the price at t. If the file has none for that time, it returns the file's mean for the
// time of day, and listed is false.
func (s *Schedule) At(t time.Time) (p pay.Price, listed bool) {
	t = sameClock(t.In(s.Zone), s.shiftDays)
	p.CapabilityUSD, listed = s.capability.at(t)
	if s.mileagePrice != nil {
		p.MileageUSD, _ = s.mileagePrice.at(t)
	}
	if s.historicMileage != nil {
		p.HistoricMileage, _ = s.historicMileage.at(t)
	}
	return p, listed
}

// Assumption returns a note on the prices that were assumed, given that the file has none for unlisted out of
// all the five-minute intervals. It returns "" if unlisted is 0.
func (s *Schedule) Assumption(unlisted, all int) string {
	if unlisted == 0 {
		return ""
	}
	lacking := "these days"
	if unlisted < all {
		lacking = fmt.Sprintf("%d of the %d five-minute intervals", unlisted, all)
	}
	first, last := s.capability.dates()
	return fmt.Sprintf("%s has no prices for %s, so its mean for each time of day, from %s to %s, stands in. "+
		"That assumes that prices and the signal are unrelated. %s chooses a date instead.", s.Name, lacking, first, last, dayOption)
}

// sameClock returns the time, so many days later, at which the clocks show what they do at t.
func sameClock(t time.Time, days int) time.Time {
	later := t.Add(time.Duration(days) * fullDay)
	if clockOf(later) == clockOf(t) {
		return later // which keeps apart the two passes of an hour that the clocks repeat
	}
	return t.AddDate(0, 0, days)
}
