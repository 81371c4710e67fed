package main

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/internal/grid/feederfile"
	"github.com/gridloop/gridloop/internal/grid/threephase"
	"github.com/gridloop/gridloop/internal/verdict"
)

// powerflowByPhase solves a three-phase circuit and prints the result.
func powerflowByPhase(cmd *cobra.Command, path string, feeder feederfile.Feeder, sourceVoltagePU float64, asJSON bool) error {
	if sourceVoltagePU != 0 {
		feeder.Circuit = feeder.Circuit.WithSourceVoltage(sourceVoltagePU)
	}
	result, err := solveByPhase(feeder.Circuit)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	for _, note := range feeder.Notes {
		fmt.Fprintln(cmd.ErrOrStderr(), "note:", note)
	}
	if asJSON {
		return printJSON(cmd.OutOrStdout(), result)
	}
	return failed(result.print(cmd.OutOrStdout()))
}

type phasedResult struct {
	LoadKW     float64           `json:"load_kw"`
	LossKW     float64           `json:"loss_kw"`
	Buses      []phasedBus       `json:"buses"`
	Regulators []regulatorResult `json:"regulators"`
	Capacitors []capacitorResult `json:"capacitors"`
	Lines      []lineResult      `json:"lines"` // each phase of those with a rating

	// nominal is the same load solved as a replay does it, which gives the loadings.
	nominal powerflowResult
}

type phasedBus struct {
	busResult               // with the voltage of its lowest phase
	BaseKV    float64       `json:"base_kv"`             // to ground
	Unbalance *float64      `json:"unbalance,omitempty"` // only with three phases
	X         *float64      `json:"x,omitempty"`
	Y         *float64      `json:"y,omitempty"`
	Phases    []phaseResult `json:"phases"`
}

type phaseResult struct {
	Phase     int     `json:"phase"`
	VoltagePU float64 `json:"voltage_pu"`
	AngleDeg  float64 `json:"angle_deg"`

	supplied bool // it is not a neutral, and a source reaches it
}

type regulatorResult struct {
	ID    string  `json:"id"`
	Step  int     `json:"step"`
	TapPU float64 `json:"tap_pu"`
}

type capacitorResult struct {
	ID          string `json:"id"`
	Steps       int    `json:"steps"`
	ClosedSteps int    `json:"closed_steps"`
}

func solveByPhase(c *threephase.Circuit) (phasedResult, error) {
	solver, err := threephase.NewSolver(c)
	if err != nil {
		return phasedResult{}, err
	}
	volts, err := solver.Settle(c.Demand())
	if err != nil {
		return phasedResult{}, err
	}
	r := phasedResult{LossKW: solver.LossKW(volts), Regulators: []regulatorResult{}, Capacitors: []capacitorResult{}}
	for i, kva := range solver.Drawn(c.Demand(), volts) {
		bus := describeBus(c.Buses[i], solver, volts)
		bus.PKW, bus.QKVAr = real(kva), imag(kva)
		r.Buses, r.LoadKW = append(r.Buses, bus), r.LoadKW+bus.PKW
	}
	withoutClass := func(name string) string { return name[strings.Index(name, ".")+1:] }
	for _, regulator := range c.Regulators {
		element := regulator.Terminal.Element
		w, tap := c.Elements[element].Windings[regulator.TapWinding], solver.Position(element).Taps[regulator.TapWinding]
		step := math.Round((tap - (w.MinTap+w.MaxTap)/2) / w.TapStep)
		r.Regulators = append(r.Regulators, regulatorResult{withoutClass(regulator.Name), int(step), tap})
	}
	for i, e := range c.Elements {
		if len(e.Steps) > 0 {
			r.Capacitors = append(r.Capacitors, capacitorResult{withoutClass(e.Name), len(e.Steps), solver.Position(i).ClosedSteps})
		}
	}
	model, err := threephase.NewModel(c, 0)
	if err != nil {
		return phasedResult{}, err
	}
	r.nominal, err = solveNominal(model)
	r.Lines = r.nominal.Lines
	return r, err
}

func describeBus(bus threephase.Bus, solver *threephase.Solver, volts threephase.Voltages) phasedBus {
	b := phasedBus{busResult: busResult{ID: bus.ID}, BaseKV: bus.BaseVolts / 1000, Phases: []phaseResult{}}
	if ratio, ok := volts.Unbalance(bus); ok {
		b.Unbalance = &ratio
	}
	if bus.Location != nil {
		b.X, b.Y = &bus.Location.X, &bus.Location.Y
	}
	var magnitudes []float64 // of the phases, without the neutrals
	for _, p := range bus.Phases {
		size, angle := cmplx.Polar(volts[p.Node])
		b.Phases = append(b.Phases, phaseResult{p.Number, size / bus.BaseVolts, angle * 180 / math.Pi, !p.Neutral() && solver.Live(p.Node)})
		if !p.Neutral() {
			magnitudes = append(magnitudes, size/bus.BaseVolts)
		}
	}
	slices.SortFunc(b.Phases, func(a, b phaseResult) int { return cmp.Compare(a.Phase, b.Phase) })
	if len(magnitudes) > 0 {
		b.VoltagePU = slices.Min(magnitudes)
	}
	return b
}

// print ends with the verdict and the summary, which a long table would push off the screen.
func (r phasedResult) print(w io.Writer) error {
	tw := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(tw, "bus\tbase (kV)\tphase 1 (p.u.)\tphase 2\tphase 3\tunbalance\tload (kW)\tload (kvar)")
	for _, b := range r.Buses {
		phases, unbalance := []string{"-", "-", "-"}, "-"
		for _, p := range b.Phases {
			if p.Phase <= len(phases) {
				phases[p.Phase-1] = fmt.Sprintf("%.5f", p.VoltagePU)
			}
		}
		if b.Unbalance != nil {
			unbalance = fmt.Sprintf("%.2f%%", 100**b.Unbalance)
		}
		fmt.Fprintf(tw, "%s\t%.3f\t%s\t%s\t%.1f\t%.1f\n", b.ID, b.BaseKV, strings.Join(phases, "\t"), unbalance, b.PKW, b.QKVAr)
	}
	fmt.Fprintln(tw)
	extremes := r.extremes()
	extremes.judge(r.nominal).Print(tw)
	for _, regulator := range r.Regulators {
		fmt.Fprintf(tw, "regulator %s\tstep %+d, ratio %.5f\n", regulator.ID, regulator.Step, regulator.TapPU)
	}
	for _, capacitor := range r.Capacitors {
		fmt.Fprintf(tw, "capacitor %s\t%d of %d steps closed\n", capacitor.ID, capacitor.ClosedSteps, capacitor.Steps)
	}
	fmt.Fprintf(tw, "load\t%.2f kW\nloss\t%.2f kW\n", r.LoadKW, r.LossKW)
	extremes.print(tw)
	printLoading(tw, r.Lines)
	return tw.Flush()
}

// phasedExtremes are the readings of a three-phase feeder that matter most.
type phasedExtremes struct {
	// lowest and highest are nil if no phase has supply, and unbalance if no bus has three phases.
	lowest, highest, unbalance *reading
	unsupplied                 []string // the buses with a phase that no source reaches
}

func (r phasedResult) extremes() (e phasedExtremes) {
	var voltages, unbalances []reading
	for _, b := range r.Buses {
		for _, p := range b.Phases {
			if p.supplied {
				voltages = append(voltages, reading{p.VoltagePU, fmt.Sprintf("bus %s, phase %d", b.ID, p.Phase)})
			}
		}
		if slices.ContainsFunc(b.Phases, func(p phaseResult) bool { return p.Phase <= 3 && !p.supplied }) {
			e.unsupplied = append(e.unsupplied, b.ID)
		}
		if b.Unbalance != nil {
			unbalances = append(unbalances, reading{*b.Unbalance, "bus " + b.ID})
		}
	}
	byValue := func(a, b reading) int { return cmp.Compare(a.value, b.value) }
	if len(voltages) > 0 {
		e.lowest, e.highest = new(slices.MinFunc(voltages, byValue)), new(slices.MaxFunc(voltages, byValue))
	}
	if len(unbalances) > 0 {
		e.unbalance = new(slices.MaxFunc(unbalances, byValue))
	}
	return e
}

func (e phasedExtremes) judge(nominal powerflowResult) verdict.Verdict {
	var findings []verdict.Finding
	if e.lowest != nil {
		findings = append(findings, judgeVoltages(*e.lowest, *e.highest, nominal.model, nominal.extremes))
	}
	if len(nominal.Lines) > 0 {
		findings = append(findings, judgeLoading(nominal.Lines))
	}
	if e.unbalance != nil {
		findings = append(findings, judgeUnbalance(*e.unbalance))
	}
	if len(e.unsupplied) > 0 {
		findings = append(findings, verdict.Finding{
			Topic: "Supply", Grade: verdict.Doubtful, Clause: "some phases have no supply",
			Evidence: "No source reaches them, so the other findings leave them out.",
		})
	}
	return verdict.Of(findings...)
}

func (e phasedExtremes) print(w io.Writer) {
	if e.lowest != nil {
		fmt.Fprintf(w, "lowest voltage\t%.5f p.u. at %s\n", e.lowest.value, e.lowest.place)
		fmt.Fprintf(w, "highest voltage\t%.5f p.u. at %s\n", e.highest.value, e.highest.place)
	}
	if e.unbalance != nil {
		fmt.Fprintf(w, "highest unbalance\t%.2f%% at %s\n", 100*e.unbalance.value, e.unbalance.place)
	}
	if len(e.unsupplied) > 0 {
		fmt.Fprintf(w, "phases without supply\tat %s\n", grid.NameBuses(e.unsupplied))
	}
}
