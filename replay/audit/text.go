package audit

import (
	"strconv"
	"strings"
)

// printable escapes whatever a terminal would act on, and shortens a long text.
func printable(s string) string {
	const most = 4096
	var b strings.Builder
	for i, r := range s {
		switch {
		case i >= most:
			return b.String() + "…"
		case strconv.IsPrint(r):
			b.WriteRune(r)
		default:
			b.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		}
	}
	return b.String()
}

// cell keeps a spreadsheet from taking s for a formula.
func cell(s string) string {
	if strings.IndexAny(s, "=+-@\t\r") == 0 {
		return "'" + s
	}
	return s
}
