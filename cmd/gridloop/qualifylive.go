package main

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/gridloop/gridloop/cmd/gridloop/internal/examiner"
	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/qualify"
	"github.com/gridloop/gridloop/pipelines"
	"github.com/gridloop/gridloop/replay"
	"github.com/gridloop/gridloop/wire"
)

// liveFlags are those of qualify that mean something with --live.
var liveFlags = []string{
	"live", "nats", "config", "capacity", "json", "seed",
	"signal", "day", "signal-column", "signal-scale", "signal-zone", "signal-date-order", "signal-step", "signal-mapping",
}

// runLive tests a fleet or the portfolio of a running service.
func (f *qualifyFlags) runLive(cmd *cobra.Command) error {
	c, err := f.loadLive(cmd)
	if err != nil {
		return err
	}
	signal, err := replay.QualificationSignal(c)
	if err != nil {
		return err
	}
	b, nc, err := dial(c, f.nats)
	if err != nil {
		return err
	}
	defer b.Close()
	js, err := jetstream.New(nc)
	if err != nil {
		return failed(err)
	}
	heard, err := hearOthers(nc, wire.Status{Fleet: f.live}, wire.Signal{})
	if err != nil {
		return failed(err)
	}

	bar := newProgress(cmd.ErrOrStderr(), "testing")
	outcome, err := examiner.Exam{
		Seller: f.live, CapacityKW: f.capacityKW, Step: c.StepOrDefault(), Signal: signal, Heard: heard, Progress: bar.set,
		MayWatch: f.inputs.signal.File == "" && f.capacityKW == 0,
		Publish: func(ctx context.Context, m wire.Message) error {
			_, err := pipelines.Publish(ctx, js, m)
			return err
		},
	}.Run(cmd.Context())
	bar.clear()
	if errors.Is(err, context.Canceled) {
		err = replay.ErrInterrupted
	}
	if err != nil {
		return failed(fmt.Errorf("no verdict: %w", err))
	}
	v := qualification{
		Qualifies: qualify.Qualifies(outcome.Tests), PassScore: qualify.PassScore, Signal: signal.Name,
		CapacityKW: outcome.CapacityKW, Tests: outcome.Tests, Notes: signal.Notes,
	}
	if outcome.Watched {
		v.Signal, v.Notes = "the service's own", nil
	}
	v.Notes = append(v.Notes, qualify.Caveat)
	return f.announce(cmd, v)
}

func (f *qualifyFlags) loadLive(cmd *cobra.Command) (c config.Config, err error) {
	cmd.Flags().Visit(func(flag *pflag.Flag) {
		if !slices.Contains(liveFlags, flag.Name) {
			err = fmt.Errorf("--%s is for simulated devices, and can't go with --live", flag.Name)
		}
	})
	if err != nil {
		return c, err
	}
	if err := wire.ValidateID(f.live); err != nil {
		return c, fmt.Errorf("--live: %w", err)
	}
	c, err = f.inputs.load(cmd, f.config)
	if err == nil && f.config != "" && !slices.Contains(c.Sellers(), f.live) {
		err = fmt.Errorf("--live: what sells regulation in %s is %v, and not %q", f.config, c.Sellers(), f.live)
	}
	return c, err
}

// hearOthers returns the valid messages that others send on the subjects of the given ones.
func hearOthers(nc *nats.Conn, like ...wire.Message) (<-chan wire.Message, error) {
	heard := make(chan wire.Message, 1<<14)
	for _, kind := range like {
		_, err := nc.Subscribe(kind.Subject(), func(msg *nats.Msg) {
			if m, err := wire.Decode(msg.Subject, msg.Data); err == nil {
				heard <- m
			}
		})
		if err != nil {
			return nil, err
		}
	}
	return heard, nc.Flush()
}
