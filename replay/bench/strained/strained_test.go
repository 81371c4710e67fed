package strained

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/internal/grid/feederfile"
	"github.com/gridloop/gridloop/internal/grid/safety"
)

func TestLoadIsScaledUntilALimitBinds(t *testing.T) {
	for sourcePU, want := range map[float64]bool{0.97: true, 1.04: true, 0.9: false, 1.1: false} {
		m, err := feederfile.Open(feederfile.Example, sourcePU)
		if err != nil {
			t.Fatal(err)
		}
		a := safety.New(m, safety.Options{Limits: grid.Limits{MinVoltagePU: 0.95, MaxVoltagePU: 1.05, MaxLoading: 1}})
		setAt := func(scale float64) safety.Set {
			return a.OrderStatistic(Outlook(m, config.FeederSimulation{Std: 0.075}, scale), rand.New(rand.NewPCG(1, 0)))[0]
		}
		scale, ok := bindingScale(setAt)
		if ok != want {
			t.Errorf("source at %v p.u.: a limit binds = %v, want %v", sourcePU, ok, want)
		} else if ok && (math.Abs(setAt(scale).Max-bindingU) > 0.02 || setAt(EasyShare*scale) != safety.Set{Min: -1, Max: 1, Safe: true}) {
			t.Errorf("source at %v p.u.: sets %+v and %+v", sourcePU, setAt(scale), setAt(EasyShare*scale))
		}
	}
}
