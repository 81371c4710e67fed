package bench

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"log/slog"
	"math"
	"os"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/standin/chargers"
	"github.com/gridloop/gridloop/pipelines/service"
	"github.com/gridloop/gridloop/replay/bench/usage"
	"github.com/gridloop/gridloop/replay/experiment"
	"github.com/gridloop/gridloop/replay/signal"
	"github.com/gridloop/gridloop/wire"
)

const (
	gatewayChargers = 5000
	// gatewaySteps is long enough for each charger to report, and to take a limit, twice.
	gatewaySteps, mostGatewaySteps = 60, 10_000
	// joinTimeout is how long the chargers may take to connect, and the fleet to start tracking.
	joinTimeout = 3 * time.Minute

	ratedKW      = 7.4
	garageID     = "garage"
	garageConfig = `
mode: active
nats: {listen: "127.0.0.1:0"}
http: {listen: "127.0.0.1:0"}
fleets: [{id: garage, kind: ev, count: %d, rated_kw: %g, capacity_fraction: 0.25, baseline_period: 1m}]
gateway: {ocpp: {listen: "127.0.0.1:0", fleet: garage}}`
)

// Gateway runs the service and its gateway by the wall clock, with stand-in chargers that each
// have a socket on loopback, and counts the steps that are missed.
func Gateway(ctx context.Context, in experiment.Inputs) (t experiment.Table, err error) {
	sizes, err := in.FleetSizes(gatewayChargers)
	if err != nil {
		return t, err
	}
	if in.Steps < 0 || in.Steps > mostGatewaySteps {
		return t, &experiment.InputError{Cause: fmt.Sprintf("--steps must be from 1 to %d", mostGatewaySteps)}
	}
	dir, err := os.MkdirTemp("", "gridloop-bench-")
	if err != nil {
		return t, err
	}
	defer os.RemoveAll(dir)
	g := &garage{in: in, chargers: sizes[0], steps: cmp.Or(in.Steps, gatewaySteps)}
	c, err := config.Parse("the benchmark", fmt.Appendf(nil, garageConfig, g.chargers, ratedKW))
	if err != nil {
		return t, err
	}
	c.DataDir = config.Path(dir)

	s, err := service.Start(ctx, service.Options{Config: c, Logger: slog.New(slog.DiscardHandler)})
	if err != nil {
		return t, err
	}
	defer s.Close()
	g.nc, err = s.Broker.Connect("bench")
	if err != nil {
		return t, err
	}
	return g.measure(ctx, s.GatewayAddresses()[0].Address)
}

// A garage is one run of the gateway benchmark. It sends the signal, and watches the fleet's messages.
type garage struct {
	in              experiment.Inputs
	chargers, steps int
	tally           chargers.Tally
	nc              *nats.Conn
	heard           chan *nats.Msg
	// signal yields the samples, which are sent once signalling is true.
	signal     func() (signal.Sample, error, bool)
	signalling bool
}

// A gatewayStep is what came of one step. It runs from one reading of the gateway's to the next.
type gatewayStep struct {
	length time.Duration
	// vehicles is how many the reading at its end counts.
	vehicles int
	// commanded is whether the fleet had a command in it.
	commanded bool
	// status is the fleet's latest in it.
	status wire.Status
}

// missed reports whether the step lacks a vehicle or its command, or ran over by half.
func (s gatewayStep) missed(chargers int) bool {
	return s.vehicles < chargers || !s.commanded || s.length > config.DefaultStep*3/2
}

func (g *garage) measure(ctx context.Context, url string) (t experiment.Table, err error) {
	g.heard = make(chan *nats.Msg, 64)
	for _, m := range []wire.Message{wire.FleetPower{Fleet: garageID}, wire.Command{Fleet: garageID}, wire.Status{Fleet: garageID}} {
		if _, err := g.nc.ChanSubscribe(m.Subject(), g.heard); err != nil {
			return t, err
		}
	}
	var endSignal func()
	g.signal, endSignal = iter.Pull2(g.in.Signal.Samples)
	defer endSignal()
	var standIns sync.WaitGroup
	defer standIns.Wait()
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	standIns.Go(func() {
		_ = chargers.Run(ctx, chargers.Options{URL: url, Count: g.chargers, RatedKW: ratedKW, Seed: g.in.Seed, Tally: &g.tally}) // the options are valid
	})
	if err := g.awaitChargers(ctx); err != nil {
		return t, err
	}

	peakMB := usage.WatchResident()
	cpu, profiles := usage.CPU(), g.tally.Profiles.Load()
	var errorsPct []float64 // of the chargers' true power, against the capacity
	missed, longest := 0, time.Duration(0)
	for i := 0; i < g.steps && err == nil; i++ {
		var s gatewayStep
		s, err = g.step(ctx)
		if s.missed(g.chargers) {
			missed++
		}
		longest = max(longest, s.length)
		if s.status.CapacityKW > 0 {
			errorsPct = append(errorsPct, 100*math.Abs(float64(g.tally.Watts.Load())/1000-s.status.TargetKW)/s.status.CapacityKW)
		}
		if g.in.Progress != nil {
			g.in.Progress(i+1, g.steps)
		}
	}
	name := fmt.Sprintf("%d chargers", g.chargers)
	t.Add(name, "steps", float64(g.steps))
	t.Add(name, "missed_steps", float64(missed))
	t.Add(name, "longest_step_s", longest.Seconds())
	t.Add(name, "dropped_sockets", float64(g.tally.Dropped.Load()))
	t.Add(name, "profiles", float64(g.tally.Profiles.Load()-profiles))
	if len(errorsPct) > 0 {
		t.Add(name, "median_error_pct_of_capacity", experiment.Quantile(0.5, errorsPct))
	}
	t.Add(name, "cpu_s_per_step", (usage.CPU()-cpu).Seconds()/float64(g.steps))
	t.Add(name, "rss_mb", peakMB())
	t.Notef("gateway: a step of %v is missed if it has no command, if its reading lacks a vehicle, or if that comes half a step late. "+
		"The CPU time and the memory include the stand-in chargers and NATS.", config.DefaultStep)
	return t, err
}

// awaitChargers waits until the fleet has every vehicle, and has declared a baseline for them all. It
// then starts the signal, and waits for the first command.
func (g *garage) awaitChargers(ctx context.Context) error {
	giveUp := time.Now().Add(joinTimeout)
	for {
		s, err := g.step(ctx)
		switch {
		case err != nil || s.commanded:
			return err
		case time.Now().After(giveUp):
			return fmt.Errorf("after %v the gateway has %d of %d chargers, or they have no command; each needs two open files in this process",
				joinTimeout, s.vehicles, g.chargers)
		}
		declaredForAll := s.status.BaselineKW > 0.45*ratedKW*float64(g.chargers) // it is half their rating
		g.signalling = g.signalling || s.vehicles == g.chargers && declaredForAll
	}
}

func (g *garage) sendSignal() error {
	next, err, _ := g.signal() // after its end the value is 0
	if err != nil {
		return err
	}
	sample := wire.Signal{Time: time.Now().UTC(), Value: next.Value}
	payload, err := wire.Encode(sample)
	if err != nil {
		return err
	}
	return g.nc.Publish(sample.Subject(), payload)
}

// step sends a sample of the signal, and listens until the next reading or for three steps.
func (g *garage) step(ctx context.Context) (s gatewayStep, err error) {
	began := time.Now()
	if g.signalling {
		if err := g.sendSignal(); err != nil {
			return s, err
		}
	}
	timeout := time.After(3 * config.DefaultStep)
	for {
		select {
		case <-ctx.Done():
			return s, ctx.Err()
		case <-timeout:
			s.length = time.Since(began)
			return s, nil
		case msg := <-g.heard:
			m, err := wire.Decode(msg.Subject, msg.Data)
			if err != nil {
				return s, err
			}
			switch m := m.(type) {
			case wire.Command:
				s.commanded = true
			case wire.Status:
				s.status = m
			case wire.FleetPower:
				s.length, s.vehicles = time.Since(began), m.Vehicles.Flexible+m.Vehicles.Urgent
				return s, nil
			}
		}
	}
}
