package recorder

import (
	"fmt"
	"maps"
	"math"
	"net/url"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gridloop/gridloop/internal/testenv"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/wire"
)

var noon = time.Date(2020, 7, 22, 12, 0, 0, 0, time.UTC)

var pair = wire.Column{1, 0.5}

var guesses = wire.Guesses{Need: pair, Spread: pair, Free: pair}

func anyBus(_, _ string) bool { return true }

// samples has a message of every kind, with all its optional parts.
var samples = []wire.Message{
	wire.Signal{Time: noon, Value: -0.4},
	wire.Weather{Station: "dtw", Time: noon, OutdoorC: 32},
	wire.FleetPower{Fleet: "ac", Time: noon, PowerKW: 2093.5, CommandSeq: new(uint64(7)), Cycling: &wire.Cycling{On: 400, Charge: new(0.5)}},
	wire.FleetPower{Fleet: "mixed", Time: noon, Battery: &wire.BatteryState{Charge: 0.5}},
	wire.Blocking{Fleet: "ac", Time: noon, Fraction: 0.2, Detail: &wire.BlockingDetail{}},
	wire.Command{Fleet: "ac", Time: noon, Seq: 8, Epoch: 1, Expires: noon.Add(4 * time.Second), U: 1e-9, Threshold: new(0.8)},
	wire.Command{Fleet: "mixed", Time: noon, Expires: noon, Blocked: &wire.Blocked{Bus: []string{"17", "18"}, Share: wire.Column{0.25, 1}}},
	wire.Request{Command: wire.Command{Fleet: "ac", Time: noon, Expires: noon, U: 0.5, Threshold: new(0.8)}},
	wire.Status{Fleet: "ac", Time: noon, State: wire.Tracking, Bounds: &wire.Bounds{}, Estimate: &wire.Counts{}},
	wire.Score{Fleet: "ac", Time: noon, End: noon.Add(time.Hour), Rule: "legacy", Standing: new(0.9)},
	wire.Prices{Time: noon, Periods: []wire.PricePeriod{{Start: noon, End: noon.Add(time.Hour), CapabilityUSD: new(40.0)}}},
	wire.Pay{Fleet: "ac", Time: noon, USD: 2.25, Day: "2020-07-22", DayUSD: 30},
	wire.Meter{Feeder: "f1", Time: noon, Bus: []string{"17", "18"}, Phase: wire.Phases{"a", "1.2"}, PKW: pair, QKVAr: pair, VoltagePU: pair},
	wire.Flexibility{
		Fleet: "ac", Time: noon, Bus: []string{"17", "18"}, Devices: pair, PowerKW: pair,
		On: pair, Off: pair, OnKW: pair, OffKW: pair, StartingKW: pair, StoppingKW: pair,
		BatteryKW: pair, BatteryMinKW: pair, BatteryHoldKW: pair, BatteryMaxKW: pair,
	},
	wire.Constraint{Feeder: "f1", Time: noon, Expires: noon, Fleets: []string{"ac"}, Ranges: []wire.Range{{Fleet: "ac"}}},
	wire.FeederStatus{Feeder: "f1", Time: noon, Withheld: "no meter reports power", LoadKW: new(4000.0), MinBus: "18", MaxBus: "1", MinPhase: "1", MaxPhase: "2", Unbalance: 0.01, UnbalanceBus: "9", Line: "1-2", Loading: 0.5},
	wire.FeederStatus{Feeder: "f2", Time: noon, MinBus: "2", MaxBus: "1", ModelError: &wire.ModelError{VoltageMeters: 6, Stated: 0.2, Learned: 0.25, MarginPU: 0.002}},
	wire.Positions{Feeder: "f1", Time: noon, Control: wire.Names{"reg1"}, Position: wire.Column{-3}},
	wire.Alert{Feeder: "f1", Time: noon, Kind: wire.Undervoltage, State: wire.Firing, Since: noon, Bus: "18", Phase: "2", Others: []string{"17"}},
	wire.Alert{Feeder: "f1", Time: noon, Kind: wire.Overload, State: wire.Firing, Line: "1-2", Loading: 1.2, Update: true},
	wire.Alert{Feeder: "f1", Time: noon, Kind: wire.Unbalance, State: wire.Firing, Bus: "9", Unbalance: 0.04},
	wire.Alert{Fleet: "ac", Time: noon, Kind: wire.StaleMeter, State: wire.Firing},
	wire.Command{Fleet: "ac", Time: noon, Expires: noon, Shadow: true, Threshold: new(0.8), Blocked: &wire.Blocked{Bus: []string{"17", "18"}, Share: pair}},
	wire.Award{Fleet: "ac", Time: noon, Periods: []wire.AwardPeriod{{Start: noon, End: noon.Add(time.Hour), CapacityKW: new(400.0)}}},
	wire.Control{Fleet: "ac", Time: noon, Action: wire.Pause, By: "ops"},
	wire.SubstationPower{Substation: "s1", Time: noon, PowerKW: 310, ForecastKW: new(250.0)},
	wire.DeviceStates{Substation: "s1", Time: noon, Device: []string{"a", "b"}, TempC: pair, On: wire.Column{1, 0}},
	wire.Inventory{Substation: "s1", Time: noon, Leave: []string{"c"}},
	wire.Estimate{Substation: "s1", Time: noon, Device: []string{"a", "b"}, RatedKW: pair, TempC: pair, On: pair, IfOn: guesses, IfOff: guesses},
	wire.Frequency{Time: noon, Hz: wire.Column{50, 49.9}, StepS: 0.02, VoltagePU: new(1.0)},
	wire.Availability{Substation: "s1", Time: noon},
	wire.ReserveAward{Fleet: "hp", Time: noon},
	wire.Offer{Fleet: "hp", Time: noon, Silent: []string{"s2"}},
	wire.Allocation{Substation: "s1", Time: noon},
	triggers(false),
	triggers(true),
	wire.Response{Fleet: "hp", Time: noon, Hz: 49.9, DeliveredKW: new(440.0)},
	wire.Event{Fleet: "hp", Time: noon, End: noon, NadirTime: noon, Kind: wire.UnderFrequency, DeliveredKWh: new(1.0), PeakDeliveredKW: new(440.0)},
	wire.Visit{Fleet: "cars", Time: noon, Vehicle: "v 1", Event: wire.Arrived, RatedKW: 6.6, EnergyKWh: 20, Deadline: noon.Add(8 * time.Hour)},
	wire.FleetPower{Fleet: "cars", Time: noon, Vehicles: &wire.Vehicles{}},
	wire.Status{Fleet: "cars", Time: noon, State: wire.Tracking, Vehicles: &wire.Vehicles{}, Level: new(0.5)},
	wire.Request{Command: wire.Command{Fleet: "cars", Time: noon, Expires: noon, Level: new(0.5)}},
	wire.Command{Fleet: "cars", Time: noon, Expires: noon, Level: new(0.5)},
	wire.Command{Fleet: "cars", Time: noon, Expires: noon, Level: new(0.5), Shadow: true},
	wire.GatewayHealth{Gateway: "garage", Time: noon, Total: 20, Failing: 1},
	wire.Baseline{Fleet: "ac", Time: noon, Start: noon, End: noon.Add(time.Hour), BaselineKW: 2100, CapacityKW: 400},
	wire.Status{Fleet: "slow", Time: noon, State: wire.Tracking, DelayS: 5},
	wire.Reach{Fleet: "cars", Time: noon, Ready: true},
	wire.Share{Fleet: "cars", Time: noon, TargetKW: 500},
	wire.Tick{Party: wire.Aggregator, Time: noon},
	wire.Run{Party: wire.Aggregator, Time: noon, Event: wire.RunStart},
	wire.Skipped{Party: wire.Utility, Time: noon, Unit: "feeder.f1", From: 4, To: 9, Count: 3},
	wire.Rejected{Party: wire.Aggregator, Time: noon, Unit: "ac", Source: "x", Reason: "why", Payload: "{", Partial: true, Doubted: true, Panicked: true},
}

func triggers(shadow bool) wire.Triggers {
	return wire.Triggers{
		Substation: "s1", Time: noon, Expires: noon, Shadow: shadow, NominalHz: 50, Device: []string{"a", "b"},
		On: wire.Column{1, 0}, Group: wire.Column{1, 1}, UnderHz: wire.Column{49.9, 0}, OverHz: wire.Column{0, 50.1},
	}
}

func TestEachFrequencySampleIsAPoint(t *testing.T) {
	b := batch{run: "r"}
	record(&b, wire.Frequency{Time: noon, Hz: wire.Column{50, 49.9, 49.8}, StepS: 0.02}, 1)
	if len(b.points) != 3 || noon.Sub(b.points[0].time) != 40*time.Millisecond || !b.points[2].time.Equal(noon) {
		t.Errorf("got %d points from %v", len(b.points), b.points[0].time)
	}
}

func TestEveryKindButTheTickIsRecorded(t *testing.T) {
	points := map[string]int{} // by the kind's pattern
	for _, m := range samples {
		b := batch{run: "test", knownBus: anyBus, knownControl: anyBus}
		record(&b, m, 1)
		points[must.Get(wire.KindOf(m.Subject()))(t).Subject("*")] += len(b.points)
	}
	for _, kind := range wire.Kinds() {
		pattern := kind.Subject("*")
		isTick := pattern == wire.Tick{Party: "*"}.Subject()
		if points[pattern] == 0 && !isTick {
			t.Errorf("%s gives no point: it needs a sample here, and a case in record", pattern)
		}
	}
}

// Users' queries and stored series rely on the names and types in testdata/schema.txt. That file is never
// generated: add to it by hand, and change or remove nothing in it without a new SchemaVersion.
func TestSchemaKeepsItsNamesAndTypes(t *testing.T) {
	file := string(must.Get(os.ReadFile("testdata/schema.txt"))(t))
	version, lines, _ := strings.Cut(file, "\n")
	if strings.TrimSpace(version) != fmt.Sprint("version ", SchemaVersion) {
		t.Fatalf("the file has %s, and the code version %d", version, SchemaVersion)
	}
	promised := map[string]bool{}
	for line := range strings.Lines(lines) {
		words := strings.Fields(line)
		for _, column := range words[1:] {
			promised[words[0]+" "+column] = true
		}
	}

	for measurement, columns := range writtenSchema() {
		for _, c := range columns {
			item := measurement + " " + c.key + ":" + c.kind
			if !promised[item] {
				t.Errorf("%s is written, but is not in testdata/schema.txt", item)
			}
			delete(promised, item)
		}
	}
	for item := range promised {
		t.Errorf("%s is no longer written", item)
	}
}

func TestEveryPointHasItsRunAndVersion(t *testing.T) {
	for _, p := range samplePoints() {
		if !strings.HasPrefix(string(p.tags)+",", fmt.Sprintf(",run=test,schema=%d,", SchemaVersion)) {
			t.Errorf("%s has the tags %s", p.measurement, p.tags)
		}
	}
}

// samplePoints returns points that between them have every measurement, tag and field.
func samplePoints() []*point {
	b := batch{run: "test", knownBus: anyBus, knownControl: anyBus}
	recordProbe(&b, noon)
	for _, m := range samples {
		record(&b, m, 1)
	}
	record(&b, wire.Meter{Feeder: "f1", Time: noon, Bus: []string{"17"}, Volts: wire.Column{7200}}, 1) // which can't be encoded
	return b.points
}

// A column is a tag or a field. Its kind is "tag", or else the field's type.
type column struct{ key, kind string }

// writtenSchema returns each measurement's columns, apart from the two tags that all have.
func writtenSchema() map[string][]column {
	schema := map[string][]column{}
	add := func(p *point, c column) {
		if !slices.Contains(schema[p.measurement], c) {
			schema[p.measurement] = append(schema[p.measurement], c)
		}
	}
	quoted := regexp.MustCompile(`"[^"]*"`)
	for _, p := range samplePoints() {
		for _, tag := range strings.Split(string(p.tags[1:]), ",")[2:] {
			key, _, _ := strings.Cut(tag, "=")
			add(p, column{key, "tag"})
		}
		for field := range strings.SplitSeq(quoted.ReplaceAllString(string(p.fields[1:]), `""`), ",") {
			key, value, _ := strings.Cut(field, "=")
			add(p, column{key, typeOf(value)})
		}
	}
	return schema
}

// typeOf names the type of a field value in line protocol.
func typeOf(value string) string {
	switch {
	case value == "true", value == "false":
		return "boolean"
	case strings.HasSuffix(value, `"`):
		return "string"
	case strings.HasSuffix(value, "i"):
		return "integer"
	}
	return "float"
}

func TestUnencodablePoints(t *testing.T) {
	for name, m := range map[string]wire.Message{
		"NaN":          wire.Signal{Time: noon, Value: math.NaN()},
		"infinity":     wire.Signal{Time: noon, Value: math.Inf(-1)},
		"no time":      wire.Signal{},
		"far future":   wire.Signal{Time: noon.AddDate(300, 0, 0)},
		"odd tag":      wire.Weather{Station: `a b\`, Time: noon},
		"huge integer": wire.Command{Fleet: "ac", Time: noon, Seq: math.MaxUint64},
	} {
		b := batch{run: "test"}
		record(&b, m, 1)
		if line, err := b.points[0].line(); err == nil {
			t.Errorf("%s: encoded as %s", name, line)
		}
	}
}

// record publishes messages and waits until InfluxDB has them all.
func (r *rig) record(msgs ...wire.Message) {
	r.Helper()
	rec, _ := r.start()
	r.publish(msgs...)
	must.Do(r, rec.Drain(r.Context()))
	if h := rec.Health(); h.Dropped+h.Skipped > 0 {
		r.Fatalf("health %+v", h)
	}
}

func TestOnlyKnownBusesBecomeSeries(t *testing.T) {
	known := []string{`ends in \`, `ends in %5C`, `\\`, `a\,b=c d`, `"quoted`, "# é ☃", "18"}
	r := newRig(t)
	r.options.KnownBus = func(feeder, bus string) bool { return feeder == "f1" && slices.Contains(known, bus) }
	buses := append([]string{"invented"}, known...)
	kw := make(wire.Column, len(buses))
	for i := range kw {
		kw[i] = float64(i)
	}
	r.record(
		wire.Meter{Feeder: "f1", Time: noon, Bus: buses, PKW: kw},
		wire.Meter{Feeder: "f1", Time: noon, Bus: []string{"18"}, VoltagePU: wire.Column{0.93}},
		wire.Meter{Feeder: "f2", Time: noon, Bus: buses, PKW: kw},
	)

	rows := r.influx.Query("grid", `SELECT * FROM meter`)
	if len(rows) != len(known) {
		t.Fatalf("stored %v, want %d buses", rows, len(known))
	}
	for _, row := range rows {
		bus := must.Get(url.PathUnescape(row["bus"]))(t)
		if row["p_kw"] != fmt.Sprint(slices.Index(buses, bus)) || (bus == "18") != (row["voltage_pu"] == "0.93") {
			t.Errorf("bus %q is stored as %v", bus, row)
		}
	}
}

func TestAlertsOfOneInstantKeepTheirOrder(t *testing.T) {
	r := newRig(t)
	var alerts []wire.Message
	for _, state := range []wire.AlertState{wire.Firing, wire.Resolved, wire.Firing} {
		alerts = append(alerts, wire.Alert{Feeder: "f1", Time: noon, Kind: wire.Undervoltage, State: state, Bus: `x\`})
	}
	r.record(alerts...)

	rows := r.influx.Query("grid", `SELECT state, bus FROM alert`)
	if !slices.EqualFunc(rows, alerts, func(row testenv.InfluxRow, m wire.Message) bool {
		return row["state"] == string(m.(wire.Alert).State) && row["bus"] == `x\`
	}) {
		t.Errorf("stored %v", rows)
	}
}

func TestEventsOfOneInstantAllSurvive(t *testing.T) {
	r := newRig(t)
	events := map[string]wire.Message{
		"alert":    wire.Alert{Fleet: "ac", Time: noon, Kind: wire.StaleMeter, State: wire.Firing},
		"rejected": wire.Rejected{Party: wire.Aggregator, Time: noon},
		"control":  wire.Control{Fleet: "ac", Time: noon, Action: wire.Pause},
		"award":    wire.Award{Fleet: "ac", Time: noon, Replace: true},
	}
	once := slices.Collect(maps.Values(events))
	r.record(slices.Repeat(once, 2)...)
	for measurement := range events {
		if rows := r.influx.Query("grid", `SELECT * FROM `+measurement); len(rows) != 2 {
			t.Errorf("%s holds %v, want 2 points", measurement, rows)
		}
	}
}

func TestShadowCommandsAreKeptApart(t *testing.T) {
	r := newRig(t)
	r.record(
		wire.Command{Fleet: "ac", Time: noon, Expires: noon, U: 1},
		wire.Command{Fleet: "ac", Time: noon, Expires: noon, U: -1, Shadow: true},
	)
	for measurement, u := range map[string]string{"command": "1", "shadow_command": "-1"} {
		if rows := r.influx.Query("grid", `SELECT u FROM `+measurement); len(rows) != 1 || rows[0]["u"] != u {
			t.Errorf("%s holds %v, want u = %s", measurement, rows, u)
		}
	}
}

func TestEstimatesAreSummed(t *testing.T) {
	r := newRig(t)
	guesses := wire.Guesses{Need: pair, Spread: pair, Free: pair}
	r.record(
		wire.Estimate{Substation: "s1", Time: noon, Device: []string{"a", "b"}, RatedKW: pair, TempC: wire.Column{20, 21}, On: pair, IfOn: guesses, IfOff: guesses},
		wire.Estimate{Substation: "s1", Time: noon.Add(time.Second), Unmodelled: 2},
	)
	rows := r.influx.Query("grid", `SELECT * FROM substation_estimate`)
	if len(rows) != 2 || rows[0]["devices_on"] != "1.5" || rows[0]["mean_temp_c"] != "20.5" || rows[1]["unmodelled"] != "2" {
		t.Errorf("stored %v", rows)
	}
}

func TestFlexibilityIsSummed(t *testing.T) {
	r := newRig(t)
	r.record(wire.Flexibility{Fleet: "ac", Time: noon, Bus: []string{"17", "18"}, Devices: wire.Column{3, 4}, PowerKW: pair, On: pair, OnKW: pair})
	want := testenv.InfluxRow{
		"time": "2020-07-22T12:00:00Z", "run": "test", "schema": "1", "fleet": "ac",
		"buses": "2", "devices": "7", "power_kw": "1.5", "devices_on": "1.5", "on_kw": "1.5",
	}
	if rows := r.influx.Query("grid", `SELECT * FROM flexibility`); len(rows) != 1 || !maps.Equal(rows[0], want) {
		t.Errorf("stored %v, want %v", rows, want)
	}
}
