package pipelines_test

import (
	"cmp"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/timeline"
	"github.com/gridloop/gridloop/pipelines"
	"github.com/gridloop/gridloop/wire"
)

// A sender is a gateway that reports at a fixed point of each step, except in the steps that it skips.
type sender struct {
	fleet string
	at    time.Duration
	skips func(step int) bool
}

// liveSteps plays two fleets of batteries on one feeder against a live party's ticks.
type liveSteps struct {
	yaml     string
	senders  []sender
	signalAt time.Duration
	before   bool // whether to run as the first release did
}

const (
	settling = 8
	counted  = 10
)

// play returns how many commands each fleet got in the counted steps, and the oldest that a
// declaration was when a set was made for its fleet.
func (l liveSteps) play(t *testing.T) (commands map[string]int, oldest time.Duration) {
	t.Helper()
	c, err := config.Parse("test.yaml", []byte("mode: active\n"+l.yaml+`
fleets:
  - {id: a, kind: battery, count: 10, feeder: f1}
  - {id: b, kind: battery, count: 10, feeder: f1}`))
	if err != nil {
		t.Fatal(err)
	}
	if l.before {
		c = c.With()
	}
	networks, err := pipelines.LoadNetworks(c)
	if err != nil {
		t.Fatal(err)
	}
	network, step := networks["f1"], c.StepOrDefault()
	origin := time.Date(2026, 7, 1, 12, 0, 0, 0, time.UTC)
	var log []wire.Message
	for _, p := range wire.Parties() {
		log = append(log, wire.Run{Party: p, Time: origin, Event: wire.RunStart, Epoch: 1})
	}
	for i := range settling + counted + 2 {
		from := origin.Add(time.Duration(i) * step)
		for after := time.Duration(0); after < step; after += timeline.TickEvery(step) {
			log = append(log, wire.Tick{Party: wire.Aggregator, Time: from.Add(after)}, wire.Tick{Party: wire.Utility, Time: from.Add(after)})
		}
		log = append(log,
			wire.Meter{Feeder: "f1", Time: from.Add(l.senders[0].at), Bus: network.Buses(), PKW: network.Nominal().Times(0.3 + float64(i)/1000).PKW},
			wire.Signal{Time: from.Add(l.signalAt)},
		)
		for _, s := range l.senders {
			if s.skips != nil && s.skips(i) {
				continue
			}
			at, zero := from.Add(s.at), wire.Column{0}
			log = append(log, wire.FleetPower{Fleet: s.fleet, Time: at}, wire.Flexibility{
				Fleet: s.fleet, Time: at, Bus: wire.Names{"17"}, Devices: wire.Column{10}, PowerKW: zero,
				BatteryKW: zero, BatteryHoldKW: zero, BatteryMinKW: wire.Column{-30}, BatteryMaxKW: wire.Column{30},
			})
		}
	}
	slices.SortStableFunc(log, func(a, b wire.Message) int { return a.When().Compare(b.When()) })

	commands, declared := map[string]int{}, map[string]time.Time{}
	direct := pipelines.NewDirect(pipelines.Units(c, networks))
	for _, in := range log {
		if d, ok := in.(wire.Flexibility); ok {
			declared[d.Fleet] = d.Time
		}
		out, _ := direct.Exchange(t.Context(), in)
		if n := int(in.When().Sub(origin) / step); n < settling || n >= settling+counted {
			continue
		}
		for _, m := range out {
			switch m := m.(type) {
			case wire.Rejected:
				if l.senders[1].skips == nil { // the gate drops the requests of a fleet that hasn't declared
					t.Fatalf("%+v", m)
				}
			case wire.Command:
				commands[m.Fleet]++
			case wire.Constraint:
				for _, fleet := range m.Fleets {
					oldest = max(oldest, in.When().Sub(declared[fleet]))
				}
			}
		}
	}
	return commands, oldest
}

const (
	constrained = "feeders: [{id: f1, file: example, samples: 200}]\n"
	gated       = "feeders: [{id: f1, file: example, coordination: gate}]\n"
	inPortfolio = "portfolio: {id: p}\n"
)

func TestTickBetweenTwoFleetsCostsNoCommand(t *testing.T) {
	const ms = time.Millisecond
	for name, c := range map[string]struct {
		yaml string
		step time.Duration
	}{
		"portfolio":       {yaml: constrained + inPortfolio},
		"sets":            {yaml: constrained},
		"gate":            {yaml: gated},
		"gated portfolio": {yaml: gated + inPortfolio},
		"short steps":     {constrained + inPortfolio + "step: 1s\n", time.Second},
	} {
		step := cmp.Or(c.step, config.DefaultStep)
		for _, signalAt := range []time.Duration{10 * ms, step/2 - 30*ms, step/2 + 200*ms, step - 100*ms} {
			t.Run(fmt.Sprintf("%s, signal at %v", name, signalAt), func(t *testing.T) {
				senders := []sender{{fleet: "a", at: step/2 - 50*ms}, {fleet: "b", at: step/2 + 50*ms}}
				commands, _ := liveSteps{yaml: c.yaml, senders: senders, signalAt: signalAt}.play(t)
				if commands["a"] != counted || commands["b"] != counted {
					t.Errorf("commands in %d steps: %v", counted, commands)
				}
			})
		}
	}
}

func TestFirstReleaseGaveUpAtAnyTick(t *testing.T) {
	senders := []sender{{fleet: "a", at: 950 * time.Millisecond}, {fleet: "b", at: 1050 * time.Millisecond}}
	commands, _ := liveSteps{yaml: constrained + inPortfolio, senders: senders, signalAt: 970 * time.Millisecond, before: true}.play(t)
	if min(commands["a"], commands["b"]) > 1 {
		t.Errorf("commands in %d steps: %v", counted, commands)
	}
}

func TestAbsentOrSlowFleetDelaysNoOther(t *testing.T) {
	for name, skips := range map[string]func(int) bool{
		"never heard":  func(int) bool { return true },
		"just stopped": func(i int) bool { return i >= settling-2 },
		"slow":         func(i int) bool { return i%3 > 0 },
	} {
		for _, yaml := range []string{constrained, gated} {
			senders := []sender{{fleet: "a", at: 100 * time.Millisecond}, {"b", 200 * time.Millisecond, skips}}
			commands, oldest := liveSteps{yaml: yaml, senders: senders, signalAt: 300 * time.Millisecond}.play(t)
			if commands["a"] != counted || oldest > 100*time.Millisecond {
				t.Errorf("%s, %s: commands %v, and a set waited %v", name, yaml, commands, oldest)
			}
		}
	}
}

func TestLostDeclarationDoesNotPairLaterStepsWrongly(t *testing.T) {
	senders := []sender{{"a", 950 * time.Millisecond, func(i int) bool { return i == 3 }}, {fleet: "b", at: 1050 * time.Millisecond}}
	commands, oldest := liveSteps{yaml: constrained, senders: senders, signalAt: 1100 * time.Millisecond}.play(t)
	if commands["a"] != counted || commands["b"] != counted || oldest > 100*time.Millisecond {
		t.Errorf("commands %v, from declarations up to %v old", commands, oldest)
	}
}
