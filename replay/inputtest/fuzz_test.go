package inputtest

import (
	"strings"
	"testing"

	"github.com/gridloop/gridloop/internal/table/xlsxtest"
	"github.com/gridloop/gridloop/wire"
)

// check fails unless content is accepted, or refused on one line.
func (r reader) check(t *testing.T, dir, content string) {
	t.Helper()
	if _, err := r.read(t, dir, content); err != nil && strings.ContainsAny(err.Error(), "\r\n") {
		t.Errorf("more than one line: %q", err)
	}
}

func (r reader) fuzz(f *testing.F) {
	dir := f.TempDir()
	f.Add(r.sample)
	f.Fuzz(func(t *testing.T, content string) { r.check(t, dir, content) })
}

func FuzzConfig(f *testing.F)      { configFile.fuzz(f) }
func FuzzPandapower(f *testing.F)  { pandapower.fuzz(f) }
func FuzzMatpower(f *testing.F)    { matpower.fuzz(f) }
func FuzzBranchTable(f *testing.F) { branchTable.fuzz(f) }
func FuzzVisitTable(f *testing.F)  { visitTable.fuzz(f) }
func FuzzVisitJSON(f *testing.F)   { visitJSON.fuzz(f) }
func FuzzAwards(f *testing.F)      { awardTable.fuzz(f) }
func FuzzInventory(f *testing.F)   { inventoryTable.fuzz(f) }
func FuzzWeather(f *testing.F)     { weatherTable.fuzz(f) }
func FuzzMeters(f *testing.F)      { meterTable.fuzz(f) }
func FuzzFrequency(f *testing.F)   { frequencyTable.fuzz(f) }

// FuzzWorkbook alters the parts, as a change to the archive only fails its checksum.
func FuzzWorkbook(f *testing.F) {
	dir := f.TempDir()
	f.Add(`<row r="1"><c r="A1" t="s"><v>0</v></c><c r="C1" t="inlineStr"><is><t>RegA</t></is></c></row>`+
		`<row r="3"><c s="2"><v>0.5</v></c><c r="C3"><f>1/4</f><v>0.25</v></c></row>`,
		`<sst><si><r><t>Ti</t></r><r><t>me</t></r></si></sst>`, xlsxtest.Styles, "2025-10-02")
	f.Fuzz(func(t *testing.T, rows, shared, styles, name string) {
		parts := xlsxtest.Parts(xlsxtest.Sheet{Name: "2025-10-01", Rows: rows}, xlsxtest.Sheet{Name: name, Rows: rows})
		parts["xl/sharedStrings.xml"], parts["xl/styles.xml"] = shared, styles
		signalTable.check(t, dir, xlsxtest.Zip(parts))
	})
}

// FuzzMessage checks that what Decode accepts can be sent on and read again.
func FuzzMessage(f *testing.F) {
	for _, seed := range [][2]string{
		{"signal.regulation", `"value":-0.4`},
		{"signal.frequency", `"hz":[50,49.9],"step_s":0.02`},
		{"weather.a", `"outdoor_c":31`},
		{"fleet.ac.power", `"power_kw":2093.5`},
		{"meter.f1", `"bus":["17","18"],"p_kw":[1,null],"q_kvar":[0,1],"voltage_pu":[1,0.9]`},
		{"command.ac", `"seq":812,"epoch":3,"expires":"2026-07-01T12:00:04Z","u":0.02`},
		{"alert.f1", `"kind":"undervoltage","state":"firing","bus":"18","voltage_pu":0.931`},
	} {
		f.Add("gridloop."+seed[0], `{"time":"2026-07-01T12:00:00Z",`+seed[1]+"}")
	}
	for _, party := range wire.Parties() {
		for _, filter := range party.Subjects() {
			f.Add(strings.Replace(filter, ">", "a", 1), `{"time":"2026-07-01T12:00:00Z"}`)
		}
	}
	f.Fuzz(func(t *testing.T, subject, payload string) {
		m, err := wire.Decode(subject, []byte(payload))
		if err != nil {
			return
		}
		again, err := wire.Encode(m)
		if err == nil {
			_, err = wire.Decode(m.Subject(), again)
		}
		if err != nil {
			t.Errorf("%+v came back as %v", m, err)
		}
	})
}
