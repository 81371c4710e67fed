package replay

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"

	"github.com/gridloop/gridloop/pipelines"
	"github.com/gridloop/gridloop/pipelines/broker"
	"github.com/gridloop/gridloop/replay/report"
	"github.com/gridloop/gridloop/wire"
)

// Rig is the real pipeline, started for one replay: a NATS server, the Watermill router with the scenario's
// handlers, and the InfluxDB recorder if one is configured.
type Rig struct {
	*pipelines.LockStep
	broker    *broker.Broker
	recorders *pipelines.Recorders
}

// StartRig connects to the servers, or starts them. The recorder tags its points
// with run, unless the configuration names one.
func (s *Scenario) StartRig(ctx context.Context, run string, log *slog.Logger) (*Rig, error) {
	c := s.Config
	o, err := pipelines.BrokerOptions(c.NATS)
	if err != nil {
		return nil, err
	}
	o.Logger = log
	b, err := broker.Open(o)
	if err != nil {
		return nil, err
	}
	r := &Rig{broker: b}
	r.LockStep, err = pipelines.NewLockStep(ctx, b, pipelines.Units(c, s.Networks), pipelines.ReplayLogBytes(c, s.Networks))
	if err != nil {
		b.Close()
		return nil, err
	}
	if c.Influx.URL == "" {
		return r, nil
	}
	c.Influx.Run = cmp.Or(c.Influx.Run, run)
	err = pipelines.CheckInflux(ctx, c.Influx)
	if err == nil {
		r.recorders, err = pipelines.StartRecorders(ctx, b, c.Influx, wire.Parties(), s.Networks, log)
	}
	if err != nil {
		r.Close()
		return nil, err
	}
	r.Drain = r.recorders.Drain
	return r, nil
}

// Finish waits until everything is recorded.
func (r *Rig) Finish(ctx context.Context) error {
	if r.recorders == nil {
		return nil
	}
	if err := r.recorders.Drain(ctx); err != nil {
		return err
	}
	if h := r.recorders.Health(); h.Dropped > 0 {
		return fmt.Errorf("InfluxDB refused %d points: %w", h.Dropped, h.LastError)
	}
	return nil
}

// Close stops what StartRig started.
func (r *Rig) Close() {
	if r.recorders != nil {
		r.recorders.Close()
	}
	r.LockStep.Close()
	r.broker.Close()
}

// Record drives the scenario through p and writes its report with w, which it closes. The steps go to o, which
// must be w itself or an Observer that passes everything on to w. However the run ends, w's files are valid;
// the error says why they are partial.
func (s *Scenario) Record(ctx context.Context, p Pipeline, o Observer, w *report.Writer) (report.Summary, error) {
	comparing, cancel := context.WithCancel(ctx)
	defer cancel()
	unprotected := s.runUnprotected(comparing)
	err := s.driveWithTwin(ctx, p, o)
	if feed, ok := p.(*Feed); ok && feed.shadow {
		w.MarkShadow()
		w.Note("The service is in shadow mode, so the devices heard no command. The figures are those of fleets left alone.")
	} else if err == nil {
		if summary, ok := <-unprotected; ok {
			w.SetUnprotected(summary)
		}
	}
	if errors.Is(err, context.Canceled) {
		err = ErrInterrupted
	}
	summary, closeErr := w.Close(errorText(err))
	if rig, ok := p.(*Rig); ok && (err == nil || errors.Is(err, ErrInterrupted)) {
		closeErr = cmp.Or(closeErr, rig.Finish(context.WithoutCancel(ctx)))
	}
	return summary, cmp.Or(closeErr, err)
}

// errorText returns the message of err, or "" if it is nil.
func errorText(err error) string {
	if err == nil {
		return ""
	}
	return err.Error()
}

// runUnprotected starts a second replay in the background with no protection of the feeders, to show what that
// protection costs. The channel delivers its summary. It is closed without one if no feeder is protected
// anyway, or if that replay fails, as when the voltage collapses.
func (s *Scenario) runUnprotected(ctx context.Context) <-chan report.Summary {
	result := make(chan report.Summary, 1)
	go func() {
		defer close(result)
		if unprotected := s.Unprotected(); unprotected != nil {
			unprotected.SkipTwin = true
			if summary, err := unprotected.Summarise(ctx); err == nil {
				result <- summary
			}
		}
	}()
	return result
}

// ErrInterrupted ends a replay whose context was cancelled.
var ErrInterrupted = errors.New("interrupted")

// Direct returns the scenario's handlers, to be called without a broker.
func (s *Scenario) Direct() Pipeline {
	return pipelines.NewDirect(pipelines.Units(s.Config, s.Networks))
}

// Summarise drives the scenario by calling the handlers directly, and writes no
// files.
func (s *Scenario) Summarise(ctx context.Context) (report.Summary, error) {
	w, err := report.NewWriter("", s.Meta())
	if err != nil {
		return report.Summary{}, err
	}
	if err := s.driveWithTwin(ctx, s.Direct(), w); err != nil {
		return report.Summary{}, err
	}
	return w.Close("")
}
