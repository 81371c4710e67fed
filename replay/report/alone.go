package report

import (
	"slices"

	"github.com/gridloop/gridloop/replay/report/chart"
	"github.com/gridloop/gridloop/replay/report/format"
	"github.com/gridloop/gridloop/replay/report/page"
)

// aloneSection sets the fleets beside the same fleets left alone.
type aloneSection struct {
	hasVehicles bool
	// Both are sums over the fleets that were also simulated without commands.
	declared, alone chart.Trace
}

func newAloneSection(m Meta) *aloneSection {
	t := chart.NewTrace(chart.CoarsePoints, m.Step)
	return &aloneSection{hasVehicles: slices.ContainsFunc(m.Fleets, FleetMeta.hasVehicles), declared: t, alone: t}
}

func (a *aloneSection) add(s Step) {
	var declaredKW, aloneKW float64
	for i := range s.Fleets {
		if f := &s.Fleets[i]; f.Alone != nil {
			declaredKW += f.BaselineKW
			aloneKW += f.Alone.MeanKW
		}
	}
	a.declared.Add(s.Time, declaredKW)
	a.alone.Add(s.Time, aloneKW)
}

func (a *aloneSection) render(sum Summary) page.Block {
	alone := sum.LeftAlone
	if alone == nil {
		return page.Block{}
	}
	b := page.Block{
		Title: "Against the fleet left alone",
		Lead:  "The score is measured from a baseline that the fleet declares itself, and a wrong baseline can flatter it. As a check, the same devices were simulated again with no control.",
	}
	if a.hasVehicles {
		b.Lead += " Vehicles were not simulated again, so their declared baseline is used throughout."
	}
	if sum.Scored() && sum.TrueScore != nil && alone.Score != nil {
		b.Panels = append(b.Panels, page.Panel{Table: &page.Table{
			Head: []string{"Power and baseline", "Legacy score"},
			Rows: [][]string{
				{"The fleet's own readings, against the declared baseline", format.Number(sum.Score, 3)},
				{"True power, against the declared baseline", format.Number(*sum.TrueScore, 3)},
				{"True power, against the fleet left alone", format.Number(*alone.Score, 3)},
			},
			Caption: "True power is the simulator's, without the meters' error. The last row is the strictest test.",
		}})
	}
	if sum.OutOfBandShare != nil {
		row := func(name string, switches, outOfBand float64) []string {
			return []string{name, format.Number(switches, 1), format.Number(100*outOfBand, 2) + "%"}
		}
		b.Panels = append(b.Panels, page.Panel{Table: &page.Table{
			Head: []string{"Regulating thermostats", "Switches an hour", "Rooms out of band"},
			Rows: [][]string{
				row("Under control", alone.ControlledSwitchesPerDeviceHour, *sum.OutOfBandShare),
				row("Left alone", alone.SwitchesPerDeviceHour, alone.OutOfBandShare),
			},
			Caption: "More switching wears compressors faster. Rooms also leave their dead band with no control, as when a setpoint is moved.",
		}})
	}
	b.Panels = append(b.Panels, page.Panel{Chart: &chart.Chart{
		Title: "Declared baseline and power left alone", Unit: "kW", From: sum.Start, To: sum.End,
		Caption: "With a good baseline the two lines agree. The power left alone is averaged over the 15 minutes around each time. " + a.alone.Resolution(),
		Series: []chart.Series{
			a.declared.Line("Declared baseline", chart.Dashed, chart.Ink),
			a.alone.Line("Left alone", chart.Line, chart.Green),
		},
	}})
	return b
}
