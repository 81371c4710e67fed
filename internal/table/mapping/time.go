package mapping

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/gridloop/gridloop/internal/table"
)

const day = 24 * time.Hour

// FirstDay dates a file whose times have no dates.
var FirstDay = time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC)

// directives turn a time_format into a layout of package time.
var directives = strings.NewReplacer(
	"%Y", "2006", "%y", "06", "%m", "1", "%b", "Jan", "%B", "January", "_%d", "_02", "%d", "2", "%j", "002", "%a", "Mon", "%A", "Monday",
	"%H", "15", "%I", "3", "%M", "4", "%S", "5", ".%f", ".999999999", "%p", "PM", "%z", "Z0700", "%:z", "Z07:00",
)

func (t *Table) setTimeFormat(own mapping) error {
	t.timeFormat = cmp.Or(own.timeFormat, t.DateOrder, t.publisher.Mapping.timeFormat)
	option := t.Option("date_order")
	if own.timeFormat != "" {
		option = t.Option("mapping") + ": time_format"
	}
	if t.timeFormat == t.DateOrder || !strings.Contains(t.timeFormat, "%") {
		return t.SetDateOrder(t.timeFormat, option)
	}
	if strings.Contains(directives.Replace(t.timeFormat), "%") {
		return fmt.Errorf("%s: %q has a directive other than %%Y %%y %%m %%b %%B %%d %%j %%a %%A %%H %%I %%M %%S .%%f %%p %%z and %%:z", option, t.timeFormat)
	}
	return t.SetDateOrder("", option)
}

// elapsedName matches the heading of a count from the start of a recording.
var elapsedName = regexp.MustCompile(`(?i)^(?:t|time|elapsed|elapsed[ _]time)?[ _]?[(\[]?(s|secs?|seconds?|ms|min|minutes)?[)\]]?$`)

// guessTime gives a role to those of some columns that make up a time, and reports whether it has any.
func (t *Table) guessTime(r Role, among []*Field) bool {
	if t.Field(r) != nil {
		return true
	}
	var columns []table.Column
	for _, f := range among {
		if f.Register == "" {
			columns = append(columns, f.Column)
		}
	}
	var found table.Times
	found.Columns, found.Parts = t.FindTime(columns)
	for i, c := range found.Columns {
		t.Fields[c.Index].Use = Use{Role: r, Unit: string(found.Part(i))}
	}
	if len(found.Columns) == 0 {
		return false
	}
	for _, f := range among {
		if f.Role == "" && f.Kind == table.Text && isZoneColumn(f, t.head) {
			f.Use = Use{Role: r, Unit: string(table.ZoneName)}
			break
		}
	}
	return true
}

// guessEncodedTime takes the first of some columns, whose names suggest a time, that has serial
// dates or Unix times. It reports whether there is one.
func (t *Table) guessEncodedTime(r Role, among []*Field) bool {
	for _, f := range among {
		encodes := func(row table.Row) bool {
			_, err := row.Stamp(f.Index, table.UnknownOrder)
			return err == nil
		}
		if isNumber(f) && !f.HasWord("meter", "kwh", "wh") && slices.ContainsFunc(t.head, encodes) {
			f.Role = r
			return true
		}
	}
	return false
}

func isZoneColumn(f *Field, head []table.Row) bool {
	named := f.HasWord("timezone", "tz") || f.HasWord("time") && f.HasWord("zone")
	probe := table.Times{Columns: []table.Column{f.Column}, Parts: []table.Part{table.ZoneName}}
	return named && !slices.ContainsFunc(head, func(row table.Row) bool {
		_, err := probe.Stamp(row)
		return err != nil
	})
}

// guessRowTime finds the time of a series: a date and time, or else a count of seconds.
func (t *Table) guessRowTime() {
	if t.guessTime(Time, t.unassigned(anyField)) {
		return
	}
	for _, f := range t.unassigned(isNumber) {
		m := elapsedName.FindStringSubmatch(f.label().Name)
		if m == nil || f.Name == "" || f.Is("min") {
			continue
		}
		statesUnit := m[1] != ""
		if !statesUnit && !t.Kind.undated {
			continue
		}
		f.Use = Use{Role: Time, Unit: cmp.Or(unitAmong(timeParts, m[1]), string(table.Seconds))}
		if !statesUnit {
			t.notef("column %v is read as seconds", f)
		}
		return
	}
}

func (t *Table) makeClock(r Role, fields []*Field) {
	var columns []table.Column
	var parts []table.Part
	for _, f := range fields {
		columns, parts = append(columns, f.Column), append(parts, table.Part(f.Unit))
	}
	if !slices.ContainsFunc(parts, func(p table.Part) bool { return p != table.Whole }) {
		parts = nil
	}
	if r == t.Kind.timeRole() {
		t.SetKey(columns[0].Index)
		t.head = t.Head() // now without any footer
	}
	clock := t.NewTimes(columns, parts)
	if strings.Contains(t.timeFormat, "%") {
		clock.Layout = directives.Replace(t.timeFormat)
	}
	t.clocks[r] = clock
	// The dates of one file have one order, whichever column proves it.
	for other, c := range t.clocks {
		c.Order = cmp.Or(c.Order, clock.Order, t.clocks[t.Kind.timeRole()].Order)
		t.clocks[other] = c
	}
}

// Clock returns where the rows keep the time that has a role. It has no columns if none does.
func (t *Table) Clock(r Role) table.Times { return t.clocks[r] }

// StatedZone returns the zone that the file states outside its rows, and where, or "".
func (t *Table) StatedZone() (zone, where string) {
	if zone := t.clocks[t.Kind.timeRole()].Zone; zone != "" {
		return zone, "the heading"
	}
	if cell := t.publisher.ZoneCell; cell > 0 {
		if zone := table.ZoneNamed(t.Title().Text(cell - 1)); zone != "" {
			return zone, fmt.Sprintf("line %d", t.Title().Line)
		}
	}
	if zone, where := t.TitleZone(t.keptStation()); zone != "" {
		return zone, where
	}
	for _, f := range t.unassigned(func(f *Field) bool { return f.Is("time_zone", "tz") && f.Kind == table.Text }) {
		varies := slices.ContainsFunc(t.head, func(row table.Row) bool { return row.Text(f.Index) != t.head[0].Text(f.Index) })
		if zone := table.ZoneNamed(t.head[0].Text(f.Index)); zone != "" && !varies {
			return zone, "column " + f.String()
		}
	}
	return t.publisher.Mapping.zone, "the publisher"
}

// findZone takes the mapping's zone, the request's, the file's, or else the default. A heading that
// says UTC counts as each time's own zone, which only the mapping overrules.
func (t *Table) findZone(own mapping) (err error) {
	stated, where := t.StatedZone()
	name, option := own.zone, "mapping"
	switch {
	case name != "":
		t.zoneSource = "as the mapping says"
		for r, clock := range t.clocks {
			clock.Zone = ""
			t.clocks[r] = clock
		}
	case t.Zone != "":
		name, option, t.zoneSource = t.Zone, "zone", "as "+t.Option("zone")+" says"
	case stated != "":
		name, t.zoneSource = stated, "as "+where+" says"
	case t.DefaultZone != "":
		name, option = t.DefaultZone, "zone"
	}
	t.Location = t.Default
	if name != "" {
		t.Location, err = table.LoadZone(name)
		if err != nil {
			return t.optionError(option, "%w", err)
		}
	}
	if len(t.head) > 0 {
		t.usedZone = slices.ContainsFunc(t.Kind.roles, func(s roleSpec) bool { return t.needsZone(t.clocks[s.role]) })
	}
	if t.usedZone && stated != "" && stated != name {
		t.notef("times are read in %s, %s, though %s says %s", name, t.zoneSource, where, stated)
	} else if t.usedZone && stated != "" && own.zone+t.Zone == "" {
		t.notef("times are in %s, %s", name, t.zoneSource)
	}
	if t.usedZone && stated == "" && t.Location != nil && t.saysStandardTime() {
		t.keepStandardTime()
	}
	return nil
}

// saysStandardTime reports whether the file's clock is known to ignore daylight saving.
func (t *Table) saysStandardTime() bool {
	return t.publisher.StandardTime || slices.ContainsFunc(t.All(t.Kind.timeRole()), func(f *Field) bool {
		return f.HasWord("lst") || f.HasWord("standard") && f.HasWord("local")
	})
}

// keepStandardTime takes the daylight saving out of the table's zone.
func (t *Table) keepStandardTime() {
	first, err := t.clocks[t.Kind.timeRole()].Stamp(t.head[0])
	if err != nil || !first.HasDate() {
		return // the fault is reported when the row is read
	}
	standard := table.StandardZone(t.Location, first.Date.Year())
	if standard.String() != t.Location.String() {
		t.notef("the file keeps standard time all year, which in %s is %s", t.Location, standard)
		t.Location = standard
	}
}

// needsZone reports whether the first of a clock's times states no zone.
func (t *Table) needsZone(clock table.Times) bool {
	if len(clock.Columns) == 0 || clock.Elapsed() {
		return false
	}
	clock.Order = cmp.Or(clock.Order, table.DayFirst)
	s, err := clock.Stamp(t.head[0])
	if err != nil {
		clock.Order = table.MonthFirst
		s, _ = clock.Stamp(t.head[0])
	}
	return !s.Zoned
}

// NeedsZone reports whether any time that has been read so far states no zone of its own.
func (t *Table) NeedsZone() bool { return t.usedZone }

// AssumedZone reports whether the times are in the default zone for want of any other.
func (t *Table) AssumedZone() bool { return t.usedZone && t.zoneSource == "" }

// ZoneNote states that a file's times are taken to be in a zone.
func ZoneNote(zone, option string) string {
	return fmt.Sprintf("times state no zone, and are taken to be in %s; %s sets another", zone, option)
}

func (t *Table) dateNotes() (notes []string) {
	clock := t.clocks[t.Kind.timeRole()]
	if len(clock.Columns) == 0 || len(t.head) == 0 {
		return notes
	}
	if clock.Elapsed() && !t.Kind.undated {
		notes = append(notes, "times have no date, and count from "+FirstDay.Format(time.DateOnly))
	}
	if order := orderName(clock.Order); t.timeFormat == "" && order != "" {
		if _, err := t.head[0].Stamp(clock.Columns[0].Index, table.UnknownOrder); err != nil {
			notes = append(notes, fmt.Sprintf("dates like %s are read as %s; %s sets the order", t.head[0].Text(clock.Columns[0].Index), order, t.Option("date_order")))
		}
	}
	return notes
}

func orderName(o table.DateOrder) string {
	return map[table.DateOrder]string{table.DayFirst: "dmy", table.MonthFirst: "mdy"}[o]
}

// Instant returns the time of a stamp that a clock read from a row. It doesn't exist if the
// clocks skip it.
func (t *Table) Instant(row table.Row, clock table.Times, s table.Stamp, line *table.Timeline) (at time.Time, exists bool, err error) {
	col := clock.Columns[0].Index
	switch {
	case clock.Elapsed():
		y, m, d := FirstDay.Date()
		return time.Date(y, m, d, 0, 0, 0, 0, cmp.Or(t.Location, time.UTC)).Add(s.Clock).UTC(), true, nil
	case !s.HasDate():
		return at, false, row.Errorf(col, "has no date; write it like 2026-07-01 14:00")
	case !s.Zoned && t.Location == nil:
		return at, false, Unsaid{row.Errorf(col, "states no time zone; set %s to one like UTC or America/New_York", t.Option("zone"))}
	}
	t.usedZone = t.usedZone || !s.Zoned
	at, exists = line.Instant(s)
	return at, exists, nil
}

// SkippedTime is the error for a row whose time doesn't exist.
func (t *Table) SkippedTime(row table.Row, r Role) error {
	return row.Errorf(t.clocks[r].Columns[0].Index, "is a time that the clocks skip in %s; check %s", t.Location, t.Option("zone"))
}
