package sim

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers/feeder"
	"github.com/gridloop/gridloop/handlers/feeder/meters"
	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/internal/random"
	"github.com/gridloop/gridloop/internal/verdict"
	"github.com/gridloop/gridloop/wire"
)

// leastLoad is the share of the nominal load that stays uncontrolled however large
// the fleets are.
const leastLoad = 0.2

// Feeder is a simulated network with its uncontrolled load and a meter on every phase of every bus.
type Feeder struct {
	// Truth is the feeder's true state after the last step. It is for reports; handlers see only the meters.
	Truth FeederTruth
	// BeforeControl is its state with the uncontrolled load at its mean and the fleets at their baseline.
	BeforeControl FeederTruth
	// Warning says why the feeder is out of its limits before any control, if it is.
	Warning string

	config       config.Feeder
	model        grid.Model
	flow         *grid.Flow
	fleets       []*Fleet
	uncontrolled *uncontrolled
	recorded     []BusLoad
	load         grid.Load
	metered      addresses
	meterNoise   *rand.Rand
	fewVoltages  voltageMeters
	controls     feederControls
	telemetry    link[wire.Meter]
}

// FeederTruth is the solved state of a feeder.
type FeederTruth struct {
	VoltagePU []float64 // by bus
	// Loading is the highest of the rated lines.
	Loading, LoadKW float64
	// Safe is whether every limit holds.
	Safe bool
	// TapMoves and CapacitorMoves count the steps that the controls made in this step.
	TapMoves, CapacitorMoves int
	// Unbalance is the highest voltage unbalance of any three-phase bus. UnbalancedBus is that bus's index in
	// the model's ThreePhaseBuses.
	Unbalance     float64
	UnbalancedBus int
	// LoadedLine is the index, in the model's Lines, of the one that has Loading. It means nothing if that is 0.
	LoadedLine int
}

// newFeeder places the fleets on a network. Unless simulation.load is set, it lowers the uncontrolled load by
// the fleets' baseline, so that the two together are about the nominal load.
func newFeeder(c config.Config, f config.Feeder, m grid.Model, recorded []BusLoad, fleets []*Fleet, outdoorC float64) (*Feeder, error) {
	stream := func(use string) *rand.Rand { return random.New(c.Seed, "feeder", f.ID, use) }
	n := len(m.Buses())
	baseline := grid.NewLoad(n)
	for _, fleet := range fleets {
		err := fleet.place(m)
		if err != nil {
			return nil, err
		}
		fleet.addBaseline(baseline, outdoorC)
	}
	var baselineKW, nominalKW float64
	for bus, kw := range m.Nominal().PKW {
		baselineKW, nominalKW = baselineKW+baseline.PKW[bus], nominalKW+max(kw, 0)
	}
	mean := max(1-baselineKW/max(nominalKW, 1e-9), leastLoad)
	if f.Simulation.Load != nil {
		mean = *f.Simulation.Load
	}
	s := &Feeder{
		Truth:  FeederTruth{VoltagePU: make([]float64, n)},
		config: f, model: m, flow: grid.NewFlow(m), fleets: fleets, recorded: recorded, load: grid.NewLoad(n),
		uncontrolled: newUncontrolled(f.Simulation, m.Nominal(), mean, c.StepOrDefault(), stream("load")),
		metered:      everyBus(m),
		meterNoise:   stream("meters"),
		fewVoltages:  placeVoltageMeters(f.Simulation, m, stream("voltage meters")),
		controls:     newFeederControls(f.Simulation, m, c.StepOrDefault(), stream("positions")),
		telemetry:    link[wire.Meter]{Link: f.Simulation.Telemetry, rng: stream("telemetry")},
	}

	s.uncontrolled.set(s.load, 0, 0)
	setRecorded(s.load, m.Nominal(), recorded, 0)
	for bus := range n {
		s.load.PKW[bus] += baseline.PKW[bus]
		s.load.QKVAr[bus] += baseline.QKVAr[bus]
	}
	if err := s.settle(); err != nil && len(recorded) > 0 {
		return nil, fmt.Errorf("%w; it carries %.0f kW and the nominal load is %.0f kW, so check the recorded load's unit and scale", err, floats.Sum(s.load.PKW), nominalKW)
	} else if err != nil {
		return nil, fmt.Errorf("%w; the fleets draw %.0f kW and the nominal load is %.0f kW, so lower their count", err, baselineKW, nominalKW)
	}
	s.BeforeControl = s.Truth
	s.BeforeControl.VoltagePU = slices.Clone(s.Truth.VoltagePU)
	s.Warning = s.warning(baselineKW, nominalKW)
	return s, nil
}

// warning lists every limit that the feeder's present state breaks, and what could be done about them.
func (s *Feeder) warning(baselineKW, nominalKW float64) string {
	f, t := s.config, s.Truth
	if t.Safe {
		return ""
	}
	lowest, highest, regulated := floats.MinIdx(t.VoltagePU), floats.MaxIdx(t.VoltagePU), grid.Regulated(s.model)
	strain := verdict.Strain{
		Low:       verdict.Voltage{Strained: t.VoltagePU[lowest] < f.MinVoltagePU, Regulated: regulated[lowest]},
		High:      verdict.Voltage{Strained: t.VoltagePU[highest] > f.MaxVoltagePU, Regulated: regulated[highest]},
		Loading:   t.Loading > f.MaxLoading,
		Unbalance: t.Unbalance > f.MaxUnbalanceOrDefault(),
	}
	var breaches []string
	describeVoltage := func(bus int) string {
		return fmt.Sprintf("bus %s is at %.4f p.u., outside %g to %g", meters.Describe(meters.Address(s.model, bus)), t.VoltagePU[bus], f.MinVoltagePU, f.MaxVoltagePU)
	}
	if strain.Low.Strained {
		breaches = append(breaches, describeVoltage(lowest))
	}
	if strain.High.Strained {
		breaches = append(breaches, describeVoltage(highest))
	}
	if strain.Loading {
		breaches = append(breaches, fmt.Sprintf("%s carries %.0f%% of its rating", s.model.Lines()[t.LoadedLine].Describe(), 100*t.Loading))
	}
	if strain.Unbalance {
		breaches = append(breaches, fmt.Sprintf("the voltage unbalance at bus %s is %.1f%%", s.model.ThreePhaseBuses()[t.UnbalancedBus], 100*t.Unbalance))
	}
	text := fmt.Sprintf("Feeder %s is out of its limits before any control: %s. %s", f.ID, strings.Join(breaches, "; "), strain.Remedy())
	if baselineKW > (1-leastLoad)*nominalKW {
		text += fmt.Sprintf(" The fleets are large for it: %.0f kW on a nominal load of %.0f kW.", baselineKW, nominalKW)
	}
	return text
}

// advance solves the step that the fleets have just run.
func (s *Feeder) advance(elapsed time.Duration) error {
	s.uncontrolled.advance()
	s.uncontrolled.set(s.load, elapsed, 1)
	setRecorded(s.load, s.model.Nominal(), s.recorded, elapsed)
	for _, f := range s.fleets {
		f.addLoad(s.load)
	}
	if err := s.solve(); err != nil {
		return err
	}
	return s.finishStep()
}

func (s *Feeder) solve() error {
	e, err := s.flow.Run(s.load)
	if err != nil {
		return fmt.Errorf("feeder %s: %w", s.config.ID, err)
	}
	t := &s.Truth
	for bus := range t.VoltagePU {
		t.VoltagePU[bus] = s.flow.Voltage(bus)[0]
	}
	t.Loading, t.LoadedLine, t.LoadKW = e.MaxLoading, e.MaxLine, floats.Sum(s.load.PKW)
	t.Unbalance, t.UnbalancedBus = e.MaxUnbalance, e.UnbalancedBus
	t.Safe = feeder.Limits(s.config).Hold(e)
	return nil
}

// report appends the readings that reach the utility at now.
func (s *Feeder) report(out []wire.Message, now time.Time) []wire.Message {
	out = s.reportPositions(out, now)
	c := s.config.Simulation
	read := func(values []float64, noise, perUnit float64) wire.Column {
		column := make(wire.Column, len(values))
		for i, v := range values {
			if noise > 0 {
				v += noise * s.meterNoise.NormFloat64()
			}
			column[i] = math.Round(v*perUnit) / perUnit
		}
		return column
	}
	m := wire.Meter{
		Feeder: s.config.ID, Time: now, Bus: s.metered.names, Phase: s.metered.phases,
		PKW: read(s.load.PKW, c.MeterNoiseKW, 1e3), QKVAr: read(s.load.QKVAr, c.MeterNoiseKW, 1e3),
	}
	if c.VoltageMeterShare() == 1 {
		m.VoltagePU = read(s.finalVoltages(), c.MeterNoisePU, 1e5)
	}
	for _, batch := range splitByPayload(m) {
		s.telemetry.send(now, batch)
	}
	if few := s.fewVoltages; len(few.buses) > 0 {
		s.telemetry.send(now, wire.Meter{
			Feeder: s.config.ID, Time: now, Bus: few.names, Phase: few.phases, VoltagePU: read(few.pick(s.finalVoltages()), c.MeterNoisePU, 1e5),
		})
	}
	for _, m := range s.telemetry.receive(now) {
		out = append(out, m)
	}
	return out
}
