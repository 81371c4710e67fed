package safety

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"
)

func TestInterpolatedNormalIsAccurate(t *testing.T) {
	for r := uint32(0); r < math.MaxUint32-9973; r += 9973 {
		want := distuv.UnitNormal.Quantile((float64(r) + 0.5) / (1 << 32))
		got := exactNormal(r)
		if !inTail(r) {
			got = interpolatedNormal(r)
		}
		if !(math.Abs(got-want) < 0.003) {
			t.Fatalf("normal(%d) = %v, want %v", r, got, want)
		}
	}
}
