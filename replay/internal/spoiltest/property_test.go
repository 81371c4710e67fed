package spoiltest

import (
	"flag"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/examples"
	"github.com/gridloop/gridloop/internal/doubt"
	"github.com/gridloop/gridloop/internal/random"
	"github.com/gridloop/gridloop/replay"
	"github.com/gridloop/gridloop/wire"
)

var (
	sweep = flag.Bool("sweep", false, "try every spoiling of every field, and watch clean telemetry for longer")
	only  = flag.String("only", "", "try only the spoilings whose names match this regular expression")
	seed  = flag.Uint64("seed", 1, "the seed of the worlds and of the sample of spoilings")
)

const (
	// mostShare is the share of its award by which a spoiling may move a fleet.
	mostShare = 0.25
	// length is that of a run, and stepsApart the least distance between two spoilings in it.
	length     = 20 * time.Minute
	stepsApart = 10
	// aftermath is how long a spoiling that is tried alone is watched.
	aftermath = 3 * time.Minute
)

// trial sets spoiled runs of a scenario against the unspoiled one.
type trial struct {
	*testing.T
	scenario *replay.Scenario
	config   config.Config
	clean    *run
	survey   *survey
}

func newTrial(t *testing.T, s *replay.Scenario, c config.Config) *trial {
	t.Helper()
	survey := newSurvey()
	return &trial{t, s, c, (&run{watch: survey.watch}).play(t, s, c), survey}
}

// spoilings returns those that match a pattern, in a seeded order.
func (t *trial) spoilings(pattern string) []spoiling {
	wanted := regexp.MustCompile(pattern)
	list := slices.DeleteFunc(slices.Clone(t.survey.spoilings), func(s spoiling) bool { return !wanted.MatchString(s.String()) })
	random.New(*seed, "order").Shuffle(len(list), func(i, j int) { list[i], list[j] = list[j], list[i] })
	return list
}

// try plays one run with as many of the spoilings as fit. It returns the harm that any of them does,
// and those that did not fit. Spoilings add up in a run, so each that is followed by harm is tried again alone.
func (t *trial) try(spoilings []spoiling) (harms []string, rest []spoiling) {
	s, apart := t.scenario, stepsApart*t.config.Step
	shots, rest := t.survey.plan(random.New(*seed, "cells"), spoilings, s.Start.Add(apart), s.End.Add(-apart), apart)
	if len(shots) == 0 {
		t.Fatalf("no message has the fields of %v", spoilings)
	}
	together := t.play(shots...)
	for _, shot := range shots {
		from, to := shot.at, shot.at.Add(apart)
		if from.Before(s.Start) {
			from, to = s.Start, s.Start.Add(apart)
		}
		if t.harm(together, from, to) == "" {
			continue
		}
		if harm := t.harm(t.play(shot), from, to.Add(aftermath)); harm != "" {
			harms = append(harms, fmt.Sprintf("%v, at %v: %s", shot.spoiling, shot.at.Sub(s.Start), harm))
		}
	}
	if harm := t.harm(together, s.Start, s.End); harm != "" && len(harms) == 0 {
		t.Logf("no spoiling does harm alone, but after %d together %s", len(shots), harm)
	}
	return harms, rest
}

// play runs until the aftermath of the last shot.
func (t *trial) play(shots ...shot) *run {
	last := t.scenario.Start
	for _, s := range shots {
		if s.at.After(last) {
			last = s.at
		}
	}
	r := (&run{shots: shots, until: last.Add(stepsApart*t.config.Step + aftermath)}).play(t.T, t.scenario, t.config)
	if len(shots) == 1 && len(r.shots) > 0 {
		t.Errorf("%v found no message to spoil", shots[0].spoiling)
	}
	return r
}

// harm describes the worst that a spoiled run shows between two times, or is empty if that is allowed.
func (t *trial) harm(spoiled *run, from, to time.Time) (harm string) {
	within := func(at time.Time) bool { return !at.Before(from) && at.Before(to) && at.Before(spoiled.now) }
	worst := mostShare
	for i, row := range spoiled.rows {
		for j, want := range t.clean.rows[i].shares {
			movedKW := row.shares[j].powerKW - want.powerKW
			if share := math.Abs(movedKW) / want.awardKW; within(row.time) && want.awardKW > 0 && share > worst {
				worst = share
				harm = fmt.Sprintf("the power is off by %.0f kW at %v, on an award of %.0f kW", movedKW, row.time.Sub(t.scenario.Start), want.awardKW)
			}
		}
	}
	late := 3 * t.config.Step
	for _, want := range t.clean.events {
		found := func(e wire.Event) bool { return e.Kind == want.Kind && e.End.Sub(want.End).Abs() <= late }
		if !want.Final && within(want.End) && within(want.End.Add(late)) && !slices.ContainsFunc(spoiled.events, found) {
			return fmt.Sprintf("the frequency event at %v is not reported", want.Time.Sub(t.scenario.Start))
		}
	}
	return harm
}

func TestNoSpoiledFieldMovesAFleet(t *testing.T) {
	for _, name := range examples.Names() {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := example(t, name, config.IdealWorld, length)
			trial := newTrial(t, s, s.Config)
			all := trial.spoilings(*only)
			rest := all
			for len(rest) > 0 {
				var harms []string
				harms, rest = trial.try(rest)
				for _, harm := range harms {
					t.Error(harm)
				}
				if !*sweep {
					break
				}
			}
			t.Logf("tried %d of %d spoilings", len(all)-len(rest), len(all))
		})
	}
}

func TestWithoutDoubtASpoiledFieldMovesAFleet(t *testing.T) {
	s := example(t, examples.Starter, config.IdealWorld, 2*time.Minute)
	credulous := s.Config.With(slices.DeleteFunc(config.Changes(), func(c config.Change) bool { return c == config.Doubt })...)
	for _, c := range []config.Config{credulous, s.Config} {
		trial := newTrial(t, s, c)
		harms, _ := trial.try(trial.spoilings(`\.power: power_kw: zero`))
		if harmed := len(harms) > 0; harmed == c.Has(config.Doubt) {
			t.Errorf("with doubt %v, the harm is %q", c.Has(config.Doubt), harms)
		}
	}
}

// The examples keep their feeders safe, so sags are laid over the meters' readings. One of the first
// three batches of each sag is spoiled.
func TestASagIsAlertedWhateverIsSpoiled(t *testing.T) {
	const (
		every, lasts = 2 * time.Minute, 30 * time.Second
		depthPU      = 0.08
	)
	s := example(t, examples.Starter, config.IdealWorld, length)
	sag := func(m wire.Message) wire.Message {
		batch, ok := m.(wire.Meter)
		if since := m.When().Sub(s.Start); !ok || since < 0 || since%every >= lasts {
			return m
		}
		batch.VoltagePU = slices.Clone(batch.VoltagePU)
		for i := range batch.VoltagePU {
			batch.VoltagePU[i] -= depthPU
		}
		return batch
	}
	// delay returns the time from a sag's beginning to its alert.
	delay := func(r *run, began time.Time) time.Duration {
		for _, a := range r.alerts {
			if a.Kind == wire.Undervoltage && a.State == wire.Firing && !a.Update && !a.Time.Before(began) {
				return a.Time.Sub(began)
			}
		}
		return length
	}
	survey := newSurvey()
	clean := (&run{alter: sag, watch: survey.watch}).play(t, s, s.Config)
	rest, rng := (&trial{survey: survey}).spoilings(`\.meter\.`), random.New(*seed, "sags")
	for len(rest) > 0 {
		var shots []shot
		for began := s.Start; began.Add(lasts).Before(s.End) && len(rest) > 0; began, rest = began.Add(every), rest[1:] {
			shots = append(shots, shot{rest[0], rest[0].stream, began.Add(time.Duration(rng.IntN(3)) * s.Config.Step), rng.IntN(1 << 20)})
		}
		spoiled := (&run{alter: sag, shots: shots}).play(t, s, s.Config)
		for i, shot := range shots {
			began := s.Start.Add(time.Duration(i) * every)
			want, got := delay(clean, began), delay(spoiled, began)
			if want >= lasts || got > want+3*s.Config.Step {
				t.Errorf("%v: a sag is alerted after %v, and unspoiled after %v", shot.spoiling, got, want)
			}
		}
		if !*sweep {
			break
		}
	}
}

// A batch counts as one reading, however many cells it has.
func TestCleanTelemetryIsBelieved(t *testing.T) {
	watched := 5 * time.Minute
	if *sweep {
		watched = 3 * time.Hour
	}
	for _, world := range []config.World{config.IdealWorld, config.FieldWorld} {
		t.Run(string(world), func(t *testing.T) {
			t.Parallel()
			readings := 0
			var doubts []string
			for _, name := range examples.Names() {
				s := example(t, name, world, watched)
				r := (&run{watch: func(time.Time, wire.Message) { readings++ }}).play(t, s, s.Config)
				for _, m := range r.rejected {
					if strings.Contains(m.Reason, doubt.ErrDoubted.Error()) {
						doubts = append(doubts, fmt.Sprintf("%s at %v, %s: %s", name, m.Time.Sub(s.Start), m.Source, m.Reason))
					}
				}
			}
			t.Logf("%d of %d readings were doubted:\n%s", len(doubts), readings, strings.Join(doubts[:min(len(doubts), 20)], "\n"))
			if readings < 10_000 || len(doubts)*10_000 >= readings {
				t.Error("want under one in 10,000, of at least as many")
			}
		})
	}
}
