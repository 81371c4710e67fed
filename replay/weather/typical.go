package weather

import (
	"time"

	"github.com/gridloop/gridloop/internal/table/mapping"
)

// isTypicalYear reports whether a file is a typical meteorological year: its dates run once through the
// calendar, with months taken from different years. To tell that from a real record with long gaps, the year
// must change at least once between consecutive months, or go backwards.
func isTypicalYear(dates []time.Time) bool {
	mixed := false
	for i, date := range dates[1:] {
		before := dates[i]
		switch {
		case date.Month() < before.Month():
			return false
		case date.Month() == before.Month() && date.Year() != before.Year():
			return false
		case date.Year() != before.Year():
			mixed = mixed || date.Month() == before.Month()+1 || date.Before(before)
		}
	}
	return mixed
}

// moveToYear moves each point to the same day and time of another year. Dates has each point's date as the
// file writes it. It leaves out 29 February if that year has none.
func moveToYear(s mapping.Series, dates []time.Time, year int) mapping.Series {
	moved := s[:0]
	for i, p := range s {
		date := time.Date(year, dates[i].Month(), dates[i].Day(), 0, 0, 0, 0, time.UTC)
		if date.Day() == dates[i].Day() {
			p.UnixMicro += date.UnixMicro() - dates[i].UnixMicro()
			moved = append(moved, p)
		}
	}
	return moved
}
