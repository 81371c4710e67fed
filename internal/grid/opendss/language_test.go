package opendss_test

import (
	"math/cmplx"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gridloop/gridloop/internal/grid/opendss"
	"github.com/gridloop/gridloop/internal/testenv/must"
)

const (
	aLine = "new line.l bus1=s bus2=b r1=2 x1=4 r0=6 x0=8 c1=0 c0=0\n"
	aLoad = "new load.d bus1=b.1 phases=1 kv=5.8 kw=100 kvar=75\n"
	// someLoad is aLoad before it has any power.
	someLoad = aLine + "new load.d bus1=b.1 phases=1 kv=5.8 "
)

func sameVoltages(t *testing.T, what string, got, want solution) {
	t.Helper()
	for node, pu := range want.pu {
		near(t, what+": "+node, cmplx.Abs(got.pu[node]-pu), 0, 1e-7)
	}
}

func TestOneCircuitWrittenInManyWays(t *testing.T) {
	want := solve(t, aLine+aLoad)
	for name, script := range map[string]string{
		"positions":     "new line.l s b r1=2 4 6 8 0 0\nnew load.d 1 b.1 5.8 100 0.8",
		"abbreviations": "N object=LINE.L Bus1 = S, BUS2=B len=2 r1=1 2 3 4 0 0\nnew load.d bus=b.1 ph=1 kv=5.8 kw=100 kvar=75",
		"continuations": "new line.l bus1=s ! a comment\n/* new line.x\nstill */\n~bus2=b // another\nmore r1=2 x1=4\n\nm r0=6 x0=8 c1=0 c0=0\x00\n" + aLoad,
		"calculations":  aLine + "new load.d bus1='b.1' phases=1.0 kv={58 10 /} kw=(10 sqr) kvar=\"150 60 cos *\"",
		"edits":         aLine + "new load.d bus1=b.1 phases=1\nedit load.d kv=5.8\nload.d.kw=100\nbatchedit load.^D kvar=75",
		"variables":     "var @power=100\n" + someLoad + "kw=@Power kvar=75",
		"like":          aLine + "new load.model bus1=s phases=1 kv=5.8 kw=100 kvar=75 enabled=no\nnew load.d like=model bus1=b.1",
		"redefinition":  someLoad + "\nnew load.d kw=100 kvar=75",
		"units":         "new linecode.c r1=1 2 3 4 0 0 units=km\nnew line.l s b c length=2000 units=m\n" + aLoad,
		"no units":      "new linecode.c r1=1 2 3 4 0 0\nnew line.l s b c length=2 units=ft\n" + aLoad,
		"matrices":      "new line.l s b rmatrix=[10|4 10|4 4 10] xmatrix=[16 4 4|4 16 4|4 4 16] cmatrix=[0|0 0|0 0 0] length=(3 inv)\n" + aLoad,
		"kron": "new linecode.c nphases=4 rmatrix=[11|5 11|5 5 11|1 1 1 1] xmatrix=[16|4 16|4 4 16|0 0 0 0] cmatrix=[0|0 0|0 0 0|0 0 0 0] kron=y\n" +
			"new line.l s b c length=(3 inv)\n" + aLoad,
		"a loop":                 aLine + "~ length=2\nnew line.twin like=l bus1=b bus2=s\n" + aLoad,
		"a reactor":              "new reactor.l s b z1=[2 4] z0=[6 8]\n" + aLoad,
		"an open tie":            aLine + aLoad + "new line.tie s b c1=0 c0=0\nopen line.tie 2",
		"a switch control":       aLine + aLoad + "new line.tie s b c1=0 c0=0\nnew swtcontrol.t switchedobj=line.tie action=open",
		"an idle switch control": aLine + aLoad + "new swtcontrol.t switchedobj=line.l action=open enabled=no",
		"an action never made":   aLine + aLoad + "new swtcontrol.t switchedobj=line.l action=open\nset controlmode=off",
		"a locked state":         aLine + aLoad + "new line.tie s b c1=0 c0=0\nnew swtcontrol.t line.tie state=open lock=yes\nset controlmode=off",
		"a closed switch":        aLine + aLoad + "open line.l 1\nclose line.l term=1",
		"disabled parts":         aLine + aLoad + "new storage.s bus1=b enabled=no\nnew capacitor.c bus1=b\ndisable capacitor.*",
		"reports":                aLine + aLoad + "new monitor.m line.l 1\nsolve\nshow voltages\nplot profile\nset tolerance=0.1",
		"kw after kvar":          someLoad + "pf=0.8 kvar=1 kw=100",
		"kva":                    someLoad + "kva=125 pf=0.8",
		"allocation":             someLoad + "pf=0.8 xfkva=500\nset allocationfactors=0.25",
		"energy":                 someLoad + "pf=0.8 kwh=18000",
		"multiplier":             someLoad + "kw=50 pf=0.8\nset loadmult=2",
		"fixed":                  aLine + aLoad + "~ status=fixed\nset loadmult=2",
		"an actual peak":         "new loadshape.s mult=[20 100 50] useactual=yes\n" + someLoad + "pf=0.8 daily=s",
		"an unread shape":        "new loadshape.s mult=(sngfile=lost.sng)\n" + aLine + aLoad + "~ yearly=s",
		"a time of day":          "new loadshape.s mult=[8 2 4] action=normalize\n" + someLoad + "kw=400 pf=0.8 daily=s\nset mode=daily number=1 hour=1",
		"the end of a day":       "new loadshape.s npts=2 interval=12 mult=[9 2]\n" + someLoad + "kw=50 pf=0.8 daily=s\nset mode=daily\nsolve",
		"variables within":       "var @half=50 @at=b\n" + aLine + "new load.d bus1=@at.1 phases=1 kv=5.8 kw=(2 @half *) kvar=75",
		"rated at the base":      someLoad + "kv=1 kw=100 kvar=75\nset voltagebases=[10]\ncalcv\nsetloadandgenkv",
		"a relay disabled later": aLine + aLoad + "new relay.r line.l type=voltage\nset voltagebases=[10]\ncalcv\nedit relay.r enabled=no",
		"a network protector":    aLine + aLoad + "new relay.r line.l type=doc doc_tiltanglelow=95 doc_tripsettinglow=5",
		"controls off":           aLine + aLoad + "new invcontrol.i mode=voltvar\nset controlmode=off",
		"a generator":            someLoad + "kw=140 kvar=105\nnew generator.g bus1=b.1 phases=1 kv=5.8 kw=40 pf=0.8",
		"a limited PV":           someLoad + "kw=140 kvar=105\nnew pvsystem.p bus1=b.1 phases=1 kv=5.8 pmpp=90 kva=50 kvar=30",
		"a PV that is dark":      aLine + aLoad + "new pvsystem.p bus1=b kv=10 irradiance=0.1",
		"a PV with curves": someLoad + "kw=136 kvar=75\nnew xycurve.e npts=2 xarray=[0 1] yarray=[0.7 1.2]\nnew xycurve.t points=[25,1 75,0.6]\n" +
			"new pvsystem.p bus1=b.1 phases=1 kv=5.8 pmpp=100 kva=100 irradiance=0.5 temperature=50 effcurve=e p-tcurve=t",
	} {
		got, err := trySolving(write(t, t.TempDir(), "a.dss", stiff+script))
		if err != nil {
			t.Errorf("%s: %v", name, err)
			continue
		}
		sameVoltages(t, name, got, want)
	}
}

func TestAModelFromWindows(t *testing.T) {
	folder := t.TempDir()
	write(t, folder, "Parts/LINES.dss", aLine+`Redirect "..\parts\more loads"`)
	write(t, folder, "Parts/More Loads.DSS", someLoad[len(aLine):])
	write(t, folder, "Parts/power.txt", "load.d.kw=100 kvar=75")
	write(t, folder, "Parts/xy.csv", "B, 3, 4\n")
	master := "\ufeff" + stiff + "Redirect .\\PARTS\\lines.DSS\nCompile (C:\\Users\\Ann\\Model\\parts\\Power.txt)\nBusCoords XY.csv\n\x1a"
	got := solveFile(t, write(t, folder, "Master.dss", strings.ReplaceAll(master, "\n", "\r\n")))
	sameVoltages(t, "windows", got, solve(t, aLine+aLoad))
	if at := got.buses["b"].Location; at == nil || at.X != 3 || at.Y != 4 || len(got.Notes) > 0 {
		t.Errorf("bus b is at %v, with the notes %q", at, got.Notes)
	}
}

func TestAPackedModelNeedsNoOtherFile(t *testing.T) {
	folder := t.TempDir()
	write(t, folder, "Parts/lines.dss", aLine+"new loadshape.s mult=(file=kw.csv) useactual=yes\n")
	write(t, folder, "Parts/KW.csv", "20\n100\n")
	write(t, folder, "xy.csv", "b,3,4\n")
	master := write(t, folder, "master.dss", stiff+"redirect parts\\lines\n"+someLoad[len(aLine):]+"pf=0.8 daily=s\nbuscoords "+filepath.Join(folder, "xy.csv"))
	packed := write(t, t.TempDir(), "a"+opendss.PackExtension, string(must.Get(opendss.Pack(master))(t)))
	if _, err := opendss.Read(packed, "redirect "+master); err == nil || !strings.Contains(err.Error(), "can't find") {
		t.Errorf("a packed model reached for the disk: %v", err)
	}
	must.Do(t, os.RemoveAll(folder))
	got := solveFile(t, packed)
	sameVoltages(t, "packed", got, solve(t, aLine+aLoad))
	if got.buses["b"].Location == nil {
		t.Error("the coordinates are lost")
	}
}

func TestRefusalsNameTheFileAndTheLine(t *testing.T) {
	for last, want := range map[string]string{
		"new isource.s bus1=b": "isource.s: this class is not modelled",
		"new storage.s bus1=b dispmode=price dischargetrigger=5":          "dispatch by time, load or price",
		"new pvsystem.p bus1=b balanced=yes":                              "balanced=yes is not modelled",
		"new pvsystem.p bus1=b controlmode=gfm":                           "controlmode=gfm is not modelled",
		"new invcontrol.i mode=voltvar":                                   "invcontrol.i: this class is not modelled",
		"new gadget.g":                                                    "not a known class",
		"new generator.g bus1=b model=3":                                  "model=3 is not modelled",
		"new load.d bus1=b kww=3":                                         `"kww" is not a known property`,
		"new load.d bus1=b kw=1O":                                         `kw: "1O" is not a number`,
		"new load.d bus1=b kw=(1 + 2)":                                    "operators follow their numbers",
		"new load.d bus1=b,,kw=2":                                         "the value is empty",
		"new load.d bus1=b.a":                                             "not the number of a node",
		"new load.d kw=3":                                                 "has no bus",
		"new load.d bus1=b model=8":                                       "needs zipv",
		"new load.d bus1=b.1.2.3.4 rneut=5":                               "rneut on a load is not modelled",
		"new load.d bus1=b daily=lost":                                    "loadshape.lost has not been defined",
		"new line.m b c linecode=lost":                                    "linecode.lost has not been defined",
		"new line.m b c length=0":                                         "its impedance is zero",
		"new line.m b c units=feet":                                       `"feet" is not one of`,
		"new line.m b c rmatrix=[1 2 3]":                                  "1 rows for 3 phases",
		"new reactor.r b basefreq=50":                                     "for 50 Hz in a circuit of 60 Hz",
		"new capacitor.c b numsteps=2 kvar=[100 200]":                     "unequal kvar",
		"new capcontrol.c element=line.l":                                 "it names no capacitor",
		"new relay.r monitoredobj=line.l type=voltage":                    "type=voltage is not modelled",
		"new swtcontrol.t line.l action=open lock=yes":                    "locked before its action",
		"open line.l 3":                                                   "no such terminal",
		"edit line.lost length=2":                                         "line.lost has not been defined",
		"allocateloads":                                                   "the command allocateloads is not modelled",
		"frobnicate":                                                      "not an OpenDSS command",
		"set loadmodel=admittance":                                        "loadmodel=admittance is not modelled",
		"set mode=yearly\nnew capacitor.c b\nnew capcontrol.c line.l 1 c": "is a time series",
		"solve mode=harmonics":                                            `"harmonics" is not one of`,
		"redirect lost.dss":                                               "can't find lost.dss",
		"redirect MASTER.dss":                                             "redirect to each other",
		"new circuit.second":                                              "a second circuit",
	} {
		folder := t.TempDir()
		part := write(t, folder, "part.dss", aLine+last)
		_, err := trySolving(write(t, folder, "master.dss", stiff+"redirect part.dss"))
		if err == nil || !strings.HasPrefix(err.Error(), part+": line 2: ") || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want line 2 of part.dss and %q", last, err, want)
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add(string(must.Get(os.ReadFile("testdata/hamlet.dss"))(f)))
	f.Add(stiff + aLine + aLoad + "open line.l 2 1\nnew reactor.r b kvar=5 conn=delta phases=2\nset mode=daily number=1")
	f.Add(stiff + cableLine)
	path := filepath.Join(f.TempDir(), "a.dss")
	f.Fuzz(func(t *testing.T, script string) {
		must.Do(t, os.WriteFile(path, []byte(script), 0o600))
		_, _ = trySolving(path) // it may refuse the script, but must neither panic nor hang
	})
}
