package report

import (
	"math"
	"slices"
	"strconv"
	"testing"
)

func TestEstimatesAreAveragedOverTheStepsThatHaveThem(t *testing.T) {
	m := testMeta()
	for i := range maxChartedFleets {
		m.Fleets = append(m.Fleets, thermostats("f"+strconv.Itoa(i)))
	}
	r := record(t, m)
	for i, e := range []*EstimateStep{nil, {104, 90, 100, 0.25, 0}, {TempErrorC: math.NaN()}, {198, 230, 200, 0.75, 0.5}} {
		s := testStep(i)
		s.Fleets = slices.Repeat(s.Fleets, len(m.Fleets))
		s.Fleets[maxChartedFleets].Estimate = e
		r.add(s)
	}
	want := []EstimateSummary{{"f5", 2, 151, 160, 150, 3, 20, 0.5, 0.25}}
	if got := r.finish("").Estimates; !slices.Equal(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
	wantText(t, r.read(SummaryFile), `"wrong_mode_share": 0.25`)
	wantText(t, r.read(PageFile), "Fleet f5, wrong modes", "off by 3.0 kW", "0.500 °C")
}

func TestNoEstimatesLeaveNoTrace(t *testing.T) {
	r := record(t, testMeta())
	r.play(0, 3)
	r.finish("")
	refuseText(t, r.read(SummaryFile)+r.read(PageFile), "estimates", "Estimates")
}
