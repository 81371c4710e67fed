// Package screen checks the inputs of substations, reserves and car parks for plausibility. It works
// out what each value should be near, and package doubt decides whether to believe it.
//
// power.go has a meter's readings, thermostats.go, packet.go and inventory.go the thermostats'
// reports, and stillness.go a value that has frozen.
package screen

import (
	"fmt"
	"math"
	"time"

	"github.com/gridloop/gridloop/handlers"
	"github.com/gridloop/gridloop/internal/doubt"
	"github.com/gridloop/gridloop/internal/timeline"
	"github.com/gridloop/gridloop/wire"
)

// Findings collects what is set aside of one message, so that a whole bad column is one report.
type Findings struct {
	first error
	count int
}

// Add notes a reason, unless it is nil.
func (f *Findings) Add(why error) {
	if why == nil {
		return
	}
	if f.first == nil {
		f.first = why
	}
	f.count++
}

// Err returns the first reason with the count of the others, or nil if there is none.
func (f *Findings) Err() error {
	if f.count > 1 {
		return fmt.Errorf("%w (and %d more in this message)", f.first, f.count-1)
	}
	return f.first
}

// Report appends the output that reports the findings, if there are any.
func (f *Findings) Report(out []wire.Message) []wire.Message {
	if f.first == nil {
		return out
	}
	return append(out, handlers.SetAside(f.Err()))
}

// Near expects a positive value to be within a factor of another, in either direction.
func Near(value, expected, factor, least, most float64) doubt.Expectation {
	e := doubt.Expectation{Value: expected, Tolerance: expected * (factor - 1), Min: least, Max: most}
	if value < expected {
		e.Tolerance /= factor
	}
	return e
}

// judgeOnce judges a value that no other can confirm.
func judgeOnce(value float64, e doubt.Expectation) *doubt.Doubt {
	return new(doubt.Check).Judge(value, e)
}

// fahrenheit is the cause of a temperature that would be as expected if it were in °F.
const fahrenheit doubt.Cause = "it seems to be in °F"

// judgeCelsius judges a temperature. One that seems to be in °F is never confirmed by repetition.
func judgeCelsius(c *doubt.Check, tempC float64, e doubt.Expectation) *doubt.Doubt {
	converted := (tempC - 32) / 1.8
	unexpected := math.Abs(tempC-e.Value) > e.Tolerance || tempC > e.Max
	if !unexpected || math.Abs(converted-e.Value) > e.Tolerance || converted > e.Max {
		return c.Judge(tempC, e)
	}
	*c = doubt.Check{}
	return &doubt.Doubt{Value: tempC, Expected: e, Cause: fahrenheit, Impossible: true}
}

// InTime admits a reading to its source if its time is in order and judge then believes it. A
// doubted reading leaves the source as silent as it was.
func InTime(source *timeline.Source, t, now time.Time, slack time.Duration, judge func() error) error {
	admitted := *source
	if err := admitted.Admit(t, now, slack); err != nil {
		*source = admitted
		return err
	}
	if err := judge(); err != nil {
		return err
	}
	*source = admitted
	return nil
}

// Doubted dates the last doubted reading of a source. The zero value has had none.
type Doubted struct {
	Time time.Time `json:"time,omitzero"`
}

// Note takes in the doubt about a reading of time t. One that can't be confirmed may be sent again, corrected.
func (d *Doubted) Note(t time.Time, why *doubt.Doubt) {
	if !why.Impossible {
		d.Time = t.UTC()
	}
}

// Admit refuses a second delivery of the doubted reading, which would otherwise confirm itself.
func (d Doubted) Admit(t time.Time) error {
	if !t.Equal(d.Time) {
		return nil
	}
	return fmt.Errorf("repeated: a reading for %s has arrived already, and was doubted", t.UTC().Format(time.RFC3339Nano))
}
