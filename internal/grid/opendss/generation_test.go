package opendss_test

import (
	"math/cmplx"
	"testing"
)

func TestWhatGeneratorsAndInvertersMake(t *testing.T) {
	const (
		store = "new storage.e bus1=s kv=10 kwrated=100 kwhrated=400 "
		pv    = "new pvsystem.p bus1=s kv=10 pmpp=100 kva=100 "
		pair  = "new generator.g bus1=s.1.2 phases=1 conn=delta kw=90 pf=1 "
		half  = "new loadshape.half mult=[0.5]\n"
	)
	for script, want := range map[string]complex128{
		store:                                 -1,
		store + "%idlingkw=0 kva=100 kvar=40": 40i,
		store + "kvar=40":                     -1 + 25i, // only kva raises the limit
		store + "state=discharging %discharge=60":                        60,
		store + "kw=80 kva=100 pf=-0.8":                                  80 - 60i,
		store + "kw=100 kva=100 kvar=60":                                 80 + 60i,
		store + "kw=80 %kwrated=50":                                      50,
		store + "kw=80 %stored=20":                                       -1,
		store + "kw=8 %cutout=10":                                        -1,
		store + "state=charge":                                           -1,
		store + "kw=-100 %stored=50 kva=100 kvar=60":                     -80 + 60i,
		store + "kw=-30\n~ %stored=50":                                   -1, // it was full when it was told to charge
		pv + "irradiance=0.3 kvar=50 %pminnovars=40":                     30,
		pv + "irradiance=0.3 kvar=90 %pminkvarmax=60":                    30 + 50i,
		pv + "irradiance=0.8 kvar=40 kvarmax=20 pfpriority=y":            40 + 20i,
		pv + "kvar=60 wattpriority=y":                                    100,
		pv + "kv=12.5 limitcurrent=y":                                    100 * 0.8 / 0.9,
		pv + "kvar=60 %pmpp=10 enabled=no\nnew pvsystem.q like=p bus1=s": 100,
		"new tshape.t temp=[75]\nnew xycurve.c points=[25 1 75 0.6]\n" + pv + "tdaily=t p-tcurve=c\nsolve mode=daily": 60,
		pair + "kv=10":         90,
		pair + "kv=10 model=2": 30,
		pair + "kv=12.5":       30 * 0.64 / 0.81,
		half + pair + "kv=10 daily=half\nsolve mode=daily":  45,
		half + pair + "kv=10 daily=half\nsolve mode=yearly": 90,
	} {
		s := solve(t, script)
		if got := -s.solver.Drawn(s.Circuit.Demand(), s.volts)[0]; cmplx.Abs(got-want) > 1e-6 {
			t.Errorf("%s: it makes %g kVA, want %g", script, got, want)
		}
	}
}
