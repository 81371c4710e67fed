package main

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"os"
	"os/signal"
	"sync"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/examples"
	"github.com/gridloop/gridloop/internal/standin/battery"
	"github.com/gridloop/gridloop/internal/standin/chargers"
	"github.com/gridloop/gridloop/pipelines/service"
	regulation "github.com/gridloop/gridloop/replay/signal"
	"github.com/gridloop/gridloop/wire"
)

const (
	demoExample  = "devices"
	demoChargers = 100
	// anyLoopbackPort keeps the demonstration's made-up signal from any real device or gateway that
	// dials the usual ports.
	anyLoopbackPort = "127.0.0.1:0"
)

func gatewayDemoCommand() *cobra.Command {
	var logs logFlags
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Run the service and its gateway on stand-in devices",
		Long: fmt.Sprintf(`Run the example %q with stand-ins on real sockets: %d chargers that speak OCPP,
and a battery on Modbus. They follow a synthetic signal. Nothing is kept.`, demoExample, demoChargers),
		Example: "  gridloop gateway demo",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			signal.Ignore(syscall.SIGHUP)
			log, err := logs.logger(cmd.ErrOrStderr())
			if err != nil {
				return err
			}
			return failed(runDemo(cmd, service.Options{Version: version(), Logger: log}))
		},
	}
	logs.add(cmd)
	return cmd
}

func runDemo(cmd *cobra.Command, o service.Options) error {
	text, _ := examples.Text(demoExample)
	c, err := config.Parse(demoExample+".yaml", text)
	if err != nil {
		return err
	}
	dir, err := os.MkdirTemp("", "gridloop-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	c.DataDir, c.HTTP.Listen = config.Path(dir), orAnyPort(config.DefaultHTTPListen)
	c.NATS.Listen, c.Gateway.OCPP.Listen = anyLoopbackPort, anyLoopbackPort

	store := &c.Gateway.Modbus.Batteries[0]
	store.Address, err = freeAddress()
	if err != nil {
		return err
	}
	stopBattery, err := battery.Serve(store.Address, store.RatedKW, store.CapacityKWh)
	if err != nil {
		return fmt.Errorf("the stand-in battery: %w", err)
	}
	defer stopBattery()

	// Like the battery, the chargers stop only after the service has, or its gateway would report them as failing.
	untilServiceStops, stopChargers := context.WithCancel(context.WithoutCancel(cmd.Context()))
	var charging sync.WaitGroup
	defer charging.Wait()
	defer stopChargers()
	o.Config = c
	return serve(cmd, o, "", func(ctx context.Context, s *service.Service) error {
		ctx, fail := context.WithCancelCause(ctx)
		defer fail(nil)
		standIns := chargers.Options{URL: chargersURL(s), Count: demoChargers, Seed: c.Seed}
		charging.Go(func() { fail(chargers.Run(untilServiceStops, standIns)) })
		return cmp.Or(publishSynthetic(ctx, s), context.Cause(ctx))
	})
}

// freeAddress returns a loopback port for a server that can't tell which one it has picked.
func freeAddress() (string, error) {
	l, err := net.Listen("tcp", anyLoopbackPort)
	if err != nil {
		return "", err
	}
	return l.Addr().String(), l.Close()
}

// chargersURL returns the URL that chargers dial.
func chargersURL(s *service.Service) string {
	for _, a := range s.GatewayAddresses() {
		if a.Protocol == "ocpp" {
			return a.Address
		}
	}
	return ""
}

// publishSynthetic publishes a synthetic signal by the wall clock, until ctx ends.
func publishSynthetic(ctx context.Context, s *service.Service) error {
	const year = 365 * 24 * time.Hour
	nc, err := s.Broker.Connect("gridloop-demo")
	if err != nil {
		return err
	}
	series := regulation.Synthetic(time.Now(), year, s.Config.Seed)
	ticker := time.NewTicker(series.Step)
	defer ticker.Stop()
	for sample, err := range series.Samples() {
		if err != nil {
			return err
		}
		m := wire.Signal{Time: time.Now().UTC(), Value: sample.Value}
		payload, err := wire.Encode(m)
		if err != nil {
			return err
		}
		_ = nc.Publish(m.Subject(), payload) // the service reports a signal that stops
		select {
		case <-ctx.Done():
			return nil
		case <-ticker.C:
		}
	}
	return nil
}
