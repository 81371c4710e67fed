package chart

import (
	"math"
	"strconv"
	"time"
)

// An axis is a range and its ticks. Its fields are exported to the template.
type axis struct {
	min, max float64
	Ticks    []tick
}

type tick struct {
	value   float64
	Label   string
	Percent float64 // of the way along the axis
	Minor   bool    // whether a narrow chart drops the label
}

func (a *axis) addTick(value float64, label string, minor bool) {
	a.Ticks = append(a.Ticks, tick{value, label, a.percent(value), minor})
}

// percent is how far along the axis a value lies.
func (a *axis) percent(value float64) float64 {
	return math.Round(1e4*(value-a.min)/(a.max-a.min)) / 100
}

func (a *axis) share(value float64) float64 { return (value - a.min) / (a.max - a.min) }

// precision returns the power of ten to which a reader is given the values along a, which tells a few
// thousand of them apart. Noise doesn't compress, so every further digit would make the page much larger.
func (a *axis) precision() int { return int(math.Round(math.Log10((a.max - a.min) / 3000))) }

// decimals returns the number of decimals that a's precision needs.
func (a *axis) decimals() int { return max(0, -a.precision()) }

// countAxis returns an axis from 0 to n, or to 1 at least, with whole ticks.
func countAxis(n int) axis {
	a := axis{max: float64(max(n, 1))}
	for _, t := range valueAxis(0, max(a.max, 5)).Ticks {
		if t.value <= a.max && t.value == math.Trunc(t.value) {
			a.addTick(t.value, strconv.Itoa(int(t.value)), false)
		}
	}
	return a
}

// valueAxis returns an axis that covers low to high and begins and ends on a
// tick. Ticks are 1, 2 or 5 times a power of ten apart.
func valueAxis(low, high float64) axis {
	const (
		intervals = 6    // at most, before the ends are rounded outwards
		slack     = 1e-9 // relative; differences below it are rounding error
	)
	switch {
	case low > high:
		low, high = 0, 1
	case high-low <= slack*max(1, math.Abs(high)):
		pad := max(1, math.Abs(high)/100)
		low, high = low-pad, high+pad
	}
	least := (high - low) / intervals * (1 - slack)
	exponent := int(math.Floor(math.Log10(least)))
	step := math.Pow10(exponent)
	switch {
	case least <= 2*step:
		step *= 2
	case least <= 5*step:
		step *= 5
	default:
		step *= 10
		exponent++
	}
	first, last := int(math.Floor(low/step+slack)), int(math.Ceil(high/step-slack))
	a := axis{min: float64(first) * step, max: float64(last) * step}
	for i := first; i <= last; i++ {
		v := float64(i) * step
		a.addTick(v, strconv.FormatFloat(v, 'f', max(0, -exponent), 64), false)
	}
	return a
}

const day = 24 * time.Hour

// roundIntervals are the times between ticks. Multiples of a week fall on Mondays.
var roundIntervals = []time.Duration{
	time.Second, 2 * time.Second, 5 * time.Second, 10 * time.Second, 30 * time.Second,
	time.Minute, 2 * time.Minute, 5 * time.Minute, 10 * time.Minute, 15 * time.Minute, 30 * time.Minute,
	time.Hour, 2 * time.Hour, 3 * time.Hour, 6 * time.Hour, 12 * time.Hour,
	day, 2 * day, 4 * day, 7 * day,
}

// timeAxis returns an axis in seconds since from, with ticks on round UTC
// times. A tick at midnight shows the date.
func timeAxis(from, to time.Time) axis {
	const intervals = 8 // at most
	span := to.Sub(from)
	var interval time.Duration
	for _, interval = range roundIntervals {
		if span/intervals <= interval {
			break
		}
	}
	for span/intervals > interval {
		interval *= 2
	}

	a := axis{max: span.Seconds()}
	for t := from.UTC().Truncate(interval); !t.After(to); t = t.Add(interval) {
		if t.Before(from) {
			continue
		}
		layout := "15:04"
		switch {
		case interval < time.Minute:
			layout = time.TimeOnly
		case t.Truncate(day).Equal(t):
			layout = "2 Jan"
		}
		a.addTick(t.Sub(from).Seconds(), t.Format(layout), !t.Truncate(2*interval).Equal(t))
	}
	return a
}
