package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"os"
	"os/signal"
	"slices"
	"syscall"

	"github.com/nats-io/nats.go"
	"github.com/spf13/cobra"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/examples"
	"github.com/gridloop/gridloop/pipelines"
	"github.com/gridloop/gridloop/pipelines/service"
	"github.com/gridloop/gridloop/replay"
)

func runCommand() *cobra.Command {
	var (
		configPath string
		role       roleFlag
		simulate   bool
		world      worldFlag
		speed      float64
		logs       logFlags
	)
	cmd := &cobra.Command{
		Use:   "run",
		Short: "Run the service beside live telemetry, with its dashboard",
		Long: `Run the controllers on live telemetry from NATS or MQTT, and serve the dashboard.
Unless the configuration says "mode: active", it runs in shadow mode: commands are
computed, but no device hears them. SIGHUP reloads the configuration.

With --role, the process is one of any number of workers on the NATS cluster at nats.url.`,
		Example: "  gridloop run --simulate\n  gridloop run --config gridloop.yaml\n  gridloop run --config utility.yaml --role utility",
		Args:    flagsOnly("config"),
		RunE: func(cmd *cobra.Command, _ []string) error {
			signal.Ignore(syscall.SIGHUP) // until the service is there to reload
			log, err := logs.logger(cmd.ErrOrStderr())
			if err != nil {
				return err
			}
			if configPath == "" && !simulate {
				return errors.New("run needs --config, or --simulate for a demonstration")
			}
			positive := speed > 0 // which NaN is not
			speedHasNoEffect := cmd.Flags().Changed("speed") && !simulate
			if !positive || speedHasNoEffect {
				return errors.New("--speed must be positive, and goes with --simulate")
			}
			if world != "" && !simulate {
				return errors.New("--world goes with --simulate")
			}
			if role != "" && simulate {
				return errors.New("--role doesn't go with --simulate; feed the workers with replay --feed")
			}
			o, err := serviceOptions(configPath, pipelines.Role(role))
			if err != nil {
				return err
			}
			o.Logger = log
			if !simulate {
				return failed(serve(cmd, o, configPath, nil))
			}
			if o.Config.Mode == config.Active && o.Config.NATS.URL != "" {
				return fmt.Errorf("%s: with mode: active, --simulate could command real devices on the server at nats.url; remove that key, or set mode: shadow", configPath)
			}
			o.Simulated = true
			world.apply(&o.Config.Simulation)
			o.Config.Signal.Duration = 0 // the simulation loops over the signal, so take all of it
			scenario, err := replay.Load(o.Config)
			if err != nil {
				return err
			}
			printNotes(cmd.ErrOrStderr(), scenario.Notes)
			// Unless data_dir is set, keep the simulated readings out of the default folder, which may hold real ones.
			if o.Config.DataDir == "" {
				dir, err := os.MkdirTemp("", "gridloop-")
				if err != nil {
					return failed(err)
				}
				defer os.RemoveAll(dir)
				o.Config.DataDir = config.Path(dir)
			}
			o.Config.NATS.Listen = cmp.Or(o.Config.NATS.Listen, orAnyPort(config.DefaultNATSListen))
			o.Config.HTTP.Listen = cmp.Or(o.Config.HTTP.Listen, orAnyPort(config.DefaultHTTPListen))
			return failed(serve(cmd, o, configPath, func(ctx context.Context, s *service.Service) error {
				fmt.Fprintf(cmd.OutOrStdout(), "world      %s\n", scenario.Config.Simulation.WorldOrDefault())
				printNotes(cmd.ErrOrStderr(), []string{
					"the devices and readings are simulated, and no real device hears the commands",
					"in the ideal world devices behave as the controller's model says; in the field world (--world field) they don't",
				})
				return simulateOn(ctx, s, scenario, speed)
			}))
		},
	}
	cmd.Flags().StringVar(&configPath, "config", "", "configuration `file`")
	cmd.Flags().Var(&role, "role", "take only this `role` in a cluster: utility, aggregator, substation or recorder")
	cmd.Flags().BoolVar(&simulate, "simulate", false, "control simulated devices and feeders; no real device gets a command")
	cmd.Flags().Float64Var(&speed, "speed", 1, "with --simulate, run this many `times` faster than real time")
	world.add(cmd)
	logs.add(cmd)
	return cmd
}

// serviceOptions reads a configuration and every file that the service needs. Without a path it takes the
// portfolio example.
func serviceOptions(path string, role pipelines.Role) (o service.Options, err error) {
	o.Config, o.Role, o.Version = examples.Portfolio(), role, version()
	if path != "" {
		o.Config, err = config.Load(path)
		if err != nil {
			return o, err
		}
	}
	o.Networks, err = service.Check(o.Config, role)
	return o, err
}

// orAnyPort returns address, or if that is taken, one that picks a free port.
func orAnyPort(address string) string {
	l, err := net.Listen("tcp", address)
	if err != nil {
		return "127.0.0.1:0"
	}
	defer l.Close()
	return address
}

// serve runs the service until the command's context ends. Simulate, unless it is nil, plays
// the devices meanwhile, and the service stops when it returns.
func serve(cmd *cobra.Command, o service.Options, configPath string, simulate func(context.Context, *service.Service) error) error {
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP) // never undone, because a SIGHUP would then kill the process
	o.Config = withListeners(o.Config, o.Role)
	s, err := service.Start(cmd.Context(), o)
	if err != nil {
		return err
	}
	defer s.Close()
	printStartup(cmd.OutOrStdout(), s)
	o.Logger.Info("running: the dashboard says whether all is well, and Ctrl-C stops the service")

	ctx, stop := context.WithCancel(cmd.Context())
	defer stop()
	simulated := make(chan error, 1)
	go func() {
		defer close(simulated)
		if simulate != nil {
			defer stop()
			simulated <- simulate(ctx, s)
		}
	}()
	go reloadOn(ctx, hangups, s, configPath)
	s.Run(ctx)
	if err := <-simulated; err != nil && cmd.Context().Err() == nil {
		return fmt.Errorf("the simulation stopped: %w", err)
	}
	o.Logger.Info("shutting down")
	return nil
}

// withListeners fills in the addresses that c leaves out.
func withListeners(c config.Config, role pipelines.Role) config.Config {
	if role.IsWorker() { // several may share a machine
		c.HTTP.Listen = cmp.Or(c.HTTP.Listen, "127.0.0.1:0")
	}
	c.NATS.Listen = cmp.Or(c.NATS.Listen, config.DefaultNATSListen)
	c.HTTP.Listen = cmp.Or(c.HTTP.Listen, config.DefaultHTTPListen)
	return c
}

// reloadOn has the service read its configuration again at each signal, until ctx ends.
func reloadOn(ctx context.Context, signals <-chan os.Signal, s *service.Service, path string) {
	load := func() (config.Config, error) {
		c, err := config.Load(path)
		return withListeners(c, s.Role), err
	}
	for {
		select {
		case <-ctx.Done():
			return
		case <-signals:
			s.Reload(ctx, load)
		}
	}
}

func simulateOn(ctx context.Context, s *service.Service, scenario *replay.Scenario, speed float64) error {
	nc, err := s.Broker.Connect("gridloop-simulator", nats.NoEcho())
	if err != nil {
		return err
	}
	now, feed, err := scenario.Endless().NewFeed(ctx, nc, speed, s.Logger)
	if err != nil {
		return err
	}
	return now.Drive(ctx, feed, replay.Unobserved{})
}

// printStartup says where the service listens, and its mode. Scripts read these
// lines by their first two words.
func printStartup(w io.Writer, s *service.Service) {
	fmt.Fprintf(w, "dashboard  %s\nnats       %s\n", s.DashboardURL, s.Broker.URL())
	if url := s.Broker.MQTTURL(); url != "" {
		fmt.Fprintf(w, "mqtt       %s\n", url)
	}
	printGatewayAddresses(w, s.GatewayAddresses())
	fmt.Fprintf(w, "mode       %s\n", describeMode(s.Config.Mode))
}

func describeMode(m config.Mode) string {
	if m == config.Shadow {
		return "shadow: no device hears the commands until the configuration says mode: active"
	}
	return string(m)
}

// roleFlag is a pipelines.Role on the command line.
type roleFlag pipelines.Role

func (r *roleFlag) String() string { return string(*r) }

func (*roleFlag) Type() string { return "role" }

func (r *roleFlag) Set(value string) error {
	if !slices.Contains(pipelines.Roles(), pipelines.Role(value)) {
		return errors.New("it must be utility, aggregator, substation or recorder")
	}
	*r = roleFlag(value)
	return nil
}

// logFlags choose the form of the structured log.
type logFlags struct{ format, level string }

func (f *logFlags) add(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.format, "log-format", "text", "`format` of the log: \"text\" or \"json\"")
	cmd.Flags().StringVar(&f.level, "log-level", "info", "least `level` that is logged: \"debug\", \"info\", \"warn\" or \"error\"")
}

func (f *logFlags) logger(w io.Writer) (*slog.Logger, error) {
	var level slog.Level
	if level.UnmarshalText([]byte(f.level)) != nil {
		return nil, fmt.Errorf("--log-level: %q is not debug, info, warn or error", f.level)
	}
	switch o := (&slog.HandlerOptions{Level: level}); f.format {
	case "text":
		return slog.New(slog.NewTextHandler(w, o)), nil
	case "json":
		return slog.New(slog.NewJSONHandler(w, o)), nil
	}
	return nil, fmt.Errorf("--log-format: %q is not text or json", f.format)
}
