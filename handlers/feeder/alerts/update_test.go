package alerts

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/gridloop/gridloop/wire"
)

func pair(pu18, pu30 float64) wire.Meter {
	return wire.Meter{Bus: []string{"18", "30"}, VoltagePU: wire.Column{pu18, pu30}}
}

func TestUpdates(t *testing.T) {
	for name, c := range map[string]struct {
		then, last wire.Meter
		update     string
	}{
		"another bus, much worse":        {pair(0.953, 1), pair(0.953, 0.8), "30 0.8 [18]"},
		"another bus, milder":            {pair(0.953, 1), pair(0.953, 0.94), "30 0.94 [18]"},
		"much worse beside the first":    {pair(0.929, 1), pair(0.929, 0.8), "30 0.8 [18]"},
		"the same bus, much worse":       {pair(0.929, 1), pair(0.89, 1), "18 0.89 []"},
		"a little worse":                 {pair(0.929, 1), pair(0.905, 1), ""},
		"the same bus again":             {pair(0.953, 1), pair(0.929, 1), ""},
		"a bus that joins":               {pair(0.929, 1), pair(0.929, 0.92), ""},
		"a bus that is the last to mend": {pair(0.929, 0.94), pair(0.953, 0.94), ""},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			r.until(20, pair(0.929, 1))
			r.until(40, c.then)
			for end := 42; end <= 80; end += 2 {
				r.until(end, c.last)
				roundTrip(t, &r.monitor.State)
			}
			r.until(100, pair(1, 1))
			if c.update == "" {
				r.expect("10 undervoltage firing", "90 undervoltage resolved")
				return
			}
			r.expect("10 undervoltage firing", "50 undervoltage update", "90 undervoltage resolved")
			if a := r.alerts[1]; fmt.Sprint(a.Bus, " ", a.VoltagePU, a.Others) != c.update || a.State != wire.Firing || !a.Since.Equal(noon) {
				t.Errorf("alert %+v, want %s", a, c.update)
			}
		})
	}
}

func TestBriefDipsUpdateNothing(t *testing.T) {
	r := newRig(t)
	r.until(20, pair(0.929, 1))
	for range 5 {
		r.until(r.second+10, pair(0.8, 1))
		r.until(r.second+4, pair(0.953, 1))
		r.until(r.second+10, pair(0.953, 0.8))
	}
	r.expect("10 undervoltage firing")
}

func TestNoisyRampFiresOnce(t *testing.T) {
	for seed := range uint64(20) {
		r, rng := newRig(t), rand.New(rand.NewPCG(seed, 0))
		for i := range 400 {
			pu := 0.97 - 0.07*float64(min(i, 400-i))/200
			r.until(r.second+2, pair(pu+0.003*rng.NormFloat64(), pu+0.004+0.003*rng.NormFloat64()))
		}
		if len(r.alerts) != 2 || r.alerts[1].State != wire.Resolved {
			t.Errorf("seed %d: alerts %v", seed, r.log)
		}
	}
}

func TestMovesAreBoundedButWorseningIsStillTold(t *testing.T) {
	r := newRig(t)
	only := func(row int, pu float64) wire.Meter {
		m := wire.Meter{VoltagePU: slices.Repeat(wire.Column{0.953}, 8)}
		for i := range m.VoltagePU {
			m.Bus = append(m.Bus, strconv.Itoa(10+i))
		}
		m.VoltagePU[row] = pu
		return m
	}
	for row := range 7 {
		r.until(r.second+20, only(row, 0.94))
		r.until(r.second+10, only(row, 0.953))
	}
	r.until(r.second+20, only(7, 0.8))
	r.expect("10 undervoltage firing", "40 undervoltage update", "70 undervoltage update", "100 undervoltage update", "220 undervoltage update")
}

func TestOverloadIsUpdated(t *testing.T) {
	r := newRig(t)
	r.monitor.feeder.MinVoltagePU, r.monitor.feeder.MaxLoading = 0.5, 0.6
	r.until(20, r.load(1.6))
	r.until(40, r.load(1.7))
	r.until(60, r.load(2.4))
	r.expect("10 overload firing", "50 overload update")
}
