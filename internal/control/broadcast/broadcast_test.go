package broadcast

import (
	"math"
	"math/rand"
	"testing"
	"testing/quick"
)

func TestCommandHasTheNearestEffect(t *testing.T) {
	nearest := func(raise, lower uint8, change int8) bool {
		h, changeKW := Headroom{RaiseKW: float64(raise % 8), LowerKW: float64(lower % 8)}, float64(change%12)
		u := h.Command(changeKW)
		return math.Abs(u) <= 1 && u*changeKW >= 0 && math.Abs(h.Effect(u)-min(max(changeKW, -h.LowerKW), h.RaiseKW)) < 1e-12
	}
	if err := quick.Check(nearest, &quick.Config{MaxCount: 5000, Rand: rand.New(rand.NewSource(1))}); err != nil {
		t.Error(err)
	}
}
