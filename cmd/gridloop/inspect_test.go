package main

import (
	"path/filepath"
	"strings"
	"testing"
)

// Each file is recognised as the kind in its name, and its printed mapping reads it in the same way.
func TestInspectPrintsAMappingThatCanBePasted(t *testing.T) {
	files, _ := filepath.Glob("testdata/publishers/*")
	if len(files) == 0 {
		t.Fatal("no files")
	}
	understood := func(out string) string {
		_, rows, _ := strings.Cut(out, "\nrows ")
		return strings.Join(strings.Fields(rows), " ")
	}
	for _, file := range files {
		out := succeed(t, "inspect", file)
		kind, _, _ := strings.Cut(filepath.Base(file), "_")
		if got := strings.Fields(out)[1]; got != kind {
			t.Errorf("%s is taken for a file of %s", file, got)
		}
		saved := filepath.Join(t.TempDir(), "mapping.yaml")
		write(t, saved, out)
		if again := succeed(t, "inspect", file, "--mapping", saved); understood(again) != understood(out) || understood(out) == "" {
			t.Errorf("%s gave\n%s\nand with that mapping\n%s", file, out, again)
		}
	}
}

func TestARefusalShowsWhatWasUnderstoodAndAMappingMendsIt(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, "m.csv", "wann,x,y,art\n01|07|26 12h00,0.231,0.214,ist\n01|07|26 12h00,0.230,0.230,soll\n01|07|26 12h15,0.231,0.230,ist\n")
	says(t, exitUsage, "replay --meters m.csv --meters-nominal-v 230", "no column of times", "This much of m.csv was understood", `# wann: ignore # like "01|07|26 12h00"`)

	const mapping = `{columns: {wann: time, x: voltage kV phase=1, y: voltage kV phase=2}, time_format: "%d|%m|%y %Hh%M", zone: "+02:00", keep: {art: ist}}`
	const want = "2026-07-01T10:00:00Z  2026-07-01T10:15:00Z  0.9304 p.u. on phase 2"
	write(t, "c.yaml", "fleets: []\nfeeders: [{id: f, simulation: {meters: {file: m.csv, nominal_v: 230, mapping: "+mapping+"}}}]")
	for _, args := range [][]string{{"--meters", "m.csv", "--meters-nominal-v", "230", "--meters-mapping", mapping}, {"--config", "c.yaml"}} {
		if out := succeed(t, append([]string{"replay"}, args...)...); !strings.Contains(out, want) {
			t.Errorf("%s: %s", args[0], out)
		}
	}
	for text, want := range map[string]string{
		"{columns: {x: volts}}":      `"volts" is no role in a file of meters; use time, bus,`,
		"{columns: {x: voltage kW}}": `x: "kW" is not pu, V or kV`,
		"{columns: {z: voltage}}":    `no column "z"`,
		"{zones: UTC}":               "zones: unknown key",
		"{time_format: '%Q'}":        "has a directive other than",
	} {
		if status, _, stderr := gridloop(t, "replay", "--meters", "m.csv", "--meters-mapping", text); status != exitUsage || !strings.Contains(stderr, want) {
			t.Errorf("%s: status %d: %s", text, status, stderr)
		}
	}
}

func TestInspectSaysWhatItCannotTell(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, "unknown.csv", "Horodate;Valeur\n2026-07-01T12:00Z;500\n2026-07-01T12:30Z;520\n")
	says(t, exitUsage, "inspect unknown.csv", "the headings don't tell the kind of file", "--as names another")
	write(t, "weather.csv", "time,temp\n2026-07-01 12:00,20\n2026-07-01 13:00,21\n")
	says(t, exitUsage, "inspect weather.csv", "; simulation.weather.zone sets another")
	// The lack of a nominal voltage is found first, and is no fault of the file's.
	write(t, "late.csv", "time,voltage (V)\n2026-07-01T12:00Z,230\n2026-07-01T12:10Z,231\n2026-07-41T12:20Z,232\n")
	says(t, exitUsage, "inspect late.csv", "line 4")
}

func TestHelpListsOneFlagForEachFilesMapping(t *testing.T) {
	help := succeed(t, "replay", "--help")
	if !strings.Contains(help, "--load-mapping") || strings.Contains(help, "--load-date-order") {
		t.Error(help)
	}
}
