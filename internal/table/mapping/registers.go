package mapping

import (
	"slices"
	"strings"

	"github.com/gridloop/gridloop/internal/table"
)

const maxRegisters = 1 << 14 // as many as there may be columns

var (
	valueNames    = []string{"value", "volume", "reading", "read_value", "measured_value", "quantity", "amount", "state", "val", "wert", "valeur"}
	unitNames     = []string{"unit", "units", "uom", "unit_of_measure", "unit_of_measurement", "einheit"}
	registerNames = []string{"register", "register_name", "field", "measurand", "variable", "parameter", "metric", "read_type", "reading_type", "direction", "flow_direction", "obis", "obis_code"}
	// vagueNames head registers only if their cells name what is measured.
	vagueNames = []string{"type", "channel", "measurement", "quantity", "name", "tag", "series", "description", "category", "kind"}
)

// mapRegisters handles a file with one column of values, and others that say what each row's value measures,
// such as "import kWh". Each such quantity is a register, and gets a Field of its own.
func (t *Table) mapRegisters(own mapping) error {
	if !t.Kind.series || t.Kind.main == Signal {
		return nil
	}
	t.guessRegisters()
	values, columns := t.Field(value), t.registerColumns()
	if values == nil || len(columns) == 0 {
		return t.dropRegisters(own)
	}
	r, err := t.Reopen()
	if err != nil {
		return err
	}
	defer r.Close()
	t.registers = map[string]*Field{}
	for row, err := range r.Rows() {
		if err != nil {
			return err
		}
		if t.Missing(row, values) {
			continue
		}
		name := registerOf(row, columns)
		f := t.registers[name]
		if f == nil {
			if len(t.registers) == maxRegisters {
				return t.Errorf("has more than %d registers in %s; split it", maxRegisters, List(columns))
			}
			f = &Field{Column: values.Column, Register: name}
			f.Kind = table.Number
			t.registers[name], t.Fields = f, append(t.Fields, f)
		}
		if len(f.rows) < 20 {
			f.rows = append(f.rows, row)
		}
	}
	for _, e := range own.registers {
		f := t.registers[e.name]
		if f == nil {
			return t.Errorf("no register %q; those in %s can be %s", e.name, t.Option("mapping"), List(t.Fields[len(t.Columns):]))
		}
		if err := t.assign(f, e.use); err != nil {
			return t.optionError("mapping", "%s: %w", e.name, err)
		}
	}
	return nil
}

// dropRegisters undoes what is left of a publisher's registers, once the user has given their
// column of values a role.
func (t *Table) dropRegisters(own mapping) error {
	fields := append(t.registerColumns(), t.All(value)...)
	if len(own.registers) > 0 || slices.ContainsFunc(fields, func(f *Field) bool { return f.source == fromUser }) {
		return t.optionError("mapping", "registers need a column with the role %q, and one with the role %q", register, value)
	}
	for _, f := range fields {
		f.AlsoRegister = false
		if f.Role == register || f.Role == value {
			f.Role, f.source = "", guessed
		}
	}
	return nil
}

func (t *Table) registerColumns() []*Field {
	return t.where(func(f *Field) bool { return f.Role == register || f.AlsoRegister })
}

// registerOf returns a row's register: its cells in the columns, joined.
func registerOf(row table.Row, columns []*Field) string {
	name := row.Text(columns[0].Index)
	for _, f := range columns[1:] {
		name += " " + row.Text(f.Index)
	}
	name = strings.TrimSpace(name)
	if name == "" {
		return "-"
	}
	return name
}

// guessRegisters looks for one column of values, beside columns that say what they measure.
func (t *Table) guessRegisters() {
	isReading := func(f *Field) bool {
		isMain := f.Role != "" && f.Role == t.Kind.main
		return f.Role == Voltage || f.Role == Power || isMain
	}
	if len(t.where(isReading)) > 0 {
		return
	}
	values := t.All(value)
	if len(values) == 0 {
		values = t.unassigned(func(f *Field) bool { return f.Kind == table.Number && f.Is(valueNames...) })
	}
	if len(values) == 0 && t.Kind.main == "" {
		values = t.unassigned(func(f *Field) bool { return f.Kind == table.Number && ownHeading(f.Name).Role != "" })
	}
	if len(values) != 1 {
		return
	}
	says := func(f *Field, test func(heading) bool) bool {
		return slices.ContainsFunc(t.head, func(row table.Row) bool { return test(ownHeading(row.Text(f.Index))) })
	}
	if len(t.registerColumns()) == 0 {
		for _, f := range t.unassigned(func(f *Field) bool { return f.Kind == table.Text }) {
			isVague := f.Is(vagueNames...) && says(f, func(h heading) bool { return h.Role != "" || h.Flow != "" })
			if f.Is(registerNames...) || f.Is(unitNames...) || isVague {
				f.Role = register
			}
		}
		if meter := t.Field(Meter); meter != nil && meter.Guessed() && ownHeading(values[0].Name).Role == "" && t.Field(register) == nil {
			meter.AlsoRegister = says(meter, func(h heading) bool { return h.Role != "" && h.spelledOut })
		}
	}
	if len(t.registerColumns()) > 0 {
		values[0].Role = value
	}
}
