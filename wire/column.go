package wire

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"unicode"
	"unicode/utf8"
)

const (
	// maxVoltagePU bounds a voltage. Anything higher is in volts.
	maxVoltagePU = 2
	// maxNameLength bounds the name of a bus or a device.
	maxNameLength = 200
)

// Column is one quantity of a batch, with a value for each row. In JSON a batch of one
// may give it as a bare number.
type Column []float64

// UnmarshalJSON implements json.Unmarshaler. Unlike a plain slice, a Column
// doesn't take null for 0, which as a voltage would raise an alert: null becomes
// NaN, and fails validation.
func (c *Column) UnmarshalJSON(data []byte) error {
	inner, isArray := bytes.CutPrefix(data, []byte("["))
	if v, err := strconv.ParseFloat(string(data), 64); err == nil {
		*c = Column{v}
		return nil
	}
	if !isArray {
		return json.Unmarshal(data, (*[]float64)(c))
	}
	inner = bytes.TrimSpace(bytes.TrimSuffix(inner, []byte("]")))
	values := make(Column, 0, bytes.Count(inner, []byte(","))+1)
	for len(inner) > 0 {
		var cell []byte
		cell, inner, _ = bytes.Cut(inner, []byte(","))
		v, err := strconv.ParseFloat(string(bytes.TrimSpace(cell)), 64)
		if err != nil {
			v = missing
		}
		values = append(values, v)
	}
	*c = values
	return nil
}

// required checks that the column has a value in range for each of n rows.
func (c Column) required(field string, n int, low, high float64) error {
	for i, v := range c {
		if !(v >= low && v <= high) {
			return within(fmt.Sprintf("%s[%d]", field, i), v, low, high)
		}
	}
	if len(c) != n {
		return fmt.Errorf("%s has %d values for %d rows", field, len(c), n)
	}
	return nil
}

// optional checks a column as required does, but also accepts one that is left out.
func (c Column) optional(field string, n int, low, high float64) error {
	if len(c) == 0 {
		return nil
	}
	return c.required(field, n, low, high)
}

// At returns a value of a column that may be left out, and 0 if it is.
func (c Column) At(i int) float64 {
	if len(c) == 0 {
		return 0
	}
	return c[i]
}

// Names is a column of buses. In JSON a whole number stands for its digits.
type Names []string

// UnmarshalJSON implements json.Unmarshaler.
func (n *Names) UnmarshalJSON(data []byte) error {
	var cells []json.RawMessage
	if err := json.Unmarshal(data, &cells); err != nil || cells == nil {
		return err
	}
	names := make(Names, len(cells))
	for i, cell := range cells {
		if len(bytes.TrimLeft(cell, "0123456789")) == 0 {
			names[i] = string(cell)
		} else if err := json.Unmarshal(cell, &names[i]); err != nil {
			return err
		}
	}
	*n = names
	return nil
}

// validNames checks the column that names a batch's rows.
func validNames(field string, names []string) error {
	if len(names) == 0 {
		return errors.New(field + " is missing or empty")
	}
	for i, name := range names {
		if err := validName(field, i, name); err != nil {
			return err
		}
	}
	return nil
}

func validName(field string, i int, name string) error {
	ok := name != "" && len(name) <= maxNameLength
	for _, r := range name {
		ok = ok && r != utf8.RuneError && !unicode.IsControl(r)
	}
	if !ok {
		return fmt.Errorf("%s[%d] is %q, not a name of 1 to %d printable bytes", field, i, clip(name), maxNameLength)
	}
	return nil
}
