package split

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func TestExamples(t *testing.T) {
	free, small := Part{1000, 0, 3000, 300}, Part{0, -200, 200, 100}
	capped := Part{1000, 0, 1050, 300}
	for _, tc := range []struct {
		total float64
		parts []Part
		want  []float64
	}{
		{1200, []Part{free, small}, []float64{1150, 50}},
		{800, []Part{capped, small}, []float64{850, -50}},
		{1120, []Part{capped, small}, []float64{1040, 80}},
		{1200, []Part{capped, small}, []float64{1050, 150}},
		{2000, []Part{capped, small}, []float64{1050, 200}},
		{1000, []Part{{1000, 0, 950, 300}, small}, []float64{950, 50}},
	} {
		if got := ByHeadroom(tc.total, tc.parts); !floats.EqualApprox(got, tc.want, 1e-9) {
			t.Errorf("%g over %v: got %v, want %v", tc.total, tc.parts, got, tc.want)
		}
	}
}

func TestSumIsAsNearAsTheRangesAllow(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for range 2000 {
		parts := make([]Part, r.IntN(5))
		var least, most float64
		for i := range parts {
			low := 100 * r.NormFloat64()
			parts[i] = Part{100 * r.NormFloat64(), low, low + float64(r.IntN(3))*100*r.Float64(), float64(r.IntN(3)) * 40}
			least, most = least+low, most+parts[i].MaxKW
		}
		total := 200 * r.NormFloat64()
		kw := ByHeadroom(total, parts)
		for i, p := range parts {
			if !(kw[i] >= p.MinKW-1e-9 && kw[i] <= p.MaxKW+1e-9) {
				t.Fatalf("%g is outside %+v", kw[i], p)
			}
		}
		if want := min(max(total, least), most); math.Abs(floats.Sum(kw)-want) > 1e-9 {
			t.Fatalf("%v sums to %g, want %g", kw, floats.Sum(kw), want)
		}
	}
}
