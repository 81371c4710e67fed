package weather

import (
	"time"

	"github.com/gridloop/gridloop/internal/table/mapping"
)

// isTypicalYear reports whether the dates of a file's rows run once through the calendar, with
// months from different years. Each month then follows the one before, or goes back in time.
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

// moveToYear gives another year to each point, whose date as written is given. It leaves out
// 29 February if that year has none.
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
