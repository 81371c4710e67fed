package report

import (
	"math"
	"slices"
	"time"

	"github.com/gridloop/gridloop/internal/finite"
	"github.com/gridloop/gridloop/replay/report/chart"
	"github.com/gridloop/gridloop/replay/report/format"
	"github.com/gridloop/gridloop/replay/report/page"
	"github.com/gridloop/gridloop/wire"
)

// The close-up keeps aroundNadir on either side of the nadir, and shows at least
// eventLead before the event.
const (
	aroundNadir = 5 * time.Minute
	eventLead   = 10 * time.Second
)

// frequencySection shows the grid's frequency and the reserve fleets' response.
// It reads totals, which must see each step first.
type frequencySection struct {
	totals    *reserveTotals
	run       responseTraces
	shed      offerTraces
	absorb    offerTraces
	nadirHz   float64
	nadirAt   time.Time
	nearNadir window[timedReserve]
}

type timedReserve struct {
	time time.Time
	ReserveStep
}

func newFrequencySection(t *reserveTotals) *frequencySection {
	coarse := chart.NewTrace(chart.CoarsePoints, t.step)
	return &frequencySection{
		totals: t, run: newResponseTraces(chart.FinePoints, t.step), shed: offerTraces{coarse, coarse}, absorb: offerTraces{coarse, coarse},
		nadirHz: t.nominalHz, nearNadir: window[timedReserve]{eachSide: int(aroundNadir/t.step) + 1},
	}
}

func (f *frequencySection) add(s Step) {
	if s.Reserve == nil {
		return
	}
	r := timedReserve{s.Time, *s.Reserve}
	r.Hz, r.HzWithout = slices.Clone(r.Hz), slices.Clone(r.HzWithout)
	f.run.add(r, f.totals.step)
	f.shed.add(s.Time, r.AvailableShedKW, r.AwardShedKW)
	f.absorb.add(s.Time, r.AvailableAbsorbKW, r.AwardAbsorbKW)

	deeper := f.totals.nadirHz != f.nadirHz
	if deeper {
		f.nadirHz, f.nadirAt = f.totals.nadirHz, s.Time
	}
	f.nearNadir.add(r, deeper)
}

func (f *frequencySection) render(sum Summary) page.Block {
	if sum.Reserve == nil {
		return page.Block{}
	}
	return page.Block{Title: "Frequency reserve", Lead: reserveSentence(*sum.Reserve), Panels: slices.Concat(
		f.run.panels("Over the run", f.countedFrom("drift included"), f.totals.nominalHz, sum.Start, sum.End),
		f.closeUp(),
		[]page.Panel{f.shed.panel("Reserve to shed, for a low frequency", sum), f.absorb.panel("Reserve to absorb, for a high frequency", sum)},
		eventTable(f.totals),
	)}
}

// closeUp draws the event that holds the nadir or, if none does, all that was kept around it.
func (f *frequencySection) closeUp() []page.Panel {
	kept, step := f.nearNadir.kept, f.totals.step
	if len(kept) == 0 {
		return nil
	}
	title, origin, driftKW := "Largest deviation", f.countedFrom("drift included"), 0.0
	holdsNadir := func(e wire.Event) bool { return e.Time.Before(f.nadirAt.Add(step)) && !e.End.Before(f.nadirAt) }
	if i := slices.IndexFunc(f.totals.listed, holdsNadir); i >= 0 {
		e := f.totals.listed[i]
		margin := max(eventLead, step, e.End.Sub(e.Time)/5)
		title, kept = "Worst event", slices.DeleteFunc(slices.Clone(kept), func(r timedReserve) bool {
			return r.time.Before(e.Time.Add(-margin)) || r.time.After(e.End.Add(2*margin))
		})
		if f.totals.simulated && finite.All(kept[0].ResponseKW) {
			driftKW = kept[0].ResponseKW - kept[0].RequiredKW
			origin = f.countedFrom(format.Sprintf("less the %.0f\u00a0kW of drift at the start", math.Abs(driftKW)))
		}
	}
	traces := newResponseTraces(2*chart.FinePoints, step)
	for _, r := range kept {
		r.ResponseKW -= driftKW
		traces.add(r, step)
	}
	title += ", " + f.nadirAt.Format(format.Moment)
	return traces.panels(title, origin, f.totals.nominalHz, kept[0].time, kept[len(kept)-1].time.Add(step))
}

// countedFrom says what a chart's response is counted from, with a remark on a simulation's drift.
func (f *frequencySection) countedFrom(drift string) string {
	if !f.totals.simulated {
		return "from the power just before the event"
	}
	return "from the same fleets left alone, " + drift
}

func reserveSentence(r ReserveSummary) string {
	text := "The reserve's devices respond by themselves when the grid's frequency strays. "
	if t := r.Twin; t != nil && t.RequiredKWh > 0 {
		text += format.Sprintf("Against the same fleets left alone, the fleets delivered %.1f%% of the %.1f\u00a0kWh required. ", 100*t.DeliveredFraction, t.RequiredKWh)
	}
	text += "At its furthest the frequency reached " + format.Hz(r.NadirHz)
	if r.NadirWithoutHz != 0 {
		text += ", against " + format.Hz(r.NadirWithoutHz) + " without the reserve"
	}
	if r.RequiredKWh > 0 {
		text += format.Sprintf(". In events, the fleets' meters show %.1f%% of the %.1f\u00a0kWh required, a mean error of %+.0f\u00a0kW",
			100*r.DeliveredFraction, r.RequiredKWh, r.MeanErrorKW)
	}
	text += format.Sprintf(". The award was available %.1f%% of the time", 100*r.CoveredFraction)
	if r.ShortKW > 0 {
		text += format.Sprintf(", and at worst %.0f\u00a0kW short", r.ShortKW)
	}
	return text + "."
}

// responseTraces is the frequency and the response to it over some span.
type responseTraces struct{ hz, hzWithout, required, delivered chart.Trace }

func newResponseTraces(limit int, step time.Duration) responseTraces {
	t := chart.NewTrace(limit, step)
	return responseTraces{t, t, t, t}
}

func (t *responseTraces) add(r timedReserve, step time.Duration) {
	t.hz.Spread(r.time, step, r.Hz)
	t.hzWithout.Spread(r.time, step, r.HzWithout)
	t.required.Add(r.time.Add(step/2), r.RequiredKW)
	t.delivered.Add(r.time.Add(step/2), r.ResponseKW)
}

func (t *responseTraces) panels(title, origin string, nominalHz float64, from, to time.Time) []page.Panel {
	return []page.Panel{
		{Chart: &chart.Chart{
			Title: title + ": frequency", Unit: "Hz", From: from, To: to, Tall: true,
			Include: []float64{nominalHz - 0.02, nominalHz + 0.02}, Caption: t.hz.ResolutionWithBands(),
			Series: []chart.Series{
				{Name: "Nominal", Mark: chart.Dashed, Color: chart.Slate, Points: chart.Level(nominalHz, from, to)},
				t.hzWithout.Envelope("", chart.Orange),
				t.hz.Envelope("", chart.Blue),
				t.hzWithout.Line("Without the reserve", chart.Line, chart.Orange),
				t.hz.Line("With the reserve", chart.Line, chart.Blue),
			},
		}},
		{Chart: &chart.Chart{
			Title: title + ": response", Unit: "kW", From: from, To: to, Include: []float64{0},
			Caption: "How much less the fleets drew, measured " + origin + ". Below zero, they drew more. " + t.delivered.ResolutionWithBands(),
			Series: []chart.Series{
				t.delivered.Envelope("", chart.Blue),
				t.required.Line("Required", chart.Bold, chart.Amber),
				t.delivered.Line("Delivered", chart.Line, chart.Blue),
			},
		}},
	}
}

// offerTraces is the reserve that was available in one direction, and what was sold.
type offerTraces struct{ available, award chart.Trace }

func (t *offerTraces) add(at time.Time, availableKW, awardKW float64) {
	t.available.Add(at, availableKW)
	t.award.Add(at, awardKW)
}

func (t *offerTraces) panel(title string, sum Summary) page.Panel {
	return page.Panel{Half: true, Chart: &chart.Chart{
		Title: title, Unit: "kW", From: sum.Start, To: sum.End, Include: []float64{0},
		Caption: "The fleets can deliver what was sold while the available reserve is above the award. " + t.available.Resolution(),
		Series:  []chart.Series{t.available.Line("Available", chart.Line, chart.Green), t.award.Line("Award", chart.Dashed, chart.Ink)},
	}}
}
