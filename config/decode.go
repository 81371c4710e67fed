package config

import (
	"fmt"
	"math"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"
)

// maxValues bounds what aliases can expand a file to.
const maxValues = 2_000_000

var octal = regexp.MustCompile(`^[-+]?0[0-9_]+$`)

// A decoder fills the schema from YAML nodes. It walks them itself, because the
// YAML library's errors name Go types instead of keys, and because validation
// needs the line of each key afterwards.
type decoder struct {
	dir      string         // that relative paths start from
	lines    map[string]int // by key
	portable bool           // secrets that are kept elsewhere are not read
}

// expand returns how many values a node stands for, up to one more than maxValues. It takes
// each anchor's count from sizes, so its time is that of the file as written.
func expand(n *yaml.Node, sizes map[*yaml.Node]int) int {
	if n.Kind == yaml.AliasNode {
		if size, done := sizes[n.Alias]; done {
			return size
		}
		return maxValues + 1 // it is inside its own anchor
	}
	size := 1
	for i, child := range n.Content {
		if within := expand(child, sizes); n.Kind != yaml.MappingNode || i%2 == 1 {
			size = min(size+within, maxValues+1)
		}
	}
	if n.Anchor != "" {
		sizes[n] = size
	}
	return size
}

// A defaulter is a list item or optional section with defaults of its own.
type defaulter interface{ setDefaults() }

func (d *decoder) decode(n *yaml.Node, v reflect.Value, key string) *Error {
	line := n.Line // of an alias, not of its anchor
	fault := func(format string, args ...any) *Error {
		return &Error{Line: line, Key: key, Cause: fmt.Sprintf(format, args...)}
	}
	if n.Kind == yaml.AliasNode {
		n = n.Alias
	}
	if strings.ContainsRune(n.Value, utf8.RuneError) {
		return fault("is not UTF-8; save the file in that encoding")
	}
	if n.Tag == "!!null" {
		return nil
	}
	if v.Kind() != reflect.String && n.Tag == "!!int" && octal.MatchString(n.Value) {
		return fault("%.40q has a leading zero, which YAML reads as octal", n.Value)
	}
	if u, ok := v.Addr().Interface().(yaml.Unmarshaler); ok {
		if err := u.UnmarshalYAML(n); err != nil {
			return fault("%v", err)
		}
		return nil
	}
	if t := v.Type(); t == reflect.TypeFor[Secret]() || t == reflect.TypeFor[SecretURL]() {
		value, err := d.secret(n)
		if err != nil {
			return fault("%v", err)
		}
		v.SetString(value)
		return nil
	}
	switch v.Kind() {
	case reflect.Struct:
		if n.Kind != yaml.MappingNode {
			return fault("must be a set of keys, such as %s: …", keysOf(v.Type())[0])
		}
		return d.fields(n, v, key)
	case reflect.Slice:
		if n.Kind != yaml.SequenceNode {
			return fault("must be a list")
		}
		v.Set(reflect.MakeSlice(v.Type(), len(n.Content), len(n.Content)))
		for i, item := range n.Content {
			key := fmt.Sprintf("%s[%d]", key, i)
			d.lines[key] = item.Line
			if err := d.decode(item, withDefaults(v.Index(i)), key); err != nil {
				return err
			}
		}
		return nil
	case reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		return d.decode(n, withDefaults(v.Elem()), key)
	}
	if n.Kind != yaml.ScalarNode {
		return fault("must be %s", expected(v))
	}
	if !d.scalar(n, v) {
		return fault("%.40q is not %s", n.Value, expected(v))
	}
	return nil
}

func withDefaults(v reflect.Value) reflect.Value {
	if s, ok := v.Addr().Interface().(defaulter); ok {
		s.setDefaults()
	}
	return v
}

func (d *decoder) fields(n *yaml.Node, v reflect.Value, parent string) *Error {
	keys := keysOf(v.Type())
	for pair := range slices.Chunk(n.Content, 2) {
		name, line := pair[0].Value, pair[0].Line
		key := join(parent, name)
		i := slices.Index(keys, name)
		if before, _, glued := strings.Cut(name, ":"); glued { // what follows may be a secret
			return &Error{Line: line, Key: join(parent, before), Cause: "needs a space after its colon"}
		}
		if i < 0 {
			return &Error{Line: line, Key: key, Cause: "unknown key; " + suggest(name, keys)}
		}
		if first, ok := d.lines[key]; ok {
			return &Error{Line: line, Key: key, Cause: fmt.Sprintf("is already set on line %d", first)}
		}
		d.lines[key] = line
		if err := d.decode(pair[1], v.Field(i), key); err != nil {
			return err
		}
	}
	return nil
}

// scalar sets v, and reports whether n was of its type.
func (d *decoder) scalar(n *yaml.Node, v reflect.Value) bool {
	switch p := v.Addr().Interface().(type) {
	case *time.Duration:
		var err error
		*p, err = time.ParseDuration(n.Value)
		return err == nil
	case *Path:
		*p = Path(n.Value)
		if n.Value != "" && !p.BuiltIn() {
			*p = d.path(n.Value)
		}
		return true
	case *float64:
		return n.Decode(p) == nil && !math.IsNaN(*p) && !math.IsInf(*p, 0)
	case *int, *uint64:
		return n.Tag == "!!int" && n.Decode(p) == nil
	default:
		return n.Decode(p) == nil
	}
}

func (d *decoder) path(name string) Path {
	if filepath.IsAbs(name) {
		return Path(name)
	}
	// A file that was written on Windows works anywhere.
	return Path(filepath.Join(d.dir, strings.ReplaceAll(name, `\`, "/")))
}

func expected(v reflect.Value) string {
	switch v.Interface().(type) {
	case time.Duration:
		return "a duration with its unit, such as 2s or 15m"
	case float64:
		return "a number"
	case int, uint64:
		return "a whole number"
	case bool:
		return "true or false"
	}
	return "text"
}

// lineOf returns the line of key, or of the nearest section around it.
func (d *decoder) lineOf(key string) int {
	for {
		if line, ok := d.lines[key]; ok {
			return line
		}
		i := strings.LastIndexAny(key, ".[")
		if i < 0 {
			return 0
		}
		key = key[:i]
	}
}

// knownKeys holds the results of keysOf, by type.
var knownKeys sync.Map

// keysOf lists a struct's keys in the order of its fields. Unexported fields have no key, and
// must come last.
func keysOf(t reflect.Type) []string {
	if keys, ok := knownKeys.Load(t); ok {
		return keys.([]string)
	}
	var keys []string
	for field := range t.Fields() {
		if field.IsExported() {
			key, _, _ := strings.Cut(field.Tag.Get("yaml"), ",")
			keys = append(keys, key)
		}
	}
	knownKeys.Store(t, keys)
	return keys
}

// suggest names the key that shares the longest start with a mistyped one, or
// else all of them.
func suggest(name string, keys []string) string {
	name = strings.ToLower(name)
	for n := len(name); n >= 3; n-- {
		for _, key := range keys {
			if strings.HasPrefix(key, name[:n]) {
				return "did you mean " + key + "?"
			}
		}
	}
	return "the keys here are " + strings.Join(keys, ", ")
}

func join(parent, name string) string {
	if parent == "" {
		return name
	}
	return parent + "." + name
}
