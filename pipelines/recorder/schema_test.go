package recorder

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gridloop/gridloop/wire"
)

var noon = time.Date(2020, 7, 22, 12, 0, 0, 0, time.UTC)

// samples has a message of every kind, with all its optional parts.
var samples = []wire.Message{
	wire.Signal{Time: noon, Value: -0.4},
	wire.Weather{Station: "dtw", Time: noon, OutdoorC: 32},
	wire.FleetPower{Fleet: "ac", Time: noon, PowerKW: 2093.5, CommandSeq: new(uint64(7)), Cycling: &wire.Cycling{On: 400}},
	wire.Blocking{Fleet: "ac", Time: noon, Fraction: 0.2, Detail: &wire.BlockingDetail{}},
	wire.Command{Fleet: "ac", Time: noon, Seq: 8, Epoch: 1, Expires: noon.Add(4 * time.Second), U: 1e-9},
	wire.Status{Fleet: "ac", Time: noon, State: wire.Tracking, Estimate: &wire.Counts{}},
	wire.Score{Fleet: "ac", Time: noon, End: noon.Add(time.Hour), Rule: "legacy"},
	wire.Tick{Party: wire.Aggregator, Time: noon},
	wire.Run{Party: wire.Aggregator, Time: noon, Event: wire.RunStart},
	wire.Rejected{Party: wire.Aggregator, Time: noon, Unit: "ac", Source: "x", Reason: "why", Payload: "{"},
}

func TestSamplesCoverEveryKind(t *testing.T) {
	kind := func(subject string) string { return strings.Split(subject, ".")[1] }
	for _, party := range wire.Parties() {
		for _, filter := range party.Subjects() {
			if !slices.ContainsFunc(samples, func(m wire.Message) bool { return kind(m.Subject()) == kind(filter) }) {
				t.Errorf("no sample for %s: add one, and a case in record if it is to be stored", filter)
			}
		}
	}
}

func TestDocsMatchTheSchema(t *testing.T) {
	page := string(must(os.ReadFile("../../docs/influxdb.md"))(t))
	_, section, ok := strings.Cut(page, fmt.Sprintf("## Schema, version %d\n", SchemaVersion))
	if !ok {
		t.Fatalf("the docs do not describe version %d", SchemaVersion)
	}
	section, _, _ = strings.Cut(section, "\n## ")

	documented := map[string]bool{}
	name := regexp.MustCompile("`(\\w+)`(?: \\((\\w+)\\))?")
	for _, row := range regexp.MustCompile("(?m)^\\| `(\\w+)` \\|(.*?)\\|(.*?)\\|").FindAllStringSubmatch(section, -1) {
		for _, tag := range name.FindAllStringSubmatch("`run` `schema`"+row[2], -1) {
			documented[row[1]+"."+tag[1]+" tag"] = true
		}
		for _, field := range name.FindAllStringSubmatch(row[3], -1) {
			documented[row[1]+"."+field[1]+" "+cmp.Or(field[2], "float")] = true
		}
	}

	b := batch{run: "test"}
	recordProbe(&b, noon)
	for _, m := range samples {
		record(&b, m, 1)
	}
	written := map[string]bool{}
	for _, p := range b.points {
		for tag := range strings.SplitSeq(string(p.tags[1:]), ",") {
			key, _, _ := strings.Cut(tag, "=")
			written[p.measurement+"."+key+" tag"] = true
		}
		for field := range strings.SplitSeq(string(p.fields[1:]), ",") {
			key, value, _ := strings.Cut(field, "=")
			written[p.measurement+"."+key+" "+typeOf(value)] = true
		}
	}

	for _, item := range slices.Sorted(maps.Keys(written)) {
		if !documented[item] {
			t.Errorf("%s is written but not documented", item)
		}
	}
	for _, item := range slices.Sorted(maps.Keys(documented)) {
		if !written[item] {
			t.Errorf("%s is documented but not written", item)
		}
	}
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
