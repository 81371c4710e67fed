package reference

import (
	"reflect"
	"slices"
	"strings"
	"time"
)

// JSON returns the format of JSON objects. It gives each field's type, and marks the optional ones. A
// string type's constants are listed as its values.
func JSON(p *Page, optional func(Field) bool) *Format {
	detail := func(row *Row) string {
		t := row.Fields[0].Type
		if t.Kind() == reflect.String && t.PkgPath() != "" {
			values := p.sourceOf(t).values[t.Name()]
			statesThem := slices.ContainsFunc(values, func(v string) bool { return strings.Contains(row.Text, Code(v)) })
			if len(values) > 0 && !statesThem {
				row.Text += " One of " + Code(values...) + "."
			}
		}

		var types []string
		for _, field := range row.Fields {
			name := jsonType(field.Type)
			if optional(field) {
				name = "optional " + name
			}
			types = append(types, name)
		}
		if len(slices.Compact(slices.Clone(types))) == 1 {
			return types[0]
		}
		return strings.Join(types, ", ")
	}
	return &Format{Page: p, Tag: "json", Header: []string{"Field", "Type", "Meaning"}, Detail: detail}
}

// Omissible reports whether a field's JSON tag lets it be left out.
func Omissible(field Field) bool { return strings.Contains(field.Tag.Get("json"), ",omit") }

func jsonType(t reflect.Type) string {
	switch zero := reflect.Zero(t); {
	case t == reflect.TypeFor[time.Time]():
		return "time"
	case t.Kind() == reflect.Pointer:
		return jsonType(t.Elem())
	case t.Kind() == reflect.Slice:
		return jsonType(t.Elem()) + "[]"
	case t.Kind() == reflect.Bool:
		return "boolean"
	case t.Kind() == reflect.String:
		return "string"
	case zero.CanFloat():
		return "number"
	case zero.CanInt(), zero.CanUint():
		return "integer"
	}
	return "object"
}
