package mapping

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/gridloop/gridloop/internal/prose"
	"github.com/gridloop/gridloop/internal/table"
)

// A source is where a field's role and unit came from: a guess, publishers.yaml, or the user's mapping.
type source int

const (
	guessed source = iota
	fromPublisher
	fromUser
)

// A Field is something that can have a role: a column, or in a file with registers, the rows of one register
// in the column of values.
type Field struct {
	table.Column
	Use
	// Register is empty for a whole column.
	Register string

	source source
	// respelled is the heading with its phase written like L1, if it has another letter for it.
	respelled string
	bare      bool        // whether its heading says nothing of its role
	size      float64     // of its unit
	rows      []table.Row // the first of a register
}

// String returns the field as messages name it.
func (f *Field) String() string {
	if f.Register != "" {
		return table.Column{Name: f.Register}.String()
	}
	return f.Column.String()
}

// Guessed reports whether neither the user nor a publisher's entry gave the field its use.
func (f *Field) Guessed() bool { return f.source == guessed }

func (f *Field) heading() string {
	return cmp.Or(f.respelled, strings.TrimSpace(f.Register+" "+f.Name))
}

// label returns the field's own name, to be matched as a column's is.
func (f *Field) label() table.Column { return table.Column{Name: cmp.Or(f.Register, f.Name)} }

// List names fields for a message.
func List(fields []*Field) string {
	columns := make([]table.Column, len(fields))
	for i, f := range fields {
		columns[i] = table.Column{Index: f.Index, Name: f.label().Name}
	}
	return table.List(columns)
}

// A Table is an open file with its mapping complete.
type Table struct {
	*table.Reader
	Request
	// Fields has the columns in order, and then the registers.
	Fields []*Field
	// Location is the zone of the times that state none. It is nil if nothing gives one.
	Location *time.Location

	publisher  publisher // zero if none is known
	head       []table.Row
	skip       int
	timeFormat string
	missing    []string
	suffix     string
	keep       []columnFilter
	registers  map[string]*Field
	clocks     map[Role]table.Times
	zoneSource string // where Location is from, as a phrase
	usedZone   bool   // whether a time needed it
	recognised bool   // whether a heading names what the kind measures
	unitless   []*Field
	differing  []*Field // columns with no role that differ between rows of one time
	notes      []string
	survey     survey
}

// Apply gives the columns of an open table their roles and units. Even with an error it returns a Table, which
// has what was understood so far.
func Apply(r *table.Reader, q Request) (*Table, error) {
	t := &Table{Reader: r, Request: q, clocks: map[Role]table.Times{}}
	own, first := parse(q.Mapping)
	if first != nil {
		own, first = mapping{}, q.optionError("mapping", "%w", first)
	}
	steps := []func(mapping) error{t.findTable, t.mapColumns, t.chooseRows, t.mapLabels, t.mapRegisters, t.mapRest, t.findZone}
	// Each step is tried, so that a refusal shows all that could be understood.
	for _, step := range steps {
		first = cmp.Or(first, step(own))
		if len(t.head) == 0 {
			break
		}
	}
	return t, first
}

// Errorf returns an error about the file as a whole.
func (t *Table) Errorf(format string, args ...any) error { return t.Reader.Errorf(format, args...) }

// findTable recognises the publisher, and makes a field of each column.
func (t *Table) findTable(own mapping) error {
	t.publisher = findPublisher(t.Reader, t.Kind)
	t.skip = cmp.Or(own.skip, t.publisher.Mapping.skip)
	if t.skip > 0 {
		if err := t.Skip(t.skip); err != nil {
			return err
		}
		if t.publisher.Name == "" {
			t.publisher = findPublisher(t.Reader, t.Kind)
		}
	}
	t.head = t.Head()
	t.missing = slices.Concat(own.missing, t.publisher.Mapping.missing)
	t.missing = slices.Compact(slices.Sorted(slices.Values(t.missing)))
	t.suffix = cmp.Or(own.suffix, t.publisher.Mapping.suffix)
	if t.suffix != "" {
		t.Suffix, _ = suffixPattern(t.suffix) // parse has checked it
	}
	for _, c := range t.Columns {
		t.Fields = append(t.Fields, &Field{Column: c})
	}
	if len(t.head) == 0 {
		header, _ := t.Header()
		return t.Errorf("no rows of numbers below line %d", header.Line)
	}
	return cmp.Or(t.checkGivenUnit(), t.setTimeFormat(own))
}

// mapColumns applies the user's entries for columns, and then those of the publisher's entries that don't
// conflict with them.
func (t *Table) mapColumns(own mapping) error {
	byName := map[string][]*Field{}
	for _, f := range t.Fields {
		byName[f.Name] = append(byName[f.Name], f)
	}
	for _, e := range own.columns {
		found := byName[e.name]
		if len(found) != 1 {
			f, err := t.column(e.name, t.Option("mapping"))
			if err != nil {
				return err
			}
			found = []*Field{f}
		}
		if err := t.assign(found[0], e.use); err != nil {
			return t.optionError("mapping", "%s: %w", e.name, err)
		}
	}
	for _, e := range t.publisher.Mapping.columns {
		if f := t.publishedColumn(e.name); f != nil {
			t.assignFromPublisher(f, e.use)
		}
	}
	return nil
}

// publishedColumn finds a column that a publisher's entry names, or returns nil. Of several that
// are spelled alike it takes the first.
func (t *Table) publishedColumn(name string) *Field {
	if i := slices.IndexFunc(t.Columns, func(c table.Column) bool { return c.Name == name }); i >= 0 {
		return t.Fields[i]
	}
	f, _ := t.column(name, "")
	return f
}

// column finds a column by its name, or by its position like "#2".
func (t *Table) column(name, option string) (*Field, error) {
	position, err := strconv.Atoi(strings.TrimPrefix(name, "#"))
	if strings.HasPrefix(name, "#") && err == nil && position >= 1 && position <= len(t.Columns) {
		return t.Fields[position-1], nil
	}
	c, err := t.Pick(name, option)
	if err != nil {
		return nil, err
	}
	return t.Fields[c.Index], nil
}

// assign gives a field the use that the user wrote.
func (t *Table) assign(f *Field, u Use) error {
	s, known := t.Kind.spec(u.Role)
	if !known && !slices.Contains(commonRoles, u.Role) {
		var roles []string
		for _, s := range t.Kind.roles {
			roles = append(roles, string(s.role))
		}
		return fmt.Errorf("%q is no role in a file of %s; use %s", u.Role, t.Kind.Name, prose.Or(append(roles, "register", "value", "ignore")))
	}
	unit := unitAmong(s.accepted(), u.Unit)
	isReading := slices.Contains([]Role{Voltage, Power, Reactive}, u.Role)
	switch {
	case u.Unit != "" && len(s.accepted()) == 0:
		return fmt.Errorf("%s takes no %q", u.Role, u.Unit)
	case u.Unit != "" && unit == "":
		return fmt.Errorf("%q is not %s", u.Unit, prose.Or(s.accepted()))
	case !isReading && u.Flow+u.Phase+u.Place != "", u.Role == Voltage && u.Flow != "":
		return fmt.Errorf("%s takes no direction, phase or place", u.Role)
	case u.Scale != 0 && (len(s.units) == 0 || isClockUnit(unit)):
		return fmt.Errorf("%s takes no scale", u.Role)
	case known && s.holds == numbers && !s.several && t.Field(u.Role) != nil:
		return fmt.Errorf("%v is the %s already", t.Field(u.Role), u.Role)
	case f.Role != "":
		return fmt.Errorf("is column %v, which has a role already", f)
	}
	f.Use, f.Unit, f.source = u, unit, fromUser
	return nil
}

// assignFromPublisher gives a field the publisher's use, unless the user has said otherwise.
func (t *Table) assignFromPublisher(f *Field, u Use) {
	s, known := t.Kind.spec(u.Role)
	suitsKind := known || slices.Contains(commonRoles, u.Role)
	if !suitsKind || f.Role != "" {
		return
	}
	taken := slices.ContainsFunc(t.All(u.Role), func(other *Field) bool {
		return other.source == fromUser || s.holds == numbers && !s.several
	})
	chosenByKey := t.Column != "" && u.Role == t.Kind.main
	hasNoRoom := known && taken && !s.several
	if hasNoRoom || chosenByKey {
		return
	}
	f.Use, f.source = u, fromPublisher
}

// mapLabels finds the columns of labels, such as a bus or a station, by their headings. If the user chose a
// station, it keeps only that one's rows.
func (t *Table) mapLabels(mapping) error {
	for _, s := range t.Kind.roles {
		if s.holds == labels {
			t.chooseByName(s.role, s.names...)
		}
	}
	if t.Station == "" {
		return nil
	}
	f := t.Field(Station)
	if f == nil {
		return t.Errorf(`%s is %q, but there is no column "station"`, t.Option("station"), t.Station)
	}
	t.keepOnly(f, []string{t.Station})
	return nil
}

// mapRest guesses the other roles, and checks that the mapping is complete.
func (t *Table) mapRest(mapping) error {
	var first error
	if t.Column != "" && t.Kind.main != "" && t.Field(t.Kind.main) == nil {
		var f *Field
		f, first = t.picked()
		if f != nil {
			f.Role = t.Kind.main
		}
	}
	first = cmp.Or(first, t.Kind.guess(t))
	for _, f := range t.Fields {
		if slices.Contains(t.Unwanted, f.Role) {
			f.Use = Use{Role: ignore}
		}
	}
	var lacking error
	for _, s := range t.Kind.roles {
		fields := t.All(s.role)
		if len(fields) == 0 && s.required {
			if s.holds == times { // which explains any other fault
				return t.lacks(s.role)
			}
			lacking = cmp.Or(lacking, t.lacks(s.role))
		}
		if s.holds == times && len(fields) > 0 {
			t.makeClock(s.role, fields)
		}
		for _, f := range fields {
			if len(s.units) > 0 {
				lacking = cmp.Or(lacking, t.settleUnit(f, s))
			}
		}
	}
	return cmp.Or(first, lacking)
}

// picked returns the field that the request's Column chooses, or nil if that is the column of the
// registers' values.
func (t *Table) picked() (*Field, error) {
	for _, f := range t.Fields[len(t.Columns):] {
		if f.label().Is(t.Column) {
			return f, nil
		}
	}
	f, err := t.column(t.Column, t.Option("column"))
	if err != nil || f.Role == value {
		return nil, err
	}
	return f, nil
}

func (t *Table) lacks(r Role) error {
	what := "for the " + string(r)
	if s, _ := t.Kind.spec(r); r == Time {
		what = "of times like 2026-07-01 14:00"
	} else if len(s.names) > 0 {
		what += ", such as " + s.names[0] + ","
	}
	return t.Errorf("no column %s among %s; name one in %s", what, List(t.Fields), t.Option("mapping"))
}

// All returns the fields that have a role.
func (t *Table) All(r Role) []*Field { return t.where(func(f *Field) bool { return f.Role == r }) }

// Field returns the first field that has a role, or nil.
func (t *Table) Field(r Role) *Field {
	i := slices.IndexFunc(t.Fields, func(f *Field) bool { return f.Role == r })
	if i < 0 {
		return nil
	}
	return t.Fields[i]
}

func (t *Table) where(test func(*Field) bool) (fields []*Field) {
	for _, f := range t.Fields {
		if test(f) {
			fields = append(fields, f)
		}
	}
	return fields
}

// unassigned returns the fields with no role yet that pass a test.
func (t *Table) unassigned(test func(*Field) bool) []*Field {
	return t.where(func(f *Field) bool { return f.Role == "" && test(f) })
}

func (t *Table) firstRows(f *Field) []table.Row {
	if f.Register != "" {
		return f.rows
	}
	return t.head
}

// leftOut returns the fields that have cells and no role.
func (t *Table) leftOut() []*Field {
	return t.unassigned(func(f *Field) bool { return f.Kind != table.Empty })
}

func (t *Table) notef(format string, args ...any) {
	t.notes = append(t.notes, fmt.Sprintf(format, args...))
}

// Notes states each assumption that was made in reading the rows so far, and what was left out.
func (t *Table) Notes() []string {
	notes := t.Assumptions()
	if t.AssumedZone() && t.Location != nil {
		notes = append(notes, ZoneNote(t.Location.String(), t.Option("zone")))
	}
	return append(notes, t.Reader.Notes...)
}

// Assumptions is the part of [Table.Notes] that is known before the rows are read, without the note on an
// assumed zone.
func (t *Table) Assumptions() []string {
	var notes []string
	if t.publisher.Name != "" {
		notes = append(notes, "read as "+t.publisher.Name)
	}
	notes = slices.Concat(notes, t.notes, t.dateNotes())
	for _, unit := range slices.Compact(unitsOf(t.unitless)) {
		fields := slices.DeleteFunc(slices.Clone(t.unitless), func(f *Field) bool { return f.Unit != unit })
		notes = append(notes, fmt.Sprintf("no unit is stated for %s, so %s is assumed", List(fields), unit))
	}
	left := t.leftOut()
	if t.publisher.Name != "" { // whose other columns are known to be of no use
		left = slices.DeleteFunc(left, func(f *Field) bool { return f.Register == "" && !t.publisher.Open })
	}
	if main := t.All(t.Kind.main); len(left) > 0 && t.Kind.main != "" && len(main) == 1 {
		notes = append(notes, fmt.Sprintf("%v is read as the %s; left out: %s", main[0], t.Kind.main, List(left)))
	} else if len(left) > 0 {
		notes = append(notes, "left out: "+List(left))
	}
	return notes
}

func unitsOf(fields []*Field) []string {
	var units []string
	for _, f := range fields {
		units = append(units, f.Unit)
	}
	slices.Sort(units)
	return units
}
