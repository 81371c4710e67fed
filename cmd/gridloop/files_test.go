package main

import (
	"fmt"
	"strings"
	"testing"
)

// fileKeys puts the options of each kind of table into a configuration.
var fileKeys = map[string]string{
	"signal":      "signal: {file: t.csv, %s}",
	"weather":     "simulation: {weather: {file: t.csv, %s}}",
	"frequency":   "frequency: {file: t.csv, %s}\nfleets: [{id: a, count: 4, reserve: {}, substations: {count: 1}}]",
	"awards":      "awards: {file: t.csv, %s}",
	"visits":      "fleets: [{id: a, kind: ev, charging: {simulation: {visits: t.csv, %s}}}]",
	"inventory":   "fleets: [{id: a, count: 4, controller: {method: priority}, substations: {count: 1, inventory: t.csv, %s}}]",
	"feeder":      "feeders: [{id: f, file: t.csv, %s}]",
	"meters":      "feeders: [{id: f, simulation: {meters: {file: t.csv, %s}}}]",
	"bus loads":   "feeders: [{id: f, file: example, simulation: {meters: {file: t.csv, %s}}}]\nfleets: [{id: a, count: 4}]",
	"load":        "feeders: [{id: f, file: example, simulation: {load_file: {file: t.csv, %s}}}]\nfleets: [{id: a, count: 4}]",
	"substations": "fleets: [{id: a, count: 4, controller: {method: priority}, substations: {count: 1, simulation: {load_file: {file: t.csv, %s}}}}]",
}

func checkWith(t *testing.T, kind, options string) (status int, stderr string) {
	t.Helper()
	yaml := fmt.Sprintf(fileKeys[kind], options)
	if kind != "signal" {
		yaml += "\nsignal: {file: s.csv}"
		write(t, "s.csv", "time,regd\n2026-02-01T05:10:00Z,0\n")
	}
	write(t, "c.yaml", yaml)
	status, _, stderr = gridloop(t, "config", "check", "c.yaml")
	return status, stderr
}

func TestConfigCheckReadsEveryFile(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, "t.csv", "")
	for kind := range fileKeys {
		if status, stderr := checkWith(t, kind, ""); status != 2 || !strings.Contains(stderr, "t.csv: the file is empty") {
			t.Errorf("%s: status %d: %s", kind, status, stderr)
		}
	}
}

// Each case is refused with a key in the message, and accepted once that key is set.
func TestAnAmbiguityNamesTheOptionThatSettlesIt(t *testing.T) {
	t.Chdir(t.TempDir())
	const (
		open    = "\n1/2/2026 0:00,@\n1/2/2026 1:00,@"
		settled = "\n2026-02-01T05:00Z,@\n2026-02-01T06:00Z,@"
		skipped = "\n2026-03-08 02:00,@\n2026-03-08 02:30,@"
	)
	for _, c := range []struct{ kind, header, rows, values, key, value string }{
		{"signal", "time,regd", open, "0", "signal.date_order", "dmy"},
		{"signal", "time,a,b", settled, "0,0", "signal.column", "b"},
		{"signal", "time,mw", settled, "5", "signal.scale", "5"},
		{"weather", "time,temp_c", open, "20", "simulation.weather.date_order", "dmy"},
		{"weather", "time,temp", settled, "20", "simulation.weather.unit", "F"},
		{"weather", "time,a_c,b_c", settled, "20,21", "simulation.weather.column", "b_c"},
		{"frequency", "time,hz", open, "50", "frequency.date_order", "mdy"},
		{"frequency", "time,a,b", settled, "50,50", "frequency.column", "3"},
		{"frequency", "time,hz", settled, "60", "frequency.nominal_hz", "60"},
		{"awards", "start,capacity_kw", open, "5", "awards.date_order", "dmy"},
		{"awards", "start,capacity_kw", skipped, "5", "awards.zone", "UTC"},
		{"visits", "arrival,departure,kwh", open, "1/2/2026 9:00,5", "charging.simulation.date_order", "dmy"},
		{"visits", "arrival,departure,kwh", skipped, "2026-03-08 09:00,5", "charging.simulation.zone", "UTC"},
		{"meters", "time_utc,V18", open, "1", "meters.date_order", "dmy"},
		{"meters", "time,V18", skipped, "1", "meters.zone", "UTC"},
		{"meters", "time,18 (V)", settled, "230", "meters.nominal_v", "230"},
		{"load", "time,kw", open, "5", "load_file.date_order", "dmy"},
		{"load", "time,usage", settled, "5", "load_file.unit", "kWh"},
		{"load", "time,in_kw,out_kw", settled, "5,1", "load_file.column", "in_kw"},
		{"substations", "time,kw", open, "5", "load_file.date_order", "dmy"},
		{"substations", "time,x_kw,y_kw", settled, "5,1", "load_file.column", "x_kw"},
	} {
		write(t, "t.csv", c.header+strings.ReplaceAll(c.rows, "@", c.values))
		if status, stderr := checkWith(t, c.kind, ""); status != 2 || !strings.Contains(stderr, c.key) {
			t.Errorf("%s without %s: status %d: %s", c.kind, c.key, status, stderr)
		} else {
			flagsExist(t, stderr)
		}
		if status, stderr := checkWith(t, c.kind, c.key[strings.LastIndex(c.key, ".")+1:]+": "+c.value); status != exitOK {
			t.Errorf("%s with %s: status %d: %s", c.kind, c.key, status, stderr)
		}
	}
}

func flagsExist(t *testing.T, message string) {
	t.Helper()
	for word := range strings.FieldsSeq(message) {
		if name, ok := strings.CutPrefix(word, "--"); ok && replayCommand(nil).Flags().Lookup(name) == nil {
			t.Errorf("replay has no %s, as in: %s", word, message)
		}
	}
}
