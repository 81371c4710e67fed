package gateway

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math/bits"
	"slices"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/gridloop/gridloop/wire"
)

// Runner serves a [Gateway] on NATS, by the wall clock. The zero value connects to nats.DefaultURL.
type Runner struct {
	// URL names the server, or several with commas between them.
	URL string
	// NATS holds further options of the connection, such as a login or TLS.
	NATS []nats.Option
	// Conn, if set, is used in place of URL and NATS, and is left open. It should reconnect for ever,
	// and buffer nothing meanwhile.
	Conn *nats.Conn
	// BeforeStep, if set, is called before each step. It may add and remove the gateway's members.
	BeforeStep func()
	// AfterStep, if set, is called after each step with the devices that failed to answer or refused
	// a write, and with the reason if a message was dropped.
	AfterStep func(faults []Fault, dropped error)
	// Logger is told of failing devices and of dropped messages. The default is slog.Default.
	Logger *slog.Logger
}

// Run publishes the devices' readings each step and hands them the commands, until ctx ends. It
// publishes flexibility too if the devices have buses. While the server is away it keeps trying,
// and the devices go on by their own policies. It returns an error only if the connection can't
// be set up or is closed for good, as after a refused login.
//
// Each device is called from a goroutine of its own, one call at a time, so its methods may wait for the
// hardware. A step's reading waits up to a quarter of a step for them. A later answer counts in the next
// step, and that device isn't waited for until it is quick again. Run doesn't wait for a call that is under
// way when it returns.
//
// Nothing but BeforeStep and AfterStep may use g or its members while Run does.
func (r Runner) Run(ctx context.Context, g *Gateway) error {
	log := cmp.Or(r.Logger, slog.Default()).With("fleet", g.options.Fleet)
	nc := r.Conn
	if nc == nil {
		var err error
		nc, err = r.connect(g.options.Step, log)
		if err != nil {
			return fmt.Errorf("gateway: connecting to NATS: %w", err)
		}
		defer nc.Close()
	}
	commands := make(chan *nats.Msg, 64)
	subscription, err := nc.ChanSubscribe(wire.Command{Fleet: g.options.Fleet}.Subject(), commands)
	if err != nil {
		return fmt.Errorf("gateway: subscribing to commands: %w", err)
	}
	defer func() { _ = subscription.Unsubscribe() }() // fails only if the connection has closed

	s := session{runner: r, gateway: g, nc: nc, log: log}
	defer s.workers.stop()
	ticker := time.NewTicker(g.options.Step)
	defer ticker.Stop()
	s.step()
	for !nc.IsClosed() {
		select {
		case <-ctx.Done():
			return nil
		case msg := <-commands:
			if err := s.obey(msg); err != nil {
				s.droppedCommands++
				s.logDroppedCommand(msg.Subject, err)
			}
		case <-ticker.C:
			s.step()
		}
	}
	return fmt.Errorf("gateway: %w", cmp.Or(nc.LastError(), nats.ErrConnectionClosed))
}

func (r Runner) connect(step time.Duration, log *slog.Logger) (*nats.Conn, error) {
	return nats.Connect(r.URL, append([]nats.Option{
		nats.RetryOnFailedConnect(true),
		nats.MaxReconnects(-1), // the default gives up after 60 tries
		nats.ReconnectWait(step),
		nats.ReconnectBufSize(-1), // a buffered reading would arrive late
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { log.Warn("NATS error", "cause", err) }),
	}, r.NATS...)...)
}

// session is the state of one Run.
type session struct {
	runner  Runner
	gateway *Gateway
	nc      *nats.Conn
	log     *slog.Logger
	workers workers
	// droppedCommands counts those that were invalid, repeated or expired.
	droppedCommands int
	// loggedFaults and loggedDrop are what was last logged, so that a lasting trouble is logged once.
	loggedFaults int
	loggedDrop   string
}

// step reads the devices, publishes the sums, and lets the policies act on the readings.
func (s *session) step() {
	g := s.gateway
	if s.runner.BeforeStep != nil {
		s.runner.BeforeStep()
	}
	s.workers.match(g)
	refusals := s.workers.poll(time.Now().UTC(), g.options.Step/4)
	now := time.Now().UTC()
	report := g.Read(now)
	// Only a car park can be empty. Any other fleet without devices has yet to find them.
	awaitsDevices := !g.options.Vehicles && len(g.members()) == 0
	silent := report.Blind || awaitsDevices

	var dropped error // the first cause
	for _, visit := range report.Visits {
		dropped = cmp.Or(dropped, s.publish(visit))
	}
	if !silent {
		dropped = cmp.Or(dropped, s.publish(report.Power))
	}
	if g.onFeeder() && !silent {
		dropped = cmp.Or(dropped, s.publish(g.Flexibility(now)))
	}
	refusals = append(refusals, g.Act(now)...) // a worker takes every write, and reports a refusal at the next poll

	faults := slices.Concat(report.Faults, refusals)
	s.logFaults(faults)
	s.logDropped(dropped)
	if s.runner.AfterStep != nil {
		s.runner.AfterStep(faults, dropped)
	}
}

func (s *session) obey(msg *nats.Msg) error {
	m, err := wire.Decode(msg.Subject, msg.Data)
	if err != nil {
		return err
	}
	c, ok := m.(wire.Command)
	if !ok {
		return errors.New("the subject carries no commands")
	}
	now := time.Now().UTC()
	if err := s.gateway.Accept(now, c); err != nil {
		return err
	}
	s.gateway.Act(now)
	s.log.Debug("followed a command", "seq", c.Seq, "u", c.U)
	return nil
}

func (s *session) publish(m wire.Message) error {
	payload, err := wire.Encode(m)
	if err != nil {
		return err
	}
	if !s.nc.IsConnected() {
		return errors.New("not connected to NATS")
	}
	if err := s.nc.Publish(m.Subject(), payload); err != nil {
		return fmt.Errorf("%s: %w", m.Subject(), err)
	}
	return nil
}

// logDroppedCommand logs the first drops, and then ever fewer, so that a flood doesn't fill the log.
func (s *session) logDroppedCommand(subject string, err error) {
	const loggedInFull = 100
	n := s.droppedCommands
	if n <= loggedInFull || bits.OnesCount(uint(n)) == 1 {
		s.log.Warn("dropped a command", "subject", subject, "cause", err, "dropped_so_far", n)
	}
}

func (s *session) logFaults(faults []Fault) {
	switch len(faults) {
	case s.loggedFaults:
	case 0:
		s.log.Info("no device is failing any more")
	default:
		s.log.Warn("devices are failing", "faults", len(faults), "first", faults[0].Error())
	}
	s.loggedFaults = len(faults)
}

func (s *session) logDropped(err error) {
	cause := ""
	if err != nil {
		cause = err.Error()
	}
	switch cause {
	case s.loggedDrop:
	case "":
		s.log.Info("no messages are being dropped any more")
	default:
		s.log.Warn("dropping messages", "cause", cause)
	}
	s.loggedDrop = cause
}
