package table

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

var (
	offsetPattern   = regexp.MustCompile(`(?i)(?:^|utc|gmt) ?([-+])(\d\d?)(?::?(\d\d))?\b`)
	zoneNamePattern = regexp.MustCompile(`[A-Z][A-Za-z]+(?:/[A-Z][A-Za-z_-]+){1,2}`)
	// These find a zone in a line of text above a table.
	labelledZonePattern = regexp.MustCompile(`(?i)\btime[ _]?zone\s*[:=]\s*([^,;]+)`)
	utcPhrasePattern    = regexp.MustCompile(`(?i)\b(?:times?|timestamps?|dates?)\b[^.]{0,70}\b(?:in|are) ((?:UTC|GMT)(?:[-+][\d:]+)?)`)
	zonePhrasePattern   = regexp.MustCompile(`\b(?i:(?:times?|timestamps?|dates?)\b[^.]{0,70}?\b(?:are in|in|are)) ([A-Z]{3,4}\b|\w+/[\w/-]+|(?i:\w+ (?:\w+ )?time\b))`)
)

// localZones are the words for a place's own time, with its daylight saving.
var localZones = map[string]string{
	"ept": "America/New_York", "eastern": "America/New_York", "cpt": "America/Chicago", "central": "America/Chicago",
	"mpt": "America/Denver", "mountain": "America/Denver", "ppt": "America/Los_Angeles", "pacific": "America/Los_Angeles",
	"cet": "CET", "cest": "CET", "mesz": "CET", "eet": "EET", "eest": "EET", "aedt": "Australia/Sydney", "nzdt": "Pacific/Auckland",
}

// standardHours are the offsets that a heading can name, besides those that may follow a time.
var standardHours = map[string]float64{
	"cst": -6, "akst": -9, "hst": -10, "mez": 1, "jst": 9, "kst": 9, "awst": 8, "acst": 9.5, "aest": 10, "nzst": 12,
}

// OffsetZone names the zone that is always so many hours east of UTC, as [LoadZone] reads it.
func OffsetZone(hours float64) string {
	if hours == 0 {
		return "UTC"
	}
	return "UTC" + time.Time{}.In(time.FixedZone("", int(math.Round(hours*3600)))).Format("-07:00")
}

// parseOffsetZone reads a text with an offset like "UTC+1" or "-05:00".
func parseOffsetZone(text string) (hours float64, ok bool) {
	m := offsetPattern.FindStringSubmatch(text)
	if m == nil {
		return 0, false
	}
	whole, _ := strconv.Atoi(m[2])
	minutes, _ := strconv.Atoi(m[3])
	hours = float64(whole) + float64(minutes)/60
	if m[1] == "-" {
		hours = -hours
	}
	return hours, whole <= 14 && minutes < 60
}

// headingZone returns the zone in a heading like "Time (MST)", or "".
func headingZone(c Column) string {
	if hours, ok := parseOffsetZone(c.Name); ok {
		return OffsetZone(hours)
	}
	for _, name := range zoneNamePattern.FindAllString(c.Name, -1) {
		if _, err := LoadZone(name); err == nil {
			return name
		}
	}
	terms := c.Terms()
	if slices.Contains(terms, "australian") {
		return "" // whose Eastern and Central are not America's
	}
	for i, word := range terms {
		hours, fixed := zoneHours[strings.ToUpper(word)]
		isOtherCentral := word == "central" && i+1 < len(terms) && !slices.Contains([]string{"time", "standard", "daylight", "prevailing"}, terms[i+1])
		isOtherEastern := word == "eastern" && slices.Contains(terms, "european")
		switch {
		case word == "utc" || word == "gmt":
			return "UTC"
		case standardHours[word] != 0:
			return OffsetZone(standardHours[word])
		case isOtherCentral, isOtherEastern:
		case localZones[word] != "" && slices.Contains(terms, "standard"):
			zone, _ := LoadZone(localZones[word]) // the program has its own copy of the zones
			return StandardZone(zone, 2020).String()
		case localZones[word] != "":
			return localZones[word]
		case fixed && word != "z":
			return OffsetZone(float64(hours))
		}
	}
	return ""
}

// ZoneNamed returns the zone that a cell gives by its name, its abbreviation or its hours east
// of UTC, or "".
func ZoneNamed(text string) string {
	text = strings.TrimSpace(text)
	if hours, err := strconv.ParseFloat(text, 64); err == nil && math.Abs(hours) <= 14 {
		return OffsetZone(hours)
	}
	if _, err := LoadZone(text); err == nil && strings.Contains(text, "/") {
		return text
	}
	if len(words(text)) > 4 {
		return ""
	}
	return headingZone(Column{Name: text})
}

// TitleZone returns the zone that the lines above the table state, and where, or "".
// If the titles list several places, it is the zone of the one whose first cell is place.
func (r *Reader) TitleZone(place string) (zone, where string) {
	for i, rec := range r.preamble {
		if rec.line == r.header.line {
			continue
		}
		var below []string
		if i+1 < len(r.preamble) {
			below = r.preamble[i+1].cells
		}
		own := slices.IndexFunc(r.preamble[i+1:], func(o record) bool { return o.cells[0] == place && len(o.cells) == len(rec.cells) })
		if own >= 0 && place != "" {
			below = r.preamble[i+1+own].cells
		}
		for col, text := range rec.cells {
			if zone := zoneAt(text, cell(rec.cells, col+1), cell(below, col)); zone != "" {
				return zone, fmt.Sprintf("line %d", rec.line)
			}
		}
	}
	return "", ""
}

// zoneAt reads a cell that states a zone, or is the label of one beside or below it.
func zoneAt(text string, neighbours ...string) string {
	for _, pattern := range []*regexp.Regexp{labelledZonePattern, utcPhrasePattern, zonePhrasePattern} {
		if m := pattern.FindStringSubmatch(text); m != nil {
			return ZoneNamed(m[1])
		}
	}
	label := Column{Name: text}
	for _, value := range neighbours {
		seconds, err := strconv.Atoi(value)
		switch {
		case label.Is("utc_offset_seconds") && err == nil:
			return OffsetZone(float64(seconds) / 3600)
		case label.Is("time_zone", "tz", "utc_offset") && ZoneNamed(value) != "":
			return ZoneNamed(value)
		}
	}
	return ""
}
