package opendss_test

import (
	"fmt"
	"math"
	"math/cmplx"
	"strings"
	"testing"
)

func TestTransformerConnectionsShiftTheLowSide(t *testing.T) {
	for properties, degrees := range map[string]float64{
		"conns=[wye wye]": 0, "conns=[delta delta]": 0, "conns=[delta wye]": -30, "conns=[wye delta]": -30,
		"conns=[delta wye] leadlag=euro": 30, "conns=[wye delta] leadlag=lead": 30,
		"conns=[wye delta] buses=[b s] kvs=[0.4 10] taps=[1.05 1]": -30,
	} {
		s := solve(t, "new transformer.t buses=[s b] kvs=[10 0.4] taps=[1 1.05] "+properties)
		near(t, properties+": angle", s.degrees("b.1"), degrees, 1e-4)
		near(t, properties+": voltage", s.magnitude("b.2"), 1.05, 1e-6)
	}
}

func TestACentreTapGivesOppositeLegs(t *testing.T) {
	s := solveFile(t, "testdata/hamlet.dss")
	near(t, "sum of the legs", cmplx.Abs(s.pu["farm.1"]+s.pu["farm.2"]), 0, 1e-6)
	near(t, "base", s.buses["farm"].BaseVolts, 208/math.Sqrt(3), 1e-9)
	near(t, "a leg over its primary", s.magnitude("farm.1")/s.magnitude("mill.2"), 0.98, 0.015)
}

func TestLoadModels(t *testing.T) {
	const zip = "model=8 zipv=[0.2 0.3 0.5 1 0 0 0.6]"
	sagging := 0.8 * (0.5 + (0.8-0.5)/(0.95-0.5)*(1/0.95-0.5))
	for _, c := range []struct {
		element string
		u, p, q float64
	}{
		{"load.d model=1", 0.97, 1, 1},
		{"load.d model=1", 1.1, 1.21 / 1.1025, 1.21 / 1.1025},
		{"load.d model=1", 0.8, sagging, sagging},
		{"load.d model=1", 0.4, 0.16, 0.16},
		{"load.d model=2", 0.8, 0.64, 0.64},
		{"load.d model=3", 1.04, 1, 1.04 * 1.04},
		{"load.d model=4 cvrwatts=0.5 cvrvars=3", 1.04, math.Sqrt(1.04), 1.04 * 1.04 * 1.04},
		{"load.d model=5", 1.04, 1.04, 1.04},
		{"load.d model=5", 1.1, 1.21 / 1.05, 1.21 / 1.05},
		{"load.d model=6", 1.04, 1, 1},
		{"load.d model=6", 0.8, 0.64 / 0.9025, 0.64},
		{"load.d model=7", 1.04, 1, 1.04 * 1.04},
		{"load.d " + zip, 1.04, 0.2*1.04*1.04 + 0.3*1.04 + 0.5, 1.04 * 1.04},
		{"load.d " + zip, 0.55, 0, 0},
		{"generator.g model=1", 0.8, -0.64 / 0.81, -0.64 / 0.81},
		{"generator.g model=7", 0.8, -0.8 / 0.9, -0.8 / 0.9},
	} {
		s := solve(t, fmt.Sprintf("new %s bus1=s conn=delta kv=%g kw=100 kvar=50", c.element, 10/c.u))
		drawn, what := s.solver.Drawn(s.Circuit.Demand(), s.volts)[0], fmt.Sprint(c.element, " at ", c.u)
		near(t, what+": P", real(drawn)/100, c.p, 1e-6)
		near(t, what+": Q", imag(drawn)/50, c.q, 1e-6)
	}
}

func TestShuntsDivideTheVoltageWithTheLine(t *testing.T) {
	// 1,000 kvar at 10 kV is 100 Ω, behind the line's 2+4j.
	for shunt, ohms := range map[string]complex128{
		"capacitor.c b kv=10 kvar=1000":                         -100i,
		"capacitor.c b kv=10 kvar=1000 conn=delta":              -100i,
		"capacitor.c b b.4.4.4 kv=10 kvar=1000":                 -100i,
		"capacitor.c b cuf=26.52582385":                         -100i,
		"capacitor.c b kv=10 kvar=1000 r=3 xl=10":               3 - 90i,
		"capacitor.c b kv=10 kvar=2000 numsteps=2 states=[0 1]": -100i,
		"reactor.r b kv=10 kvar=1000":                           100i,
		"reactor.r b r=30 x=300 conn=delta":                     10 + 100i,
	} {
		near(t, shunt, cmplx.Abs(solve(t, aLine+"new "+shunt).pu["b.1"]-ohms/(ohms+2+4i)), 0, 1e-7)
	}
}

func TestSourceImpedanceInEachForm(t *testing.T) {
	const load = "new load.d bus1=s.1 phases=1 kv=5.8 kw=1000\nedit vsource.source "
	want := solve(t, load+"r1=0.6 x1=0.8 r0=1.2 x0=1.6")
	for _, form := range []string{
		"z1=[0.6 0.8] z0=[1.2 1.6]", "puz1=[0.3 0.4] puz0=[0.6 0.8] basemva=50", "mvasc3=100 mvasc1=75 x1r1=(4 3 /) x0r0=(4 3 /)",
		"isc3=(1e4 3 sqrt /) isc1=(7500 3 sqrt /) x1r1=(4 3 /) x0r0=(4 3 /)",
	} {
		sameVoltages(t, form, solve(t, load+form), want)
	}
}

const (
	cables = `new cndata.cn k=13 diastrand=0.064 rstrand=15 inslayer=0.22 diains=1.06 diacable=1.29 rac=0.41 diam=0.57 runits=mi radunits=in
new tsdata.ts diashield=0.88 tapelayer=0.005 inslayer=0.22 diains=0.82 diacable=1.06 rac=0.97 diam=0.37 runits=mi radunits=in
new wiredata.bare rac=0.6 runits=mi diam=0.37 radunits=in
new linespacing.trench nconds=2 nphases=1 x=[0 3] h=[-48 -48] units=in
` + aLoad
	cableLine = cables + "new line.l s b spacing=trench cncables=[cn] wires=[bare] length=2 units=km\n"
)

func TestASpacingWithCablesIsAGeometry(t *testing.T) {
	for _, cable := range []string{"cn", "ts"} {
		want := solve(t, cables+fmt.Sprintf(`new linegeometry.g nconds=2 nphases=1 reduce=y
~ cond=1 %scable=%[1]s x=0 h=-4
~ cond=2 wire=bare x=0.25 h=-4
new line.l s b geometry=g length=2000`, cable))
		got := solve(t, cables+fmt.Sprintf("new line.l s b spacing=trench %scables=[%[1]s] wires=[bare] length=2 units=km", cable))
		sameVoltages(t, cable, got, want)
		near(t, "drop along "+cable, 1-got.magnitude("b.1"), 0.005, 0.003)
	}
}

func TestAnOpenConductorLeavesItsPhaseWithoutSupply(t *testing.T) {
	s := solve(t, "new line.l s b c1=0 c0=0\n"+aLoad+"open line.l 2 1")
	near(t, "phase 1", s.magnitude("b.1"), 0, 0)
	near(t, "phase 2", s.magnitude("b.2"), 1, 1e-9)
}

func TestRegulators(t *testing.T) {
	// At a ratio of 1 the control sees 120 V, and each step adds 0.75 V.
	const regulator = `new transformer.t buses=[s b] kvs=[10 10] xhl=0.001 %loadloss=0
new load.d bus1=b kv=10 kw=(3 sqrt 1000 *) pf=1 model=5 vmaxpu=1.2
new line.l b c r1=1e-3 x1=0 r0=1e-3 x0=0
new regcontrol.r transformer=t winding=2 ptratio=(1e4 3 sqrt / 120 /) band=0.8 `
	const backwards = "\nnew generator.g bus1=b kv=10 kw=3000 pf=1"
	for settings, steps := range map[string]float64{
		"vreg=126": 8, "vreg=117": -4, "vreg=150": 16, "vreg=120.3": 0, "vreg=126 bus=c": 8,
		"vreg=120 r=3 ctprim=100":                                4,
		"vreg=120 ldc_z=3 ctprim=100":                            4,
		"vreg=126 maxtapchange=0 tapnum=-3":                      -3,
		"vreg=126\nset controlmode=off":                          0,
		"vreg=126\nsolve\nset controlmode=off":                   8,
		"vreg=126 cogen=yes revvreg=117 revband=0.8" + backwards: -4,
		"vreg=126 reversible=yes revneutral=yes" + backwards:     0,
	} {
		near(t, settings, solve(t, regulator+settings).position("transformer.t").Taps[1], 1+0.00625*steps, 1e-9)
	}
}

func TestATimeSeriesLeavesItsTapsForTheNextStep(t *testing.T) {
	// The compensator asks for 6 V more at full load, and 3.6 V at the second step's.
	const script = `new loadshape.s mult=[1 0.6]
new transformer.t buses=[s b] kvs=[10 10] xhl=0.001 %loadloss=0
new load.d bus1=b kv=10 kw=(3 sqrt 1000 *) pf=1 model=5 vmaxpu=1.2 daily=s
new regcontrol.r transformer=t winding=2 ptratio=(1e4 3 sqrt / 120 /) band=4 r=6 ctprim=100
solve mode=daily `
	for steps, want := range map[string]float64{"number=2": 7, "hour=1 number=1": 3} {
		near(t, steps, solve(t, script+steps).position("transformer.t").Taps[1], 1+0.00625*want, 1e-9)
	}
}

func TestCapacitorControls(t *testing.T) {
	// Each step of 100 kvar raises the 94.6 V that the control sees by 0.4 V.
	const bank = aLine + `new load.d bus1=b kv=10 kw=300 kvar=280
new capacitor.c b b.4.4.4 kv=10 kvar=400 numsteps=4 states=[0 0 0 0]
new capcontrol.c capacitor=c element=line.l `
	for settings, closed := range map[string]int{
		"type=kvar onsetting=100 offsetting=-50":                               2,
		"type=kvar onsetting=900 offsetting=-900":                              0,
		"type=kvar onsetting=900 offsetting=-900 voltoverride=y vmin=100":      1,
		"terminal=2 type=voltage onsetting=95.5 offsetting=97":                 3,
		"type=current ctratio=1 onsetting=22 offsetting=5":                     1,
		"type=pf onsetting=0.95 offsetting=-0.9":                               2,
		"type=time onsetting=6 offsetting=20\nset hour=7":                      4,
		"type=kvar onsetting=100 offsetting=-50\ncapacitor.c.states=[1 1 1 1]": 3,
	} {
		s := solve(t, bank+settings)
		near(t, settings, float64(s.position("capacitor.c").ClosedSteps), float64(closed), 0)
		near(t, settings+": the floating neutral", s.magnitude("b.4"), 0, 1e-9)
	}
}

func TestCircuitsWithoutASteadyState(t *testing.T) {
	for script, want := range map[string]string{
		"new capacitor.c b\nnew capcontrol.c line.l 1 c kvar onsetting=10 offsetting=-10": "moves are still made by capcontrol.c",
		"new relay.r line.l 2 type=doc":                           "carries 100 kW backwards",
		"new fuse.f line.l ratedcurrent=10":                       "line 4) carries 22 A and picks up at 20 A",
		"new transformer.t buses=[b c] conns=[delta delta] ppm=0": "bus c has a conductor with no path to ground",
	} {
		_, err := trySolving(write(t, t.TempDir(), "a.dss", stiff+aLine+aLoad+script))
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", script, err, want)
		}
	}
}
