package audit

import (
	"strconv"
	"strings"

	"github.com/gridloop/gridloop/internal/prose"
)

// printable escapes whatever a terminal would act on, and shortens a long text.
func printable(s string) string {
	const most = 4096
	var b strings.Builder
	for _, r := range prose.Clip(s, most) {
		if strconv.IsPrint(r) {
			b.WriteRune(r)
		} else {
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
