package report

import (
	"fmt"
	"math"
	"time"

	"github.com/gridloop/gridloop/internal/finite"
	"github.com/gridloop/gridloop/replay/report/chart"
	"github.com/gridloop/gridloop/replay/report/format"
	"github.com/gridloop/gridloop/replay/report/page"
)

// EstimateSummary holds a fleet's means over the steps that had an [EstimateStep].
type EstimateSummary struct {
	// Fleet is the fleet's ID.
	Fleet string `json:"fleet"`
	// Steps counts the steps that had an estimate. The other figures are means over them.
	Steps int `json:"steps"`
	// EstimatedKW is the fleet's power by the estimate of which devices are on.
	EstimatedKW float64 `json:"estimated_kw"`
	// MeasuredKW is the fleet's power by the substations' readings, less their uncontrolled load.
	MeasuredKW float64 `json:"measured_kw"`
	// TrueKW is the fleet's power in the simulator.
	TrueKW float64 `json:"true_kw"`
	// EstimatedErrorKW is the absolute error of the estimated power.
	EstimatedErrorKW float64 `json:"estimated_error_kw"`
	// MeasuredErrorKW is the absolute error of the measured power.
	MeasuredErrorKW float64 `json:"measured_error_kw"`
	// TempErrorC is the absolute error of a room's estimated temperature.
	TempErrorC float64 `json:"temp_error_c"`
	// WrongModeShare is the share of the devices that were taken to be on when off, or the reverse.
	WrongModeShare float64 `json:"wrong_mode_share"`
}

func (e *EstimateStep) usable() bool {
	return e != nil && finite.All(e.EstimatedKW, e.MeasuredKW, e.TrueKW, e.TempErrorC, e.WrongModeShare)
}

func (s *EstimateSummary) add(e *EstimateStep) {
	s.Steps++
	fold := func(mean *float64, v float64) { *mean += (v - *mean) / float64(s.Steps) }
	fold(&s.EstimatedKW, e.EstimatedKW)
	fold(&s.MeasuredKW, e.MeasuredKW)
	fold(&s.TrueKW, e.TrueKW)
	fold(&s.EstimatedErrorKW, math.Abs(e.EstimatedKW-e.TrueKW))
	fold(&s.MeasuredErrorKW, math.Abs(e.MeasuredKW-e.TrueKW))
	fold(&s.TempErrorC, e.TempErrorC)
	fold(&s.WrongModeShare, e.WrongModeShare)
}

// estimateMeans has a summary for each of [Meta.Fleets].
type estimateMeans []EstimateSummary

func (m estimateMeans) add(s Step) {
	for i, f := range s.Fleets {
		if f.Estimate.usable() {
			m[i].add(f.Estimate)
		}
	}
}

// summaries leaves out the fleets that had no estimate.
func (m estimateMeans) summaries(fleets []FleetMeta) (out []EstimateSummary) {
	for i, s := range m {
		if s.Steps > 0 {
			s.Fleet = fleets[i].ID
			out = append(out, s)
		}
	}
	return out
}

// estimates compares the estimates of each device's state with the truth. Only the
// steps tell which fleets have them, so it charts the first that turn up.
type estimates struct {
	meta    Meta
	charted map[string]*estimateTraces // by fleet
}

type estimateTraces struct{ estimated, measured, truth, tempError, wrongModes chart.Trace }

func newEstimates(m Meta) *estimates { return &estimates{m, map[string]*estimateTraces{}} }

func (s *estimates) add(step Step) {
	for i, f := range step.Fleets {
		if !f.Estimate.usable() {
			continue
		}
		id := s.meta.Fleets[i].ID
		if s.charted[id] == nil && len(s.charted) < maxChartedFleets {
			t := chart.NewTrace(chart.FinePoints, s.meta.Step)
			s.charted[id] = &estimateTraces{t, t, t, t, t}
		}
		if t := s.charted[id]; t != nil {
			t.add(step.Time, f.Estimate)
		}
	}
}

func (s *estimates) render(sum Summary) page.Block {
	b := page.Block{Title: "Estimates", Lead: "The controller can't watch each device. It estimates which are on from the substations' total load and the devices' occasional reports. Here that is compared with the simulator's truth."}
	for _, means := range sum.Estimates {
		if t := s.charted[means.Fleet]; t != nil {
			b.Panels = append(b.Panels, t.render(means, sum)...)
		}
	}
	b.Panels = append(b.Panels, unchartedNotice(len(s.charted), len(sum.Estimates), "fleets")...)
	return b
}

func (t *estimateTraces) add(at time.Time, e *EstimateStep) {
	t.estimated.Add(at, e.EstimatedKW)
	t.measured.Add(at, e.MeasuredKW)
	t.truth.Add(at, e.TrueKW)
	t.tempError.Add(at, e.TempErrorC)
	t.wrongModes.Add(at, 100*e.WrongModeShare)
}

func (t *estimateTraces) render(means EstimateSummary, sum Summary) []page.Panel {
	drawError := func(title, unit, caption string, of *chart.Trace) page.Panel {
		return page.Panel{Half: true, Chart: &chart.Chart{
			Title: "Fleet " + means.Fleet + ", " + title, Unit: unit,
			From: sum.Start, To: sum.End, Include: []float64{0},
			Caption: caption + " " + of.ResolutionWithBands(),
			Series:  []chart.Series{of.Envelope("", chart.Blue), of.Line("", chart.Line, chart.Blue)},
		}}
	}
	return []page.Panel{
		{Chart: &chart.Chart{
			Title: "Fleet " + means.Fleet + ", power", Unit: "kW", From: sum.Start, To: sum.End, Tall: true,
			Caption: fmt.Sprintf("On average the estimate is off by %s kW. Measured is the substations' readings less their other load, which is off by %s kW. %s",
				format.Number(means.EstimatedErrorKW, 1), format.Number(means.MeasuredErrorKW, 1), t.truth.Resolution()),
			Series: []chart.Series{
				t.truth.Line("True", chart.Bold, chart.Amber),
				t.measured.Line("Measured", chart.Line, chart.Slate),
				t.estimated.Line("Estimated", chart.Line, chart.Blue),
			},
		}},
		drawError("temperature error", "°C", "How far a room's estimated temperature is from its true one. Over the run, the mean is "+format.Number(means.TempErrorC, 3)+" °C.", &t.tempError),
		drawError("wrong modes", "% of devices", "Devices that were taken to be on when off, or the reverse. Over the run, the mean is "+format.Share(means.WrongModeShare)+".", &t.wrongModes),
	}
}
