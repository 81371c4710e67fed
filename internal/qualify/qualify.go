// Package qualify judges whether a resource may sell regulation at PJM: by the tests that admit it,
// and by the scores that keep it in. The thresholds are second-hand, as [Caveat] says.
package qualify

import (
	"slices"
	"time"

	"github.com/gridloop/gridloop/internal/score"
)

// Caveat is what a reader must be told about every verdict.
const Caveat = "The test and its thresholds follow second-hand accounts of PJM's rules since October 2025. Only PJM's own test qualifies a resource."

const (
	// TestLength is the length of one test.
	TestLength = 40 * time.Minute
	// PassScore is the least score of a test that passes.
	PassScore = 0.75
	// TestsNeeded is how many tests in a row must pass.
	TestsNeeded = 2

	// StandingPeriods is how many of its last half hours decide whether a resource stays qualified.
	StandingPeriods = 200
	// DisqualifyingScore is the mean over those under which it doesn't.
	DisqualifyingScore = 0.40
)

// A Test scores one run of the test signal as a single period, by both rules.
type Test struct {
	start   time.Time
	scorers [2]*score.Scorer
	periods [2][]score.Period
}

// NewTest returns a test that begins at start, whose samples come about every step.
func NewTest(start time.Time, step time.Duration) *Test {
	return &Test{start: start, scorers: [2]*score.Scorer{
		score.NewScorer(score.Precision, TestLength, 2*step),
		score.NewScorer(score.Legacy, TestLength, 2*step),
	}}
}

// Add takes the signal and the response at a time, both divided by the assignment. It ignores a
// time outside the test.
func (t *Test) Add(at time.Time, signal, response float64) {
	elapsed := at.Sub(t.start)
	if elapsed < 0 || elapsed >= TestLength {
		return
	}
	for i, s := range t.scorers {
		// A scorer's periods count from the Unix epoch, so the test is moved there.
		t.periods[i] = append(t.periods[i], s.Add(time.Unix(0, 0).Add(elapsed), signal, response)...)
	}
}

// Result is the outcome of one test.
type Result struct {
	Start time.Time `json:"start"`
	// Score is under the precision rule, and decides. Legacy is under the rule before it.
	Score  float64      `json:"score"`
	Legacy score.Result `json:"legacy"`
	// Covered is the share of the test that had samples. The rest counts as 0 in Score.
	Covered float64 `json:"covered"`
	Passed  bool    `json:"passed"`
}

// Finish ends the test.
func (t *Test) Finish() Result {
	precision := slices.Concat(t.periods[0], t.scorers[0].Flush())
	legacy := slices.Concat(t.periods[1], t.scorers[1].Flush())
	r := Result{Start: t.start.UTC(), Legacy: score.Mean(legacy)}
	if len(precision) > 0 {
		r.Covered = float64(precision[0].Samples) / float64(TestLength/score.Step)
		r.Score = r.Covered * precision[0].Composite
	}
	r.Passed = r.Score >= PassScore
	return r
}

// Qualifies reports whether TestsNeeded of the results in a row have passed.
func Qualifies(results []Result) bool {
	inARow := 0
	for _, r := range results {
		inARow++
		if !r.Passed {
			inARow = 0
		}
		if inARow == TestsNeeded {
			return true
		}
	}
	return false
}
