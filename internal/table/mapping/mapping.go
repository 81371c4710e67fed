// Package mapping says which column of a table plays which role, and reads its rows that way.
//
// A [Kind] of file has roles, such as a weather file's time and temperature. A mapping gives
// columns their roles and units, and the file its zone, its format of times and the rows to keep.
// Each column's entry comes from the first of three sources: the user, the table of known
// publishers in publishers.yaml, and a guess from its heading and its first cells. [Read] opens a
// file that way, and [Request.Inspect] shows the result.
package mapping

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
)

// A mapping is what a user or a publisher's entry says of a file. Any part may be left out.
type mapping struct {
	skip       int // lines above the table
	columns    []entry
	registers  []entry
	zone       string
	timeFormat string
	keep       []filter
	missing    []string // texts that stand for no value
	suffix     string   // a pattern for the flags that follow numbers
}

// An entry gives a use to a column, or to the rows of a register.
type entry struct {
	name string
	use  Use
}

// A filter keeps the rows that have one of some values in a column.
type filter struct {
	column string
	values []string
}

// A Use is a role with its details, written like "voltage V min phase=1 at=18".
type Use struct {
	Role Role
	// Unit is one of the role's units, or for a time the part that the column gives.
	Unit string
	// Scale, unless it is 0, turns the numbers into that unit, as 0.1 does tenths of a degree.
	Scale float64
	// Flow is Import, Export or, for a net power, empty.
	Flow string
	// Statistic is Min or Max for a column of each interval's extreme.
	Statistic string
	// Timing is Starting or Ending for a value that covers an interval, or Cumulative.
	Timing string
	// Phase and Place say whose the values are, if no column does.
	Phase, Place string
	// AlsoRegister makes a column of meters a column of registers too.
	AlsoRegister bool
}

// The words of a Use.
const (
	Import     = "import"
	Export     = "export"
	Min        = "min"
	Max        = "max"
	Starting   = "starting"
	Ending     = "ending"
	Cumulative = "cumulative"
)

// String returns the use as a mapping writes it.
func (u Use) String() string {
	words := []string{string(cmp.Or(u.Role, ignore)), u.Unit, u.Flow, u.Statistic, u.Timing}
	if u.AlsoRegister {
		words = append(words, string(register))
	}
	if u.Scale != 0 {
		words = append(words, "scale="+strconv.FormatFloat(u.Scale, 'f', -1, 64))
	}
	if u.Phase != "" {
		words = append(words, "phase="+u.Phase)
	}
	if u.Place != "" {
		words = append(words, "at="+u.Place)
	}
	return strings.Join(slices.DeleteFunc(words, func(w string) bool { return w == "" }), " ")
}

func parseUse(text string) (Use, error) {
	var u Use
	text, u.Place, _ = strings.Cut(text, " at=")
	words := strings.Fields(text)
	if len(words) == 0 {
		return u, fmt.Errorf("needs a role, or %q", ignore)
	}
	u.Role = Role(strings.ToLower(words[0]))
	for _, word := range words[1:] {
		switch lower := strings.ToLower(word); {
		case lower == Import || lower == Export:
			u.Flow = lower
		case (lower == Min || lower == Max) && u.Role == Voltage: // elsewhere, min is minutes
			u.Statistic = lower
		case lower == Starting || lower == Ending || lower == Cumulative:
			u.Timing = lower
		case lower == string(register):
			u.AlsoRegister = true
		case strings.HasPrefix(lower, "phase="):
			u.Phase = word[len("phase="):]
		case strings.HasPrefix(lower, "scale="):
			u.Scale, _ = strconv.ParseFloat(word[len("scale="):], 64)
			if u.Scale == 0 || math.IsNaN(u.Scale) || math.IsInf(u.Scale, 0) {
				return u, fmt.Errorf("%q needs a number other than 0, as in scale=0.1", word)
			}
		case u.Unit != "":
			return u, fmt.Errorf("can't have both %q and %q for its unit", u.Unit, word)
		default:
			u.Unit = word
		}
	}
	return u, nil
}

// parse reads a mapping from YAML. One that is pasted with its "mapping:" key is the same.
func parse(text string) (mapping, error) {
	var m mapping
	if strings.TrimSpace(text) == "" {
		return m, nil
	}
	err := yaml.Unmarshal([]byte(text), &m)
	return m, err
}

// UnmarshalYAML implements yaml.Unmarshaler.
func (m *mapping) UnmarshalYAML(n *yaml.Node) error {
	return eachKey(n, "{columns: {Stamp: time}, zone: UTC}", func(key string, value *yaml.Node) (err error) {
		switch key {
		case "mapping":
			err = m.UnmarshalYAML(value)
		case "skip":
			if value.Decode(&m.skip) != nil || m.skip < 0 {
				err = fmt.Errorf("%q is not a number of lines", value.Value)
			}
		case "columns":
			m.columns, err = parseEntries(value)
		case "registers":
			m.registers, err = parseEntries(value)
		case "zone":
			m.zone, err = scalar(value)
		case "time_format":
			m.timeFormat, err = scalar(value)
		case "missing":
			m.missing, err = scalars(value)
		case "suffix":
			m.suffix, err = scalar(value)
			if err == nil {
				_, err = suffixPattern(m.suffix)
			}
		case "keep":
			err = eachKey(value, "{Register: Offtake}", func(column string, value *yaml.Node) error {
				values, err := scalars(value)
				m.keep = append(m.keep, filter{column, values})
				return err
			})
		default:
			err = errors.New("unknown key; the keys are columns, registers, zone, time_format, keep, missing, suffix and skip")
		}
		return err
	})
}

func suffixPattern(suffix string) (*regexp.Regexp, error) {
	return regexp.Compile("(?:" + suffix + ")$")
}

func parseEntries(n *yaml.Node) (entries []entry, err error) {
	err = eachKey(n, "{Stamp: time, U1: voltage V}", func(name string, value *yaml.Node) error {
		text, err := scalar(value)
		if err != nil {
			return err
		}
		use, err := parseUse(text)
		entries = append(entries, entry{name, use})
		return err
	})
	return entries, err
}

func eachKey(n *yaml.Node, example string, visit func(key string, value *yaml.Node) error) error {
	if n.Kind != yaml.MappingNode {
		return fmt.Errorf("must be a set of keys, such as %s", example)
	}
	seen := map[string]bool{}
	for pair := range slices.Chunk(n.Content, 2) {
		key := pair[0].Value
		if seen[key] {
			return fmt.Errorf("%s: is set twice", key)
		}
		seen[key] = true
		if err := visit(key, pair[1]); err != nil {
			return fmt.Errorf("%s: %w", key, err)
		}
	}
	return nil
}

func scalar(n *yaml.Node) (string, error) {
	if n.Kind != yaml.ScalarNode {
		return "", errors.New("must be a text")
	}
	return n.Value, nil
}

// scalars reads one text, or a list of them.
func scalars(n *yaml.Node) ([]string, error) {
	items := []*yaml.Node{n}
	if n.Kind == yaml.SequenceNode {
		items = n.Content
	}
	var texts []string
	for _, item := range items {
		text, err := scalar(item)
		if err != nil {
			return nil, err
		}
		texts = append(texts, text)
	}
	return texts, nil
}
