package study

import (
	"context"
	"fmt"
	"math"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/replay"
	"github.com/gridloop/gridloop/replay/results"
	"github.com/gridloop/gridloop/replay/sim"
)

const (
	// eventLossMW makes about 95 devices respond, as in the paper.
	eventLossMW = 2.0
	// eventLength is more than the frequency takes to come back.
	eventLength = 2 * time.Minute
)

// eventSeconds are the paper's times of the event within a control period.
var eventSeconds = [3]int{5, 55, 105}

// eventCase is a row of the paper's Tables V and VI, or VII and VIII.
type eventCase struct {
	name               string
	lossMW, accuracyHz float64
	controller         config.Method
	// The paper's figures, at each of eventSeconds. It gives no conventional RMSE.
	rmseKW, switches [3]float64
}

func eventCases() []eventCase {
	rows := []struct {
		name                           string
		sign, accuracyHz               float64
		rmseKW, rotating, conventional [3]float64
	}{
		{"under/acc01", 1, 0.001, [3]float64{12.2, 12.7, 13.5}, [3]float64{186, 186, 184}, [3]float64{190, 190, 188}},
		{"under/acc05", 1, 0.005, [3]float64{22.1, 22.9, 24.3}, [3]float64{182, 182, 194}, [3]float64{190, 190, 206}},
		{"under/acc10", 1, 0.01, [3]float64{39.9, 41.8, 45.3}, [3]float64{194, 200, 220}, [3]float64{210, 216, 224}},
		{"over/acc01", -1, 0.001, [3]float64{12.1, 12.5, 12.5}, [3]float64{196, 196, 200}, [3]float64{194, 194, 198}},
		{"over/acc05", -1, 0.005, [3]float64{17.4, 18.9, 19.1}, [3]float64{190, 190, 206}, [3]float64{190, 190, 206}},
		{"over/acc10", -1, 0.01, [3]float64{34.3, 35.9, 37.0}, [3]float64{190, 194, 190}, [3]float64{194, 202, 194}},
	}
	var cases []eventCase
	for _, r := range rows {
		cases = append(cases,
			eventCase{r.name, r.sign * eventLossMW, r.accuracyHz, config.Rotating, r.rmseKW, r.rotating},
			eventCase{r.name + "/conventional", r.sign * eventLossMW, r.accuracyHz, config.Conventional, [3]float64{}, r.conventional},
		)
	}
	return cases
}

// run plays one event. The paper's compressors have no lockout.
func (e eventCase) run(ctx context.Context, seed uint64, at time.Duration) (eventOutcome, error) {
	c := reserveConfig(seed)
	f, grid := &c.Fleets[0], &c.Frequency.Simulation
	f.Reserve.Controller, f.Simulation.Lockout, f.Substations.Lockout = e.controller, 0, 0
	grid.AccuracyHz, grid.Events = e.accuracyHz, []config.GridEvent{{At: at, LossMW: e.lossMW}}
	s, err := replay.NewScenario(c, replay.Still(e.name, reserveStart, at+eventLength, c.Step))
	if err != nil {
		return eventOutcome{}, err
	}
	judge := &eventJudge{awardKW: f.Reserve.ShedKW}
	err = s.Drive(ctx, s.Direct(), judge)
	return judge.outcome, err
}

type eventOutcome struct{ rmseKW, switches, devices float64 }

// eventJudge sets every sample of the response against the droop curve, for as long as
// that asks for any. The quiet before and after would only dilute the error.
type eventJudge struct {
	replay.Unobserved
	awardKW               float64
	squaredError, samples float64
	outcome               eventOutcome
}

// Inspect implements replay.Inspector.
func (j *eventJudge) Inspect(w *sim.World) {
	for i, activation := range w.Grid.Truth.Activation {
		if activation == 0 && j.samples == 0 {
			continue
		}
		miss := w.Grid.Truth.ResponseKW[i] - activation*j.awardKW
		j.squaredError, j.samples = j.squaredError+miss*miss, j.samples+1
		if activation != 0 {
			j.outcome.rmseKW = math.Sqrt(j.squaredError / j.samples)
		}
	}
	switches, devices := w.Fleets[0].Responses()
	j.outcome.switches, j.outcome.devices = float64(switches), float64(devices)
}

// reserveEvents is Tables V to VIII. An event time has the same fleet in every case.
func reserveEvents(ctx context.Context, in Inputs, t *results.Table) error {
	const times = len(eventSeconds)
	cases := eventCases()
	outcomes, err := trials(ctx, in, len(cases)*times, func(ctx context.Context, i int) (eventOutcome, error) {
		return cases[i/times].run(ctx, trialSeed(in.Seed, i%times), time.Duration(eventSeconds[i%times])*time.Second)
	})
	if err != nil {
		return err
	}
	for i, c := range cases {
		c.tabulate(t, outcomes[i*times:][:times])
	}
	t.Notef("under, over: a step of %g MW on a 50 MW island, at each of %v s into a control period, and their mean. Seed %d.", eventLossMW, eventSeconds, in.Seed)
	t.Notef("The RMSE takes every 20 ms from the filtered frequency's leaving the dead band to its last return. Each meter has a constant error, uniform within the accuracy.")
	return nil
}

func (e eventCase) tabulate(t *results.Table, outcomes []eventOutcome) {
	perDevice := 1.0
	if e.controller == config.Conventional {
		perDevice = 2
	}
	add := func(name string, o eventOutcome, paperKW, paperSwitches float64) {
		if paperKW > 0 {
			t.AddPublished(name, "rmse_kw", o.rmseKW, paperKW)
		} else {
			t.Add(name, "rmse_kw", o.rmseKW)
		}
		t.AddPublished(name, "switches", o.switches, paperSwitches)
		t.AddPublished(name, "switches_per_device", o.switches/max(o.devices, 1), perDevice)
	}
	var mean eventOutcome
	for _, o := range outcomes {
		n := float64(len(outcomes))
		mean = eventOutcome{mean.rmseKW + o.rmseKW/n, mean.switches + o.switches/n, mean.devices + o.devices/n}
	}
	add(e.name, mean, paperMean(e.rmseKW), paperMean(e.switches))
	for i, o := range outcomes {
		add(fmt.Sprintf("%s/%ds", e.name, eventSeconds[i]), o, e.rmseKW[i], e.switches[i])
	}
}

// paperMean keeps the paper's one decimal.
func paperMean(v [3]float64) float64 { return math.Round((v[0]+v[1]+v[2])/3*10) / 10 }
