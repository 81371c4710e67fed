package replay

import (
	"cmp"
	"fmt"
	"iter"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/score"
	"github.com/gridloop/gridloop/replay/signal"
)

// ScoreFiles names a signal and the response to it. The response is read with
// the signal's day, zone, date order and scale.
type ScoreFiles struct {
	Signal                   config.Signal
	Response, ResponseColumn string
	Rule                     score.Rule
	// Interval is 0 for the rule's own.
	Interval time.Duration
}

// Score returns the scored periods, of which there is at least one, and notes for
// the user. An error is a fault in the files.
func (f ScoreFiles) Score() (periods []score.Period, notes []string, err error) {
	sig, resp, shift, err := f.open()
	if err != nil {
		return nil, nil, err
	}
	for _, s := range []*signal.Series{sig, resp} {
		for _, note := range s.Notes {
			notes = append(notes, s.Name+": "+note)
		}
	}
	if shift != 0 {
		notes = []string{"the files have no date in common, so they are taken to start together"}
	}

	scorer := score.NewScorer(f.Rule, f.Interval, 2*max(sig.Step, resp.Step))
	nextResponse, stop := iter.Pull2(resp.Samples())
	defer stop()
	var held signal.Sample // the response at the signal's time
	ahead, respErr, more := nextResponse()
	for s, err := range sig.Samples() {
		for more && respErr == nil && !ahead.Time.Add(shift).After(s.Time) {
			held = ahead
			ahead, respErr, more = nextResponse()
		}
		if err = cmp.Or(err, respErr); err != nil {
			return nil, nil, err
		}
		if s.Time.Sub(held.Time.Add(shift)) < resp.Step*3/2 {
			periods = append(periods, scorer.Add(s.Time, s.Value, held.Value)...)
		}
	}
	if periods = append(periods, scorer.Flush()...); len(periods) == 0 {
		const layout = "2006-01-02 15:04:05Z"
		return nil, nil, fmt.Errorf("%s (%s to %s) and %s (%s to %s) have less than a minute in common",
			f.Signal.File, sig.Start.Format(layout), sig.End.Format(layout), f.Response, resp.Start.Format(layout), resp.End.Format(layout))
	}
	return periods, notes, nil
}

// open reads both files, and returns what to add to the response's times. Dated
// files are compared as they are. If one has no dates, files of one length start
// together, and otherwise it is put on the other's day.
func (f ScoreFiles) open() (sig, resp *signal.Series, shift time.Duration, err error) {
	sigOptions := signalOptions(f.Signal)
	if sig, err = signal.Open(string(f.Signal.File), sigOptions); err != nil {
		return nil, nil, 0, err
	}
	respOptions := sigOptions
	respOptions.Column, respOptions.Step, respOptions.Response = f.ResponseColumn, sig.Step, true
	if resp, err = signal.Open(f.Response, respOptions); err != nil || !sig.Undated && !resp.Undated {
		return sig, resp, 0, err
	}

	const near = 5 * time.Minute // an offset this small is the response's own delay
	if (sig.End.Sub(sig.Start) - resp.End.Sub(resp.Start)).Abs() <= near {
		shift = sig.Start.Sub(resp.Start)
		if hours := shift.Round(time.Hour); (shift - hours).Abs() <= near {
			shift = hours
		}
		return sig, resp, shift, nil
	}
	zone, err := time.LoadLocation(cmp.Or(f.Signal.Zone, signal.DefaultZone))
	if err != nil {
		return nil, nil, 0, err
	}
	if resp.Undated {
		respOptions.Days = sig.Start.In(zone).Format(time.DateOnly)
		resp, err = signal.Open(f.Response, respOptions)
	} else {
		sigOptions.Days = resp.Start.In(zone).Format(time.DateOnly)
		sig, err = signal.Open(string(f.Signal.File), sigOptions)
	}
	return sig, resp, 0, err
}
