package opendss_test

import (
	"math"
	"testing"

	"github.com/gridloop/gridloop/internal/grid/opendss"
)

func (s solution) lowest() float64 {
	lowest := math.Inf(1)
	for node := range s.pu {
		lowest = min(lowest, s.magnitude(node))
	}
	return lowest
}

func TestTheExampleIsJustWithinItsLimits(t *testing.T) {
	s := solveFile(t, opendss.Example)
	var kw float64
	for _, kva := range s.Circuit.Demand() {
		kw += real(kva)
	}
	near(t, "load", kw, 4000, 1e-6)
	near(t, "lowest voltage", s.lowest(), 0.955, 0.001)
	for _, bus := range s.Circuit.Buses {
		if bus.Location == nil {
			t.Errorf("bus %s has no coordinates", bus.ID)
		}
	}
	if heavier := solveFile(t, opendss.Example, "set loadmult=1.1"); heavier.lowest() >= 0.95 {
		t.Errorf("with a tenth more load the lowest voltage is still %g", heavier.lowest())
	}
}

func TestRatings(t *testing.T) {
	s := solve(t, `
new linecode.c normamps=150
new wiredata.w rac=1e-4 radius=0.01 normamps=230
new linegeometry.g nconds=1 nphases=1 cond=1 wire=w x=0 h=30
new line.unrated bus1=s bus2=a
new line.coded bus1=s bus2=b linecode=c
new line.own bus1=s bus2=c linecode=c normamps=90
new line.wired bus1=s.1 bus2=d.1 geometry=g
new transformer.default buses=[s e] conns=[delta wye] kvs=[10 0.4] kvas=[500 500]
new transformer.own phases=1 buses=[s.1 f.1] kvs=[5 0.25] kvas=[50 50] normhkva=75`)
	for name, want := range map[string][]float64{
		"line.unrated": nil, "line.coded": {150, 150}, "line.own": {90, 90}, "line.wired": {230, 230},
		"transformer.default": {55 / math.Sqrt(3), 1375 / math.Sqrt(3)}, "transformer.own": {15, 300},
	} {
		got := s.Circuit.Elements[s.element(name)].RatedAmps
		if len(got) != len(want) {
			t.Fatalf("%s is rated at %v, want %v", name, got, want)
		}
		for i := range want {
			near(t, name, got[i], want[i], 1e-9)
		}
	}
}
