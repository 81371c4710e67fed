package feederfile

import (
	"fmt"
	"slices"
	"strings"

	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/internal/grid/radial"
	"github.com/gridloop/gridloop/internal/table"
)

// tableBaseKVA is arbitrary: the table's values are all in physical units.
const tableBaseKVA = 1000

// lengthColumn names the column that is read only if an impedance is given per length.
const lengthColumn = "length"

// tableColumns lists the columns of a branch table, each with its other names.
var tableColumns = []struct {
	names    []string
	required bool
}{
	{[]string{"from", "from_bus"}, true},
	{[]string{"to", "to_bus"}, true},
	{[]string{"r_ohm", "r_ohms", "r_Ω"}, true},
	{[]string{"x_ohm", "x_ohms", "x_Ω"}, true},
	{[]string{"kv", "base_kv"}, true},
	{[]string{"p_kw"}, true},
	{[]string{"q_kvar"}, true},
	{[]string{"rating_kva"}, false},
	{[]string{"rating_a"}, false},
	{[]string{"capacitor_kvar"}, false},
	{[]string{"b_us", "b_µs"}, false},
	{[]string{"tap"}, false},
	{[]string{"status", "closed", "in_service"}, false},
	{[]string{"source_pu"}, false},
	{[]string{"id"}, false},
}

// A branchTable turns a table with one row per branch into a network. A row's
// load and capacitor are at its "to" bus.
type branchTable struct {
	radial.Network
	columns map[string]tableColumn // by their first names
	buses   map[string]int
	sources map[radial.Source]bool
}

func readBranchTable(path string) (radial.Network, error) {
	r, err := table.Open(path)
	if err != nil {
		return radial.Network{}, err
	}
	defer r.Close()
	t := branchTable{buses: map[string]int{}, sources: map[radial.Source]bool{}}
	t.BaseKVA = tableBaseKVA
	t.columns, err = findColumns(r)
	if err != nil {
		return radial.Network{}, err
	}
	for row, err := range r.Rows() {
		if err == nil && !isRule(row, r.Columns) {
			err = t.add(&branchRow{Row: row, columns: t.columns})
		}
		if err != nil {
			return radial.Network{}, err
		}
	}
	if len(t.Sources) == 0 && len(t.Buses) > 0 {
		err = t.inferSource()
	}
	return t.Network, err
}

// isRule reports whether a row holds nothing but dashes or other marks for no value.
func isRule(row table.Row, columns []table.Column) bool {
	return !slices.ContainsFunc(columns, func(c table.Column) bool { return !row.Missing(c.Index) })
}

func findColumns(r *table.Reader) (map[string]tableColumn, error) {
	header, _ := r.Header()
	columns := map[string]tableColumn{}
	var missing, stems []string
	others := slices.Clone(r.Columns)
	for _, c := range tableColumns {
		name := c.names[0]
		switch found := r.Find(c.names...); {
		case len(found) > 1:
			return nil, errorAt(header.Line, "the columns %s all mean %s", table.List(found), name)
		case len(found) == 1:
			columns[name] = tableColumn{Column: found[0], scale: 1}
			others = slices.DeleteFunc(others, func(o table.Column) bool { return o == found[0] })
		case c.required:
			missing = append(missing, name)
		default:
			if stem, _, hasUnit := strings.Cut(name, "_"); hasUnit {
				stems = append(stems, stem)
			}
		}
	}
	missing, err := findByHeading(header.Line, missing, others, columns)
	if err != nil {
		return nil, err
	}
	if len(columns) == 0 {
		return nil, fmt.Errorf("this is not %s with the columns %s", formats, strings.Join(missing, ", "))
	}
	if missing != nil {
		for i, name := range missing {
			missing[i] += " (" + requiredColumns[name].holds + ")"
		}
		return nil, errorAt(header.Line, "the table lacks %s; its columns are %s", strings.Join(missing, ", "), table.List(r.Columns))
	}
	// Unknown columns are ignored, but one such as rating_mva is a known quantity in the wrong unit.
	for _, c := range others {
		if words := c.Words(); c.Kind == table.Number && len(words) > 0 && slices.Contains(stems, words[0]) {
			return nil, errorAt(header.Line, "the unit of column %s is unknown; use rating_kva, rating_a, capacitor_kvar, b_us or source_pu", c)
		}
	}
	return columns, nil
}

// findByHeading looks among the other columns for those that weren't found by name, and adds them to
// columns. It returns the names that are still missing.
func findByHeading(line int, names []string, others []table.Column, columns map[string]tableColumn) (missing []string, err error) {
	// pick adds the one column that has a heading, if there is one.
	pick := func(name string, h heading) error {
		found := h.find(others)
		if len(found) > 1 {
			return errorAt(line, "the columns %s and %s both give %s; keep one", found[0], found[1], name)
		}
		if len(found) == 1 {
			columns[name] = found[0]
		}
		return nil
	}
	for _, name := range names {
		if err := pick(name, requiredColumns[name].heading); err != nil {
			return nil, err
		}
		column, found := columns[name]
		if !found {
			missing = append(missing, name)
		}
		if !column.perKM {
			continue
		}
		if err := pick(lengthColumn, lengthHeading); err != nil {
			return nil, err
		}
		if _, found := columns[lengthColumn]; !found {
			return nil, errorAt(line, "column %s is per length, so the table needs each branch's length with its unit, such as length_km or length_ft", column)
		}
	}
	return missing, nil
}

func (t *branchTable) add(r *branchRow) error {
	from, to, kv := r.bus("from"), r.bus("to"), r.magnitude("kv")
	if kv == 0 {
		r.fail("kv", "is not a positive voltage")
	}
	base := baseOhm(kv, t.BaseKVA)
	b := radial.Branch{
		ID: r.text("id"), From: from, To: to,
		R: r.required("r_ohm") / base, X: r.required("x_ohm") / base, B: 1e-6 * r.number("b_us") * base,
		Tap: r.magnitude("tap"), RatingKVA: r.magnitude("rating_kva"), Open: r.open(),
	}
	if amps := r.magnitude("rating_a"); amps > 0 {
		if b.RatingKVA > 0 {
			r.fail("rating_a", "is a second rating, beside rating_kva")
		}
		b.RatingKVA = ratingKVA(kv, amps)
	}
	t.Branches = append(t.Branches, b)
	if source := t.bus(from); source.NominalKV == 0 && b.Tap == 0 && !b.Open {
		source.NominalKV = kv // until a branch leads to it
	}
	bus := t.bus(to)
	if !b.Open {
		bus.NominalKV = kv
	}
	bus.PKW += r.number("p_kw")
	bus.QKVAr += r.number("q_kvar")
	bus.ShuntKVAr -= r.number("capacitor_kvar")
	if s := (radial.Source{Bus: from, VoltagePU: r.magnitude("source_pu")}); s.VoltagePU > 0 && !t.sources[s] {
		t.Sources, t.sources[s] = append(t.Sources, s), true
	}
	return r.err
}

// bus returns the bus with an ID, adding it if it is new.
func (t *branchTable) bus(id string) *radial.Bus {
	if _, ok := t.buses[id]; !ok {
		t.buses[id] = len(t.Buses)
		t.Buses = append(t.Buses, radial.Bus{ID: id})
	}
	return &t.Buses[t.buses[id]]
}

// inferSource puts a source of 1 p.u. at the only bus that no closed branch leads to.
func (t *branchTable) inferSource() error {
	fed := map[string]bool{}
	for _, b := range t.Branches {
		fed[b.To] = fed[b.To] || !b.Open
	}
	var heads []string
	for _, b := range t.Buses {
		if !fed[b.ID] {
			heads = append(heads, b.ID)
		}
	}
	if len(heads) != 1 {
		return fmt.Errorf("can't tell the source, since %s; connect any island, or give each source's voltage in a column source_pu", describeHeads(heads))
	}
	t.Sources = []radial.Source{{Bus: heads[0], VoltagePU: 1}}
	return nil
}

func describeHeads(heads []string) string {
	if len(heads) == 0 {
		return "a branch leads to every bus"
	}
	return "no branch leads to " + grid.NameBuses(heads)
}

// A branchRow reads cells by the name of their column. Its getters keep the
// first fault in err, so that a caller checks once.
type branchRow struct {
	table.Row
	columns map[string]tableColumn
	err     error
}

func (r *branchRow) fail(name, cause string) {
	if r.err == nil {
		r.err = r.Errorf(r.columns[name].Index, "%s", cause)
	}
}

func (r *branchRow) text(name string) string {
	if col, ok := r.columns[name]; ok {
		return r.Text(col.Index)
	}
	return ""
}

func (r *branchRow) bus(name string) string {
	id := r.text(name)
	if id == "" || strings.Contains(id, "\n") {
		r.fail(name, "is not the name of a bus")
	} else if table.Garbled(id) {
		r.fail(name, "seems to be in a code page other than Windows-1252; save the file as UTF-8")
	}
	return id
}

func (r *branchRow) required(name string) float64 {
	col := r.columns[name]
	v, err := r.Float(col.Index)
	if r.err == nil {
		r.err = err
	}
	if !col.perKM {
		return v * col.scale
	}
	km := r.required(lengthColumn)
	if km < 0 {
		r.fail(lengthColumn, "is negative")
	}
	return v * col.scale * km
}

// number returns 0 for a cell that is empty, or in a column that the table lacks.
func (r *branchRow) number(name string) float64 {
	if col, ok := r.columns[name]; !ok || r.Missing(col.Index) {
		return 0
	}
	return r.required(name)
}

// magnitude returns a number that must not be negative.
func (r *branchRow) magnitude(name string) float64 {
	v := r.number(name)
	if v < 0 {
		r.fail(name, "is negative")
	}
	return v
}

func (r *branchRow) open() bool {
	switch strings.ToLower(r.text("status")) {
	case "", "closed", "1", "1.0", "true", "yes":
		return false
	case "open", "0", "0.0", "false", "no":
		return true
	}
	r.fail("status", "is neither closed nor open")
	return false
}
