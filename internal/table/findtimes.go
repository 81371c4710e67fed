package table

import (
	"errors"
	"slices"
	"time"
)

var (
	// timeWords let a column of numbers count as the times that they encode.
	timeWords = []string{"time", "date", "datetime", "timestamp", "ts", "dt", "epoch", "unix", "unixtime", "datum", "yyyymmdd"}
	// bookkeepingWords mark a time at which a row was handled, rather than measured.
	bookkeepingWords = []string{"created", "updated", "received", "inserted", "modified", "exported", "installed", "ingested", "published", "revised", "revision"}

	partNames = map[Part][]string{
		Year:    {"year", "yr", "yyyy"},
		Month:   {"month", "mo", "mon", "mm"},
		Day:     {"day", "dy", "dd", "doy", "day_of_year", "day_of_month"},
		Hours:   {"hour", "hr", "hh", "he", "hour_ending", "hour_beginning", "hour_of_day"},
		Minutes: {"minute", "minutes", "mi"},
		Seconds: {"second", "seconds", "sec", "ss"},
	}
)

// Times finds the table's time by what its columns hold. It is called before Rows.
func (r *Reader) Times() Times { return r.NewTimes(r.FindTime(r.Columns)) }

// FindTime chooses, among some columns, those that make up the rows' time, and returns them with the part that
// each gives. If there are several times, it prefers one with both a date and a time of day, and then goes by
// timeScore.
func (r *Reader) FindTime(among []Column) ([]Column, []Part) {
	head := r.Head()
	var full, dates, clocks []Column
	for _, c := range among {
		switch timeKind(c, head) {
		case DateTime:
			full = append(full, c)
		case Date:
			dates = append(dates, c)
		case Clock:
			clocks = append(clocks, c)
		}
	}
	if len(dates) == 0 && len(clocks) > 0 {
		// Some programs write every date with a time of midnight.
		dates = slices.DeleteFunc(slices.Clone(full), func(c Column) bool { return !allMidnight(c, head) })
		full = slices.DeleteFunc(full, func(c Column) bool { return slices.Contains(dates, c) })
	}
	split, parts := splitTime(among, dates, clocks, head)
	written := split
	if i := slices.IndexFunc(full, func(c Column) bool { return c.Kind != Number && !isBookkeeping(c) && varies(c, head) }); i >= 0 {
		written, parts = full[i:i+1], nil
	}
	full = slices.DeleteFunc(slices.Clone(full), func(c Column) bool {
		return c.Kind == Number && isRounded(c, Times{Columns: written, Parts: parts}, head)
	})
	if len(full) == 0 {
		return split, parts
	}
	best := slices.MaxFunc(full, func(a, b Column) int { return timeScore(a, head) - timeScore(b, head) })
	if isBookkeeping(best) && len(split) > 1 {
		return splitTime(among, dates, clocks, head)
	}
	return []Column{best}, nil
}

// splitTime returns a date and a time of day that stand apart, or as much of them as there is.
func splitTime(among, dates, clocks []Column, head []Row) (columns []Column, parts []Part) {
	add := func(part Part, names ...string) bool {
		i := slices.IndexFunc(among, func(c Column) bool { return c.Kind == Number && c.Is(names...) && !slices.Contains(dates, c) })
		if i >= 0 {
			columns, parts = append(columns, among[i]), append(parts, part)
		}
		return i >= 0
	}
	if len(dates) > 0 {
		best := slices.MaxFunc(dates, func(a, b Column) int { return timeScore(a, head) - timeScore(b, head) })
		columns, parts = []Column{best}, []Part{Whole}
	} else {
		hasYear := add(Year, partNames[Year]...)
		add(Month, partNames[Month]...)
		if hasDay := add(Day, partNames[Day]...); !hasYear || !hasDay {
			columns, parts = nil, nil
		}
	}
	switch {
	case len(clocks) > 0:
		columns, parts = append(columns, clocks[0]), append(parts, Whole)
	case len(columns) == 0:
	case add(Hours, partNames[Hours]...):
		if add(Minutes, append([]string{"min"}, partNames[Minutes]...)...) {
			add(Seconds, partNames[Seconds]...)
		}
	default:
		add(HourMinute, "hhmm", "hrmn")
	}
	if !slices.ContainsFunc(parts, func(p Part) bool { return p != Whole }) {
		parts = nil
	}
	return columns, parts
}

// timeKind is c.Kind, except that numbers under a name like "time" count as
// the times they encode.
func timeKind(c Column, head []Row) Kind {
	if c.Kind != Number || !c.HasWord(timeWords...) {
		return c.Kind
	}
	kind := Number
	for _, row := range head {
		switch s, err := row.Stamp(c.Index, UnknownOrder); {
		case err == nil && s.HasClock, errors.Is(err, errRounded):
			return DateTime
		case err == nil:
			kind = Date
		}
	}
	return kind
}

func isBookkeeping(c Column) bool { return c.HasWord(bookkeepingWords...) }

func varies(c Column, head []Row) bool {
	return slices.ContainsFunc(head, func(row Row) bool { return row.Text(c.Index) != head[0].Text(c.Index) })
}

// timeScore ranks the columns that could be the rows' time. What counts most is that the heading is not like
// "created" or "updated", then that the time changes from row to row, and then that it states a zone.
func timeScore(c Column, head []Row) (points int) {
	if len(head) == 0 {
		return 0
	}
	if !isBookkeeping(c) {
		points += 4
	}
	if varies(c, head) {
		points += 2
	}
	if s, _ := head[0].Stamp(c.Index, DayFirst); s.Zoned || headingZone(c) == "UTC" {
		points++
	}
	return points
}

func allMidnight(c Column, head []Row) bool {
	return !slices.ContainsFunc(head, func(row Row) bool {
		s, err := row.Stamp(c.Index, DayFirst)
		if err != nil {
			s, _ = row.Stamp(c.Index, MonthFirst)
		}
		return s.Clock != 0
	})
}

// isRounded reports whether times that are kept as numbers differ from the written ones by more
// than a zone's offset, as they do once a spreadsheet has saved them like 1.78291E+12.
func isRounded(c Column, written Times, head []Row) bool {
	const zoneStep = 15 * time.Minute
	if len(written.Columns) == 0 {
		return false
	}
	written.Order = DayFirst // only the clock is compared
	return slices.ContainsFunc(head, func(row Row) bool {
		number, numberErr := row.Stamp(c.Index, UnknownOrder)
		text, textErr := written.Stamp(row)
		if textErr != nil {
			other := written
			other.Order = MonthFirst
			text, textErr = other.Stamp(row)
		}
		if errors.Is(numberErr, errRounded) {
			return true
		}
		apart := number.Clock - text.Clock
		return numberErr == nil && textErr == nil && text.HasClock && (apart-apart.Round(zoneStep)).Abs() >= time.Minute
	})
}
