package report

import (
	"slices"
	"testing"

	"github.com/gridloop/gridloop/replay/report/page"
)

func TestAShortReserveIsMarked(t *testing.T) {
	for want, r := range map[page.Figure]ReserveSummary{
		{Label: "Reserve available", Value: "100%", Detail: "of the time"}:                                      {CoveredFraction: 1},
		{Label: "Reserve available", Value: "0%", Detail: "of the time; at worst 300 kW short", Alarming: true}: {ShortKW: 300},
	} {
		if got := reserveFigures(Meta{}, r); !slices.Contains(got, want) {
			t.Errorf("got %+v, want %+v", got, want)
		}
	}
}

func TestABriefSmallOfferIsExplained(t *testing.T) {
	var sums totals
	for i := range 16 {
		sums.add(Step{BaselineKW: 24, CapacityKW: 3.3 * float64(i/15)})
	}
	m := Meta{Fleets: []FleetMeta{{ID: "garage"}}}
	s := summarize(m, sums, nil, nil, "")
	if !slices.Contains(s.Notes, "Capacity was offered in 1 of the 16 steps, at a mean of ±3.3 kW. The others are not scored.") {
		t.Errorf("got notes %q", s.Notes)
	}
	if got := headline(m, s); !slices.ContainsFunc(got, func(f page.Figure) bool { return f.Value == "±0.21 kW" }) {
		t.Errorf("got %+v", got)
	}
}

func TestAnOverFrequencyIsAPeak(t *testing.T) {
	for hz, want := range map[float64]string{59.8: "Frequency nadir", 60.2: "Frequency peak"} {
		if got := reserveFigures(Meta{NominalHz: 60}, ReserveSummary{NadirHz: hz})[0].Label; got != want {
			t.Errorf("%g Hz: got %q, want %q", hz, got, want)
		}
	}
}
