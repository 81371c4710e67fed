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

// longestResponseDelay is the largest offset between the two files that is put down to the response being
// late, and not to their clocks or zones.
const longestResponseDelay = 5 * time.Minute

// ScoreFiles names a file with a regulation signal and one with a resource's response to it, for scoring by
// PJM's rules. The response is read with the signal's day and date order, and unless it has its own, with the
// signal's zone and scale.
type ScoreFiles struct {
	Signal                                 config.Signal
	Response, ResponseColumn, ResponseZone string
	ResponseMapping                        config.Mapping
	// Capacity divides the response, to make it a share like the signal. If Baseline is set, the file holds
	// raw power, and the response is the baseline less that. Both are in the file's unit.
	Capacity float64
	Baseline *float64
	Rule     score.Rule
	// Interval is the length of a scored period, or 0 for the rule's own.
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
		if err := cmp.Or(err, respErr); err != nil {
			return nil, nil, err
		}
		holdsFor := resp.Step
		if more {
			holdsFor += resp.Step / 2 // the next may be late
		}
		if s.Time.Sub(held.Time.Add(shift)) < holdsFor {
			periods = append(periods, scorer.Add(s.Time, s.Value, held.Value)...)
		}
	}
	periods = append(periods, scorer.Flush()...)
	if len(periods) == 0 {
		const layout = "2006-01-02 15:04:05Z"
		return nil, nil, fmt.Errorf("%s (%s to %s) and %s (%s to %s) have less than a minute in common%s",
			f.Signal.File, sig.Start.Format(layout), sig.End.Format(layout), f.Response, resp.Start.Format(layout), resp.End.Format(layout),
			strings.Join(append([]string{""}, zones...), "; "))
	}
	return periods, notes, nil
}

// open reads both files, and returns what to add to the response's times to line them up with the signal's. If
// both have dates, that is nothing. If one has none, files of the same length are taken to start together;
// otherwise the undated file is put on the day on which the other starts.
func (f ScoreFiles) open() (sig, resp *signal.Series, shift time.Duration, err error) {
	sigOptions := signalOptions(f.Signal)
	sig, err = signal.Open(string(f.Signal.File), sigOptions)
	if err != nil {
		return nil, nil, 0, err
	}
	respOptions := sigOptions
	respOptions.Column, respOptions.Step, respOptions.Zone = f.ResponseColumn, sig.Step, cmp.Or(f.ResponseZone, f.Signal.Zone)
	respOptions.Mapping = f.ResponseMapping
	respOptions.Response = &signal.Response{Capacity: f.Capacity, Baseline: f.Baseline, SignalUnit: sig.Unit}
	resp, err = f.openResponse(respOptions)
	if err != nil {
		return nil, nil, 0, err
	}
	if !sig.Undated && !resp.Undated {
		return sig, resp, 0, nil
	}

	if (sig.End.Sub(sig.Start) - resp.End.Sub(resp.Start)).Abs() <= longestResponseDelay {
		shift = sig.Start.Sub(resp.Start)
		if hours := shift.Round(time.Hour); (shift - hours).Abs() <= longestResponseDelay {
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

// openResponse reads the chosen days of the response. If the file has dates and a zone of its own, it reads
// all of it instead, since the signal's day may then span two of the response's dates.
func (f ScoreFiles) openResponse(o signal.Options) (*signal.Series, error) {
	resp, err := signal.Open(f.Response, o)
	hasOwnZone := f.ResponseZone != "" || err == nil && !resp.Unzoned
	if o.Days == "" || !hasOwnZone {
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

// assumedZone returns a note if a file's zone was assumed and the two files don't start and end together,
// which suggests that the assumption is wrong.
func (f ScoreFiles) assumedZone(sig, resp *signal.Series) []string {
	if sig.Start.Sub(resp.Start).Abs() <= longestResponseDelay && sig.End.Sub(resp.End).Abs() <= longestResponseDelay {
		return nil
	}
	const assumed = "%s: its times state no zone, and are taken to be in %s; %s sets another, such as UTC"
	if resp.Unzoned && f.ResponseZone == "" {
		return []string{fmt.Sprintf(assumed, resp.Name, cmp.Or(f.Signal.Zone, signal.DefaultZone), "--response-zone")}
	}
	signalZoneAssumed := sig.Unzoned && f.Signal.Zone == ""
	responseHasTimes := resp.Unzoned || !resp.Undated
	if signalZoneAssumed && responseHasTimes {
		return []string{fmt.Sprintf(assumed, sig.Name, signal.DefaultZone, "--signal-zone")}
	}
	return nil
}
