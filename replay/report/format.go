package report

import (
	"fmt"
	"strings"
	"time"

	"golang.org/x/text/language"
	"golang.org/x/text/message"
)

var english = message.NewPrinter(language.English)

// formatNumber writes v to so many decimals, with commas between thousands.
func formatNumber(v float64, decimals int) string {
	return english.Sprintf(fmt.Sprintf("%%.%df", decimals), v)
}

func formatCount(n int) string { return english.Sprintf("%d", n) }

// formatDuration writes d as "2 s", "10 min" or "30 d 23 h 50 min".
func formatDuration(d time.Duration) string {
	var parts []string
	for _, unit := range []struct {
		size time.Duration
		name string
	}{{day, "d"}, {time.Hour, "h"}, {time.Minute, "min"}} {
		if d >= unit.size {
			parts = append(parts, fmt.Sprintf("%d %s", d/unit.size, unit.name))
			d %= unit.size
		}
	}
	if d > 0 || len(parts) == 0 {
		parts = append(parts, fmt.Sprintf("%g s", d.Seconds()))
	}
	return strings.Join(parts, " ")
}
