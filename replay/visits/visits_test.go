package visits_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gridloop/gridloop/internal/testenv"
	"github.com/gridloop/gridloop/replay/visits"
)

func open(t *testing.T, name, content string) (*visits.Record, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return visits.Open(path, visits.Options{Zone: time.FixedZone("site", 3600)})
}

func TestLayouts(t *testing.T) {
	const (
		in      = `"connectionTime": "Tue, 04 May 2021 08:00:00 GMT", "kWhDelivered": 7.5`
		out     = `"Tue, 04 May 2021 12:00:00 GMT"`
		session = `{` + in + `, "disconnectTime": ` + out + `, "doneChargingTime": "Tue, 04 May 2021 13:00:00 GMT"}`
	)
	arrival := time.Date(2021, 5, 4, 8, 0, 0, 0, time.UTC)
	want := []visits.Visit{{Arrival: arrival, Departure: arrival.Add(4 * time.Hour), EnergyKWh: 7.5}}
	for name, test := range map[string]struct{ content, note string }{
		"list.json":    {`[` + session + `]`, ""},
		"wrapped.json": {"\ufeff" + `{"_meta": {}, "_items": [` + session + `]}`, ""},
		"nulls.json": {
			`[{` + in + `, "disconnectTime": null, "doneChargingTime": ` + out + `}, {` + in + `}, null]`,
			"2 visits without an arrival or a departure",
		},
		"plain.csv":  {"arrival,departure,energy_kwh\n2021-05-04 09:00,2021-05-04T12:00:00Z,7.5\n", ""},
		"wh.csv":     {"arrival,departure,Energy (Wh)\n2021-05-04 09:00,2021-05-04 13:00,7500\n", ""},
		"serial.csv": {"arrival,departure,kwh\n44320.375,44320.5416667,7.5\n", ""},
		"sheet.csv": {
			"Energy (kWh);End;Start\n7,5;04.05.2021 13:00;04.05.2021 09:00\n2,5;14.05.2021 08:00;14.05.2021 09:00\n",
			"1 visit with a departure that is not after the arrival",
		},
	} {
		r, err := open(t, name, test.content)
		if err != nil {
			t.Errorf("%s: %v", name, err)
		} else if !slices.Equal(r.Visits, want) || !strings.Contains(strings.Join(r.Notes, " "), test.note) {
			t.Errorf("%s: %+v", name, r)
		}
	}
}

func TestFaults(t *testing.T) {
	const header, stay = "arrival,departure,energy_kwh\n", "2021-05-04 09:00,2021-05-04 12:00,"
	for _, test := range []struct{ name, content, want string }{
		{"a.json", "[\n{\"kWhDelivered\": 1", "line 2: this is not valid JSON"},
		{"a.json", `[{"kWhDelivered": "1"}]`, "kWhDelivered can't be a JSON string"},
		{"a.json", `[{"connectionTime": "noon"}]`, `session 1: "noon" is not a time`},
		{"a.json", `{"sessions": []}`, `"_items"`},
		{"a.json", `[]`, "has no visit"},
		{"a.csv", "arrival,departure,miles\n" + stay + "3\n", "no column for the energy"},
		{"a.csv", header + stay + "-3\n", `line 2, column "energy_kwh": "-3" must be from 0`},
		{"a.csv", header + "09:00,12:00,3\n", "has no date"},
		{"a.csv", header + stay + "0\n", "1 visit without energy"},
	} {
		if _, err := open(t, test.name, test.content); err == nil || !strings.Contains(err.Error(), test.want) {
			t.Errorf("%q: got %v, want %q", test.content, err, test.want)
		}
	}
}

func TestACNData(t *testing.T) {
	r, err := visits.Open(testenv.Data(t, "ev/acndata_sessions.json"), visits.Options{Zone: time.UTC})
	if err != nil {
		t.Fatal(err)
	}
	all := len(r.Visits)
	fast := len(slices.DeleteFunc(r.Visits, func(v visits.Visit) bool { return v.RatedKW == 0 }))
	if all != 2114 || fast != 618 || r.Zone.String() != "America/Los_Angeles" {
		t.Errorf("%d visits, %d of them fast, in %s; notes: %q", all, fast, r.Zone, r.Notes)
	}
	t.Log(r.Notes)
}
