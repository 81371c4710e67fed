// Package format writes figures for people to read.
//
// This package serves the gridloop command, and is not meant for other programs.
package format

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"golang.org/x/text/language"
	"golang.org/x/text/message"

	"github.com/gridloop/gridloop/internal/prose"
)

var english = message.NewPrinter(language.English)

const (
	// Dash stands for a figure that is undefined.
	Dash = "–"
	// Moment is the layout of a time within a run.
	Moment = "2 Jan, 15:04:05"
	// Minute is the layout of a run's start or end.
	Minute = "2 Jan 2006 15:04"
)

// Sprintf is fmt.Sprintf with commas between thousands.
func Sprintf(format string, args ...any) string { return english.Sprintf(format, args...) }

// Number writes v to so many decimals, with commas between thousands.
func Number(v float64, decimals int) string {
	return english.Sprintf(fmt.Sprintf("%%.%df", decimals), v)
}

// Count writes n with commas between thousands.
func Count(n int) string { return english.Sprintf("%d", n) }

// Counted writes a count with its noun, as in "1 step" and "1,800 steps".
func Counted(n int, noun string) string {
	return strings.Replace(prose.Count(n, noun), strconv.Itoa(n), Count(n), 1)
}

// KW writes a power with its unit: in whole kW, or to two digits if it is small.
func KW(kw float64) string {
	decimals := 0
	if size := math.Abs(kw); size > 0 && size < 10 {
		decimals = min(1-int(math.Floor(math.Log10(size))), 3)
	}
	return Number(kw, decimals) + " kW"
}

// USD writes a sum of US dollars, to the cent.
func USD(usd float64) string {
	if usd <= -0.005 {
		return "-" + USD(-usd)
	}
	return "$" + Number(math.Abs(usd), 2)
}

// Voltage writes a voltage with its unit.
func Voltage(pu float64) string { return Number(pu, 4) + " p.u." }

// Hz writes a frequency with its unit.
func Hz(hz float64) string { return Number(hz, 3) + "\u00a0Hz" }

// Share writes a percentage that reads 0% or 100% only if it is exactly so.
func Share(share float64) string {
	if share == 0 || share == 1 {
		return Number(100*share, 0) + "%"
	}
	return Number(min(max(100*share, 0.01), 99.99), 2) + "%"
}

// Duration writes d as "2 s", "10 min" or "30 d 23 h 50 min".
func Duration(d time.Duration) string {
	var parts []string
	for _, unit := range []struct {
		size time.Duration
		name string
	}{{24 * time.Hour, "d"}, {time.Hour, "h"}, {time.Minute, "min"}} {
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
