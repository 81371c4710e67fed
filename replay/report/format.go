package report

import (
	"fmt"
	"strings"
	"time"

	"golang.org/x/text/language"
	"golang.org/x/text/message"
)

var english = message.NewPrinter(language.English)

const (
	dash         = "–" // stands for a figure that is undefined
	momentLayout = "2 Jan, 15:04:05"
)

// formatNumber writes v to so many decimals, with commas between thousands.
func formatNumber(v float64, decimals int) string {
	return english.Sprintf(fmt.Sprintf("%%.%df", decimals), v)
}

func formatCount(n int) string { return english.Sprintf("%d", n) }

func formatVoltage(pu float64) string { return formatNumber(pu, 4) + " p.u." }

func formatHz(hz float64) string { return formatNumber(hz, 3) + "\u00a0Hz" }

// formatShare writes a percentage that reads 0% or 100% only if it is exactly so.
func formatShare(share float64) string {
	if share == 0 || share == 1 {
		return formatNumber(100*share, 0) + "%"
	}
	return formatNumber(min(max(100*share, 0.01), 99.99), 2) + "%"
}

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
