package scale

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers"
	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/internal/testenv"
	"github.com/gridloop/gridloop/pipelines"
	"github.com/gridloop/gridloop/pipelines/broker"
	"github.com/gridloop/gridloop/replay/experiment"
	"github.com/gridloop/gridloop/wire"
)

func TestMain(m *testing.M) {
	if len(os.Args) != 2 || os.Args[1] != GeneratorCommand {
		os.Exit(m.Run())
	}
	if err := Generate(context.Background(), os.Stdin, os.Stdout); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func tinyPlan(t *testing.T) (plan, grid.Model) {
	t.Helper()
	p := plan{Seed: 1, Fleets: strainedEvery, Step: 200 * time.Millisecond, WarmUp: warmUpSteps, Steps: 3}
	m, err := p.chooseFeeder(experiment.Inputs{}, t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	return p, m
}

func TestScaleDrivesTheServiceFromASecondProcess(t *testing.T) {
	p, m := tinyPlan(t)
	c := p.config(m)
	c.DataDir = config.Path(t.TempDir())
	var table experiment.Table
	if err := measure(t.Context(), startSingleProcess, c, p, &table, func(int) {}); err != nil {
		t.Fatal(err)
	}
	for _, metric := range []string{"step_p99_s", "step_p50_s", "missed", "binding_share", "cpu_s_per_step", "rss_mb", "startup_s"} {
		if v := table.Value("10000", metric); !(v >= 0) || math.IsInf(v, 0) {
			t.Errorf("%s is %g", metric, v)
		}
	}
}

// answerDirectly hands a plan's telemetry straight to the units.
func answerDirectly(t *testing.T, p plan, m grid.Model) result {
	c := p.config(m)
	networks, err := pipelines.LoadNetworks(c)
	if err != nil {
		t.Fatal(err)
	}
	routes := handlers.Routes(pipelines.Units(c, networks))
	g := newGenerator(p, m)
	g.tally = newTally(p, time.Date(2026, 7, 1, 12, 0, 0, 0, time.UTC))
	for step := range p.WarmUp + p.Steps {
		at := g.tally.start(step)
		queue := []wire.Message{wire.Tick{Party: wire.Aggregator, Time: at}, wire.Tick{Party: wire.Utility, Time: at}}
		telemetry, err := g.advance(step)
		if err != nil {
			t.Fatal(err)
		}
		for queue = append(queue, telemetry...); len(queue) > 0; queue = queue[1:] {
			switch m := queue[0].(type) {
			case wire.Rejected:
				t.Fatalf("%s: %s", m.Source, m.Reason)
			case wire.Constraint, wire.Command, wire.Estimate:
				g.take(answer{m, at})
			}
			for _, u := range routes[queue[0].Subject()] {
				queue = append(queue, u.Deliver(queue[0])...)
			}
		}
	}
	return g.tally.result(p.WarmUp, time.Time{})
}

func TestScaleTelemetryIsAnsweredAndStrainsATenth(t *testing.T) {
	p, m := tinyPlan(t)
	if n := len(m.Buses()); n != 56 {
		t.Fatalf("the feeder has %d buses", n)
	}
	p.Step, p.Steps = config.DefaultStep, defaultSteps
	if r := answerDirectly(t, p, m); r.Missed != 0 || r.Sets != 200 || r.Binding < 20 || r.Binding > 24 {
		t.Errorf("%d answers are missing, and %d of %d sets bind", r.Missed, r.Binding, r.Sets)
	}
}

func TestTrackedTelemetryIsAnswered(t *testing.T) {
	p, m := tinyPlan(t)
	p.Fleets, p.Tracked, p.Step, p.Steps = 1, true, config.DefaultStep, defaultSteps
	if r := answerDirectly(t, p, m); r.Missed != 0 {
		t.Errorf("%d answers are missing, in %d steps", r.Missed, r.MissedSteps)
	}
}

func TestScaleOnAClusterKillsAWorker(t *testing.T) {
	p, m := tinyPlan(t)
	p.Fleets, p.Kill, p.Steps = 2, pipelines.RoleAggregator, 10
	c := p.config(m)
	c.DataDir = config.Path(t.TempDir())
	c.Influx = config.Influx{URL: config.SecretURL(testenv.Influx(t).URL), Bucket: "bench", Run: "bench"}
	var table experiment.Table
	if err := measure(t.Context(), startCluster, c, p, &table, func(int) {}); err != nil {
		t.Fatal(err)
	}
	// The run ends before a lease can lapse, so the dead worker's fleets get no more commands.
	for _, metric := range []string{"takeover_missed_steps", "takeover_unfinished_after_s", "cpu_s_per_step", "rss_mb"} {
		if v := table.Value("2000", metric); !(v > 0) {
			t.Errorf("%s is %g", metric, v)
		}
	}
	if v := table.Value("2000", "unrecorded"); v != 0 {
		t.Errorf("unrecorded is %g", v)
	}
}

func TestTallyKeepsTheTakeOverApart(t *testing.T) {
	first := time.Date(2026, 7, 1, 12, 0, 0, 0, time.UTC)
	tally := newTally(plan{Fleets: 1, Step: 2 * time.Second, Steps: 10, Kill: pipelines.RoleUtility}, first)
	for _, step := range []int{0, 2, 3, 4, 5, 8} { // the kill is at step 5
		at := tally.start(step)
		tally.note(answer{wire.Constraint{Time: at}, at})
		tally.note(answer{wire.Command{Time: at}, at.Add(time.Second)})
	}
	got := tally.result(0, tally.start(10))
	want := takeover{Seconds: 7, MissedSteps: 2, Finished: true}
	if *got.Takeover != want || got.MissedSteps != 2 || got.Missed != 8 || len(got.StepSeconds) != 8 {
		t.Errorf("got %+v with %+v", got, *got.Takeover)
	}
}

func TestTallyCountsLateAndMissingAnswers(t *testing.T) {
	first := time.Date(2026, 7, 1, 12, 0, 0, 0, time.UTC)
	at := func(second time.Duration) time.Time { return first.Add(second * time.Second) }
	tally := newTally(plan{Fleets: 1, Step: 2 * time.Second, Steps: 3}, first)
	free, tight := wire.Bounds{Min: -1, Max: 1}, wire.Bounds{Min: -1, Max: 0.2}
	for _, a := range []answer{
		{wire.Constraint{Time: at(0), Bounds: free}, at(0)},
		{wire.Command{Time: at(0)}, at(1)},
		{wire.Constraint{Time: at(2), Bounds: tight}, at(3)},
		{wire.Constraint{Time: at(2), Bounds: tight}, at(3)}, // a repeat doesn't stand in for the command
		{wire.Command{Time: at(3)}, at(3)},                   // nor does one of another time
		{wire.Constraint{Time: at(4), Bounds: free}, at(5)},
		{wire.Command{Time: at(4)}, at(7)},
	} {
		tally.note(a)
	}
	want := result{StepSeconds: []float64{1, 8, 3}, Missed: 2, MissedSteps: 2, Sets: 3, Binding: 1}
	if got := tally.result(0, at(10)); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestGeneratorStopsWhenItsInputEnds(t *testing.T) {
	b, err := broker.Open(broker.Options{Listen: "127.0.0.1:0", StoreDir: t.TempDir()})
	if err != nil {
		t.Fatal(err)
	}
	defer b.Close()
	p, _ := tinyPlan(t)
	p.URL, p.Steps = b.URL(), 100
	plan, _ := json.Marshal(p)
	if err := Generate(t.Context(), strings.NewReader(string(plan)), io.Discard); !errors.Is(err, errOrphaned) {
		t.Errorf("got %v", err)
	}
}

func TestScaleRefusesBadSizes(t *testing.T) {
	for _, in := range []experiment.Inputs{{Devices: 1500}, {Devices: -1000}, {Steps: -1}, {Kill: "utility"}, {Cluster: true, Kill: "substation"}} {
		if _, err := Run(t.Context(), in); !errors.As(err, new(*experiment.InputError)) {
			t.Errorf("%d devices, %d steps: got %v", in.Devices, in.Steps, err)
		}
	}
}
