package table

import (
	"errors"
	"math"
	"regexp"
	"strconv"
	"strings"

	"golang.org/x/text/width"
)

const digits = "0123456789"

var (
	errNotNumber = errors.New("is not a number")
	errNotFinite = errors.New("is not a finite number; leave the cell empty if it has no value")
	errGrouping  = errors.New("could hold a decimal mark or a thousands separator; save the numbers without thousands separators and with a decimal point")
)

var (
	// eitherWayPattern matches numbers like 1,234, whose mark could be either kind.
	eitherWayPattern = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}[.,]\d{3}$`)
	groupedPattern   = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}((,\d{3})+|(\.\d{3})+|( \d{3})+|('\d{3})+)$`)

	typography = strings.NewReplacer("−", "-", "–", "-", "\u00a0", " ", "\u202f", " ", "\u2009", " ", "’", "'")
	ungroup    = strings.NewReplacer(",", "", ".", "", " ", "", "'", "")
)

// parseNumber reads a finite number from a file whose decimal mark is '.',
// ',' or, if not known, 0.
func parseNumber(s string, decimal byte) (float64, error) {
	// strconv would also take Go's hexadecimal and underscored literals.
	if strings.ContainsAny(s, "xX_") {
		return 0, errNotNumber
	}
	v, err := strconv.ParseFloat(s, 64)
	if err != nil || decimal == ',' {
		if s, err = respell(s, decimal); err != nil {
			return 0, err
		}
		v, err = strconv.ParseFloat(s, 64)
	}
	switch {
	case math.IsNaN(v) || math.IsInf(v, 0):
		return 0, errNotFinite
	case err != nil:
		return 0, errNotNumber
	}
	return v, nil
}

// respell rewrites a number as strconv spells it.
func respell(s string, decimal byte) (string, error) {
	s = typography.Replace(width.Narrow.String(s))
	if n := len(s); n > 2 && s[0] == '(' && s[n-1] == ')' {
		s = "-" + s[1:n-1]
	} else if n > 1 && s[n-1] == '-' {
		s = "-" + s[:n-1]
	}
	mark := strings.LastIndexAny(s, ".,")
	switch {
	case eitherWayPattern.MatchString(s):
		if s[mark] == decimal || s[mark] == '.' && decimal == 0 {
			break
		}
		if decimal != '.' {
			return "", errGrouping
		}
		fallthrough
	case groupedPattern.MatchString(s):
		return ungroup.Replace(s), nil
	case mark < 0:
		return s, nil
	}
	whole := s[:mark]
	if groupedPattern.MatchString(whole) && strings.IndexByte(whole, s[mark]) < 0 {
		whole = ungroup.Replace(whole)
	}
	return whole + "." + s[mark+1:], nil
}

// decimalMark returns the mark of the first number that can be read only one
// way, or 0 if there is none.
func decimalMark(data []record) byte {
	for _, rec := range data {
		for _, s := range rec.cells {
			i := strings.LastIndexAny(s, ".,")
			if i < 0 || groupedPattern.MatchString(s) {
				continue
			}
			if _, err := parseNumber(s, 0); err == nil {
				return s[i]
			}
		}
	}
	return 0
}
