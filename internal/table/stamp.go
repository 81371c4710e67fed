package table

import (
	"errors"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

const day = 24 * time.Hour

// spreadsheetEpoch is the date from which spreadsheets count days.
var spreadsheetEpoch = time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC)

var (
	errNotTime = errors.New("is not a date or a time; write it like 2026-07-01 14:30:00")
	errRounded = errors.New("is a time that has lost its last digits, as in a spreadsheet; export the file again")
	errZone    = errors.New("ends in an unknown zone; write an offset like -05:00")
)

// basicPattern matches a date and a time without their marks, as in 20260721T143000 and 20260721:1430.
var basicPattern = regexp.MustCompile(`^(\d{8})[T:_ ](\d\d)(\d\d)(\d\d)?`)

// roundedPattern matches a large number as a spreadsheet shortens it.
var roundedPattern = regexp.MustCompile(`^\d[.,]\d{1,5}E\+\d\d$`)

// zoneHours are the offsets of the abbreviations that have one meaning, as CST and BST don't.
var zoneHours = map[string]int{
	"Z": 0, "EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "CET": 1, "CEST": 2,
}

// A Stamp is a date, a time of day or both, as a file wrote it.
type Stamp struct {
	Date     time.Time     // midnight UTC of the written date; zero if there is none
	Clock    time.Duration // reading of the clock, up to 24 hours
	HasClock bool
	Offset   time.Duration // east of UTC, if Zoned
	Zoned    bool
}

// HasDate reports whether the stamp names a day.
func (s Stamp) HasDate() bool { return !s.Date.IsZero() }

// parseStamp reads "[date] [clock [AM|PM] [zone]]".
func parseStamp(text string, order DateOrder) (Stamp, error) {
	var s Stamp
	var err error
	text, _ = cutPeriod(text)
	if len(text) > len("20060102T") && text[4] >= '0' && strings.IndexByte("T:_ ", text[len("20060102")]) >= 0 {
		text = basicPattern.ReplaceAllString(text, "${1}T$2:$3:0$4")
	}
	date := text
	if colon := strings.IndexByte(text, ':'); colon >= 0 {
		date = strings.TrimRight(text[:colon], digits)
		s, err = parseClock(text[len(date):])
		if err != nil {
			return Stamp{}, err
		}
		if date == "" {
			return s, nil
		}
		date = strings.TrimRight(date, " ,T_")
	}
	if isDayZero(date) {
		s.HasClock = true
		return s, nil
	}
	s.Date, err = parseDate(date, order)
	if err != nil {
		return Stamp{}, err
	}
	return s, nil
}

// cutPeriod returns the start of a period like "12:00 to 12:15" or "12:00 - 12:15".
func cutPeriod(text string) (start string, isPeriod bool) {
	if strings.IndexByte(text, ' ') < 0 && strings.IndexByte(text, 0xa0) < 0 {
		return text, false
	}
	text = strings.ReplaceAll(text, "\u00a0", " ")
	for _, mark := range []string{" to ", " - ", " – "} {
		start, end, found := strings.Cut(text, mark)
		if found && strings.Contains(start, ":") && strings.Contains(end, ":") {
			return strings.TrimSpace(start), true
		}
	}
	return text, false
}

// isDayZero reports whether date is one that spreadsheets and data frames
// give to a bare time of day.
func isDayZero(date string) bool {
	switch date {
	case "1899-12-30", "1899-12-31", "1900-01-00", "1900-01-01",
		"12/30/1899", "12/31/1899", "1/0/1900", "1/1/1900", "01/01/1900", "00.01.1900", "01.01.1900":
		return true
	}
	return false
}

// parseClock reads "h:mm[:ss[.fff]] [AM|PM] [zone]".
func parseClock(text string) (Stamp, error) {
	suffix := strings.TrimLeft(text, digits+":.,")
	hh, rest, _ := strings.Cut(text[:len(text)-len(suffix)], ":")
	mm, ss, hasSeconds := strings.Cut(rest, ":")
	if !hasSeconds {
		ss = "0"
	}
	hour, hourErr := strconv.Atoi(hh)
	minute, minuteErr := strconv.Atoi(mm)
	second, secondErr := strconv.ParseFloat(strings.Replace(ss, ",", ".", 1), 64)
	if errors.Join(hourErr, minuteErr, secondErr) != nil || hour > 24 || minute > 59 || second >= 60 {
		return Stamp{}, errNotTime
	}

	suffix = strings.ToUpper(strings.TrimSpace(suffix))
	if pm := strings.HasPrefix(suffix, "PM"); pm || strings.HasPrefix(suffix, "AM") {
		if hour > 12 {
			return Stamp{}, errNotTime
		}
		hour %= 12
		if pm {
			hour += 12
		}
		suffix = strings.TrimSpace(suffix[2:])
	}
	s := Stamp{HasClock: true, Zoned: suffix != ""}
	s.Clock = time.Duration(hour)*time.Hour + time.Duration(minute)*time.Minute + time.Duration(math.Round(second*1e9))
	if s.Clock > day {
		return Stamp{}, errNotTime
	}
	var err error
	s.Offset, err = parseOffset(suffix)
	return s, err
}

func parseOffset(zone string) (time.Duration, error) {
	zone = strings.TrimPrefix(strings.TrimPrefix(zone, "UTC"), "GMT")
	if offset, _, named := strings.Cut(zone, " "); named && offset != "" && offset[0] < '0' {
		zone = offset // as in "+0100 CET"
	}
	if zone == "" {
		return 0, nil
	}
	if hours, ok := zoneHours[zone]; ok {
		return time.Duration(hours) * time.Hour, nil
	}
	for _, layout := range []string{"-07:00", "-0700", "-07"} {
		if t, err := time.Parse(layout, zone); err == nil {
			_, seconds := t.Zone()
			return time.Duration(seconds) * time.Second, nil
		}
	}
	return 0, errZone
}

// numericStamp reads a number as the one kind of time that would put it in
// living memory or the coming century.
func numericStamp(v float64) (Stamp, bool) {
	var t time.Time
	s := Stamp{HasClock: true}
	switch {
	case v >= 20_000 && v < 80_000:
		// A spreadsheet's count of days, rarely saved finely enough for less than a second.
		t = spreadsheetEpoch.Add(time.Duration(math.Round(v*day.Seconds())) * time.Second)
		s.HasClock = v != math.Trunc(v)
	case v >= 1e9 && v < 2e9:
		t, s.Zoned = time.UnixMilli(int64(math.Round(v*1e3))).UTC(), true
	case v >= 1e12 && v < 2e12:
		t, s.Zoned = time.UnixMilli(int64(v)).UTC(), true
	case v >= 1e15 && v < 2e15:
		t, s.Zoned = time.UnixMicro(int64(v)).UTC(), true
	case v >= 1e18 && v < 2e18:
		t, s.Zoned = time.UnixMicro(int64(math.Round(v/1e3))).UTC(), true
	default:
		// The digits of a date, and perhaps of a time, joined.
		const layout = "20060102150405"
		text := strconv.FormatFloat(v, 'f', -1, 64)
		if n := len(text); n != 8 && n != 10 && n != 12 && n != 14 {
			return Stamp{}, false
		}
		var err error
		t, err = time.Parse(layout[:len(text)], text)
		if err != nil || t.Year() < 1970 || t.Year() > 2099 {
			return Stamp{}, false
		}
		s.HasClock = len(text) > 8
	}
	s.Date = t.Truncate(day)
	s.Clock = t.Sub(s.Date)
	return s, true
}
