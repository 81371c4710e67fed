package config

import (
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"
	"unicode/utf16"
)

const sample = `# 32 °C
seed: 7
step: 4s
signal: {day: 2020-07-22, column: Régulation}
fleets:
  - id: 007
    count: 1_000
    setpoint_c: [19, 22.5]
    simulation: &houses
      cop: 3
      lockout: 0s
      blocking: [{from: 10m, to: 20m, fraction: 0.4}]
  - {id: heat, count: 5, heating: true, baseline_kw: 9, baseline_outdoor_c: 0, simulation: *houses}
`

func parse(t *testing.T, text string) Config {
	t.Helper()
	c, err := Parse("c.yaml", []byte(text))
	if err != nil {
		t.Fatalf("%v in\n%s", err, text)
	}
	return c
}

func TestValuesAreReadOverDefaults(t *testing.T) {
	c := parse(t, sample)
	want := NewFleet("007", 1000)
	want.SetpointC = Range{19, 22.5}
	want.Simulation.COP, want.Simulation.Lockout = Range{3, 3}, 0
	want.Simulation.Blocking = []Blocking{{From: 10 * time.Minute, To: 20 * time.Minute, Fraction: 0.4}}
	if !reflect.DeepEqual(c.Fleets[0], want) || !reflect.DeepEqual(c.Fleets[1].Simulation, want.Simulation) {
		t.Errorf("fleets: %+v", c.Fleets)
	}
	if c.Seed != 7 || c.StaleAfter() != 20*time.Second || c.Signal.Day != "2020-07-22" {
		t.Errorf("got %+v", c)
	}
	for _, empty := range []string{"", "# nothing\n", "---\n", "seed:\n"} {
		if got := parse(t, empty); !reflect.DeepEqual(got, Default()) {
			t.Errorf("%q gave %+v", empty, got)
		}
	}
}

func TestErrorsNameLineAndKey(t *testing.T) {
	const fleet = "fleets:\n  - id: ac\n    count: 10\n    "
	for _, c := range []struct{ text, want string }{
		{"seed: 1\nseeed: 2", "2: seeed: unknown key; did you mean seed?"},
		{fleet + "zzz: 1", "4: fleets[0].zzz: unknown key; the keys here are "},
		{"seed: 1\n\nseed: 2", "3: seed: is already set on line 1"},
		{"seed: -1", `1: seed: "-1" is not a whole number`},
		{"seed: 1.5", `1: seed: "1.5" is not a whole number`},
		{"seed: 010", `1: seed: "010" has a leading zero`},
		{"seed: [1]", "1: seed: must be a whole number"},
		{"step: 2", `1: step: "2" is not a duration with its unit`},
		{"step: 1ms", "1: step: must be from"},
		{"nats: here", "1: nats: must be a set of keys"},
		{"nats:\n  listen: 4222", `2: nats.listen: "4222" is not a host:port`},
		{"notify: {alertmanager: 'http://a:9093, ftp://b'}", "1: notify.alertmanager: must start with http"},
		{"notify: {alertmanager: 'http://a,b:9093'}", "1: notify.alertmanager: must start with http"},
		{"influx: {url: localhost}", "1: influx.url: must start with http"},
		{"fleets: {id: ac}", "1: fleets: must be a list"},
		{"seed: 1\nfleets:\n  - count: 3", "3: fleets[0].id: is missing"},
		{fleet + "rated_kw: 5,6", `4: fleets[0].rated_kw: "5,6" is not a number`},
		{fleet + "rated_kw: .nan", `4: fleets[0].rated_kw: ".nan" is not a number`},
		{fleet + "heating: maybe", `4: fleets[0].heating: "maybe" is not true or false`},
		{fleet + "feedback: some", `4: fleets[0].feedback: "some" is not one of`},
		{fleet + "capacity_fraction: 20", "4: fleets[0].capacity_fraction: 20 is outside 0 to 1"},
		{fleet + "kind: battery\n    capacity_kw: 31", "5: fleets[0].capacity_kw: 31 is more than the 30 kW"},
		{fleet + "rated_kw: 5\n    capacity_kw: 51", "5: fleets[0].capacity_kw: 51 is more than the 50 kW"},
		{fleet + "rated_kw: 5\nportfolio: {capacity_kw: 51}", "5: portfolio.capacity_kw: 51 is more than the 50 kW"},
		{fleet + "rated_kw: 5\n    substations: {count: 1}\n    reserve: {shed_kw: 51}", "6: fleets[0].reserve.shed_kw: 51 is more than"},
		{fleet + "capacity_kw: 0", "4: fleets[0].capacity_kw: must be above 0"},
		{fleet + "setpoint_c: [25, 20]", "4: fleets[0].setpoint_c: must have the smaller number first"},
		{fleet + "setpoint_c: [1, 2, 3]", "4: fleets[0].setpoint_c: must be a number or [min, max]"},
		{fleet + "simulation:\n      commands: {loss: 2}", "5: fleets[0].simulation.commands.loss: 2 is outside"},
		{"fleets:\n  - &a {id: ac, count: 1}\n  - *a", `2: fleets[1].id: "ac" is used twice`},
		{"seed: &n 5\nstep: *n", `2: step: "5" is not a duration`},
		{"fleets: &self [*self]", " the file expands to more than"},
		{"seed: 1\n---\nseed: 2", "2: a second YAML document"},
		{"signal:\n\tday: x", "2: invalid YAML"},
	} {
		_, err := Parse("c.yaml", []byte(c.text))
		if _, ok := errors.AsType[*Error](err); !ok || !strings.HasPrefix(err.Error(), "c.yaml:"+c.want) {
			t.Errorf("%q: got %v, want %s", c.text, err, c.want)
		}
	}
}

func TestWindowsEncodings(t *testing.T) {
	crlf := strings.ReplaceAll(sample, "\n", "\r\n")
	wide := func(order binary.ByteOrder) string {
		b, _ := binary.Append(nil, order, utf16.Encode([]rune("\ufeff"+crlf)))
		return string(b)
	}
	for name, text := range map[string]string{
		"CRLF": crlf, "BOM": "\ufeff" + crlf, "UTF-16LE": wide(binary.LittleEndian), "UTF-16BE": wide(binary.BigEndian),
	} {
		if got := parse(t, text); !reflect.DeepEqual(got, parse(t, sample)) {
			t.Errorf("%s: %+v", name, got)
		}
	}
}

func TestYAMLParsesBack(t *testing.T) {
	for _, c := range []Config{Default(), parse(t, sample)} {
		if got := parse(t, c.YAML()); !reflect.DeepEqual(got, c) {
			t.Errorf("%s\ncame back as\n%s", c.YAML(), got.YAML())
		}
	}
}

func TestSecretsAreHidden(t *testing.T) {
	for secret, want := range map[SecretURL]string{
		"s3cret":                            "(hidden)",
		"user:s3cret@host:4222":             "(hidden)",
		"nats://s3cret/x@host":              "(hidden)",
		"nats://s3cret#x@host":              "(hidden)",
		"nats://u:s3cret@a, tls://s3cret@b": "nats://a,tls://b",
		"http://host:8086/db?p=s3cret":      "http://host:8086",
		"https://host/hook/s3cret":          "https://host",
	} {
		c := Default()
		c.NATS.URL, c.Influx.URL, c.Influx.Token = secret, secret, "a://s3cret"
		if shown := c.YAML() + fmt.Sprintf("%+v", c); secret.String() != want || strings.Contains(shown, "s3cret") {
			t.Errorf("%s is shown as %s, want %s", string(secret), secret, want)
		}
	}
}

func TestLoad(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "c.yaml")
	if _, err := Load(path); err == nil || strings.Count(err.Error(), path) != 1 {
		t.Errorf("a missing file must be named once: %v", err)
	}
	if err := os.WriteFile(path, []byte("signal: {file: regd.csv}"), 0o600); err != nil {
		t.Fatal(err)
	}
	if c, err := Load(path); err != nil || string(c.Signal.File) != filepath.Join(dir, "regd.csv") {
		t.Errorf("signal.file is %q, %v; want it beside the config", c.Signal.File, err)
	}
}
