package wire

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"math/big"
	"strconv"
	"strings"
	"time"
)

// This file reads single values in every spelling that has only one meaning. Each error continues
// the name of a field: "power_kw" + " is missing".

var errMissing = errors.New("is missing")

func isNot(raw json.RawMessage, what string) error {
	if string(raw) == "null" {
		return errors.New("is missing (null)")
	}
	return fmt.Errorf("is %s, not %s", strings.ToValidUTF8(clip(string(raw)), "\uFFFD"), what)
}

// unquoted returns a JSON string's text without the space around it, and any other value as it is written.
func unquoted(raw json.RawMessage) string {
	var text string
	if raw[0] != '"' || json.Unmarshal(raw, &text) != nil {
		return string(raw)
	}
	return strings.TrimSpace(text)
}

// parseNumber reads a decimal number, in quotes or not. A comma is refused, since it may mark
// decimals or thousands.
func parseNumber(raw json.RawMessage) (float64, error) {
	text := unquoted(raw)
	v, err := strconv.ParseFloat(text, 64)
	if err != nil || strings.Trim(text, "+-.eE0123456789") != "" {
		return 0, isNot(raw, "a number")
	}
	return v, nil
}

// parseWhole reads a whole number, such as 12, 12.0 or "12".
func parseWhole(raw json.RawMessage) (int64, error) {
	if n, err := strconv.ParseInt(unquoted(raw), 10, 64); err == nil {
		return n, nil
	}
	const largestExact = 1 << 53
	v, err := parseNumber(raw)
	if err != nil || v != math.Trunc(v) || math.Abs(v) >= largestExact {
		return 0, isNot(raw, "a whole number")
	}
	return int64(v), nil
}

func parseUnsigned(raw json.RawMessage) (uint64, error) {
	if n, err := strconv.ParseUint(unquoted(raw), 10, 64); err == nil {
		return n, nil
	}
	n, err := parseWhole(raw)
	if err != nil || n < 0 {
		return 0, isNot(raw, "a whole number from 0 up")
	}
	return uint64(n), nil
}

func parseBool(raw json.RawMessage) (bool, error) {
	switch strings.ToLower(unquoted(raw)) {
	case "true", "1":
		return true, nil
	case "false", "0":
		return false, nil
	}
	return false, isNot(raw, "true or false")
}

// parseText reads a string, or a whole number as its digits. A fraction is refused, since 1.10
// and 1.1 are different names.
func parseText(raw json.RawMessage) (string, error) {
	var text string
	if json.Unmarshal(raw, &text) == nil {
		return text, nil
	}
	if strings.Trim(string(raw), "0123456789") == "" {
		return string(raw), nil
	}
	n, err := parseWhole(raw)
	if err != nil {
		return "", isNot(raw, "text or a whole number")
	}
	return strconv.FormatInt(n, 10), nil
}

// parseTime reads a Unix time, or a date and time with its offset from UTC.
func parseTime(raw json.RawMessage) (time.Time, error) {
	if v, err := parseNumber(raw); err == nil {
		return unixTime(raw, v)
	}
	text := strings.ToUpper(unquoted(raw))
	if n := len(time.DateOnly); len(text) > n && text[n] == ' ' {
		text = text[:n] + "T" + text[n+1:]
	}
	text = strings.ReplaceAll(text, " ", "")
	for _, clock := range []string{"2006-01-02T15:04:05", "2006-01-02T15:04", "20060102T150405"} {
		for _, zone := range []string{"Z07:00", "Z0700", "Z07", "UTC", "GMT", "+0000UTC"} {
			if t, err := time.Parse(clock+zone, text); err == nil {
				return t, nil
			}
		}
		if _, err := time.Parse(clock, text); err == nil {
			return time.Time{}, fmt.Errorf("is %s, which has no time zone: add Z for UTC, or an offset such as -05:00", clip(string(raw)))
		}
	}
	return time.Time{}, isNot(raw, "a time such as 2026-07-01T12:00:00Z, or Unix seconds")
}

// unixTime tells seconds, milliseconds, microseconds and nanoseconds apart by their size. From the
// year 2001 to 2200 their ranges are far from each other, and from a device's time since it started.
func unixTime(raw json.RawMessage, v float64) (time.Time, error) {
	const earliest, latest, longestText = 1e9, 7.25e9, 40
	for perSecond := int64(1); perSecond <= 1e9; perSecond *= 1000 {
		seconds := v / float64(perSecond)
		if seconds < earliest || seconds > latest || len(raw) > longestText {
			continue
		}
		// A float64 would turn the .1 of 1782907200.1 into .099999905.
		if exact, ok := new(big.Rat).SetString(unquoted(raw)); ok {
			exact.Mul(exact, big.NewRat(1e9, perSecond))
			return time.Unix(0, new(big.Int).Quo(exact.Num(), exact.Denom()).Int64()).UTC(), nil
		}
	}
	return time.Time{}, isNot(raw, "a Unix time in seconds or milliseconds from the years 2001 to 2200")
}
