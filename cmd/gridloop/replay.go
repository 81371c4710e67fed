package main

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/examples"
	"github.com/gridloop/gridloop/internal/verdict"
	"github.com/gridloop/gridloop/replay"
	"github.com/gridloop/gridloop/replay/report"
)

func replayCommand(args []string) *cobra.Command {
	var (
		inputs          inputFlags
		configPath, out string
		feed            feedFlags
		recorded        readingsFlags
		recording       recordingFlags
		byDay           bool
	)
	cmd := &cobra.Command{
		Use:   "replay",
		Short: "Show how simulated devices would follow a regulation signal, in a report",
		Long: `Run the service's own controllers on a regulation signal, in closed loop with simulated
devices, and write report.html, summary.json and series.csv.

With no input at all, it runs a demonstration of two synthetic hours: three kinds of
fleet, a feeder and frequency reserve, with realistic houses and links (--world field).
Otherwise houses and links are ideal, unless --world or the configuration says otherwise.

Without a configuration, the fleet is 1,000 air conditioners that offer 20% of their
baseline. It is smaller on a three-phase feeder that carries less than they would draw.

With --frequency, a fleet that holds frequency reserve answers a recorded trace. If
the configuration has none, it is 1,000 heat pumps that hold 1,000 kW each way.

With --meters and no signal, nothing is simulated: it lists each bus's violations
of the limits.`,
		Example: `  gridloop replay
  gridloop replay --signal regd.csv --day 2016-03-02 --config fleet.yaml --out march
  gridloop replay --signal regd.csv --day 2016-03-01..2016-03-03 --by-day
  gridloop replay --frequency event.csv
  gridloop replay --meters meters.csv
  gridloop replay --config gridloop.yaml --feed nats://127.0.0.1:4222 --speed 10
  gridloop replay --recording incident.jsonl.gz --verify`,
		Args: flagsOnly("signal"),
		RunE: func(cmd *cobra.Command, _ []string) error {
			if cmd.Flags().Changed("recording") || recording.verify {
				return recording.run(cmd, configPath, commandLine(args), out)
			}
			c := config.Default()
			if inputs.none() && recorded.none() {
				c = examples.Portfolio()
				c.Simulation.World = config.FieldWorld
			}
			c, err := inputs.loadOver(cmd, configPath, c)
			if err != nil {
				return err
			}
			if err := recorded.apply(&c); err != nil {
				return err
			}
			if metersAlone(c) {
				return listViolations(cmd, c, commandLine(args), out)
			}
			s, err := replay.Load(c)
			if err != nil {
				return err
			}
			if feed.url != "" {
				return feed.run(cmd, s, commandLine(args), out)
			}
			if cmd.Flags().Changed("speed") {
				return errors.New("--speed goes with --feed")
			}
			if byDay {
				return replayByDay(cmd, s, commandLine(args), out)
			}
			if s.End.Sub(s.Start) >= longReplay {
				printNotes(cmd.ErrOrStderr(), []string{"--by-day would replay these days in parallel, with a calendar of their scores."})
			}
			return runReplay(cmd, s, commandLine(args), out)
		},
	}
	inputs.add(cmd)
	inputs.world.add(cmd)
	inputs.addPrices(cmd)
	recorded.add(cmd)
	feed.add(cmd)
	cmd.Flags().StringVar((*string)(&inputs.awards), "awards", "", "`file` of the regulation sold in each period, such as gridloop size writes")
	recording.add(cmd)
	cmd.Flags().StringVar(&configPath, "config", "", "configuration `file`")
	cmd.Flags().StringVar(&out, "out", "out", "`folder` for the report")
	cmd.Flags().BoolVar(&byDay, "by-day", false, "replay each day by itself, in parallel, and report them in a calendar")
	cmd.MarkFlagsMutuallyExclusive("by-day", "feed")
	cmd.MarkFlagsMutuallyExclusive("by-day", "recording")
	return cmd
}

func runReplay(cmd *cobra.Command, s *replay.Scenario, command, out string) error {
	meta := s.Meta()
	if influx := s.Config.Influx; influx.URL != "" {
		meta.Run = cmp.Or(influx.Run, "replay-"+time.Now().UTC().Format("20060102-150405-")+strings.ToLower(rand.Text()[:4]))
	}
	rig, err := s.StartRig(cmd.Context(), meta.Run, slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), nil)))
	if _, ok := errors.AsType[*config.Error](err); ok {
		return err
	}
	if err != nil {
		return failed(err)
	}
	defer rig.Close()
	return play(cmd, s, rig, meta, command, out)
}

// feedFlags send a replay to a running service instead of a pipeline of its own.
type feedFlags struct {
	url   string
	speed float64
}

func (f *feedFlags) add(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.url, "feed", "", "drive a running service through the NATS server at this `URL`, with the signal moved to the present")
	cmd.Flags().Float64Var(&f.speed, "speed", 1, "with --feed, run this many `times` faster than real time; 0 is as fast as the service answers")
}

func (f *feedFlags) run(cmd *cobra.Command, s *replay.Scenario, command, out string) error {
	if !(f.speed >= 0) {
		return errors.New("--speed must not be negative")
	}
	b, nc, err := dial(s.Config, f.url)
	if err != nil {
		return err
	}
	defer b.Close()
	ctx := cmd.Context()
	alone, stop, err := replay.WhileAlone(ctx, nc)
	if err != nil {
		return failed(err)
	}
	defer stop()
	if err := s.CheckAlone(cmd.Context(), nc); err != nil {
		return failed(err)
	}
	cmd.SetContext(alone)
	now, feed, err := s.NewFeed(cmd.Context(), nc, f.speed, slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), nil)))
	if err != nil {
		return failed(err)
	}
	err = play(cmd, now, feed, now.Meta(), command, out)
	gatewayAppeared := alone.Err() != nil && ctx.Err() == nil
	if gatewayAppeared {
		return failed(context.Cause(alone))
	}
	return err
}

// play drives s through p, writes the report and prints its summary.
func play(cmd *cobra.Command, s *replay.Scenario, p replay.Pipeline, meta report.Meta, command, out string) error {
	stderr := cmd.ErrOrStderr()
	meta.Command, meta.Version = command, version()
	w, err := report.NewWriter(out, meta)
	if err != nil {
		return err
	}

	printNotes(stderr, meta.Notes)
	if _, feeding := p.(*replay.Feed); feeding {
		fmt.Fprintln(stderr, "feeding the service with simulated devices; Ctrl-C stops, and writes the report")
		summary, err := s.Record(cmd.Context(), p, &feedObserver{Writer: w, w: stderr, end: s.End}, w)
		return conclude(cmd, meta, summary, w.Verdict(), out, err)
	}
	bar := newProgress(stderr, "replaying")
	summary, err := s.Record(cmd.Context(), p, progressObserver{w, s.Signal, bar}, w)
	bar.clear()
	return conclude(cmd, meta, summary, w.Verdict(), out, err)
}

// conclude prints a replay's new notes, its verdict and its summary. Err is why it ended early, if it did.
func conclude(cmd *cobra.Command, meta report.Meta, summary report.Summary, v verdict.Verdict, out string, err error) error {
	printNotes(cmd.ErrOrStderr(), slices.DeleteFunc(slices.Clone(summary.Notes), func(n string) bool { return slices.Contains(meta.Notes, n) }))
	if out != "" {
		printNotes(cmd.ErrOrStderr(), noteEarlierDays(out, summary))
	}
	v.Print(cmd.OutOrStdout())
	printSummary(cmd.OutOrStdout(), meta, summary, out)
	if err != nil && summary.Partial {
		err = fmt.Errorf("%w; the report covers the first %d steps", err, summary.Steps)
	}
	return failed(err)
}

// progressObserver is a report that also moves a progress bar.
type progressObserver struct {
	*report.Writer
	signal replay.Signal
	bar    *progress
}

func (w progressObserver) Add(s report.Step) error {
	length := w.signal.End.Sub(w.signal.Start) + w.signal.Spacing
	w.bar.set(float64(s.Time.Sub(w.signal.Start)+w.signal.Spacing) / float64(length))
	return w.Writer.Add(s)
}

func printNotes(w io.Writer, notes []string) {
	for _, note := range notes {
		fmt.Fprintln(w, "note:", note)
	}
}

// commandLine returns the command as it could be typed again, less any login in --feed.
func commandLine(args []string) string {
	words := []string{"gridloop"}
	for _, arg := range args {
		if url, ok := strings.CutPrefix(arg, "--feed="); ok {
			arg = "--feed=" + config.SecretURL(url).String()
		} else if words[len(words)-1] == "--feed" {
			arg = config.SecretURL(arg).String()
		}
		if arg == "" || strings.ContainsAny(arg, " \t\"'") {
			arg = strconv.Quote(arg)
		}
		words = append(words, arg)
	}
	return strings.Join(words, " ")
}
