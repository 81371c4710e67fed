package replay

import (
	"context"
	"errors"
	"log/slog"
	"maps"
	"slices"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/timeline"
	"github.com/gridloop/gridloop/internal/wait"
	"github.com/gridloop/gridloop/pipelines"
	"github.com/gridloop/gridloop/replay/signal"
	"github.com/gridloop/gridloop/wire"
)

const (
	// answerWait is how long a step waits for the service. Its devices then go on
	// without a command, as real ones would.
	answerWait = 900 * time.Millisecond
	// maxMissedAnswers is how many answers in a row may fail to come on a subject before the feed stops
	// waiting for them.
	maxMissedAnswers = 3
)

// Feed is a Pipeline that sends the simulated telemetry to a running service over NATS, as a gateway would.
type Feed struct {
	config config.Config
	js     jetstream.JetStream
	log    *slog.Logger
	inbox  chan *nats.Msg

	speed  float64
	origin time.Time // of the signal
	// warmUpEnded is the time by the wall clock at which a paced feed came to the signal's first step.
	warmUpEnded time.Time
	// missed counts, by subject, the answers in a row that did not come in time.
	missed  map[string]int
	running map[string]wire.Score // the open period of each fleet and rule
	// down is whether the last message could not be published.
	down   bool
	shadow bool // whether the service has said that it is in shadow mode
}

// NewFeed returns the scenario moved to the present, and a feed that plays it to the
// service on nc, which must have nats.NoEcho. Speed is a multiple of real time, or 0
// for as fast as the service answers. The warm-up runs at once, in the past.
func (s *Scenario) NewFeed(ctx context.Context, nc *nats.Conn, speed float64, log *slog.Logger) (*Scenario, *Feed, error) {
	js, err := jetstream.New(nc)
	if err != nil {
		return nil, nil, err
	}
	if who, _ := pipelines.Presence(ctx, nc); who != pipelines.PurposeLive && who != pipelines.PurposeWorker {
		return nil, nil, errors.New("no gridloop service is running on that NATS server")
	}
	stream, err := js.Stream(ctx, wire.Aggregator.Stream())
	if err != nil {
		return nil, nil, err
	}
	now := s.movedTo(time.Now().UTC().Truncate(config.DefaultStep))
	// The warm-up is skipped if the service has readings of every fleet, since it would refuse older ones.
	now.warmedUp = !slices.ContainsFunc(s.Config.Fleets, func(f config.Fleet) bool {
		_, ok := pipelines.Last[wire.FleetPower](ctx, stream, wire.FleetPower{Fleet: f.ID}.Subject())
		return !ok
	})
	f := &Feed{
		config: s.Config, js: js, log: log, inbox: make(chan *nats.Msg, 1<<14),
		speed: speed, origin: now.Start, missed: map[string]int{}, running: map[string]wire.Score{},
	}
	if _, err := nc.ChanSubscribe("gridloop.>", f.inbox); err != nil {
		return nil, nil, err
	}
	return now, f, nc.Flush()
}

// Pace waits until the step at t is due.
func (f *Feed) Pace(ctx context.Context, t time.Time) {
	if f.speed == 0 || t.Before(f.origin) {
		return
	}
	if f.warmUpEnded.IsZero() {
		f.warmUpEnded = time.Now()
	}
	due := f.origin.Add(time.Duration(float64(t.Sub(f.origin)) / f.speed))
	_ = wait.For(ctx, time.Until(due)) // the driver sees for itself that ctx has ended
}

// missedInWarmUp reports whether a sample's step went by while the warm-up was being played, which can take many
// seconds. Such steps are played without their samples, as more warm-up, so that the service's first sample is
// on time.
func (f *Feed) missedInWarmUp(m wire.Signal) bool {
	return m.Time.Before(f.warmUpEnded.Add(-config.DefaultStep))
}

// Exchange implements Pipeline. It leaves out ticks and awards, since the service has its own clock and
// awards. If the service can't be reached, that is logged and the simulation goes on without commands.
func (f *Feed) Exchange(ctx context.Context, in ...wire.Message) ([]wire.Message, error) {
	awaited := map[string]time.Time{}
	for _, m := range in {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		switch m := m.(type) {
		case wire.Run:
			if m.Event == wire.RunEnd {
				return f.closeScores(), nil
			}
		case wire.Tick, wire.Award:
		case wire.Signal:
			if !f.missedInWarmUp(m) && f.publish(ctx, m) {
				f.expect(awaited, m)
			}
		default:
			if f.publish(ctx, m) {
				f.expect(awaited, m)
			}
		}
	}
	return f.collect(awaited), nil
}

func (f *Feed) publish(ctx context.Context, m wire.Message) bool {
	ctx, cancel := context.WithTimeout(ctx, answerWait)
	defer cancel()
	payload, err := wire.Encode(m)
	if err == nil {
		marked := &nats.Msg{Subject: m.Subject(), Data: payload, Header: nats.Header{simulatedHeader: {"true"}}}
		_, err = f.js.PublishMsg(ctx, marked, jetstream.WithRetryAttempts(0))
	}
	if err != nil && !f.down {
		f.log.Warn("simulated telemetry is being lost", "error", err)
	}
	f.down = err != nil
	return err == nil
}

// expect adds to awaited the subjects on which m should be answered, each with the time that its answer should
// carry.
func (f *Feed) expect(awaited map[string]time.Time, m wire.Message) {
	for _, fleet := range f.config.Fleets {
		subject := ""
		switch m := m.(type) {
		case wire.Signal:
			if fleet.Regulates() {
				subject = wire.Status{Fleet: fleet.ID}.Subject()
			}
		case wire.Frequency:
			if !fleet.Regulates() {
				subject = wire.Response{Fleet: fleet.ID}.Subject()
			}
		case wire.DeviceStates:
			// The first states of a control period are answered with settings.
			if r := fleet.Reserve; r != nil && slices.Contains(fleet.SubstationIDs(), m.Substation) {
				if start := m.Time.Truncate(r.Period); m.Time.Sub(start) < r.Sample {
					f.await(awaited, wire.Triggers{Substation: m.Substation}.Subject(), start)
				}
			}
		case wire.SubstationPower:
			subject = wire.Estimate{Substation: m.Substation}.Subject()
		case wire.Flexibility:
			// The service withholds a set that has expired by the clock, as those of the warm-up have.
			expired := time.Since(m.Time) > timeline.ConstraintLife(f.config.StepOrDefault())
			if m.Fleet == fleet.ID && f.config.CoordinationOf(fleet).Constrains() && !expired {
				subject = wire.Constraint{Feeder: fleet.Feeder}.Subject()
			}
		case wire.Status:
			// Without a gate the command comes before the status.
			if m.Fleet == fleet.ID && m.State == wire.Tracking && !m.Shadow && f.config.CoordinationOf(fleet).Gates() {
				subject = wire.Command{Fleet: fleet.ID}.Subject()
			}
		}
		f.await(awaited, subject, m.When())
	}
}

func (f *Feed) await(awaited map[string]time.Time, subject string, dated time.Time) {
	if subject != "" && f.missed[subject] < maxMissedAnswers {
		awaited[subject] = dated
	}
}

// longestWait returns how long to wait for some answers. That is usually answerWait. A feed that runs ahead of
// the wall clock waits until after the service's own deadline for the step, at which the service stops waiting
// for a constraint set. If the feed moved on sooner, a fleet that once lacked a set would answer every later
// sample a step late, and each step would take the whole wait.
func (f *Feed) longestWait(awaited map[string]time.Time) time.Duration {
	realTime := f.speed > 0 && f.speed <= 1
	for _, dated := range awaited {
		if !realTime && dated.After(time.Now()) {
			return answerWait + min(f.config.StepOrDefault(), config.DefaultStep) + time.Second
		}
	}
	return answerWait
}

// collect returns what has arrived once the awaited answers have, or their time is up.
func (f *Feed) collect(awaited map[string]time.Time) []wire.Message {
	var out []wire.Message
	heard := map[string]time.Time{}
	timeout := time.After(f.longestWait(awaited))
	for len(awaited) > 0 || len(f.inbox) > 0 {
		select {
		case <-timeout:
			for subject := range awaited {
				f.missed[subject]++
			}
			return out
		case msg := <-f.inbox:
			m, err := wire.Decode(msg.Subject, msg.Data)
			if err != nil {
				continue
			}
			switch m := m.(type) {
			case wire.Score:
				if !m.Final {
					f.running[m.Fleet+" "+m.Rule] = m
				}
			case wire.Status:
				f.shadow = f.shadow || m.Shadow
				f.expect(awaited, m)
			case wire.Offer:
				f.shadow = f.shadow || m.Shadow
			}
			out, heard[msg.Subject] = append(out, m), m.When()
			delete(f.missed, msg.Subject)
			maps.DeleteFunc(awaited, func(subject string, t time.Time) bool { return !heard[subject].Before(t) })
		}
	}
	return out
}

// closeScores returns the latest score of each open period, marked as final for the report. The service
// doesn't close them itself, because it goes on running.
func (f *Feed) closeScores() []wire.Message {
	var out []wire.Message
	for _, key := range slices.Sorted(maps.Keys(f.running)) {
		s := f.running[key]
		s.Final = true
		out = append(out, s)
	}
	clear(f.running)
	return out
}

// movedTo returns the scenario with its signal and weather moved to begin at start.
func (s *Scenario) movedTo(start time.Time) *Scenario {
	shift := start.Sub(s.Start)
	moved := *s
	moved.Start, moved.End = start, s.End.Add(shift)
	moved.midnight = s.midnight.Add(shift)
	if s.sunshine != nil {
		moved.sunshine = func(t time.Time) (float64, bool) { return s.sunshine(t.Add(-shift)) }
	}
	moved.Weather = func(t time.Time) float64 { return s.Weather(t.Add(-shift)) }
	moved.Samples = func(yield func(signal.Sample, error) bool) {
		for sample, err := range s.Samples {
			sample.Time = sample.Time.Add(shift)
			if !yield(sample, err) {
				return
			}
		}
	}
	return &moved
}

// Endless returns the scenario with its signal repeated for ever, along with its recorded frequency if it has
// one.
func (s *Scenario) Endless() *Scenario {
	endless := *s
	length := s.length()
	if s.trace != nil {
		endless.trace = func(elapsed time.Duration) float64 { return s.trace(min(elapsed, elapsed%length)) }
	}
	endless.Samples = func(yield func(signal.Sample, error) bool) {
		for start := s.Start; ; start = start.Add(length) {
			for sample, err := range s.movedTo(start).Samples {
				if !yield(sample, err) {
					return
				}
			}
		}
	}
	return &endless
}
