package park

import "math"

// phase is how far a visit has come. It only ever grows.
type phase int

const (
	unknown phase = iota
	flexible
	urgent
	gone
)

// group is a number of vehicles and their summed rating. Whole watts add up without drift.
type group struct {
	Count int   `json:"count"`
	Watts int64 `json:"watts"`
}

func watts(kw float64) int64 { return int64(math.Round(kw * 1000)) }

func (g group) plus(h group) group  { return group{g.Count + h.Count, g.Watts + h.Watts} }
func (g group) minus(h group) group { return group{g.Count - h.Count, g.Watts - h.Watts} }

// rated returns a group that can exist: none below zero, and ratedKW each if it has no rating.
func (g group) rated(ratedKW float64) group {
	switch {
	case g.Count <= 0:
		return group{}
	case g.Watts <= 0:
		return group{g.Count, int64(g.Count) * watts(ratedKW)}
	}
	return g
}

func (g group) kw() float64 { return float64(g.Watts) / 1000 }

// tally holds the two populations.
type tally struct {
	Flexible group `json:"flexible"`
	Urgent   group `json:"urgent"`
}

// of returns the group of a phase. For a phase that draws no power it returns a throwaway group.
func (t *tally) of(p phase) *group {
	switch p {
	case flexible:
		return &t.Flexible
	case urgent:
		return &t.Urgent
	}
	return new(group)
}

func (t *tally) add(v visit)    { *t.of(v.Phase) = t.of(v.Phase).plus(group{1, v.Watts}) }
func (t *tally) remove(v visit) { *t.of(v.Phase) = t.of(v.Phase).minus(group{1, v.Watts}) }
