package spoiltest

import (
	"context"
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/examples"
	"github.com/gridloop/gridloop/handlers"
	"github.com/gridloop/gridloop/pipelines"
	"github.com/gridloop/gridloop/replay"
	"github.com/gridloop/gridloop/replay/report"
	"github.com/gridloop/gridloop/wire"
)

// example returns an example's scenario, made cheap to run: a short warm-up, few samples for its
// constraint sets, and packets often enough to be spoiled.
func example(t *testing.T, name string, world config.World, length time.Duration) *replay.Scenario {
	t.Helper()
	text, _ := examples.Text(name)
	c, err := config.Parse(name+".yaml", text)
	if err != nil {
		t.Fatal(err)
	}
	c.Seed, c.Signal.Duration, c.Simulation.World = *seed, length, world
	for i := range c.Feeders {
		c.Feeders[i].Samples = 100
	}
	for i := range c.Fleets {
		f := &c.Fleets[i]
		if f.Regulates() && f.Kind == config.Thermostat {
			f.WarmUp = 7 * time.Minute
		}
		if f.Estimates() {
			f.Substations.Simulation.PacketEvery = 3 * time.Minute
		}
	}
	s, err := replay.Load(c)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// A shot is a spoiling of one message: the first on its subject, from a time on, that has the field.
type shot struct {
	spoiling
	subject string
	at      time.Time
	pick    int
}

// A share is the true power of the devices that serve one award, and that award.
type share struct{ powerKW, awardKW float64 }

type row struct {
	time   time.Time
	shares []share
}

// run is one replay through the direct pipeline, in which some messages are spoiled on their way.
type run struct {
	replay.Unobserved
	config config.Config
	direct *pipelines.Direct
	routes map[string][]*handlers.Unit
	shots  []shot // those still to come
	// alter, if set, changes what the meters measure, and watch is shown each measurement.
	alter func(wire.Message) wire.Message
	watch func(now time.Time, m wire.Message)
	// until ends the run early, if it is set.
	until time.Time
	stop  func()

	now      time.Time
	previous map[string]wire.Message
	rows     []row
	alerts   []wire.Alert
	events   []wire.Event
	rejected []wire.Rejected
}

// play runs the scenario with the handlers of c.
func (r *run) play(t *testing.T, s *replay.Scenario, c config.Config) *run {
	t.Helper()
	units := pipelines.Units(c, s.Networks)
	r.config, r.direct, r.routes, r.previous = c, pipelines.NewDirect(units), handlers.Routes(units), map[string]wire.Message{}
	r.shots = slices.Clone(r.shots)
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	r.stop = stop
	if err := s.Drive(ctx, r, r); err != nil && !errors.Is(err, context.Canceled) {
		t.Fatal(err)
	}
	return r
}

// Exchange implements replay.Pipeline.
func (r *run) Exchange(ctx context.Context, in ...wire.Message) ([]wire.Message, error) {
	in = slices.Clone(in)
	payloads := map[int][]byte{}
	for _, m := range in {
		if m.When().After(r.now) {
			r.now = m.When()
		}
	}
	for i, m := range in {
		if r.alter != nil {
			in[i] = r.alter(m)
		}
		if r.watch != nil && streamOf(m) != "" {
			r.watch(r.now, in[i])
		}
		if payload := r.shoot(in[i]); payload != nil {
			payloads[i] = payload
		}
	}
	out, err := r.deliver(ctx, in, payloads)
	for _, m := range out {
		switch m := m.(type) {
		case wire.Rejected:
			r.rejected = append(r.rejected, m)
		case wire.Event:
			r.events = append(r.events, m)
		}
	}
	return out, err
}

// shoot returns the spoiled payload that takes a message's place, or nil.
func (r *run) shoot(m wire.Message) []byte {
	if len(r.shots) == 0 {
		return nil
	}
	subject := m.Subject()
	previous := r.previous[subject]
	r.previous[subject] = m
	for i, s := range r.shots {
		if s.subject != subject || r.now.Before(s.at) {
			continue
		}
		if payload := s.apply(m, previous, s.pick); payload != nil {
			r.shots = slices.Delete(r.shots, i, i+1)
			return payload
		}
	}
	return nil
}

// deliver is the direct pipeline's exchange, but the units decode the messages that have a payload.
func (r *run) deliver(ctx context.Context, in []wire.Message, payloads map[int][]byte) ([]wire.Message, error) {
	if len(payloads) == 0 {
		return r.direct.Exchange(ctx, in...)
	}
	var answers []wire.Message
	for i, m := range in {
		for _, u := range r.routes[m.Subject()] {
			if payload := payloads[i]; payload != nil {
				answers = append(answers, u.Consume(handlers.Entry{Subject: m.Subject(), Payload: payload})...)
			} else {
				answers = append(answers, u.Deliver(m)...)
			}
		}
	}
	caused, err := r.direct.Exchange(ctx, answers...)
	return append(answers, caused...), err
}

// Add implements replay.Observer. The regulating fleets serve one award together, and each reserve its own.
func (r *run) Add(s report.Step) error {
	shares := []share{{s.TruePowerKW, s.CapacityKW}}
	for i, f := range r.config.Fleets {
		if f.Reserve != nil {
			shares = append(shares, share{s.Fleets[i].StartKW, max(f.Reserve.ShedKW, f.Reserve.AbsorbKW)})
		}
	}
	r.rows = append(r.rows, row{s.Time, shares})
	if !r.until.IsZero() && !s.Time.Before(r.until) {
		r.stop()
	}
	return nil
}

// AddAlert implements replay.Observer.
func (r *run) AddAlert(a wire.Alert) { r.alerts = append(r.alerts, a) }
