package replay_test

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/testenv"
	"github.com/gridloop/gridloop/pipelines/service"
	"github.com/gridloop/gridloop/replay"
	"github.com/gridloop/gridloop/replay/report"
	"github.com/gridloop/gridloop/wire"
)

// island has the paper's fleet lose 2 MW five seconds into the second control period.
func island(t *testing.T, change func(*config.Config)) *replay.Scenario {
	t.Helper()
	c := config.Default()
	c.Fleets, c.Frequency = []config.Fleet{config.NewReserveFleet("hp")}, new(c.FrequencyOrDefault())
	c.Fleets[0].WarmUp = 10 * time.Minute
	c.Frequency.Simulation.Events = []config.GridEvent{{At: 125 * time.Second, LossMW: 2}}
	if change != nil {
		change(&c)
	}
	s, err := replay.NewScenario(c, replay.Still("island", noon, 4*time.Minute, 2*time.Second))
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// responses is a report that also keeps each step's reserve, without its samples.
type responses struct {
	*report.Writer
	steps []report.ReserveStep
}

func (r *responses) Add(s report.Step) error {
	kept := *s.Reserve
	kept.Hz, kept.HzWithout = nil, nil
	r.steps = append(r.steps, kept)
	return r.Writer.Add(s)
}

func respond(t *testing.T, s *replay.Scenario, p replay.Pipeline) (report.Summary, []report.ReserveStep) {
	t.Helper()
	w, err := report.NewWriter("", s.Meta())
	if err != nil {
		t.Fatal(err)
	}
	r := &responses{Writer: w}
	summary, err := s.Record(t.Context(), p, r, w)
	if err != nil {
		t.Fatal(err)
	}
	return summary, r.steps
}

func TestTheFleetRaisesTheNadir(t *testing.T) {
	for name, change := range map[string]func(*config.Config){
		"heating at 50 Hz": nil,
		"cooling at 60 Hz": func(c *config.Config) { c.Fleets[0].Heating, c.Frequency.NominalHz = false, 60 },
		"beside air conditioners that regulate": func(c *config.Config) {
			ac := config.NewFleet("ac", 100)
			ac.WarmUp, ac.Station = 10*time.Minute, "south"
			c.Fleets = append(c.Fleets, ac)
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := island(t, change)
			summary, _ := respond(t, s, s.Direct())
			r := summary.Reserve
			if r.NadirHz < r.NadirWithoutHz+0.03 || r.Events != 1 || math.Abs(r.Twin.DeliveredFraction-1) > 0.15 || summary.ComfortViolations > 0 {
				t.Errorf("got %+v with %d comfort violations", *r, summary.ComfortViolations)
			}
			if name == "beside air conditioners that regulate" && (summary.MeanBaselineKW < 100 || summary.MeanBaselineKW > 400) {
				t.Errorf("the baseline is %.0f kW, which is not that of 100 air conditioners", summary.MeanBaselineKW)
			}
		})
	}
}

func TestEventsLeaveTheFleetOnItsCourse(t *testing.T) {
	c := island(t, func(c *config.Config) { c.Frequency.Simulation.Events[0].Every = 50 * time.Minute }).Config
	s, err := replay.NewScenario(c, replay.Still("island", noon, 2*time.Hour, 2*time.Second))
	if err != nil {
		t.Fatal(err)
	}
	summary, _ := respond(t, s, s.Direct())
	// The fleet's own power varies by 100 kW. Queues that aren't paired drift by over 200.
	if r := summary.Reserve; r.Events != 3 || r.Twin.DriftRMSKW > 100 || math.Abs(r.DeliveredFraction-1) > 0.15 || summary.ComfortViolations > 0 {
		t.Errorf("got %+v and %+v, with %d comfort violations", *r, *r.Twin, summary.ComfortViolations)
	}
}

// restless writes a frequency that wanders by 60 mHz, and so is mostly outside the dead band.
func restless(t *testing.T, length time.Duration) config.Path {
	t.Helper()
	rng, text := rand.New(rand.NewPCG(1, 2)), []byte("time,frequency_hz\n")
	var deviation, rate float64
	for at := time.Duration(0); at < length; at += time.Second {
		rate += 0.0012*rng.NormFloat64() - rate/5
		deviation += rate - deviation/170
		text = fmt.Appendf(text, "%s,%.3f\n", noon.Add(at).Format(time.RFC3339), 50+deviation)
	}
	name := filepath.Join(t.TempDir(), "restless.csv")
	if err := os.WriteFile(name, text, 0o600); err != nil {
		t.Fatal(err)
	}
	return config.Path(name)
}

func TestARestlessFrequencyLeavesTheFleetNearItsBaseline(t *testing.T) {
	c := island(t, nil).Config
	c.Frequency.File = restless(t, 4*time.Hour)
	s, err := replay.Load(c)
	if err != nil {
		t.Fatal(err)
	}
	summary, _ := respond(t, s, s.Direct())
	r := summary.Reserve
	if r.Twin.DriftRMSKW > 100 || math.Abs(r.Twin.DeliveredFraction-1) > 0.05 || r.CoveredFraction < 0.9 || summary.ComfortViolations > 0 {
		t.Errorf("got %+v, covered %.2f, with %d comfort violations", *r.Twin, r.CoveredFraction, summary.ComfortViolations)
	}
}

// severed is a Pipeline that goes deaf and mute.
type severed struct {
	replay.Pipeline
	at time.Time
}

func (p severed) Exchange(ctx context.Context, in ...wire.Message) ([]wire.Message, error) {
	if !in[0].When().Before(p.at) {
		return nil, nil
	}
	return p.Pipeline.Exchange(ctx, in...)
}

func TestTheResponseNeedsNoBroker(t *testing.T) {
	s := island(t, nil)
	_, connected := respond(t, s, s.Direct())
	summary, alone := respond(t, s, severed{s.Direct(), noon.Add(124 * time.Second)})
	if summary.Reserve.Events != 0 || summary.Reserve.Twin.DeliveredFraction < 0.85 {
		t.Errorf("got %+v, want a response that the pipeline never saw", *summary.Reserve)
	}
	if !reflect.DeepEqual(connected, alone) {
		t.Error("the response differs without the broker")
	}
}

func TestReserveIsTheSameThroughNATS(t *testing.T) {
	for name, change := range map[string]func(*config.Config){
		"in mid-event": func(c *config.Config) { c.Frequency.Simulation.Events[0].At = 117 * time.Second },
		"with packets late and lost": func(c *config.Config) {
			c.Fleets[0].Substations.Simulation.Packets = config.Link{Delay: 4 * time.Second, Loss: 0.2}
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := island(t, change)
			direct, brokered := answers(t, s, s.Direct()), answers(t, s, startRig(t, s, ""))
			if len(direct["gridloop.triggers.hp-1"]) == 0 || len(direct) != len(brokered) {
				t.Fatalf("%d subjects directly and %d through NATS; want as many, with settings", len(direct), len(brokered))
			}
			for subject, want := range direct {
				same := slices.EqualFunc(want, brokered[subject], func(a, b wire.Message) bool { return encoded(t, a) == encoded(t, b) })
				if !same {
					t.Errorf("%s differs", subject)
				}
			}
		})
	}
}

func encoded(t *testing.T, m wire.Message) string {
	t.Helper()
	text, err := json.Marshal(m)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestTheBritishEventOf9August2019(t *testing.T) {
	for seed := range uint64(4) {
		c := config.Default()
		c.Seed, c.Fleets, c.Frequency = seed+1, []config.Fleet{config.NewReserveFleet("hp")}, new(c.FrequencyOrDefault())
		c.Frequency.File = config.Path(testenv.Data(t, "frequency/neso-frequency-2019-08-09-event-window.csv"))
		s, err := replay.Load(c)
		if err != nil {
			t.Fatal(err)
		}
		summary, steps := respond(t, s, s.Direct())
		if f := summary.Reserve.Twin.DeliveredFraction; f < 0.95 || f > 1.05 || summary.ComfortViolations > 0 {
			t.Errorf("seed %d: delivered %.3f with %d comfort violations", c.Seed, f, summary.ComfortViolations)
		}
		// The frequency overshoots until the whole award is due, so a rebound is what is drawn beyond the droop.
		for i, step := range steps {
			if reboundKW := min(step.RequiredKW, 0) - step.ResponseKW; reboundKW > 0.1*step.AwardAbsorbKW {
				t.Fatalf("seed %d: a rebound of %.0f kW at step %d", c.Seed, reboundKW, i)
			}
			if step.RequiredKW > 0.99*step.AwardShedKW && step.ResponseKW < 0.9*step.AwardShedKW {
				t.Fatalf("seed %d: the response sags to %.0f kW at step %d", c.Seed, step.ResponseKW, i)
			}
		}
	}
}

func TestReserveThroughARunningService(t *testing.T) {
	s := island(t, nil)
	c := s.Config
	c.DataDir, c.NATS.Listen, c.HTTP.Listen = config.Path(t.TempDir()), "127.0.0.1:0", "127.0.0.1:0"
	running, err := service.Start(t.Context(), service.Options{Config: c, Logger: quiet})
	if err != nil {
		t.Fatal(err)
	}
	defer running.Close()
	ctx, stop := context.WithCancel(t.Context())
	var wg sync.WaitGroup
	wg.Go(func() { running.Run(ctx) })
	defer wg.Wait()
	defer stop()

	nc, err := running.Broker.Connect("simulator", nats.NoEcho())
	if err != nil {
		t.Fatal(err)
	}
	defer nc.Close()
	now, feed, err := s.NewFeed(ctx, nc, 0, quiet)
	if err != nil {
		t.Fatal(err)
	}
	summary, _ := respond(t, now, feed)
	if r := summary.Reserve; r.Events != 1 || r.NadirHz < r.NadirWithoutHz+0.03 {
		t.Errorf("got %+v, with notes %q", *r, summary.Notes)
	}
}

func TestSettingsThatCannotArriveAreNoted(t *testing.T) {
	for link, want := range map[config.Link]string{
		{Loss: 1}:                       "are all lost",
		{Delay: 20 * time.Minute}:       "take 20m0s and are valid for 15m0s",
		{Loss: 0.9}:                     "about 45% of the time",
		{Delay: 14 * time.Minute}:       "about 50% of the time",
		{Loss: 0.3, Delay: time.Minute}: "",
	} {
		s := island(t, func(c *config.Config) { c.Fleets[0].Simulation.Commands = link })
		if got := strings.Join(s.Notes, " "); !strings.Contains(got, want) || strings.Contains(got, "settings for fleet hp") != (want != "") {
			t.Errorf("%+v: got %q, want %q", link, got, want)
		}
	}
}
