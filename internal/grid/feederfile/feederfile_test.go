package feederfile_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/internal/grid/feederfile"
)

func write(t *testing.T, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// sample returns a file of testdata, with pairs of old and new text replaced.
func sample(t *testing.T, name string, edits ...string) string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join("testdata", name))
	if err != nil {
		t.Fatal(err)
	}
	return strings.NewReplacer(edits...).Replace(string(data))
}

func refused(t *testing.T, path, want string) {
	t.Helper()
	_, err := feederfile.Open(path, 0)
	if err == nil || !strings.HasPrefix(err.Error(), path+": ") || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "\n") {
		t.Errorf("got %v, want one line with the path and %q", err, want)
	}
}

// same compares two feeders that list their buses and lines in the same order.
func same(t *testing.T, got, want solution) {
	t.Helper()
	if len(got.Buses()) != len(want.Buses()) || len(got.Lines()) != len(want.Lines()) {
		t.Fatalf("got %v and %v, want %v and %v", got.Buses(), got.Lines(), want.Buses(), want.Lines())
	}
	for bus, id := range want.Buses() {
		near(t, "voltage at "+id, got.flow.Voltage(bus)[0], want.flow.Voltage(bus)[0], 1e-9)
	}
	for bus, id := range want.Buses() {
		near(t, "nominal kV at "+id, got.NominalKV(bus), want.NominalKV(bus), 0)
	}
	for i, line := range want.Lines() {
		near(t, "loading of "+line.ID, got.flow.Loading(i)[0], want.flow.Loading(i)[0], 1e-8)
	}
	near(t, "loss", got.flow.LossKW(0), want.flow.LossKW(0), 1e-5)
}

func TestFormatsAgreeHoweverTheyAreSaved(t *testing.T) {
	want := solve(t, "testdata/village.csv")
	utf16 := func(s string) string {
		s, _ = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(s)
		return s
	}
	for name, text := range map[string]string{
		"village.csv": sample(t, "village.csv"), "village.m": sample(t, "village.m"), "village.json": village().String(),
	} {
		for how, saved := range map[string]string{
			"plain":   text,
			"notepad": "\ufeff" + strings.ReplaceAll(text, "\n", "\r\n"),
			"mac":     strings.ReplaceAll(text, "\n", "\r"),
			"utf16":   utf16(text),
			"cp1252":  strings.ReplaceAll(text, "mill", "m\xfchle"),
		} {
			t.Run(name+"/"+how, func(t *testing.T) {
				same(t, solve(t, write(t, name, saved)), want)
				same(t, solve(t, write(t, name+".txt", saved)), want)
			})
		}
	}
	european := sample(t, "village.csv", ",", ";", ".", ",", "r_ohm", "R (Ω)", "p_kw", "P [kW]", "from", "From bus", "status\n", "status\n;;-;-;-\n")
	same(t, solve(t, write(t, "v.csv", "Village feeder\n\n"+european)), want)
	version1 := sample(t, "village.m", "function grid", "function [baseMVA, bus, gen, branch]", "grid.", "")
	same(t, solve(t, write(t, "v.m", version1)), want)
}

func TestSourceVoltageReplacesEverySource(t *testing.T) {
	path := write(t, "two.csv", "from,to,r_ohm,x_ohm,kv,p_kw,q_kvar,source_pu\na,b,1,1,11,0,0,1.01\na,e,1,1,11,0,0,1.01\nc,d,1,1,11,0,0,1.03\n")
	for given, want := range map[float64][2]float64{0: {1.01, 1.03}, 1.05: {1.05, 1.05}} {
		m, err := feederfile.Open(path, given)
		if err != nil {
			t.Fatal(err)
		}
		e, _ := grid.NewFlow(m).Run(m.Nominal())
		near(t, "lowest", e.MinVoltagePU, want[0], 1e-12)
		near(t, "highest", e.MaxVoltagePU, want[1], 1e-12)
	}
}

// Without load, a tap t and a π section leave 1/(t(1 − xb/2)) at the far end.
func TestTapAndCharging(t *testing.T) {
	want := 1 / (0.95 * (1 - 0.1*0.2/2))
	for name, text := range map[string]string{
		"t.csv": "from,to,r_ohm,x_ohm,kv,p_kw,q_kvar,tap,b_us\n1,2,0,10,10,0,0,0.95,2000\n",
		"t.m":   "mpc.baseMVA = 1; mpc.bus = [1 3 0 0 0 0 1 1; 2 1 0 0 0 0 1 1]; mpc.gen = [1 0 0 0 0 1 1 1]; mpc.branch = [1 2 0 .1 .2 Inf 0 0 .95 0 1]",
	} {
		near(t, name, solve(t, write(t, name, text)).voltage("2"), want, 1e-9)
	}
}

func TestTableRefusals(t *testing.T) {
	for want, edits := range map[string][]string{
		"save the file as UTF-8":                         {"mill", "\xcc\xe5\xeb\xfc\xed\xe8\xf6\xe0"},
		`line 3, column "r_ohm": "high" is not a number`: {"1.6,1.4", "high,1.4"},
		`line 3, column "x_ohm": "" is not a number`:     {"1.6,1.4", "1.6,"},
		`line 2, column "kv": "0" is not a positive`:     {"1.2,20", "1.2,0"},
		`line 2, column "rating_a": "-250" is negative`:  {"250", "-250"},
		`line 4, column "to": "" is not the name`:        {"mill,farm", "mill,"},
		`"ajar" is neither closed nor open`:              {"open", "ajar"},
		`is a second rating`:                             {"capacitor_kvar", "rating_kva"},
		"line 1: the table lacks p_kw (the three-phase":  {"p_kw", "p_pu"},
		`column "R (ohm/km)" is per length`:              {"r_ohm", "R (ohm/km)"},
		`"MW" both give p_kw`:                            {"p_kw", "Load (kW)", "rating_a", "MW"},
		`line 1: the unit of column "rating_mva"`:        {"rating_a", "rating_mva"},
		`all mean kv`:                               {"rating_a", "kV"},
		"a loop through buses mill, ":               {"open", "closed"},
		"no branch leads to buses station and barn": {"mill,farm", "barn,farm"},
		"a branch leads to every bus":               {"mill,farm", "mill,station", "open", "closed", "farm,school", "mill,farm"},
	} {
		refused(t, write(t, "v.csv", sample(t, "village.csv", edits...)), want)
	}
}

func TestMatpowerRefusals(t *testing.T) {
	for want, edits := range map[string][]string{
		`line 28: can't evaluate "scale_load"`:        {"define_constants;", "define_constants;\ngrid = scale_load(2, grid);"},
		"line 7: this row has 9 values":               {"900\t300", "900"},
		"line 7: grid.bus(2, 3) is NaN":               {"900", "NaN"},
		"line 8: bus 2 is listed twice":               {"3\t2\t650", "2\t2\t650"},
		"line 8: bus 3 has type 7":                    {"3\t2\t650", "3\t7\t650"},
		"line 15: bus 3 is voltage-controlled":        {"5\t0;", "5\t1;"},
		"line 16: a generator is at bus 9":            {"4\t0.1205", "9\t0.1205"},
		"line 16: the generators at bus 1 hold":       {"4\t0.1205\t0\t9\t-9\t1", "1\t0\t0\t9\t-9\t1.02"},
		"line 14: grid.gen has 7 columns":             {"-9\t1\t5", "-9\t1"},
		"line 21: a branch ends at bus 8":             {"2\t4\t2.4", "2\t8\t2.4"},
		"line 27: DC lines":                           {"define_constants;", "grid.dcline = [1 2 1]; define_constants;"},
		"no numbers for grid.gen":                     {"grid.gen", "grid.generators"},
		"no bus is of type 3":                         {"1\t3\t0", "1\t1\t0"},
		"no source reaches bus 6":                     {"6\t4\t999", "6\t1\t999", "5\t6\t1", "% 5\t6\t1"},
		"sources at buses 1 and 5 are joined through": {"5\t1\t480", "5\t3\t480", "4\t0.1205", "5\t0.1205"},
	} {
		refused(t, write(t, "v.m", sample(t, "village.m", edits...)), want)
	}
}

func TestAReferenceBusNeedsAGeneratorInService(t *testing.T) {
	// Bus 3's generator is off, so as a reference bus it is still only a load.
	path := write(t, "v.m", sample(t, "village.m", "3\t2\t650", "3\t3\t650"))
	same(t, solve(t, path), solve(t, "testdata/village.m"))

	path = write(t, "v.m", sample(t, "village.m", "1\t0\t0\t9\t-9\t1\t5\t1;", "1\t0\t0\t9\t-9\t1\t5\t0;"))
	refused(t, path, "bus 1 is of type 3, but has no generator in service")
	if _, err := feederfile.OpenAsFirstReleased(path, 0); err != nil {
		t.Errorf("as first released: %v", err)
	}
}

func TestOtherFilesAreRefused(t *testing.T) {
	refused(t, filepath.Join(t.TempDir(), "none.m"), "no such file")
	refused(t, t.TempDir(), "a folder")
	for want, file := range map[string][2]string{
		"the file is empty":               {"a.m", " \n"},
		"binary data":                     {"a.m", "MATLAB\x00\x01"},
		"not a pandapower net":            {"a.json", `[1, 2]`},
		"line 2: this is not valid JSON":  {"a.json", "{\n\"a\": }"},
		"or a table of branches":          {"a.csv", "time,regd\n00:00:00,0.5\n"},
		"the feeder has no buses":         {"a.csv", "from,to,r_ohm,x_ohm,kv,p_kw,q_kvar\n"},
		"line 1: a bracket is opened and": {"a.m", "mpc.bus = [\n1 2"},
	} {
		refused(t, write(t, file[0], file[1]), want)
	}
}

func TestUsualHeadingsGiveTheSameFeeder(t *testing.T) {
	// Columns that could stand in for the named ones are ignored, as any others are.
	want := solve(t, write(t, "f.csv", "from,to,r_ohm,x_ohm,kv,p_kw,q_kvar,Load (kW),Length (km)\na,b,1,2,11,500,100,9,9\nb,c,0.5,1,11,250,50,9,9\n"))
	for _, text := range []string{
		"From Bus,To Bus,Length (km),R (ohm/km),X (ohm/km),Voltage (kV),Load (kW),Load (kVAr)\na,b,2,0.5,1,11,500,100\nb,c,1,0.5,1,11,250,50\n",
		"From node,To node,Length [ft],R1 (Ω/mile),X1 (ohms per kft),Voltage (V),P (MW),Mvar\na,b,5280,1,0.378787878788,11000,0.5,0.1\nb,c,2640,1,0.378787878788,11000,0.25,0.05\n",
		"from,to,length_m,r_ohm_per_km,Reactance (ohms),kv,kW,kvar\na,b,500,2,2,11,500,100\nb,c,250,2,1,11,250,50\n",
	} {
		same(t, solve(t, write(t, "f.csv", text)), want)
	}
	refused(t, write(t, "f.csv", "from,to,length_km,r_ohm_per_km,x_ohm,kv,p_kw,q_kvar\na,b,-1,1,1,11,0,0\n"), `"length_km": "-1" is negative`)
	refused(t, write(t, "f.csv", "from,to,length_km,r_ohm_per_km,x_ohm,kv,p_kw,q_kvar\na,b,,1,1,11,0,0\n"), `"length_km": "" is not a number`)
}

func TestAFolderIsRefusedWithItsMasterFile(t *testing.T) {
	master := write(t, "Town.DSS", "Clear\nNew object=Circuit.town\nRedirect lines.dss\n")
	folder := filepath.Dir(master)
	if err := os.WriteFile(filepath.Join(folder, "lines.dss"), []byte("! new circuit.old\nNew Line.a\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	refused(t, folder, "which seems to be "+master)
}
