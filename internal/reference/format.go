package reference

import (
	"reflect"
	"slices"
	"strings"
)

// fewFields is the most fields of an object that is listed within its parent's table.
const fewFields = 6

// A Format lists the fields of structs as tables, by their struct tags. A small object is listed within
// its parent's table, and a large one gets a section. One that occurs in several places is only linked
// to, and is listed by [Format.SharedObjects].
type Format struct {
	Page *Page
	// Tag is "yaml" or "json".
	Tag string
	// Header names the three columns: the keys, what Detail returns, and the comment.
	Header []string
	// Detail returns a row's middle cell. It may edit the row's text.
	Detail func(*Row) string
	// Prepare, if set, is given each new object, to fill in its defaults.
	Prepare func(reflect.Value)
	// TopSections gives each object of the root a section, however small.
	TopSections bool
	// Skip, if set, leaves out those uncommented fields that the page's introduction explains.
	Skip func(Field) bool

	uses   map[reflect.Type]int
	linked []reflect.Type
}

// A Row is the fields that one comment describes.
type Row struct {
	Fields []Field
	// Text is the comment as Markdown.
	Text string

	comment string
	see     string // a link to a shared object
}

// A Field is a field of a struct, with its key and its default value.
type Field struct {
	reflect.StructField
	Owner reflect.Type
	Key   string
	Value reflect.Value
}

// A section is an object that gets a heading of its own.
type section struct {
	path, text string
	value      reflect.Value
}

// Survey finds the objects that occur in several places. Give it every root before listing any.
func (f *Format) Survey(t reflect.Type) {
	if f.uses == nil {
		f.uses = map[reflect.Type]int{}
	}
	for _, field := range f.fields(reflect.New(t).Elem()) {
		if object := f.objectOf(field.Type); object != nil {
			f.uses[object]++
			if f.uses[object] == 1 {
				f.Survey(object)
			}
		}
	}
}

// List adds the table of a struct, and then a section at the given level for each large object in it.
func (f *Format) List(t reflect.Type, level int) { f.list(f.newObject(t), "", level) }

// SharedObjects adds a section for each object that the tables have linked to.
func (f *Format) SharedObjects() {
	f.Page.Heading(2, "Shared objects")
	for i := 0; i < len(f.linked); i++ { // listing one may link to another
		f.Page.Heading(3, Title(f.linked[i]))
		f.Page.Paragraph(f.Page.Purpose(f.linked[i]))
		f.List(f.linked[i], 4)
	}
}

func (f *Format) list(v reflect.Value, path string, level int) {
	table, sections := f.table(v, "", f.TopSections && path == "")
	f.Page.Table(f.Header, table)
	for _, s := range sections {
		f.Page.Heading(level, Code(strings.TrimSuffix(path+s.path, "[]")))
		f.Page.Paragraph(s.text)
		f.list(s.value, path+s.path+".", level+1)
	}
}

// table returns the lines of a struct's table, with a prefix on each key, and the objects that
// need a section. With allSections, small ones do too.
func (f *Format) table(v reflect.Value, prefix string, allSections bool) (lines [][]string, sections []section) {
	for _, row := range f.rows(v) {
		field := row.Fields[0]
		object := f.objectOf(field.Type)
		if object == nil {
			lines = append(lines, f.line(row, prefix))
			continue
		}

		value, path := field.Value, prefix+field.Key
		if field.Type != object {
			value = f.newObject(object)
		}
		if field.Type.Kind() == reflect.Slice {
			path += "[]"
		}
		small, alwaysEmbedded := f.size(object) <= fewFields, field.Anonymous && field.Type == object
		shared := f.uses[object] > 1
		switch {
		case alwaysEmbedded && (small || !shared):
			inner, later := f.table(value, prefix, allSections)
			lines, sections = append(lines, inner...), append(sections, later...)
		case shared || field.Anonymous:
			row.see = " See " + Link(Title(object)) + "."
			lines = append(lines, f.line(row, prefix))
			if !slices.Contains(f.linked, object) {
				f.linked = append(f.linked, object)
			}
		case small && !allSections:
			inner, later := f.table(value, path+".", false)
			lines, sections = append(append(lines, f.line(row, prefix)), inner...), append(sections, later...)
		default:
			sections = append(sections, section{path, row.Text, value})
		}
	}
	return lines, sections
}

func (f *Format) line(row *Row, prefix string) []string {
	keys, detail := "Further fields", ""
	if !row.Fields[0].Anonymous {
		var paths []string
		for _, field := range row.Fields {
			paths = append(paths, prefix+field.Key)
		}
		keys, detail = Code(paths...), f.Detail(row)
	}
	return []string{keys, detail, strings.TrimSuffix(strings.TrimSpace(row.Text+row.see), ".")}
}

// size counts a struct's fields, with those of the objects that only it has.
func (f *Format) size(t reflect.Type) (n int) {
	for _, field := range f.fields(reflect.New(t).Elem()) {
		n++
		if object := f.objectOf(field.Type); object != nil && f.uses[object] == 1 {
			n += f.size(object)
		}
	}
	return n
}

// rows groups a struct's fields by their comments. An object without a comment has that of its type.
func (f *Format) rows(v reflect.Value) (rows []*Row) {
	t := v.Type()
	for _, field := range f.fields(v) {
		comment := firstParagraph(f.Page.Doc(t, t.Name()+"."+field.Name))
		object := f.objectOf(field.Type)
		switch {
		case comment != "":
			rows = append(rows, &Row{Fields: []Field{field}, comment: comment})
		case f.Skip != nil && f.Skip(field):
		case len(rows) > 0 && f.covers(rows[len(rows)-1], field):
			last := rows[len(rows)-1]
			last.Fields = append(last.Fields, field)
		case field.Anonymous:
			rows = append(rows, &Row{Fields: []Field{field}})
		case object != nil:
			rows = append(rows, &Row{Fields: []Field{field}, Text: f.Page.Purpose(object)})
		default:
			f.Page.t.Errorf("%v.%s needs a comment, for docs/reference/%s", t, field.Name, f.Page.name)
		}
	}
	for _, row := range rows {
		var names []string
		for _, field := range row.Fields {
			names = append(names, field.Name)
		}
		if row.comment != "" {
			row.Text = f.Page.translate(t, withoutSubject(row.comment, names...))
		}
	}
	return rows
}

// covers reports whether a row's comment names a field, and the two can share a line.
func (f *Format) covers(row *Row, field Field) bool {
	return mentions(row.comment, field.Name) && f.objectOf(field.Type) == f.objectOf(row.Fields[0].Type)
}

// fields returns those fields of a struct that are marshalled.
func (f *Format) fields(v reflect.Value) (fields []Field) {
	for field, value := range v.Fields() {
		key, _, _ := strings.Cut(field.Tag.Get(f.Tag), ",")
		if key != "-" && (field.IsExported() || field.Anonymous) {
			if key == "" {
				key = field.Name
			}
			fields = append(fields, Field{field, v.Type(), key, value})
		}
	}
	return fields
}

// objectOf returns the struct that t is, points to or lists. It returns nil for a plain value, which
// includes a struct without tags, such as a time.
func (f *Format) objectOf(t reflect.Type) reflect.Type {
	for t.Kind() == reflect.Pointer || t.Kind() == reflect.Slice {
		t = t.Elem()
	}
	if t.Kind() != reflect.Struct {
		return nil
	}
	for field := range t.Fields() {
		if field.Tag.Get(f.Tag) != "" {
			return t
		}
	}
	return nil
}

func (f *Format) newObject(t reflect.Type) reflect.Value {
	v := reflect.New(t).Elem()
	if f.Prepare != nil {
		f.Prepare(v)
	}
	return v
}
