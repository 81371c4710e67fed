package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/spf13/cobra"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/pipelines"
	"github.com/gridloop/gridloop/pipelines/broker"
	"github.com/gridloop/gridloop/wire"
)

// confirmTimeout is how long a fleet may take to report an operator's action.
const confirmTimeout = 5 * time.Second

// holdingReserve is printed as the state of a reserve fleet that is not paused.
const holdingReserve wire.FleetState = "holding reserve"

// serverFlags find the NATS server of a running service.
type serverFlags struct{ config, url string }

func (f *serverFlags) add(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.config, "config", "", "configuration `file`")
	cmd.Flags().StringVar(&f.url, "nats", "", "`URL` of the service's NATS server (default: the configuration's, or "+config.DefaultNATSListen+")")
}

// load returns the configuration, which is empty without a file.
func (f *serverFlags) load() (config.Config, error) {
	if f.config == "" {
		return config.Config{}, nil
	}
	return config.Load(f.config)
}

// dial connects to the server at url, or else to the one that c's service uses. Close
// the broker to end the connection.
func dial(c config.Config, url string) (*broker.Broker, *nats.Conn, error) {
	o, err := pipelines.ClientOptions(c.NATS, url)
	if err != nil {
		return nil, nil, err
	}
	b, err := broker.Open(o)
	if errors.Is(err, nats.ErrAuthorization) {
		err = fmt.Errorf("%w; name a configuration with the right nats.user and nats.password in --config", err)
	}
	if err != nil {
		return nil, nil, failed(err)
	}
	nc, err := b.Connect("gridloop-cli", nats.NoEcho())
	if err != nil {
		b.Close()
		return nil, nil, failed(err)
	}
	return b, nc, nil
}

func controlCommand(action wire.Action, short string) *cobra.Command {
	var server serverFlags
	cmd := &cobra.Command{
		Use:     string(action) + " FLEET|PORTFOLIO",
		Short:   short,
		Example: "  gridloop " + string(action) + " ac --config gridloop.yaml",
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 {
				return fmt.Errorf("%s needs the ID of one fleet or portfolio", action)
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			m := wire.Control{Fleet: args[0], Time: time.Now().UTC(), Action: action, By: "command line"}
			c, err := server.load()
			err = cmp.Or(err, m.Validate())
			if err != nil {
				return err
			}
			isPortfolio := c.Portfolio != nil && c.Portfolio.ID == m.Fleet
			isFleet := slices.ContainsFunc(c.Fleets, func(f config.Fleet) bool { return f.ID == m.Fleet })
			if server.config != "" && !isPortfolio && !isFleet {
				return fmt.Errorf("%s has no fleet or portfolio %q", server.config, m.Fleet)
			}
			name := "fleet " + m.Fleet
			if isPortfolio {
				name = m.Fleet
			}
			b, nc, err := dial(c, server.url)
			if errors.Is(err, nats.ErrNoServers) {
				return fmt.Errorf("%w; if the service is running, point to it with --config or --nats", err)
			}
			if err != nil {
				return err
			}
			defer b.Close()
			state, err := control(cmd.Context(), nc, m)
			if err != nil {
				return failed(err)
			}
			fmt.Fprintf(cmd.OutOrStdout(), "%s: %s\n", name, state)
			printNotes(cmd.ErrOrStderr(), notesAfterControl(state))
			return nil
		},
	}
	server.add(cmd)
	return cmd
}

// notesAfterControl says what the state after a pause or a resumption means for the devices.
func notesAfterControl(state wire.FleetState) []string {
	switch state {
	case wire.Tracking, holdingReserve:
		return nil
	case wire.Paused:
		return []string{"the devices run by themselves until it is resumed, even if the service restarts"}
	}
	return []string{"the pause has ended, but no commands are being sent yet; the dashboard says why"}
}

// control publishes m, and waits for a status or an offer that shows that it has taken effect.
func control(ctx context.Context, nc *nats.Conn, m wire.Control) (wire.FleetState, error) {
	ctx, cancel := context.WithTimeout(ctx, confirmTimeout)
	defer cancel()
	reports := make(chan *nats.Msg, 64)
	for _, kind := range []wire.Message{wire.Status{Fleet: m.Fleet}, wire.Offer{Fleet: m.Fleet}} {
		if _, err := nc.ChanSubscribe(kind.Subject(), reports); err != nil {
			return "", err
		}
	}
	js, err := jetstream.New(nc)
	if err != nil {
		return "", err
	}
	if _, err := pipelines.Publish(ctx, js, m); err != nil {
		return "", err
	}
	for {
		select {
		case <-ctx.Done():
			return "", fmt.Errorf("the request is logged, but no fleet or portfolio %q has confirmed it; check the ID, and that the service runs", m.Fleet)
		case msg := <-reports:
			state, ok := reportedState(msg)
			isPaused, shouldBePaused := state == wire.Paused, m.Action == wire.Pause
			if ok && isPaused == shouldBePaused {
				return state, nil
			}
		}
	}
}

// reportedState reads a portfolio's or a regulating fleet's status, or a reserve fleet's offer.
func reportedState(msg *nats.Msg) (wire.FleetState, bool) {
	decoded, _ := wire.Decode(msg.Subject, msg.Data)
	switch m := decoded.(type) {
	case wire.Status:
		return m.State, true
	case wire.Offer:
		if m.Paused {
			return wire.Paused, true
		}
		return holdingReserve, true
	}
	return "", false
}
