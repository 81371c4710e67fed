package table

import (
	"errors"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/width"
)

const digits = "0123456789"

// eitherMark stands in place of a decimal mark for a file in which both 1,234 and 1.234 have decimals, and
// neither groups thousands.
const eitherMark = ';'

// unsavedFormula is the text of a sheet's cell that has a formula and no value.
const unsavedFormula = "=…"

var (
	errNotNumber = errors.New("is not a number")
	errNotFinite = errors.New("is not a finite number; leave the cell empty if it has no value")
	errFormula   = errors.New("is a formula with no saved value; open the workbook in a spreadsheet program, and save it")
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
// ',', eitherMark or, if not known, 0.
func parseNumber(s string, decimal byte) (float64, error) {
	// strconv would also take Go's hexadecimal and underscored literals.
	if strings.ContainsAny(s, "xX_") {
		return 0, errNotNumber
	}
	v, err := strconv.ParseFloat(s, 64)
	if err != nil || decimal == ',' {
		s, err = respell(s, decimal)
		if err != nil {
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
	if s == unsavedFormula {
		return "", errFormula
	}
	s = typography.Replace(width.Narrow.String(s))
	if n := len(s); n > 2 && s[0] == '(' && s[n-1] == ')' {
		s = "-" + s[1:n-1]
	} else if n > 1 && s[n-1] == '-' {
		s = "-" + s[:n-1]
	}
	mark := strings.LastIndexAny(s, ".,")
	switch {
	case eitherWayPattern.MatchString(s):
		pointByDefault := decimal == 0 && s[mark] == '.'
		isDecimalMark := s[mark] == decimal || decimal == eitherMark || pointByDefault
		if isDecimalMark {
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

// impliedMark guesses the decimal mark from the separator, for a file whose numbers don't show it.
// Spreadsheets write semicolons where the comma is the decimal mark.
func impliedMark(separator byte, data []record) byte {
	pointed := func(rec record) bool {
		return slices.ContainsFunc(rec.cells, func(s string) bool { return strings.Contains(s, ".") && groupedPattern.MatchString(s) })
	}
	switch {
	case separator == ',':
		return '.'
	case separator == ';' && !slices.ContainsFunc(data, pointed):
		return eitherMark
	}
	return 0
}

// cutUnit returns the number in a text like "230 V", if the column's name ends in that unit.
func cutUnit(s string, c Column) (number string, ok bool) {
	number = strings.TrimRightFunc(s, func(r rune) bool { return unicode.IsLetter(r) || unicode.IsSpace(r) || r == '°' })
	unit, name := s[len(number):], c.Words()
	return number, len(name) > 0 && fold(unit) == name[len(name)-1] && unitPattern.MatchString(strings.TrimSpace(unit))
}
