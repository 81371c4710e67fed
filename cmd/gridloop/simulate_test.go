package main

import (
	"testing"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/wire"
)

func TestSimulationCommandsNoRealGateway(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, "sim.yaml", active+anyPort+"http: {listen: 127.0.0.1:0}\nfleets: [{id: ac, count: 50, warm_up: 2m}]")
	s := startService(t, "--simulate", "--speed", "50", "--config", "sim.yaml")
	everything := connect(t, s.nats)
	gateway := listen(t, connect(t, s.nats).nc, "gridloop.command.ac")

	js := must.Get(jetstream.New(connect(t, s.nats).nc, jetstream.WithDefaultTimeout(must.Patience)))(t)
	log := must.Get(js.Stream(t.Context(), wire.Aggregator.Stream()))(t)
	must.Eventually(t, "the simulated fleet is commanded", func() bool {
		_, err := log.GetLastMsgForSubject(t.Context(), "gridloop.command.ac")
		return err == nil
	})
	statuses := everything.count("status.ac")
	must.Eventually(t, "more steps have passed", func() bool { return everything.count("status.ac") > statuses+10 })
	if n := gateway.count("command.ac") + everything.count("command.ac"); n > 0 {
		t.Errorf("outside clients heard %d commands", n)
	}
	succeed(t, "record", "--nats", s.nats, "--out", "run.rec")
	succeed(t, "replay", "--recording", "run.rec", "--verify")
}

func TestActiveSimulationRefusesAnExistingServer(t *testing.T) {
	file := smallest(t, active+"nats: {url: '"+open(t, existingServer(t)).URL()+"'}")
	refused(t, exitUsage, "could command real devices", "run", "--simulate", file)
}

func TestFeedGivesWayToAnyRealGateway(t *testing.T) {
	smallest(t, active+anyPort)
	write(t, "gridloop.yaml", read(t, "gridloop.yaml")+"  - {id: real, count: 10}\n")
	write(t, "feed.yaml", "fleets: [{id: ac, count: 1000, warm_up: 1m}]")
	write(t, "signal.csv", sine(0.8, 0))
	s := startService(t, "--config", "gridloop.yaml")
	c := connect(t, s.nats)
	feed := []string{"replay", "--config", "feed.yaml", "--signal", "signal.csv", "--feed", s.nats}

	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		refused(t, exitFailure, "fleet.real.power already has a source", feed...)
	}()
	must.Eventually(t, "the feed is under way", func() bool { return c.count("signal.regulation") > 0 })
	c.send("fleet.real.power", `"power_kw":20`)
	<-stopped

	// The gateway is silent now, but its reading is still fresh.
	write(t, "feed.yaml", read(t, "feed.yaml")+"\ntelemetry: {stale_after: 1h}")
	refused(t, exitFailure, "fleet.real.power already has a source", feed...)
}
