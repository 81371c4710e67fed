package sizing

import (
	"slices"
	"time"

	"github.com/gridloop/gridloop/replay"
	"github.com/gridloop/gridloop/replay/report"
)

// leastSignal is how much of an hour the signal must cover for it to be judged.
const leastSignal = 10 * time.Minute

// Outcome is how one hour of the day went, on its worst day by each measure.
type Outcome struct {
	// Days is how often the hour was replayed.
	Days              int     `json:"days"`
	Score             float64 `json:"score"`  // 0 without an award
	Safety            float64 `json:"safety"` // 1 without a feeder
	ComfortViolations int     `json:"comfort_violations"`

	meanKW float64
}

// A tally is a replay.Observer that keeps the totals of each hour.
type tally struct {
	replay.Unobserved
	*replayer
	scenario *replay.Scenario
	hours    []hourTotals // in order
	scores   []report.Score
	remarks  []string
}

type hourTotals struct {
	start                     time.Time
	steps, unsafe, violations int
	sumKW                     float64
}

func (t *tally) Add(s report.Step) error {
	if len(t.hours) == 0 || s.Time.Sub(t.hours[len(t.hours)-1].start) >= time.Hour {
		_, minute, second := s.Time.In(t.zone).Clock()
		start := s.Time.Truncate(time.Second).Add(-time.Duration(60*minute+second) * time.Second)
		t.hours = append(t.hours, hourTotals{start: start})
		t.advance(time.Hour.Seconds() / (t.scenario.End.Sub(t.scenario.Start) + time.Hour).Seconds())
	}
	h := &t.hours[len(t.hours)-1]
	h.steps++
	h.sumKW += s.TruePowerKW
	if slices.ContainsFunc(s.Feeders, func(f report.FeederStep) bool { return !f.Safe }) {
		h.unsafe++
	}
	for _, f := range s.Fleets {
		h.violations += f.ComfortViolations
	}
	return nil
}

func (t *tally) AddScore(s report.Score) {
	if s.Fleet == t.seller && s.Rule == t.scenario.Config.Score.Rule {
		t.scores = append(t.scores, s)
	}
}

func (t *tally) Note(note string) { t.remarks = append(t.remarks, note) }

// score returns the lowest score of the periods that overlap the hour from start, or 0.
func (t *tally) score(start time.Time) float64 {
	var scores []float64
	for _, s := range t.scores {
		if s.End.After(start) && s.Start.Before(start.Add(time.Hour)) {
			scores = append(scores, s.Composite)
		}
	}
	if len(scores) == 0 {
		return 0
	}
	return slices.Min(scores)
}

func (t *tally) outcomes() (out [24]Outcome) {
	for _, h := range t.hours {
		if time.Duration(h.steps)*t.scenario.Config.Step < leastSignal {
			continue
		}
		steps := float64(h.steps)
		score, safety, meanKW := t.score(h.start), float64(h.steps-h.unsafe)/steps, h.sumKW/steps
		o := &out[h.start.In(t.zone).Hour()]
		if o.Days > 0 {
			score, safety, meanKW = min(score, o.Score), min(safety, o.Safety), min(meanKW, o.meanKW)
		}
		*o = Outcome{o.Days + 1, score, safety, o.ComfortViolations + h.violations, meanKW}
	}
	return out
}
