package replay

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers/fleet"
	"github.com/gridloop/gridloop/internal/qualify"
	"github.com/gridloop/gridloop/pipelines/awards"
	"github.com/gridloop/gridloop/replay/report"
	"github.com/gridloop/gridloop/replay/signal"
)

const (
	// betweenTests is the time in which the signal glides from the end of one test to the start of the
	// next. A jump would be taken for a fault.
	betweenTests = 5 * time.Minute
	testEvery    = qualify.TestLength + betweenTests
)

// LoadQualification returns the scenario of PJM's qualification: the first 40 minutes of c's signal,
// played once for each test. Several fleets are tested as one portfolio.
//
// The tests begin at the time of day at, or where the signal does if that is nil. CapacityKW is the
// assignment; if it is 0, the fleets offer what they are configured to.
func LoadQualification(c config.Config, at *time.Duration, capacityKW float64) (*Scenario, error) {
	if len(c.Sellers()) == 0 {
		return nil, errors.New("the test needs a fleet that follows the regulation signal")
	}
	if len(c.Sellers()) > 1 {
		c.Portfolio, c.Awards = config.NewPortfolio(), config.Awards{}
	}
	var ratingKW float64
	for _, f := range c.Regulating() {
		ratingKW += fleet.RatingKW(f)
	}
	if capacityKW > ratingKW {
		return nil, fmt.Errorf("an assignment of %g kW is more than the fleets' rating of %.0f kW", capacityKW, ratingKW)
	}
	wave, err := LoadSignal(c.Signal, c.Seed)
	if err != nil {
		return nil, err
	}
	zone, err := signalZone(c)
	if err != nil {
		return nil, err
	}
	start := wave.Start
	if at != nil {
		year, month, day := start.In(zone).Date()
		start = time.Date(year, month, day, 0, 0, int(at.Seconds()), 0, zone).UTC()
	}
	tests, err := testsOf(wave, start)
	if err != nil {
		return nil, err
	}
	s, err := NewScenario(c, tests)
	if err == nil && capacityKW > 0 {
		s.Awards = awards.Hourly(c.Sellers()[0], zone, [24]float64(slices.Repeat([]float64{capacityKW}, 24)))
	}
	return s, err
}

// QualificationSignal returns the signal of all the tests, for a running service.
func QualificationSignal(c config.Config) (Signal, error) {
	wave, err := LoadSignal(c.Signal, c.Seed)
	if err != nil {
		return Signal{}, err
	}
	return testsOf(wave, wave.Start)
}

// testsOf returns the signal of a whole qualification from start on: the first 40 minutes of wave once for
// each test, joined by ramps.
func testsOf(wave Signal, start time.Time) (Signal, error) {
	length := wave.length()
	if length < qualify.TestLength {
		return Signal{}, fmt.Errorf("%s: lasts %v, and the test needs %v", wave.Name, length, qualify.TestLength)
	}
	var samples []signal.Sample
	for sample, err := range wave.Samples {
		if err != nil {
			return Signal{}, err
		}
		elapsed := sample.Time.Sub(wave.Start)
		if elapsed >= qualify.TestLength {
			break
		}
		samples = append(samples, signal.Sample{Time: start.Add(elapsed), Value: sample.Value})
	}
	first, last := samples[0], samples[len(samples)-1]
	perTest := len(samples)
	for elapsed := time.Duration(0); elapsed < betweenTests; elapsed += wave.Spacing {
		value := last.Value + (first.Value-last.Value)*float64(elapsed)/float64(betweenTests)
		samples = append(samples, signal.Sample{Time: start.Add(qualify.TestLength + elapsed), Value: value})
	}
	for i := range len(samples)*(qualify.TestsNeeded-2) + perTest {
		samples = append(samples, signal.Sample{Time: samples[i].Time.Add(testEvery), Value: samples[i].Value})
	}
	tests := wave.withSamples(samples)
	switch {
	case wave.Synthetic:
		tests.Notes = append(tests.Notes, "The signal is a synthetic stand-in. Give PJM's test wave with --signal.")
	case length > qualify.TestLength+time.Minute:
		tests.Notes = append(tests.Notes, wave.Name+" is longer than a test, so its first 40 minutes are taken.")
	}
	return tests, nil
}

// An Examiner is an Observer that scores the tests of a qualification, as the market would: by the true power
// against the declared baseline. It passes every call on to the Observer that it wraps.
type Examiner struct {
	Observer
	fleets []config.Fleet
	tests  []*qualify.Test
}

// NewExaminer returns an examiner that wraps o. The scenario must come from [LoadQualification].
func NewExaminer(s *Scenario, o Observer) *Examiner {
	e := &Examiner{Observer: o, fleets: s.Config.Fleets}
	for i := range time.Duration(qualify.TestsNeeded) {
		e.tests = append(e.tests, qualify.NewTest(s.Start.Add(i*testEvery), s.Config.Step))
	}
	return e
}

// Add implements Observer.
func (e *Examiner) Add(s report.Step) error {
	var responseKW float64
	for i, f := range s.Fleets {
		if e.fleets[i].Regulates() {
			responseKW += f.BaselineKW - f.StartKW
		}
	}
	if s.CapacityKW > 0 {
		for _, t := range e.tests {
			t.Add(s.Time, s.Signal, responseKW/s.CapacityKW)
		}
	}
	return e.Observer.Add(s)
}

// Results ends the tests, and returns their scores in order.
func (e *Examiner) Results() (results []qualify.Result) {
	for _, t := range e.tests {
		results = append(results, t.Finish())
	}
	return results
}
