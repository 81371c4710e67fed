package signal

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// A Response says how to normalise a resource's answer to a signal.
type Response struct {
	// Capacity divides the values, in place of Options.Scale.
	Capacity float64
	// Baseline, if set, says that the values are raw power, so the response is Baseline less each. It needs
	// Capacity.
	Baseline *float64
	// SignalUnit is the Unit of the signal's file.
	SignalUnit string
}

const (
	// A normalised response should stay near ±1. If more than farShare of it is beyond suspectResponse, that
	// earns a note, and beyond maxResponse an error.
	suspectResponse, maxResponse = 1.5, 3
	farShare                     = 0.1
	// faintResponse is a peak that suggests a capacity in a smaller unit than the file's.
	faintResponse = 0.02
)

func (r *Response) validate() error {
	switch {
	case r.Capacity < 0 || math.IsNaN(r.Capacity) || math.IsInf(r.Capacity, 0):
		return errors.New("--capacity must be a positive number")
	case r.Baseline == nil:
		return nil
	case math.IsNaN(*r.Baseline) || math.IsInf(*r.Baseline, 0):
		return errors.New("--baseline must be a finite number")
	case r.Capacity == 0:
		return errors.New("--baseline needs --capacity, in the same unit")
	}
	return nil
}

// normalise returns a value of the file as a share of the full scale.
func (f *file) normalise(v float64) float64 {
	if f.response != nil && f.response.Baseline != nil {
		v = *f.response.Baseline - v
	}
	return v / f.scale
}

// unit returns the unit of power that the heading of the values states, if any.
func (f *file) unit() string {
	words := f.values.Words()
	if slices.Contains(words, "pu") || slices.Contains(words, "normalised") || slices.Contains(words, "normalized") {
		return ""
	}
	for _, u := range [...][2]string{{"kw", "kW"}, {"mw", "MW"}, {"w", "W"}} {
		if slices.Contains(words, u[0]) {
			return u[1]
		}
	}
	return ""
}

// looksRaw reports whether the heading of a response names power consumed, and no baseline is given.
func (f *file) looksRaw() bool {
	words := f.values.Words()
	return f.response.Baseline == nil && !slices.Contains(words, "response") &&
		slices.ContainsFunc(words, func(w string) bool { return slices.Contains([]string{"power", "load", "demand", "consumption"}, w) })
}

// checkResponse refuses a response that is plainly not normalised, and notes one that may not be.
func (f *file) checkResponse(c *statistics, s *Series) error {
	r, unit, n := f.response, f.unit(), float64(c.samples.n)
	remedy := "give --capacity in the file's unit, and --baseline too if it is raw power"
	switch {
	case r.Baseline != nil:
		remedy = "check that --capacity and --baseline are in the file's unit"
	case r.Capacity > 0:
		remedy = "check that --capacity is in the file's unit, and give --baseline if it is raw power"
	case f.looksRaw():
		remedy = "give --baseline and --capacity in the file's unit, for (baseline - power) / capacity"
	}
	// A signal in the response's unit shares its scale, even one of 1.
	sharesScale := unit == r.SignalUnit || r.SignalUnit == "" && f.scaleGiven
	peak := f.normalise(c.peak.value)
	switch {
	case r.Capacity == 0 && unit != "" && !sharesScale:
		return f.errorf(0, "column %v is in %s, but a response is scored as a share of the capacity; %s", f.values, unit, remedy)
	case float64(c.implausible) > farShare*n, f.looksRaw() && c.sum/n > 1:
		return f.errorf(c.peak.line, "the response is not normalised: %g is %.4g times the capacity; %s", c.peak.value, math.Abs(peak), remedy)
	case float64(c.suspect) > farShare*n:
		s.Notes = append(s.Notes, fmt.Sprintf("the response reaches %.4g times the capacity; if it is not normalised, %s", math.Abs(peak), remedy))
	case r.Capacity > 0 && peak != 0 && math.Abs(peak) < faintResponse:
		s.Notes = append(s.Notes, fmt.Sprintf("the response reaches only %.2g of the capacity; %s", math.Abs(peak), remedy))
	case f.looksRaw():
		s.Notes = append(s.Notes, fmt.Sprintf("column %v is taken for baseline - power; if it is raw power, give --baseline, even one of 0", f.values))
	}
	takesSignalScale := r.Capacity == 0 && f.scale != 1
	statesSignalUnit := unit != "" && unit == r.SignalUnit
	if takesSignalScale && !statesSignalUnit {
		s.Notes = append(s.Notes, fmt.Sprintf("is divided by %g like the signal; --capacity sets another divisor, which is 1 if it is normalised", f.scale))
	}
	return nil
}
