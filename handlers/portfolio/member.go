package portfolio

import (
	"math"
	"time"

	"github.com/gridloop/gridloop/internal/control/split"
	"github.com/gridloop/gridloop/internal/timeline"
	"github.com/gridloop/gridloop/wire"
)

const (
	// missWeight is the newest step's part in a member's mean miss.
	missWeight = 0.2
	// Both are shares of a member's capacity. A member whose mean miss exceeds lagging is asked for no
	// more than probe beyond its present power. It is thus still tried, but not counted on.
	lagging = 0.05
	probe   = 0.15
)

// member is what the portfolio knows of one fleet.
type member struct {
	ID    string     `json:"id"`
	Reach wire.Reach `json:"reach"`
	// Heard is the party's clock at the last Reach, and Every the time between the last two.
	Heard   time.Time       `json:"heard"`
	Every   time.Duration   `json:"every"`
	Reports timeline.Rhythm `json:"reports"`
	// Declared holds its last declarations, oldest first.
	Declared [3]wire.Baseline `json:"declared,omitzero"`
	// New is whether Reach has yet to be used, and Overdue whether one was awaited in vain.
	New     bool `json:"new"`
	Overdue bool `json:"overdue"`

	// MissKW is by how much its power has lately stayed below its shares, for reasons that its
	// reported headroom doesn't show: blocking that isn't disclosed, or exhausted devices.
	MissKW float64 `json:"miss_kw"`
}

// headingKW returns a member's power once its commands have acted. Taking one that is still on
// its way for a miss would have it made up twice, and the portfolio would oscillate.
func headingKW(r wire.Reach) float64 { return r.PowerKW + r.UnderwayKW }

func (m *member) take(r wire.Reach, now time.Time) {
	if r.TargetKW != nil && r.Ready {
		m.MissKW += missWeight * (*r.TargetKW - headingKW(r) - m.MissKW)
	}
	if !r.Ready {
		m.MissKW = 0
	}
	if gap := r.Time.Sub(m.Reach.Time); gap > 0 && !m.Heard.IsZero() {
		m.Every = gap
		m.Reports.Add(gap)
	}
	m.Reach, m.Heard, m.New, m.Overdue = r, now, true, false
}

// declare keeps a declaration, with those of the two periods before.
func (m *member) declare(b wire.Baseline) {
	b.Fleet = "" // as after a restart, since JSON doesn't keep it
	m.Declared = [...]wire.Baseline{m.Declared[1], m.Declared[2], b}
}

// adoptDeclaration puts what the member has declared for a time in its Reach, which may be from
// the period before.
func (m *member) adoptDeclaration(t time.Time) {
	for _, b := range m.Declared {
		if !t.Before(b.Start) && t.Before(b.End) {
			m.Reach.BaselineKW, m.Reach.CapacityKW = b.BaselineKW, b.CapacityKW
		}
	}
}

// awaited reports whether the member's next report is due by the time of a sample.
func (m member) awaited(sample time.Time, step time.Duration) bool {
	return m.Reach.Ready && !m.New && !m.Overdue && timeline.DueByDate(m.Reach.Time, m.Every, sample, step)
}

// silent reports whether nothing is known of the member's power. It is then taken to be at its
// baseline, since it gets no commands.
func (h *Handler) silent(m *member) bool { return h.Now.Sub(m.Heard) > h.staleAfterFor(&m.Reports) }

func (h *Handler) powerKW(m *member) float64 {
	if h.silent(m) {
		return m.Reach.BaselineKW
	}
	return m.Reach.PowerKW
}

// usable reports whether the member can be given a share now.
func (h *Handler) usable(m *member) bool {
	usedUp := m.Reach.Once && !m.New // under a constraint set, a report is good for one share only
	return m.Reach.Ready && !h.silent(m) && !usedUp
}

// part returns what the member can be counted on for.
func (h *Handler) part(m *member) split.Part {
	if !h.usable(m) {
		kw := h.powerKW(m)
		return split.Part{RestKW: kw, MinKW: kw, MaxKW: kw}
	}
	r := m.Reach
	p := split.Part{RestKW: r.BaselineKW, MinKW: r.MinKW, MaxKW: r.MaxKW, CapacityKW: r.CapacityKW}
	if math.Abs(m.MissKW) > lagging*r.CapacityKW {
		if m.MissKW > 0 {
			p.MaxKW = max(min(p.MaxKW, headingKW(r)+probe*r.CapacityKW), p.MinKW)
		} else {
			p.MinKW = min(max(p.MinKW, headingKW(r)-probe*r.CapacityKW), p.MaxKW)
		}
	}
	return p
}
