package doubt_test

import (
	"errors"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/gridloop/gridloop/internal/doubt"
)

var usual = doubt.Expectation{Value: 2000, Tolerance: 100, Min: -3000, Max: 6000}

func TestHowManyReadingsConfirmAValue(t *testing.T) {
	for value, want := range map[float64]int{2050: 1, 1500: 2, 4000: 2, 0: 3, 2: 3, -2000: 3, -999: 3, 2e6: 0, -9999: 0} {
		var c doubt.Check
		got := 0
		for n := 1; n <= 100 && got == 0; n++ {
			if c.Judge(value, usual) == nil {
				got = n
			}
		}
		if got != want {
			t.Errorf("%g is believed at reading %d, want %d", value, got, want)
		}
	}
}

func TestCausesAreNamed(t *testing.T) {
	for value, want := range map[float64]string{
		0: "failed poll", 2.1: "MW", 2.1e6: "W would be", 2e5: "percentage", 200: "10 times too small", -2010: "sign", 65535: "marker", 3000: "about 2000 was expected",
	} {
		err := new(doubt.Check).Judge(value, usual).Of("power_kw")
		if !errors.Is(err, doubt.ErrDoubted) || !strings.Contains(err.Error(), want) {
			t.Errorf("%g: %v", value, err)
		}
	}
}

func TestCorroborationNeedsNoSecondReading(t *testing.T) {
	e := usual
	e.Corroborated = true
	if new(doubt.Check).Judge(500, e) != nil || new(doubt.Check).Judge(1e6, e) == nil {
		t.Error("corroboration must confirm a possible value, and no other")
	}
}

func TestLoneStraysAreNeverBelievedAndCostNoGoodValue(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 0))
	var c doubt.Check
	for range 10_000 {
		stray := 2000 + (101+4000*rng.Float64())*float64(2*rng.IntN(2)-1)
		if c.Judge(stray, usual) == nil {
			t.Fatalf("%g was believed", stray)
		}
		if d := c.Judge(1900+200*rng.Float64(), usual); d != nil {
			t.Fatal(d.Of("the value after it"))
		}
	}
}
