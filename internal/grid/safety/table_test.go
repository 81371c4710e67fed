package safety

import (
	"testing"

	"gonum.org/v1/gonum/stat/distuv"
)

func TestTablesInvertTheirDistributions(t *testing.T) {
	check := func(m *pmf, cdf func(float64) float64) {
		t.Helper()
		const tolerance = 1e-6
		var tab table
		tab.set(m)
		for _, p := range []float64{1e-5, 0.001, 0.05, 0.3, 0.5, 0.95, 0.999, 1 - 1e-5} {
			if k := float64(tab.count(uint32(p * (1 << 32)))); cdf(k) < p-tolerance || cdf(k-1) > p+tolerance {
				t.Errorf("%v is not the %v quantile of a distribution from %d", k, p, m.first)
			}
		}
	}
	var m, none, net pmf
	for _, n := range []int{1, 12, 500, maxCommanded} {
		for _, p := range []float64{1e-4, 0.02, 0.5, 1 - 1e-12} {
			m.binomial(n, p)
			check(&m, distuv.Binomial{N: float64(n), P: p}.CDF)
		}
	}
	none.poisson(0)
	for _, mean := range []float64{0.01, 3, maxOwnSwitches} {
		cdf := distuv.Poisson{Lambda: mean}.CDF
		m.poisson(mean)
		check(&m, cdf)
		net.difference(&none, &m)
		check(&net, func(k float64) float64 { return 1 - cdf(-k-1) })
	}
}
