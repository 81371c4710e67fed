// Package score rates how well a resource follows a regulation signal, by
// either of PJM's performance rules.
//
// Signal and response are both divided by the assignment, so that a perfect
// response equals the signal. A [Scorer] takes them at any rate, holds them
// onto a 10 s grid and returns a [Period] for each interval of the clock. A
// file is scored as a stream that ends with [Scorer.Flush].
//
// # Gaps and the end of the data
//
// A gap adds no mileage, and moves no later sample. A legacy window that would reach into a gap or past the
// end is moved back until it fits, so that it keeps its five minutes and a good follower keeps its accuracy.
// In an unbroken stretch of ten minutes or less, the legacy rule tries shorter shifts and windows, and it
// doesn't score a stretch under a minute.
//
// If time jumps back, the open periods close and scoring starts over, so a period can be reported twice.
package score

import (
	"fmt"
	"time"
)

// Rule names a way of scoring.
type Rule string

const (
	// Legacy is the mean of accuracy, delay and precision, as in PJM's 2013
	// scoring workbook.
	Legacy Rule = "legacy"
	// Precision is the single error term PJM is reported to use since October
	// 2025. It has not been confirmed against PJM's own figures.
	Precision Rule = "precision"
)

// ParseRule returns the rule with the given name.
func ParseRule(name string) (Rule, error) {
	if r := Rule(name); r == Legacy || r == Precision {
		return r, nil
	}
	return "", fmt.Errorf("unknown scoring rule %q: want %s or %s", name, Legacy, Precision)
}

// Result holds scores in [0, 1] and the mileage they were earned on. Under the
// [Precision] rule Composite equals Precision, and Accuracy and Delay are 0.
type Result struct {
	// Accuracy, Delay and Precision are the parts of the score, each from 0 to 1.
	Accuracy  float64 `json:"accuracy"`
	Delay     float64 `json:"delay"`
	Precision float64 `json:"precision"`
	// Composite is the score itself.
	Composite float64 `json:"composite"`
	// Mileage is the sum of the signal's absolute changes.
	//
	// It is taken over the samples as given, not over the grid. A change belongs to the period it ends in; one across a gap is not counted.
	Mileage float64 `json:"mileage"`
}

// Period is the result for the interval [Start, End).
type Period struct {
	// Start and End bound the period.
	Start time.Time `json:"start"`
	End   time.Time `json:"end"`
	// Samples counts the 10 s samples scored, missed ones included. It is never 0.
	Samples int `json:"samples"`
	Result
}

// Mean returns the periods' scores weighted by Samples, and their total
// mileage. The mean of no periods is the zero Result.
func Mean(periods []Period) Result {
	var mean Result
	var samples float64
	for _, p := range periods {
		weight := float64(p.Samples)
		samples += weight
		mean.Accuracy += weight * p.Accuracy
		mean.Delay += weight * p.Delay
		mean.Precision += weight * p.Precision
		mean.Composite += weight * p.Composite
		mean.Mileage += p.Mileage
	}
	if samples > 0 {
		mean.Accuracy /= samples
		mean.Delay /= samples
		mean.Precision /= samples
		mean.Composite /= samples
	}
	return mean
}

func clip(score float64) float64 { return min(max(score, 0), 1) }
