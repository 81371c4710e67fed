package table

import (
	"archive/zip"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// A format is what a cell's style shows of a time. A workbook keeps times as
// counts of days, and only the style tells them from other numbers.
type format struct{ date, clock, fraction bool }

// maxDrift is how far a time strays when a step is added down a day of rows.
const maxDrift = 15 * time.Millisecond

var (
	// literalPattern matches the texts, colours and locales in a format code.
	literalPattern = regexp.MustCompile(`"[^"]*"|[\\_*].|\[[^\]]*\]`)
	elapsedPattern = regexp.MustCompile(`\[(h+|m+|s+)\]`)
)

func readFormats(z *zip.ReadCloser, name string) ([]format, error) {
	var styles struct {
		Codes []struct {
			ID   int    `xml:"numFmtId,attr"`
			Code string `xml:"formatCode,attr"`
		} `xml:"numFmts>numFmt"`
		Cells []struct {
			ID int `xml:"numFmtId,attr"`
		} `xml:"cellXfs>xf"`
	}
	if err := decodePart(z, name, &styles); err != nil {
		return nil, err
	}
	custom := map[int]format{}
	for _, c := range styles.Codes {
		custom[c.ID] = parseFormat(c.Code)
	}
	formats := make([]format, len(styles.Cells))
	for i, c := range styles.Cells {
		f, isCustom := custom[c.ID]
		if !isCustom {
			f = builtInFormat(c.ID)
		}
		formats[i] = f
	}
	return formats, nil
}

// builtInFormat follows ECMA-376, part 1, 18.8.30.
func builtInFormat(id int) format {
	within := func(first, last int) bool { return id >= first && id <= last }
	return format{
		date:     within(14, 17) || id == 22 || within(27, 31) || within(34, 36) || within(50, 58),
		clock:    within(18, 22) || within(32, 33) || within(45, 47),
		fraction: id == 47,
	}
}

func parseFormat(code string) format {
	code = strings.ToLower(code)
	elapsed := elapsedPattern.MatchString(code)
	code = literalPattern.ReplaceAllString(code, "")
	return format{
		date:     strings.ContainsAny(code, "yd"),
		clock:    elapsed || strings.ContainsAny(code, "hs"),
		fraction: strings.Contains(code, "s.0"),
	}
}

// spell returns a cell's number, as a date or a time if it is one.
func (f format) spell(number string, from1904 bool) string {
	if !f.date && !f.clock {
		return number
	}
	const maxDays = 100_000 // in the 22nd century, and within a Duration
	days, err := strconv.ParseFloat(number, 64)
	if err != nil || math.IsNaN(days) || days < 0 || days > maxDays {
		return number
	}
	since := time.Duration(math.Round(days*day.Seconds()*1e3)) * time.Millisecond
	if whole := since.Round(time.Second); !f.fraction && (since-whole).Abs() <= maxDrift {
		since = whole
	}
	epoch := spreadsheetEpoch
	if from1904 {
		epoch = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)
	}
	switch t := epoch.Add(since); {
	case since == day:
		return "24:00:00"
	case since <= 2*day: // no date, or the 1900-01-01 that stands for none
		return t.Format("15:04:05.999")
	case !f.clock && since%day == 0:
		return t.Format(time.DateOnly)
	default:
		return t.Format("2006-01-02 15:04:05.999")
	}
}
