// Package violations runs a meter file through a feeder's handler, and lists what the
// live service would have alerted on.
package violations

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/pipelines"
	"github.com/gridloop/gridloop/replay/readings"
	"github.com/gridloop/gridloop/wire"
)

// A Search is a feeder with its meter file read.
type Search struct {
	config  config.Config
	network grid.Model
	file    *readings.File
}

// Load reads the meter file of f, which is one of c's feeders, and its network if it has
// one. An error is a fault in one of them.
func Load(c config.Config, f config.Feeder) (*Search, error) {
	var network grid.Model
	if f.File != "" {
		networks, err := pipelines.LoadNetworks(config.Config{Feeders: []config.Feeder{f}})
		if err != nil {
			return nil, err
		}
		network = networks[f.ID]
	}
	o := readings.MeterOptions(f, network)
	o.Voltage, o.Power = true, f.File != ""
	file, err := readings.Open(o)
	if err != nil {
		return nil, err
	}
	// One reading may be missed, and the next be late.
	f.StaleAfter = cmp.Or(f.StaleAfter, max(c.StaleAfter(), file.Interval*5/2))
	// Rounded readings may well repeat, and a violation that lasts is still one.
	f.AcceptFrozen = true
	if network == nil {
		network = newUnconnected(file.Places)
	}
	// With the shortest step, the handler reports its status after every batch.
	return &Search{config: config.Config{Step: time.Nanosecond, Feeders: []config.Feeder{f}}, network: network, file: file}, nil
}

// Notes returns the remarks on the file.
func (s *Search) Notes() []string { return s.file.Notes }

// gather returns how far apart readings may be and still be judged together. The handler looks
// at every bus for each batch, so many meters on clocks of their own would cost their square.
func (s *Search) gather() time.Duration {
	const fewMeters, roundsPerInterval = 100, 30
	if len(s.file.Places) <= fewMeters {
		return 0
	}
	return s.file.Interval / roundsPerInterval
}

// Run plays the readings, with the utility's clock following their times.
func (s *Search) Run(ctx context.Context) (*Report, error) {
	f := s.config.Feeders[0]
	pipeline := pipelines.NewDirect(pipelines.Units(s.config, pipelines.Networks{f.ID: s.network}))
	r := newReport(Meta{
		File: s.file.Name, Buses: len(s.file.Places), Start: s.file.Start, End: s.file.End, Interval: s.file.Interval,
		MinVoltagePU: f.MinVoltagePU, MaxVoltagePU: f.MaxVoltagePU, Notes: s.file.Notes,
	})
	var rejected int
	var firstRejected string
	for now, batches := range s.file.Batches(f.ID, s.gather()) {
		in := []wire.Message{wire.Tick{Party: wire.Utility, Time: now}}
		for _, m := range batches {
			in = append(in, m)
		}
		out, err := pipeline.Exchange(ctx, in...)
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return nil, err
		}
		var status *wire.FeederStatus
		for _, m := range out {
			switch m := m.(type) {
			case wire.Alert:
				r.addAlert(m)
			case wire.FeederStatus:
				status = &m
			case wire.Rejected:
				if rejected++; rejected == 1 {
					firstRejected = fmt.Sprintf("at %s because: %s", now.Format(time.RFC3339), m.Reason)
				}
			}
		}
		if status != nil {
			r.addStatus(*status)
		}
	}
	if rejected > 0 {
		r.note(fmt.Sprintf("Batches of readings that were rejected: %d, the first %s", rejected, firstRejected))
	}
	if r.Steps == 0 {
		return nil, fmt.Errorf("%s: gives no voltage; it needs voltages, or power for four fifths of the feeder's load%s", s.file.Name, because(firstRejected))
	}
	if n := r.unalerted(); n > 0 {
		r.note(fmt.Sprintf("Times with a voltage outside the limits too briefly for an alert: %d. Set the feeder's alerts.dwell, now %v, to 0s to list them.", n, f.Alerts.Dwell))
	}
	return r, nil
}

func because(rejection string) string {
	if rejection == "" {
		return ""
	}
	return "; readings were rejected " + rejection
}
