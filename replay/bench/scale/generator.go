package scale

import (
	"context"
	"math"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/internal/grid/feederfile"
	"github.com/gridloop/gridloop/replay/bench/usage"
	"github.com/gridloop/gridloop/wire"
)

const (
	// signalPeriod is that of the generator's regulation signal, a sine of full amplitude, in steps.
	signalPeriod = 60
	// graceSteps is how long the generator listens for missing answers after the last step.
	graceSteps = 2
)

// A generator plays every gateway and meter of a plan, and times the service's answers.
type generator struct {
	plan
	nc      *nats.Conn
	flow    *grid.Flow
	sites   []*site
	byFleet map[string]*site
	answers chan answer
	tally   *tally
}

func newGenerator(p plan, m grid.Model) *generator {
	g := &generator{plan: p, flow: grid.NewFlow(m), byFleet: map[string]*site{}, answers: make(chan answer, 2*p.owed())}
	for i := range p.Fleets {
		s := newSite(p, m, i)
		g.sites, g.byFleet[s.feeder.ID] = append(g.sites, s), s
	}
	return g
}

// generate runs a plan. It calls begin at each step's start, and at the last one's end.
func generate(ctx context.Context, p plan, begin func(step int) error) (result, error) {
	m, err := feederfile.Open(string(p.Feeder), p.SourceVoltagePU)
	if err != nil {
		return result{}, err
	}
	g := newGenerator(p, m)
	g.nc, err = nats.Connect(p.URL, nats.NoReconnect())
	if err != nil {
		return result{}, err
	}
	defer g.nc.Close()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	for _, answers := range []wire.Message{wire.Constraint{Feeder: "*"}, wire.Command{Fleet: "*"}, wire.Estimate{Substation: "*"}} {
		if _, err := g.nc.Subscribe(answers.Subject(), func(m *nats.Msg) { g.hear(ctx, m) }); err != nil {
			return result{}, err
		}
	}
	return g.run(ctx, begin)
}

func (g *generator) hear(ctx context.Context, m *nats.Msg) {
	heard := time.Now()
	if message, err := wire.Decode(m.Subject, m.Data); err == nil { // an invalid answer is a missing one
		select {
		case g.answers <- answer{message, heard}:
		case <-ctx.Done():
		}
	}
}

// run keeps to a fixed schedule, so if a step starts late, the delay counts in its time. It prepares
// a step's telemetry once the step before is answered, or three quarters through that one.
func (g *generator) run(ctx context.Context, begin func(step int) error) (result, error) {
	g.tally = newTally(g.plan, time.Now().Add(g.Step/2))
	steps, never := g.WarmUp+g.Steps, func() bool { return false }
	var cpu time.Duration
	for step := range steps {
		start := g.tally.start(step)
		batch, err := g.prepare(step)
		if err == nil {
			err = g.listen(ctx, start, never)
		}
		if step == g.WarmUp {
			cpu = -usage.CPU()
		}
		if err == nil {
			err = begin(step)
		}
		if err == nil {
			err = g.publish(batch)
		}
		if err == nil {
			err = g.listen(ctx, start.Add(g.Step*3/4), func() bool { return g.tally.complete(step) })
		}
		if err != nil {
			return result{}, err
		}
	}
	// Prepare one step more, so that the last step's processor time includes a preparation like the others'.
	_, err := g.prepare(steps)
	if err == nil {
		err = g.listen(ctx, g.tally.start(steps), never)
	}
	cpu += usage.CPU()
	if err == nil {
		err = begin(steps)
	}
	if err == nil {
		err = g.listen(ctx, g.tally.start(steps+graceSteps), func() bool { return g.tally.complete(steps - 1) })
	}
	r := g.tally.result(g.WarmUp, time.Now())
	r.CPU = cpu
	return r, err
}

// advance returns all of a step's telemetry.
func (g *generator) advance(step int) ([]wire.Message, error) {
	at := g.tally.start(step).UTC()
	messages := []wire.Message{wire.Signal{Time: at, Value: math.Sin(2 * math.Pi * float64(step) / signalPeriod)}}
	if g.Tracked && step%signalPeriod == 0 {
		messages = append(messages, wire.Weather{Station: station, Time: at, OutdoorC: outdoorC})
	}
	for _, s := range g.sites {
		telemetry, err := s.advance(g.flow, at)
		if err != nil {
			return nil, err
		}
		messages = append(messages, telemetry...)
	}
	return messages, nil
}

// prepare returns a step's telemetry, encoded and ready to publish.
func (g *generator) prepare(step int) ([]*nats.Msg, error) {
	messages, err := g.advance(step)
	if err != nil {
		return nil, err
	}
	batch := make([]*nats.Msg, len(messages))
	for i, m := range messages {
		payload, err := wire.Encode(m)
		if err != nil {
			return nil, err
		}
		batch[i] = &nats.Msg{Subject: m.Subject(), Data: payload}
	}
	return batch, nil
}

func (g *generator) publish(batch []*nats.Msg) error {
	for _, m := range batch {
		if err := g.nc.PublishMsg(m); err != nil {
			return err
		}
	}
	return nil
}

func (g *generator) take(a answer) {
	g.tally.note(a)
	if c, ok := a.message.(wire.Command); ok && a.heard.Before(c.Expires) && g.byFleet[c.Fleet] != nil {
		g.byFleet[c.Fleet].obey(c)
	}
}

// listen takes in answers until a deadline, or until it has enough.
func (g *generator) listen(ctx context.Context, deadline time.Time, enough func() bool) error {
	timeout := time.After(time.Until(deadline))
	for !enough() {
		select {
		case a := <-g.answers:
			g.take(a)
		case <-timeout:
			return nil
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
	return nil
}
