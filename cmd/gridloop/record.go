package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/pipelines/broker"
	"github.com/gridloop/gridloop/replay/audit"
)

func recordCommand() *cobra.Command {
	var (
		server   serverFlags
		from, to timeFlag
		out      string
	)
	cmd := &cobra.Command{
		Use:   "record --out FILE",
		Short: "Export a time range of the service's logs to a portable file",
		Long: `Export what the service's logs took in during a time range, with all that it takes
to run it again. If the service is stopped, the logs are read from its data_dir.`,
		Example: `  gridloop record --config gridloop.yaml --from 2h --out incident.jsonl.gz
  gridloop replay --recording incident.jsonl.gz --verify`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			c, err := server.load()
			switch {
			case err != nil:
				return err
			case out == "":
				return errors.New("--out is required")
			case !to.IsZero() && !from.Before(to.Time):
				return errors.New("--from must be before --to")
			}
			nc, closeLogs, err := connectToLogs(cmd, c, server.url)
			if err != nil {
				return err
			}
			defer closeLogs()
			js, err := jetstream.New(nc)
			if err != nil {
				return failed(err)
			}
			x, err := audit.Export(cmd.Context(), js, from.Time, to.Time, out)
			if err == nil {
				fmt.Fprintf(cmd.OutOrStdout(), "%s: %d entries and %d units, %s\n", out, x.Entries, len(x.Units), span(x.Header))
				if !from.IsZero() && x.From.After(from.Time) {
					printNotes(cmd.ErrOrStderr(), []string{"the logs don't reach back to --from, so the recording starts later"})
				}
			}
			return failed(err)
		},
	}
	server.add(cmd)
	cmd.Flags().Var(&from, "from", "start of the range: RFC 3339, or a duration ago such as 90m (default: the oldest entry)")
	cmd.Flags().Var(&to, "to", "end of the range, likewise (default: the newest entry)")
	cmd.Flags().StringVar(&out, "out", "", "`file` for the recording")
	return cmd
}

// timeFlag is a flag that takes a time, or how long ago it was.
type timeFlag struct{ time.Time }

func (m *timeFlag) Set(s string) (err error) {
	if ago, err := time.ParseDuration(s); err == nil {
		m.Time = time.Now().Add(-ago.Abs())
		return nil
	}
	m.Time, err = time.Parse(time.RFC3339, s)
	if err != nil {
		return errors.New("must be like 2026-07-01T12:00:00Z or 90m")
	}
	return nil
}

func (m *timeFlag) String() string { return "" }
func (m *timeFlag) Type() string   { return "time" }

func span(h audit.Header) string {
	return "from " + h.From.Format(time.RFC3339) + " to " + h.To.Format(time.RFC3339)
}

// connectToLogs connects to the service's NATS server. If that server is embedded and doesn't answer, it
// starts a temporary one on a copy of the service's data. Call the function that it returns when done.
func connectToLogs(cmd *cobra.Command, c config.Config, url string) (*nats.Conn, func(), error) {
	b, nc, err := dial(c, url)
	if err == nil {
		return nc, b.Close, nil
	}
	if url != "" || c.NATS.URL != "" || errors.Is(err, nats.ErrAuthorization) {
		return nil, nil, err
	}
	dir := string(cmp.Or(c.DataDir, config.DefaultDataDir))
	if _, missing := os.Stat(filepath.Join(dir, storeFolder)); missing != nil {
		return nil, nil, fmt.Errorf("%w, and %s holds no logs", err, dir)
	}
	printNotes(cmd.ErrOrStderr(), []string{"no service answers, so the logs are read from " + dir})
	nc, closeStore, err := serveCopy(dir)
	return nc, closeStore, failed(err)
}

// storeFolder is where an embedded server keeps its streams, within data_dir.
const storeFolder = "jetstream"

// serveCopy starts a server without a socket on a copy of the store in dir. It must be a copy, because a
// server writes to its store and expires entries, and because the service may start at any moment.
func serveCopy(dir string) (*nats.Conn, func(), error) {
	temp, err := os.MkdirTemp("", "gridloop-record-")
	if err != nil {
		return nil, nil, err
	}
	var b *broker.Broker
	err = os.CopyFS(filepath.Join(temp, storeFolder), os.DirFS(filepath.Join(dir, storeFolder)))
	if err == nil {
		b, err = broker.Open(broker.Options{StoreDir: temp})
	}
	if err != nil {
		_ = os.RemoveAll(temp)
		return nil, nil, fmt.Errorf("opening a copy of %s: %w", dir, err)
	}
	stop := func() {
		b.Close()
		_ = os.RemoveAll(temp)
	}
	nc, err := b.Connect("gridloop-cli")
	if err != nil {
		stop()
		return nil, nil, err
	}
	return nc, stop, nil
}

// recordingFlags replay a recording instead of a simulation.
type recordingFlags struct {
	path   string
	verify bool
}

func (f *recordingFlags) add(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.path, "recording", "", "rerun this `file` from gridloop record; with --config, under other settings")
	cmd.Flags().BoolVar(&f.verify, "verify", false, "check that the rerun reproduces the recording's commands exactly")
}

func (f *recordingFlags) run(cmd *cobra.Command, configPath, command, out string) (err error) {
	if f.path == "" {
		return errors.New("name the recording's file with --recording")
	}
	cmd.Flags().Visit(func(flag *pflag.Flag) {
		switch flag.Name {
		case "recording", "verify", "config", "out":
		default:
			err = fmt.Errorf("--%s doesn't go with --recording", flag.Name)
		}
	})
	var setup *audit.Setup
	if err == nil && configPath != "" {
		setup, err = audit.LoadSetup(configPath)
	}
	if err != nil {
		return err
	}
	r, err := audit.Open(cmd.Context(), f.path)
	if err != nil {
		return err
	}
	defer r.Close()
	if !f.verify || cmd.Flags().Changed("out") {
		err = rerun(cmd, r, audit.RerunOptions{WhatIf: setup, Dir: cmp.Or(out, "."), Command: command, Version: version()})
	}
	if err == nil && f.verify {
		err = verify(cmd, r, setup)
	}
	if _, ok := errors.AsType[*audit.FileError](err); ok {
		return err
	}
	return failed(err)
}

func verify(cmd *cobra.Command, r *audit.Recording, setup *audit.Setup) error {
	v, err := r.Verify(cmd.Context(), setup)
	w := cmd.OutOrStdout()
	switch {
	case err != nil:
		return err
	case v.Difference != nil:
		fmt.Fprintln(w, "first difference:", v.Difference)
		return fmt.Errorf("the recording is not reproduced; %d messages before the difference are", v.Reproduced)
	case v.Reproduced == 0 && v.Unchecked > 0:
		return fmt.Errorf("nothing to verify: all %d commands, triggers, requests and constraint sets come before their unit's first checkpoint, or from a party whose log is not recorded", v.Unchecked)
	case v.Reproduced == 0:
		return errors.New("nothing to verify: the recording has no command, triggers, request or constraint set in its range")
	}
	fmt.Fprintf(w, "verified: %d commands, triggers, requests and constraint sets %s are reproduced exactly\n", v.Reproduced, span(r.Header))
	if v.Gated > 0 {
		fmt.Fprintf(w, "%d of them are gated commands, each the aggregator's request with only its blocking added; the utility's recording verifies that\n", v.Gated)
	}
	if v.Unlogged > 0 {
		fmt.Fprintf(w, "%d more were computed but not logged, as in a catch-up or an outage\n", v.Unlogged)
	}
	if v.Unchecked > 0 {
		fmt.Fprintf(w, "%d are not checked: they come before their unit's first checkpoint, or from a party whose log is not recorded\n", v.Unchecked)
	}
	if v.Corrected != nil {
		printCorrected(w, v.Corrected)
	}
	return nil
}

func printCorrected(w io.Writer, corrected *audit.Corrected) {
	fmt.Fprintf(w, "%d of the reproduced would be different today, because of a fault that has since been corrected; this is not tampering\n", corrected.Count)
	for _, c := range corrected.By {
		fmt.Fprintf(w, "correction %s changes %d: before it, %s\n", c.Change, c.Count, c.Change.Fault())
		for _, subject := range slices.Sorted(maps.Keys(c.Subjects)) {
			fmt.Fprintf(w, "  %d on %s\n", c.Subjects[subject], subject)
		}
		fmt.Fprintln(w, "  the first:", &c.First)
	}
}

func rerun(cmd *cobra.Command, r *audit.Recording, o audit.RerunOptions) error {
	s, err := r.Rerun(cmd.Context(), o)
	if err != nil {
		return err
	}
	printNotes(cmd.ErrOrStderr(), s.Notes)
	s.Verdict.Print(cmd.OutOrStdout())
	tw := newFigureList(cmd.OutOrStdout())
	fmt.Fprintf(tw, "recording\t%s\n", span(r.Header))
	if o.WhatIf != nil {
		fmt.Fprintln(tw, "what-if\tthe loop is open: power is the answer to the recorded commands")
	}
	fmt.Fprintf(tw, "steps\t%d\n", s.Steps)
	files := filepath.Join(o.Dir, "report.html")
	if s.Regulates {
		printRerunTracking(tw, s)
		files += ", " + filepath.Join(o.Dir, audit.CommandsFile)
	}
	if r := s.Reserve; r != nil {
		fmt.Fprintf(tw, "frequency\tnadir %.3f Hz, events %d\n", r.NadirHz, r.Events)
		if r.RequiredKWh > 0 {
			fmt.Fprintf(tw, "reserve\t%.1f%% delivered of %.1f kWh required\n", 100*r.DeliveredFraction, r.RequiredKWh)
		}
	}
	fmt.Fprintf(tw, "report\t%s\n", files)
	return tw.Flush()
}

func printRerunTracking(w figureList, s audit.Outcome) {
	printTrackingError(w, s.Summary)
	printScores(w, s.Summary)
	c := s.Commands
	fmt.Fprintf(w, "commands\t%d the same, %d different (by up to %.3g), %d recorded only, %d recomputed only\n",
		c.Same, c.Different, c.Largest, c.RecordedOnly, c.RecomputedOnly)
}
