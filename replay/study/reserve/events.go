package reserve

import (
	"context"
	"fmt"
	"math"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers/reserve"
	"github.com/gridloop/gridloop/replay"
	"github.com/gridloop/gridloop/replay/experiment"
	"github.com/gridloop/gridloop/replay/sim"
)

const (
	// eventLength is more than the frequency takes to come back.
	eventLength = 2 * time.Minute
	// eventFleets is how many fleets meet each event.
	eventFleets = 3
)

// eventSetting is an island and its compressors, with a loss that makes about 95 devices
// respond, as in the paper.
type eventSetting struct {
	lossMW               float64
	governorLag, lockout time.Duration
}

var (
	// singleDip is the paper's event, in which a conventional device switches exactly twice.
	// That takes a quick governor, and no lockout.
	singleDip = eventSetting{3.7, 200 * time.Millisecond, 0}
	// ringing has the default governor, under which the frequency swings several times.
	ringing = eventSetting{1.8, 2 * time.Second, 3 * time.Minute}
)

// eventSeconds are the paper's times of the event within a control period.
var eventSeconds = [3]int{5, 55, 105}

// eventCase is a row of the paper's Tables V and VI, or VII and VIII.
type eventCase struct {
	name string
	eventSetting
	sign, accuracyHz float64 // of the loss, and of the meters
	controller       config.Method
	// The paper's figures, at each of eventSeconds. They are 0 where it gives none.
	rmseKW, switches [3]float64
	perDevice        float64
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
			eventCase{r.name, singleDip, r.sign, r.accuracyHz, config.Rotating, r.rmseKW, r.rotating, 1},
			eventCase{r.name + "/conventional", singleDip, r.sign, r.accuracyHz, config.Conventional, [3]float64{}, r.conventional, 2},
		)
	}
	return append(cases,
		eventCase{name: "ringing/acc05", eventSetting: ringing, sign: 1, accuracyHz: 0.005, controller: config.Rotating},
		eventCase{name: "ringing/acc05/conventional", eventSetting: ringing, sign: 1, accuracyHz: 0.005, controller: config.Conventional},
	)
}

func (e eventCase) run(ctx context.Context, seed uint64, at time.Duration) (eventOutcome, error) {
	c := reserveConfig(seed)
	f, grid := &c.Fleets[0], &c.Frequency.Simulation
	f.Reserve.Controller, f.Simulation.Lockout, f.Substations.Lockout = e.controller, e.lockout, e.lockout
	f.WarmUp, grid.GovernorLag = reserve.WarmUp, e.governorLag
	grid.AccuracyHz, grid.Events = e.accuracyHz, []config.GridEvent{{At: at, LossMW: e.sign * e.lossMW}}
	s, err := replay.NewScenario(c, replay.Still(e.name, reserveStart, at+eventLength, c.Step))
	if err != nil {
		return eventOutcome{}, err
	}
	judge := &eventJudge{awardKW: f.Reserve.ShedKW}
	err = s.Drive(ctx, s.Direct(), judge)
	return judge.outcome, err
}

type eventOutcome struct{ rmseKW, switches, perDevice float64 }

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
	j.outcome.switches, j.outcome.perDevice = float64(switches), float64(switches)/float64(max(devices, 1))
}

// reserveEvents is Tables V to VIII. Every case has the same fleets.
func reserveEvents(ctx context.Context, in experiment.Inputs, t *experiment.Table) error {
	fleets := in.AtMost(eventFleets)
	each := len(eventSeconds) * fleets
	cases := eventCases()
	outcomes, err := experiment.Trials(ctx, in, cases, each, func(ctx context.Context, c eventCase, trial int) (eventOutcome, error) {
		return c.run(ctx, experiment.Seed(in.Seed, trial), time.Duration(eventSeconds[trial/fleets])*time.Second)
	})
	if err != nil {
		return err
	}
	for i, c := range cases {
		c.tabulate(t, outcomes[i])
	}
	t.Notef("under, over: a step of %g MW on a 50 MW island whose governor lags %v, at %v s into a control period; no lockout. Means of %d fleets for each time, seed %d.",
		singleDip.lossMW, singleDip.governorLag, eventSeconds, fleets, in.Seed)
	t.Notef("ringing: a loss of %g MW with a governor that lags %v, and a lockout of %v, which keeps conventional devices off until the trial has ended.", ringing.lossMW, ringing.governorLag, ringing.lockout)
	t.Notef("The RMSE takes every 20 ms from the filtered frequency's leaving the dead band to its last return. Each meter has a constant error, uniform within the accuracy.")
	return nil
}

func (e eventCase) tabulate(t *experiment.Table, outcomes []eventOutcome) {
	add := func(name string, o eventOutcome, paper eventOutcome) {
		t.AddPublished(name, "rmse_kw", o.rmseKW, paper.rmseKW)
		t.AddPublished(name, "switches", o.switches, paper.switches)
		t.AddPublished(name, "switches_per_device", o.perDevice, paper.perDevice)
	}
	add(e.name, meanOutcome(outcomes), eventOutcome{paperMean(e.rmseKW), paperMean(e.switches), e.perDevice})
	if e.eventSetting != singleDip {
		return
	}
	fleets := len(outcomes) / len(eventSeconds)
	for i, at := range eventSeconds {
		add(fmt.Sprintf("%s/%ds", e.name, at), meanOutcome(outcomes[i*fleets:][:fleets]), eventOutcome{e.rmseKW[i], e.switches[i], e.perDevice})
	}
}

func meanOutcome(outcomes []eventOutcome) (sum eventOutcome) {
	for _, o := range outcomes {
		sum = eventOutcome{sum.rmseKW + o.rmseKW, sum.switches + o.switches, sum.perDevice + o.perDevice}
	}
	n := float64(len(outcomes))
	return eventOutcome{sum.rmseKW / n, sum.switches / n, sum.perDevice / n}
}

// paperMean keeps the paper's one decimal.
func paperMean(v [3]float64) float64 { return math.Round((v[0]+v[1]+v[2])/3*10) / 10 }
