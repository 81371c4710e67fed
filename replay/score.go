package replay

import (
	"cmp"
	"fmt"
	"iter"
	"strings"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/score"
	"github.com/gridloop/gridloop/internal/table"
	"github.com/gridloop/gridloop/replay/signal"
)

// near is an offset between two files that is small enough to be the response's own delay.
const near = 5 * time.Minute

// ScoreFiles names a signal and the response to it. The response is read with the signal's
// day and date order, and unless it has its own, with the signal's zone and scale.
type ScoreFiles struct {
	Signal                                 config.Signal
	Response, ResponseColumn, ResponseZone string
	ResponseMapping                        config.Mapping
	// Capacity divides the response. With a Baseline, the file holds raw power. Both are in its unit.
	Capacity float64
	Baseline *float64
	Rule     score.Rule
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
		notes = append(notes, shiftNote(sig, resp, shift))
	}
	zones := f.assumedZone(sig, resp)
	notes = append(notes, zones...)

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
		stands := resp.Step
		if more {
			stands += resp.Step / 2 // the next may be late
		}
		if s.Time.Sub(held.Time.Add(shift)) < stands {
			periods = append(periods, scorer.Add(s.Time, s.Value, held.Value)...)
		}
	}
	if periods = append(periods, scorer.Flush()...); len(periods) == 0 {
		const layout = "2006-01-02 15:04:05Z"
		return nil, nil, fmt.Errorf("%s (%s to %s) and %s (%s to %s) have less than a minute in common%s",
			f.Signal.File, sig.Start.Format(layout), sig.End.Format(layout), f.Response, resp.Start.Format(layout), resp.End.Format(layout),
			strings.Join(append([]string{""}, zones...), "; "))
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
	respOptions.Column, respOptions.Step, respOptions.Zone = f.ResponseColumn, sig.Step, cmp.Or(f.ResponseZone, f.Signal.Zone)
	respOptions.Mapping = f.ResponseMapping
	respOptions.Response = &signal.Response{Capacity: f.Capacity, Baseline: f.Baseline, SignalUnit: sig.Unit}
	if resp, err = f.openResponse(respOptions); err != nil || !sig.Undated && !resp.Undated {
		return sig, resp, 0, err
	}

	if (sig.End.Sub(sig.Start) - resp.End.Sub(resp.Start)).Abs() <= near {
		shift = sig.Start.Sub(resp.Start)
		if hours := shift.Round(time.Hour); (shift - hours).Abs() <= near {
			shift = hours
		}
		return sig, resp, shift, nil
	}
	// The day is that of the other file's start, by the clock of the file that lacks one.
	zoneName := sigOptions.Zone
	if resp.Undated {
		zoneName = respOptions.Zone
	}
	zone, err := table.LoadZone(cmp.Or(zoneName, signal.DefaultZone))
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

// openResponse reads all of a dated response that is on a clock of its own, since its dates
// need not be the signal's.
func (f ScoreFiles) openResponse(o signal.Options) (*signal.Series, error) {
	resp, err := signal.Open(f.Response, o)
	if o.Days == "" || f.ResponseZone == "" && (err != nil || resp.Unzoned) {
		return resp, err
	}
	o.Days = ""
	if whole, wholeErr := signal.Open(f.Response, o); wholeErr == nil && !whole.Undated {
		return whole, nil
	}
	return resp, err
}

func shiftNote(sig, resp *signal.Series, shift time.Duration) string {
	undated := sig.Name
	if resp.Undated {
		undated = resp.Name
	}
	note := fmt.Sprintf("the rows of %s have no dates and the files are equally long, so they are taken to start together", undated)
	if shift.Abs() < 24*time.Hour {
		note += fmt.Sprintf(": the response's times are moved by %v", shift)
	}
	return note
}

// assumedZone returns a note on the zone that lines the files up, if that was assumed and their
// spans don't bear it out.
func (f ScoreFiles) assumedZone(sig, resp *signal.Series) []string {
	if sig.Start.Sub(resp.Start).Abs() <= near && sig.End.Sub(resp.End).Abs() <= near {
		return nil
	}
	const assumed = "%s: its times state no zone, and are taken to be in %s; %s sets another, such as UTC"
	if resp.Unzoned && f.ResponseZone == "" {
		return []string{fmt.Sprintf(assumed, resp.Name, cmp.Or(f.Signal.Zone, signal.DefaultZone), "--response-zone")}
	}
	if sig.Unzoned && f.Signal.Zone == "" && (resp.Unzoned || !resp.Undated) {
		return []string{fmt.Sprintf(assumed, sig.Name, signal.DefaultZone, "--signal-zone")}
	}
	return nil
}
