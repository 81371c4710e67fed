package table

import (
	"errors"
	"math"
	"math/rand"
	"strconv"
	"strings"
	"testing"
	"testing/quick"
	"time"
)

func TestParseNumber(t *testing.T) {
	for _, tt := range []struct {
		text    string
		decimal byte
		want    float64
		err     error
	}{
		{"-1.5E-2", '.', -0.015, nil},
		{"0,125", 0, 0.125, nil},
		{"1,234", '.', 1234, nil},
		{"1,234", ',', 1.234, nil},
		{"1.234", 0, 1.234, nil},
		{"1,234,567.5", '.', 1234567.5, nil},
		{"1.234,5", ',', 1234.5, nil},
		{"1\u00a0234,5", ',', 1234.5, nil},
		{"−２.５", '.', -2.5, nil},
		{"(2.5)", '.', -2.5, nil},
		{"1.250-", '.', -1.25, nil},
		{"1,234", 0, 0, errGrouping},
		{"1.234", ',', 0, errGrouping},
		{"nan", '.', 0, errNotFinite},
		{"-Inf", ',', 0, errNotFinite},
		{"1e999", '.', 0, errNotFinite},
		{"0x1p2", '.', 0, errNotNumber},
		{"1,2,3", '.', 0, errNotNumber},
		{"1 2", '.', 0, errNotNumber},
		{"(-1)", '.', 0, errNotNumber},
		{"", '.', 0, errNotNumber},
	} {
		if got, err := parseNumber(tt.text, tt.decimal); got != tt.want || !errors.Is(err, tt.err) {
			t.Errorf("%q with mark %q: got %v, %v", tt.text, tt.decimal, got, err)
		}
	}
}

func TestNumbersRoundTrip(t *testing.T) {
	roundTrips := func(n int32, places uint8) bool {
		text := strconv.FormatFloat(float64(n)/1e6, 'f', int(places%8), 64)
		want, _ := strconv.ParseFloat(text, 64)
		point, pointErr := parseNumber(text, '.')
		comma, commaErr := parseNumber(strings.Replace(text, ".", ",", 1), ',')
		return pointErr == nil && commaErr == nil && point == want && comma == want
	}
	if err := quick.Check(roundTrips, &quick.Config{MaxCount: 5000, Rand: rand.New(rand.NewSource(1))}); err != nil {
		t.Error(err)
	}
}

func TestStampsRoundTrip(t *testing.T) {
	random := rand.New(rand.NewSource(1))
	for layout, order := range map[string]DateOrder{
		time.RFC3339:                                   UnknownOrder,
		"2006-01-02 15:04:05.000 -0700":                UnknownOrder,
		"2006/1/2 15:04:05":                            UnknownOrder,
		"20060102T150405Z0700":                         UnknownOrder,
		"20060102 15:04:05":                            UnknownOrder,
		"Mon, 02 Jan 2006 15:04:05 GMT":                UnknownOrder,
		"Monday, January 2, 2006\u00a03:04:05\u202fPM": UnknownOrder,
		"02.01.2006 15:04:05":                          UnknownOrder,
		"2-Jan-06 15:04:05":                            UnknownOrder,
		"January 2, 2006, 3:04:05pm":                   UnknownOrder,
		"1/2/2006 3:04:05 PM":                          MonthFirst,
		"02/01/06 15:04:05":                            DayFirst,
	} {
		zone := time.UTC
		if strings.Contains(layout, "07") {
			zone = time.FixedZone("", -(3*60+30)*60)
		}
		for range 1000 {
			want := time.Unix(1e9+random.Int63n(1e9), 0).In(zone)
			s, err := parseStamp(want.Format(layout), order)
			if got := s.Date.Add(s.Clock - s.Offset); err != nil || !got.Equal(want) {
				t.Fatalf("%s: got %v, %v", want.Format(layout), got, err)
			}
		}
	}
}

func TestStampsRefused(t *testing.T) {
	for text, want := range map[string]error{
		"01/02/2026":           ErrDateOrder,
		"2026-02-30":           errNotTime,
		"20-07-22":             errNotTime,
		"24:00:01":             errNotTime,
		"12:60":                errNotTime,
		"13:00 PM":             errNotTime,
		"2026-07-01 12:00 CST": errZone,
	} {
		if _, err := parseStamp(text, UnknownOrder); !errors.Is(err, want) {
			t.Errorf("%s: got %v, want %v", text, err, want)
		}
	}
}

// FuzzNumber checks that a number is finite, keeps its sign, and is what strconv makes of a plain one.
func FuzzNumber(f *testing.F) {
	for _, seed := range []string{"-1.5E-2", "1,234.5", "1.234,5", "1\u00a0234", "(2.5)", "−２.５-", "1'000"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		plain, plainErr := strconv.ParseFloat(text, 64)
		for _, mark := range []byte{0, '.', ',', eitherMark} {
			v, err := parseNumber(text, mark)
			if err != nil {
				continue
			}
			if math.IsNaN(v) || math.IsInf(v, 0) || plainErr == nil && mark != ',' && v != plain || text[0] == '-' && v > 0 {
				t.Errorf("with mark %q: got %v", mark, v)
			}
		}
	})
}

// FuzzStamp checks that a stamp is in range, and that one read without an order has no other meaning.
func FuzzStamp(f *testing.F) {
	for _, seed := range []string{"2026-07-21T14:30:00.5-04:00", "Tue, 21 Jul 26 2:30 pm EDT", "13/7/2026 24:00", "20260721T143000Z", "1.2.2026"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		s, err := parseStamp(text, UnknownOrder)
		if err != nil {
			return
		}
		if s.Clock < 0 || s.Clock > day || s.Offset.Abs() > day+time.Hour || !s.Date.Equal(s.Date.Truncate(day)) || !s.HasDate() && !s.HasClock {
			t.Errorf("got %+v", s)
		}
		for _, order := range []DateOrder{DayFirst, MonthFirst} {
			if other, err := parseStamp(text, order); err == nil && other != s {
				t.Errorf("got %+v, and in order %d %+v", s, order, other)
			}
		}
	})
}
