package table

import (
	"errors"
	"regexp"
	"slices"
	"strings"
)

var (
	unitPattern       = regexp.MustCompile(`(?i)^(|-|%|\(.*\)|\[.*\]|[km]?(w|wh|va|var|v)|a|m?hz|w/m\^?[2²]|m/s|h?pa|mbar|deg|p\.?u\.?|m?s|sec|min|h|(°|deg ?)?[cf]|°?[ck]/kw|kwh/°?[ck]|utc|[ymdhs:/. -]{5,})$`)
	decimalEndPattern = regexp.MustCompile(`(^|\s)[-+]?\d+[.,]\d+$`)
)

// maxTitleRows is how many rows above a blank line and a header are taken for titles, whatever they hold.
const maxTitleRows = 3

// findBody picks, from the first records of a file, some that are surely data and so show what each column
// holds. It takes the largest group of records that have a number, and the same kind of time in the same
// column. Failing that it takes the later half, since titles come first.
func findBody(records []record) []record {
	type shape struct {
		column int
		dated  bool
	}
	groups, numbered := map[shape][]record{}, 0
	var largest []record
	for _, rec := range records {
		if startsTable(rec) && len(largest) > 2 && len(largest) >= numbered-numbered/4 {
			break
		}
		s, hasNumber := shape{column: -1}, false
		for i := 0; i < len(rec.cells) && (s.column < 0 || !hasNumber); i++ {
			kind := kindOf(rec.cells[i])
			hasNumber = hasNumber || kind == Number
			if kind.isTime() && s.column < 0 {
				s = shape{i, kind != Clock}
			}
		}
		if !hasNumber {
			continue
		}
		numbered++
		if s.column >= 0 {
			groups[s] = append(groups[s], rec)
		}
		if len(groups[s]) > len(largest) {
			largest = groups[s]
		}
	}
	if len(largest) < 2 || 8*len(largest) < numbered {
		return records[len(records)/2:]
	}
	return largest
}

// splitHeader divides the first records of a file into its header, which has
// no cells if there is none, and its data. Titles above them are dropped.
//
// The data start where records begin to fit the body, and the header is the record above.
func splitHeader(records, body []record) (header record, data []record) {
	columns := describe(record{}, body)
	// A small table of titles may stand above, with numbers in the same columns.
	if i := slices.IndexFunc(records, startsTable); i > 0 && i <= maxTitleRows && records[i].line < body[0].line {
		records = records[i:]
	}
	first := slices.IndexFunc(records, func(rec record) bool { return fitOf(rec, columns).whole() })
	if first < 0 {
		return splitByWidth(records)
	}
	// A damaged row is still data, to be reported rather than taken for a title.
	for first > 0 && isDamaged(records[first-1], columns) {
		first--
	}
	names := func(i int) bool { return i >= 0 && len(records[i].cells) >= min(2, len(columns)) }
	switch {
	case names(first-1) && names(first-2) && isUnits(records[first-1]):
		return withUnits(records[first-2], records[first-1]), records[first:]
	case names(first - 1):
		return records[first-1], records[first:]
	case labelsTime(records[first], columns):
		return records[first], records[first+1:]
	}
	return record{}, records[first:]
}

// isDamaged reports whether a record just above the data is a faulty part of them.
func isDamaged(rec record, columns []Column) bool {
	if len(columns) == 1 && decimalEndPattern.MatchString(rec.cells[0]) {
		return true
	}
	if isUnits(rec) && (len(columns) > 1 || labelsTime(rec, columns)) {
		return false
	}
	f := fitOf(rec, columns)
	return f.right > 0 || f.wrong == 0 && f.marked > 0
}

// splitByWidth takes the first of the widest records for the header, which is
// all that can be said of a table of text.
func splitByWidth(records []record) (header record, data []record) {
	widest := 0
	for i, rec := range records {
		if filledWidth(rec.cells) > filledWidth(records[widest].cells) {
			widest = i
		}
	}
	return records[widest], records[widest+1:]
}

// labelsTime reports whether rec has no digit where the table keeps its
// times, as in a header whose other names are numbers.
func labelsTime(rec record, columns []Column) bool {
	i := slices.IndexFunc(columns, func(c Column) bool { return c.Kind.isTime() })
	return i >= 0 && !strings.ContainsAny(cell(rec.cells, i), digits)
}

// A fit counts how many of a record's cells are of the kind that their column holds, over the columns of
// numbers and times.
type fit struct {
	columns int
	right   int
	wrong   int
	marked  int // cells such as NA
}

func fitOf(rec record, columns []Column) fit {
	var f fit
	for _, c := range columns {
		if c.Kind == Empty || c.Kind == Text {
			continue
		}
		f.columns++
		s := cell(rec.cells, c.Index)
		switch k := kindOf(s); {
		case s == "":
		case k == Empty:
			f.marked++
		case k == c.Kind, k.isTime() && c.Kind == DateTime:
			f.right++
		default:
			f.wrong++
		}
	}
	return f
}

// whole reports whether the record is plainly data: no cell is wrong, and most are right.
func (f fit) whole() bool { return f.wrong == 0 && 2*f.right > f.columns }

func isUnits(rec record) bool {
	return !slices.ContainsFunc(rec.cells, func(s string) bool { return !unitPattern.MatchString(s) })
}

// withUnits folds a row of units into the header above it, as "name (unit)".
func withUnits(header, units record) record {
	header.cells = slices.Clone(header.cells)
	for i, name := range header.cells {
		if unit := strings.Trim(cell(units.cells, i), "()[]-"); unit != "" {
			header.cells[i] = strings.TrimSpace(name + " (" + unit + ")")
		}
	}
	return header
}

// describe returns the columns of a table with this header and these data.
func describe(header record, data []record) []Column {
	width := filledWidth(header.cells)
	for _, rec := range data {
		width = max(width, filledWidth(rec.cells))
	}
	if header.cells != nil {
		width = min(width, len(header.cells))
	}
	columns := make([]Column, width)
	for i := range columns {
		var votes [DateTime + 1]int
		for _, rec := range data {
			votes[kindOf(cell(rec.cells, i))]++
		}
		// A few words among the values do not make a column of text.
		votes[Empty], votes[Text] = 0, (votes[Text]+2)/3
		if votes[DateTime] > 0 {
			// Midnight is often written as the date alone.
			votes[DateTime] += votes[Date]
		}
		kind := Empty
		for k, n := range votes {
			if n > 0 && n >= votes[kind] {
				kind = Kind(k)
			}
		}
		columns[i] = Column{Index: i, Name: cell(header.cells, i), Kind: kind}
	}
	return columns
}

func kindOf(s string) Kind {
	if missing(s) {
		return Empty
	}
	if _, err := parseNumber(s, '.'); !errors.Is(err, errNotNumber) || slices.Contains(formulaErrors, s) {
		return Number
	}
	stamp, err := parseStamp(s, DayFirst)
	if err != nil {
		stamp, err = parseStamp(s, MonthFirst)
	}
	switch {
	case err != nil:
		return Text
	case !stamp.HasDate():
		return Clock
	case !stamp.HasClock:
		return Date
	}
	return DateTime
}
