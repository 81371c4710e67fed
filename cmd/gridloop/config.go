package main

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/gateway/host"
	"github.com/gridloop/gridloop/pipelines"
	"github.com/gridloop/gridloop/pipelines/service"
	"github.com/gridloop/gridloop/replay"
	"github.com/gridloop/gridloop/replay/violations"
)

func configCommand() *cobra.Command {
	var (
		path string
		show bool
		role roleFlag
	)
	check := &cobra.Command{
		Use:     "check [FILE]",
		Short:   "Check a configuration and the files that it names, without starting anything",
		Example: "  gridloop config check gridloop.yaml --print",
		Args:    cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 1 {
				path = args[0]
			}
			if path == "" {
				return errors.New("config check needs a file")
			}
			c, err := config.Load(path)
			if err != nil {
				return err
			}
			networks, notes, err := checkFiles(c, pipelines.Role(role))
			if err != nil {
				return err
			}
			printNotes(cmd.ErrOrStderr(), notes)
			out := cmd.OutOrStdout()
			if show {
				fmt.Fprint(out, c.YAML())
				return nil
			}
			fmt.Fprintf(out, "%s is valid\nmode %s\n", path, describeMode(c.Mode))
			for _, f := range c.Feeders {
				if network := networks[f.ID]; network != nil {
					fmt.Fprintf(out, "feeder %s: %d buses, with %s\n", f.ID, len(network.Buses()), cmp.Or(listIDs(c.FleetsOn(f.ID)), "no fleet"))
				}
			}
			if p := c.Portfolio; p != nil {
				fmt.Fprintf(out, "portfolio %s: %s\n", p.ID, describePortfolio(*p, c.Regulating()))
			}
			for _, f := range c.Fleets {
				fmt.Fprintf(out, "fleet %s: %s, %s\n", f.ID, describeDevices(f), describeDuty(c, f))
			}
			if host.Configured(c) {
				fmt.Fprintln(out, "gateway: gridloop gateway check tries its devices")
			}
			return nil
		},
	}
	check.Flags().StringVar(&path, "config", "", "configuration `file`, in place of the argument")
	check.Flags().Var(&role, "role", "check only what a worker with this `role` needs")
	check.Flags().BoolVar(&show, "print", false, "print the configuration, with its defaults filled in and its secrets hidden")
	cmd := &cobra.Command{
		Use: "config", Short: "Work with configuration files", Example: check.Example,
		Args: cobra.NoArgs, RunE: func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	cmd.AddCommand(exampleCommand(), check)
	return cmd
}

// checkFiles reads the files that a worker with the given role needs. With no role it reads every file that c
// names, including those that only a replay uses.
func checkFiles(c config.Config, role pipelines.Role) (networks pipelines.Networks, notes []string, err error) {
	served := c
	if role == "" && metersAlone(c) && c.Feeders[0].File == "" {
		served.Feeders = nil // voltages need no network
	}
	networks, err = service.Check(served, role)
	checksReplayFiles := role == "" && c.NamesReplayFiles()
	if err != nil || !checksReplayFiles {
		return networks, nil, err
	}
	if metersAlone(c) {
		search, err := violations.Load(c, c.Feeders[0])
		if err != nil {
			return nil, nil, err
		}
		return networks, search.Notes(), nil
	}
	scenario, err := replay.Load(c)
	if err != nil {
		return nil, nil, err
	}
	return networks, scenario.Notes, nil
}

func listIDs(fleets []config.Fleet) string {
	ids := make([]string, len(fleets))
	for i, f := range fleets {
		ids[i] = f.ID
	}
	return strings.Join(ids, ", ")
}

func describePortfolio(p config.Portfolio, members []config.Fleet) string {
	split, capacity := "by headroom", "the sum of their capacities"
	if p.Split == config.FixedShares {
		split = "in fixed shares"
	}
	if p.CapacityKW > 0 {
		capacity = fmt.Sprintf("%.0f kW", p.CapacityKW)
	}
	return fmt.Sprintf("one award split %s over %s, offering %s", split, listIDs(members), capacity)
}

func describeDevices(f config.Fleet) string {
	if !f.HasVehicles() {
		return fmt.Sprintf("%d devices of kind %s", f.Count+f.Batteries, f.Kind)
	}
	chargers := "vehicle chargers"
	if f.Count > 0 {
		chargers = fmt.Sprint(f.Count, " ", chargers)
	}
	if rate := f.ChargingOrDefault().ArrivalsPerHour; rate > 0 {
		return fmt.Sprintf("%s with %g arrivals an hour", chargers, rate)
	}
	return chargers + " with arrivals estimated from the visits"
}

// describeDuty says what a fleet is asked to do.
func describeDuty(c config.Config, f config.Fleet) string {
	if r := f.Reserve; r != nil {
		return fmt.Sprintf("frequency reserve at %g Hz to shed %.0f kW and absorb %.0f kW, %d substations, new triggers every %v",
			c.FrequencyOrDefault().NominalHz, r.ShedKW, r.AbsorbKW, len(f.SubstationIDs()), r.Period)
	}
	duty := fmt.Sprint("coordination ", c.CoordinationOf(f))
	if f.NeedsWarmUp() {
		duty += fmt.Sprint(", first command after a warm-up of ", f.WarmUp)
	}
	return duty
}
