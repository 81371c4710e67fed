package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os/signal"
	"syscall"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/gateway/host"
	"github.com/gridloop/gridloop/pipelines"
	"github.com/gridloop/gridloop/pipelines/broker"
	"github.com/gridloop/gridloop/pipelines/service"
	"github.com/gridloop/gridloop/wire"
)

func gatewayCommand() *cobra.Command {
	var (
		server serverFlags
		logs   logFlags
	)
	cmd := &cobra.Command{
		Use:   "gateway",
		Short: "Connect real devices to a service that runs elsewhere",
		Long: `Run only the gateway section of a configuration, near the devices, against the NATS
server of a running service. Unless the configuration says "mode: active", the devices
are only read.`,
		Example: "  gridloop gateway --config garage.yaml\n  gridloop gateway demo",
		Args:    flagsOnly("config"),
		RunE: func(cmd *cobra.Command, _ []string) error {
			signal.Ignore(syscall.SIGHUP)
			log, err := logs.logger(cmd.ErrOrStderr())
			if err != nil {
				return err
			}
			c, err := loadGateway(server.config)
			if err != nil {
				return err
			}
			o, err := pipelines.ClientOptions(c.NATS, server.url)
			if err != nil {
				return err
			}
			o.Logger, o.Unchecked = log, true
			b, err := broker.Open(o)
			if err != nil {
				return err
			}
			defer b.Close()
			h, err := service.StartGateway(c, b, log)
			if err != nil {
				return failed(err)
			}
			defer h.Close()
			fmt.Fprintf(cmd.OutOrStdout(), "nats       %s\n", b.URL())
			printGatewayAddresses(cmd.OutOrStdout(), h.Addresses())
			fmt.Fprintf(cmd.OutOrStdout(), "mode       %s\n", describeMode(c.Mode))
			log.Info("running: the service's dashboard lists the devices, and Ctrl-C stops the gateway")
			<-cmd.Context().Done()
			log.Info("shutting down")
			return nil
		},
	}
	server.add(cmd)
	cmd.Flags().Lookup("config").Usage = "configuration `file` with a gateway section"
	logs.add(cmd)
	cmd.AddCommand(gatewayCheckCommand(), gatewayDemoCommand())
	return cmd
}

// loadGateway reads a configuration that must have a gateway section, and that section's files.
func loadGateway(path string) (config.Config, error) {
	if path == "" {
		return config.Config{}, errors.New("gateway needs --config")
	}
	c, err := config.Load(path)
	if err != nil {
		return c, err
	}
	if !host.Configured(c) {
		return c, &config.Error{File: path, Key: "gateway", Cause: "is missing, or has no section for a protocol"}
	}
	return c, host.CheckFiles(c)
}

func printGatewayAddresses(w io.Writer, addresses []host.Address) {
	for _, a := range addresses {
		fmt.Fprintf(w, "gateway    %s at %s\n", a.Protocol, a.Address)
	}
}

func gatewayCheckCommand() *cobra.Command {
	var (
		path   string
		wait   time.Duration
		asJSON bool
	)
	cmd := &cobra.Command{
		Use:   "check",
		Short: "Try each device without changing it, and say what was found",
		Long: `Try each device of the gateway section without changing it, and say what was found or
what is wrong. It needs no NATS server. Stop the gateway first: the check listens on the
same ports, and many inverters allow one connection.`,
		Example: "  gridloop gateway check --config garage.yaml --wait 1m",
		Args:    flagsOnly("config"),
		RunE: func(cmd *cobra.Command, _ []string) error {
			if wait <= 0 {
				return errors.New("--wait must be positive")
			}
			c, err := loadGateway(path)
			if err != nil {
				return err
			}
			printNotes(cmd.ErrOrStderr(), []string{fmt.Sprintf("waiting up to %v for the devices", wait)})
			ctx, cancel := context.WithTimeout(cmd.Context(), wait)
			defer cancel()
			found, err := host.Check(ctx, c)
			err = cmp.Or(err, cmd.Context().Err())
			if err != nil {
				return err
			}
			if asJSON {
				err = printJSON(cmd.OutOrStdout(), map[string][]wire.DeviceHealth{"devices": append([]wire.DeviceHealth{}, found...)})
			} else {
				err = failed(printFindings(cmd.OutOrStdout(), found))
			}
			return cmp.Or(err, failed(checkVerdict(found)))
		},
	}
	cmd.Flags().StringVar(&path, "config", "", "configuration `file` with a gateway section")
	cmd.Flags().DurationVar(&wait, "wait", 15*time.Second, "how long to wait for devices to answer or dial in")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	return cmd
}

func printFindings(w io.Writer, found []wire.DeviceHealth) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "state\tprotocol\tname\tfleet\tfound")
	for _, d := range found {
		state, text := "ok", d.Detail
		if d.Fault != "" {
			state, text = "FAILED", d.Fault
			if d.Detail != "" {
				text += " (" + d.Detail + ")"
			}
		}
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\n", state, d.Protocol, d.Name, cmp.Or(d.Fleet, "-"), text)
	}
	return table.Flush()
}

// checkVerdict returns an error unless something was found, and all of it works.
func checkVerdict(found []wire.DeviceHealth) error {
	failing := 0
	for _, d := range found {
		if d.Fault != "" {
			failing++
		}
	}
	switch {
	case len(found) == 0:
		return errors.New("no device was found; a longer --wait gives them more time")
	case failing > 0:
		return fmt.Errorf("%d of %d checks failed", failing, len(found))
	}
	return nil
}
