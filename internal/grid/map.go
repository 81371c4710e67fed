package grid

import "math"

// A Map is a feeder as its file's coordinates draw it, with a point for each located place.
type Map struct {
	Points []Point
	// Width and Height bound the points, which start from 0. The larger is 1.
	Width, Height float64
	// PointOf gives the point that shows each bus of the model: its own, or else the nearest one towards
	// the source. It is -1 if there is none.
	PointOf []int
	// Source is the point that is nearest to the source.
	Source int
}

// A Point is a place on a [Map]. Y grows upwards.
type Point struct {
	Bus  string
	X, Y float64
	// Parent is the point that feeds it, or -1.
	Parent int
}

// NewMap returns the map of a model, or nil if its coordinates show nothing.
func NewMap(m Model) *Map {
	drawn := &Map{PointOf: make([]int, len(m.Buses()))}
	skipOrigin, points := originIsPlaceholder(m), map[string]int{}
	own := func(bus int) (point int, located bool) {
		point, located = points[m.Site(bus).Bus]
		return point, located
	}
	var firstBus []int // by point
	for bus := range m.Buses() {
		site := m.Site(bus)
		_, listed := own(bus)
		if site.Located && !listed && (!skipOrigin || site.X != 0 || site.Y != 0) {
			points[site.Bus], firstBus = len(drawn.Points), append(firstBus, bus)
			drawn.Points = append(drawn.Points, Point{Bus: site.Bus, X: site.X, Y: site.Y})
		}
	}
	nearest := func(bus int) int {
		for ; bus >= 0; bus = m.Parent(bus) {
			if point, located := own(bus); located {
				return point
			}
		}
		return -1
	}
	for bus := range drawn.PointOf {
		drawn.PointOf[bus] = nearest(bus)
	}
	box := emptyBox()
	for i, bus := range firstBus {
		drawn.Points[i].Parent = nearest(m.Parent(bus))
		box.add(drawn.Points[i].X, drawn.Points[i].Y)
	}
	size := box.size()
	if !(size > 0) || math.IsInf(size, 0) {
		return nil
	}
	for bus := firstBus[0]; bus >= 0; bus = m.Parent(bus) {
		if point, located := own(bus); located {
			drawn.Source = point
		}
	}
	drawn.Width, drawn.Height = (box.right-box.left)/size, (box.top-box.bottom)/size
	for i := range drawn.Points {
		p := &drawn.Points[i]
		p.X, p.Y = (p.X-box.left)/size, (p.Y-box.bottom)/size
	}
	return drawn
}

// originIsPlaceholder reports whether 0, 0 lies far from all the other places. Some files put there
// the buses whose place is not known.
func originIsPlaceholder(m Model) bool {
	box := emptyBox()
	for bus := range m.Buses() {
		if site := m.Site(bus); site.Located && (site.X != 0 || site.Y != 0) {
			box.add(site.X, site.Y)
		}
	}
	without := box.size()
	box.add(0, 0)
	return without > 0 && box.size() > 3*without
}

type box struct{ left, right, bottom, top float64 }

func emptyBox() box { return box{math.Inf(1), math.Inf(-1), math.Inf(1), math.Inf(-1)} }

func (b *box) add(x, y float64) {
	*b = box{min(b.left, x), max(b.right, x), min(b.bottom, y), max(b.top, y)}
}

func (b *box) size() float64 { return max(b.right-b.left, b.top-b.bottom) }

// A Band says where a voltage stands against its limits. Of two, the later is the more urgent.
type Band byte

// The bands. A voltage is near a limit within [NearLimitPU] of it.
const (
	Unread Band = iota
	Within
	NearHigh
	NearLow
	TooHigh
	TooLow
)

// NearLimitPU is the width of the bands just inside the limits.
const NearLimitPU = 0.01

// Bands returns the most urgent band among the buses of each point. A voltage of NaN is not known.
func (m *Map) Bands(voltagePU []float64, lowPU, highPU float64) []Band {
	bands := make([]Band, len(m.Points))
	for bus, pu := range voltagePU {
		band := Within
		switch {
		case math.IsNaN(pu):
			band = Unread
		case pu < lowPU:
			band = TooLow
		case pu > highPU:
			band = TooHigh
		case pu < lowPU+NearLimitPU:
			band = NearLow
		case pu > highPU-NearLimitPU:
			band = NearHigh
		}
		if point := m.PointOf[bus]; point >= 0 {
			bands[point] = max(bands[point], band)
		}
	}
	return bands
}
