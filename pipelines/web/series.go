package web

import (
	"slices"
	"time"
)

const (
	// window is how much of the past the page shows.
	window    = 15 * time.Minute
	maxPoints = 450
	// slot is the resolution of a chart: points that fall in one slot are merged.
	slot = window / maxPoints
)

// instant is a point's time in Unix milliseconds, by its sender's clock.
type instant int64

func (t instant) slot() int64 { return int64(t) / slot.Milliseconds() }

// A point is a chart's values at one time.
type point[P any] interface {
	at() instant
	// merge returns one point to stand for this one and a later one in the same slot.
	merge(later P) P
}

// series is the newest points of a chart, in order and at most one in a slot.
type series[P point[P]] []P

// add appends p. If the clock has gone back, the points now in its future are dropped.
func (s *series[P]) add(p P) {
	points := *s
	for len(points) > 0 && points[len(points)-1].at().slot() >= p.at().slot() {
		if last := points[len(points)-1]; last.at().slot() == p.at().slot() {
			p = last.merge(p)
		}
		points = points[:len(points)-1]
	}
	if len(points) == maxPoints {
		points = slices.Delete(points, 0, 1)
	}
	points = append(points, p)
	*s = points
}

// since returns the points from t on.
func (s series[P]) since(t instant) series[P] {
	for len(s) > 0 && s[0].at() < t {
		s = s[1:]
	}
	return s
}

// recent returns a copy of the points within a window of the newest.
func (s series[P]) recent() []P {
	if len(s) > 0 {
		s = s.since(s[len(s)-1].at() - instant(window.Milliseconds()))
	}
	return append([]P{}, s...)
}
