package main

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/pipelines"
	"github.com/gridloop/gridloop/replay"
	"github.com/gridloop/gridloop/replay/bench"
	"github.com/gridloop/gridloop/replay/experiment"
	"github.com/gridloop/gridloop/replay/study"
)

func studyCommand() *cobra.Command {
	return experimentCommand(&cobra.Command{
		Use:     "study NAME",
		Short:   "Repeat a paper's experiment and compare the results, or test robustness",
		Example: "  gridloop study blocking --signal regd.csv",
	}, study.All(), false)
}

func benchCommand() *cobra.Command {
	return experimentCommand(&cobra.Command{
		Use:     "bench [NAME]",
		Short:   "Measure speed and memory; without a name, run every benchmark",
		Example: "  gridloop bench replay --json",
	}, bench.All(), true)
}

// experimentCommand completes cmd as one that runs the named experiment, or all
// of them if that is allowed and none is named.
func experimentCommand(cmd *cobra.Command, all []experiment.Experiment, allowAll bool) *cobra.Command {
	var (
		inputs inputFlags
		asJSON bool
		influx string
		kill   string

		tracked, cluster, sync bool

		devices, steps, trials int
	)
	cmd.Long = cmd.Short + ".\n"
	for _, e := range all {
		cmd.ValidArgs = append(cmd.ValidArgs, e.Name)
		cmd.Long += fmt.Sprintf("\n  %-17s %s", e.Name, e.Summary)
	}
	cmd.Args = func(cmd *cobra.Command, args []string) error {
		namesOne := len(args) == 1 && slices.Contains(cmd.ValidArgs, args[0])
		meansAll := len(args) == 0 && allowAll
		if namesOne || meansAll {
			return nil
		}
		return fmt.Errorf("%s takes one of these names: %s", cmd.Name(), strings.Join(cmd.ValidArgs, ", "))
	}
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if cmd.Flags().Changed("trials") && trials < 1 {
			return errors.New("--trials must be at least 1")
		}
		c, err := inputs.load(cmd, "")
		if err != nil {
			return err
		}
		in := experiment.Inputs{Seed: c.Seed, Feeder: cmp.Or(inputs.feeder, config.Example), SourceVoltagePU: inputs.sourceVoltagePU}
		in.InfluxURL, in.Frequency = config.SecretURL(influx), c.FrequencyOrDefault()
		in.Devices, in.Steps, in.Trials = devices, steps, trials
		in.Tracked, in.Cluster, in.Sync, in.Kill = tracked, cluster, sync, kill
		in.Signal, err = replay.LoadSignal(c.Signal, c.Seed)
		if err != nil {
			return err
		}
		if _, err := pipelines.LoadNetworks(c); err != nil {
			return err
		}
		var table experiment.Table
		for _, e := range all {
			if len(args) == 0 || args[0] == e.Name {
				if err := runExperiment(cmd, e, in, &table); err != nil {
					return err
				}
			}
		}
		if asJSON {
			return printJSON(cmd.OutOrStdout(), table)
		}
		return failed(table.WriteText(cmd.OutOrStdout()))
	}
	inputs.add(cmd)
	if allowAll {
		cmd.Flags().StringVar(&influx, "influx", "", "`URL` of an InfluxDB 1.8 for the recorder of the latency and scale benchmarks")
		cmd.Flags().IntVar(&devices, "devices", 0, "run the scale, estimation and gateway benchmarks with `N` devices only, a multiple of 1000")
		cmd.Flags().IntVar(&steps, "steps", 0, "measure `N` steps in each case (default: 20 in the scale benchmark, 60 in the gateway benchmark)")
		cmd.Flags().BoolVar(&tracked, "tracked", false, "in the scale benchmark, estimate each device's state")
		cmd.Flags().BoolVar(&cluster, "cluster", false, "run the scale benchmark as workers on three NATS nodes, each a process on loopback")
		cmd.Flags().BoolVar(&sync, "sync", false, "in the scale benchmark, write each message to disk before acknowledging it")
		cmd.Flags().StringVar(&kill, "kill", "", "with --cluster, kill a worker of this `role` in mid-run")
	} else {
		cmd.Flags().IntVar(&trials, "trials", 0, "run at most `N` trials of each case, for a quick look")
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	return cmd
}

func runExperiment(cmd *cobra.Command, e experiment.Experiment, in experiment.Inputs, into *experiment.Table) error {
	bar := newProgress(cmd.ErrOrStderr(), e.Name)
	defer bar.clear()
	in.Progress = func(done, total int) { bar.set(float64(done) / float64(total)) }
	t, err := e.Run(cmd.Context(), in)
	if _, ok := errors.AsType[*experiment.InputError](err); ok {
		return err
	}
	into.Rows, into.Notes = append(into.Rows, t.Rows...), append(into.Notes, t.Notes...)
	return failed(err)
}
