package replay_test

import (
	"math"
	"testing"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/testenv"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/replay"
	"github.com/gridloop/gridloop/replay/report"
	"github.com/gridloop/gridloop/replay/sim"
	"github.com/gridloop/gridloop/wire"
)

func garageConfig() (config.Config, *config.ChargingSimulation) {
	f := config.NewFleet("garage", 0)
	f.Kind, f.Charging = config.EV, new(f.ChargingOrDefault())
	c := config.Default()
	c.Step, c.Fleets = 10*time.Second, []config.Fleet{f}
	return c, &f.Charging.Simulation
}

// visitTally sums the truth about the first fleet's vehicles.
type visitTally struct {
	replay.Observer
	steps, emptySteps, missed, infeasible, most int
}

func (v *visitTally) Inspect(w *sim.World) {
	truth := w.Fleets[0].Truth
	v.steps++
	if truth.Vehicles.Flexible == 0 {
		v.emptySteps++
	}
	v.most = max(v.most, truth.Vehicles.Flexible+truth.Vehicles.Urgent)
	v.missed += truth.MissedDeadlines
	v.infeasible += truth.InfeasibleVisits
}

func tallyVisits(t *testing.T, s *replay.Scenario) (*visitTally, report.Summary) {
	t.Helper()
	w, err := report.NewWriter("", s.Meta())
	if err != nil {
		t.Fatal(err)
	}
	tally := &visitTally{Observer: w}
	if err := s.Drive(t.Context(), s.Direct(), tally); err != nil {
		t.Fatal(err)
	}
	summary, err := w.Close("")
	if err != nil {
		t.Fatal(err)
	}
	return tally, summary
}

func TestGarageStartsInSteadyState(t *testing.T) {
	c, vehicles := garageConfig()
	vehicles.ArrivalsPerHour = 600
	s, err := replay.Load(c)
	if err != nil {
		t.Fatal(err)
	}
	w, err := s.NewWorld()
	if err != nil {
		t.Fatal(err)
	}
	events, recent := map[wire.VisitEvent]int{}, 0
	for _, m := range w.Telemetry() {
		if err := m.Validate(); err != nil {
			t.Fatal(err)
		}
		if v, ok := m.(wire.Visit); ok {
			if events[v.Event]++; v.Event == wire.Arrived && w.Now().Sub(v.Time) < time.Hour {
				recent++
			}
		}
	}
	truth := w.Fleets[0].Truth
	for name, v := range map[string][2]float64{
		"flexible": {float64(truth.Vehicles.Flexible), 2400}, "urgent": {float64(truth.Vehicles.Urgent), 600},
		"power": {truth.PowerKW, 11880}, "arrivals in the last hour": {float64(recent), 600},
	} {
		if math.Abs(v[0]/v[1]-1) > 0.12 {
			t.Errorf("%s: %g, want about %g", name, v[0], v[1])
		}
	}
	if present := truth.Vehicles.Flexible + truth.Vehicles.Urgent; events[wire.Arrived]-events[wire.Departed] != present {
		t.Errorf("events %v for %d vehicles", events, present)
	}
}

func TestWeekOfRealVisits(t *testing.T) {
	c, vehicles := garageConfig()
	c.Signal.Day = "2026-06-01..2026-06-07"
	vehicles.Visits, vehicles.Day = config.Path(testenv.Data(t, "ev/acndata_sessions.json")), "2021-09-06"
	s, err := replay.Load(c)
	if err != nil {
		t.Fatal(err)
	}
	tally, summary := tallyVisits(t, s)
	t.Logf("%d infeasible visits; no flexible vehicle for %.0f%% of the time; %.1f kW offered on %.1f kW; score %.2f; %q",
		tally.infeasible, 100*float64(tally.emptySteps)/float64(tally.steps), summary.MeanCapacityKW, summary.MeanBaselineKW, summary.Score, summary.Notes)
	if tally.missed > 0 || summary.ComfortViolations > 0 {
		t.Errorf("%d deadlines missed, %d violations", tally.missed, summary.ComfortViolations)
	}
	if summary.MeanCapacityKW == 0 || tally.emptySteps == 0 {
		t.Error("the site should offer something, and be empty at times")
	}
}

func TestVehiclesOnAWeakFeeder(t *testing.T) {
	for _, coordination := range []config.Coordination{config.Constraints, config.Gate} {
		t.Run(string(coordination), func(t *testing.T) {
			c, _ := garageConfig()
			feeder := config.NewFeeder("f1", config.Example)
			feeder.Coordination, feeder.SourceVoltagePU = coordination, 1.008
			c.Signal.Duration, c.Feeders, c.Fleets[0].Feeder = time.Hour, []config.Feeder{feeder}, feeder.ID
			s, err := replay.Load(c)
			if err != nil {
				t.Fatal(err)
			}
			tally, summary := tallyVisits(t, s)
			bare, err := s.Unprotected().Summarise(t.Context())
			if err != nil {
				t.Fatal(err)
			}
			t.Logf("safety %.3f, and %.3f unprotected; score %.2f", summary.Safety, bare.Safety, summary.Score)
			if tally.missed > 0 || summary.Safety <= bare.Safety {
				t.Errorf("%d deadlines missed, or the feeder is no safer", tally.missed)
			}
		})
	}
}

func TestChargersRideThroughAnImperfectLink(t *testing.T) {
	rmse := func(link string) float64 {
		return drive(t, scenario(t, `
fleets: [{id: g, kind: ev, charging: {simulation: {chargers: on_off, arrivals_per_hour: 100}}, simulation: {`+link+`}}]`,
			signalOf(16*time.Minute, wave))).rmseKW()
	}
	perfect := rmse("")
	for _, link := range []string{"commands: {loss: 0.1}", "commands: {delay: 2s}"} {
		got := rmse(link)
		if t.Logf("%s: RMSE %.0f kW, against %.0f", link, got, perfect); got > 1.5*perfect {
			t.Fail()
		}
	}
}

func TestCountLimitsTheVehicles(t *testing.T) {
	c, _ := garageConfig()
	c.Signal.Duration, c.Fleets[0].Count = time.Hour, 20
	s, err := replay.Load(c)
	if err != nil {
		t.Fatal(err)
	}
	if tally, summary := tallyVisits(t, s); tally.most != 20 || tally.missed > 0 || summary.MeanCapacityKW == 0 {
		t.Errorf("up to %d vehicles, %d missed, %g kW offered; %q", tally.most, tally.missed, summary.MeanCapacityKW, summary.Notes)
	}
}

// slowGarage returns the example of slow chargers, and the first 90 minutes of a day of RegD.
func slowGarage(t *testing.T) (config.Config, replay.Signal) {
	c := must.Get(config.Load("../examples/slow-chargers.yaml"))(t)
	day := must.Get(replay.LoadSignal(config.Signal{File: config.Path(testenv.Data(t, "regulation/regd_2020-07-22.csv"))}, 1))(t)
	var values []float64
	for sample, err := range day.Samples {
		must.Do(t, err)
		if sample.Time.Sub(day.Start) >= 90*time.Minute {
			break
		}
		values = append(values, sample.Value)
	}
	return c, replay.Recorded(day.Name, day.Start, day.Spacing, values)
}

func TestSlowChargersFollowRegD(t *testing.T) {
	for world, simulation := range map[string]config.Simulation{
		"ideal":       {},
		"rough links": {World: config.FieldWorld, Effects: config.EffectDelay | config.EffectLoss | config.EffectResponse},
	} {
		c, signal := slowGarage(t)
		c.Simulation.World, c.Simulation.Effects = simulation.World, simulation.Effects
		tally, summary := tallyVisits(t, must.Get(replay.NewScenario(c, signal))(t))
		t.Logf("%s: precision score %.3f, with %.0f kW offered on %.0f kW", world, *summary.PrecisionScore, summary.MeanCapacityKW, summary.MeanBaselineKW)
		if *summary.PrecisionScore < 0.85 || summary.MeanCapacityKW < 0.249*summary.MeanBaselineKW || tally.missed > 0 {
			t.Errorf("%s: the score or the offer is too low, or %d deadlines were missed", world, tally.missed)
		}
	}
}
