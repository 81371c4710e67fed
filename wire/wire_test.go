package wire

import (
	"errors"
	"math"
	"math/rand"
	"reflect"
	"slices"
	"strings"
	"testing"
	"testing/quick"
	"time"
)

var noon = time.Date(2026, 7, 1, 12, 0, 0, 0, time.UTC)

func TestRoundTrip(t *testing.T) {
	counts := Counts{On: 1, Off: 2, BlockedOn: 3, BlockedOff: 4}
	for _, m := range []Message{
		Signal{Time: noon},
		Signal{Time: noon.Add(time.Nanosecond), Value: -MaxSignal},
		GatewayHealth{Gateway: "garage", Time: noon, Total: 2, Failing: 1, Devices: []DeviceHealth{{Protocol: "ocpp", Name: "CP1", Fault: "away"}}},
		Weather{Station: "KPHL", Time: noon, OutdoorC: -3.5},
		FleetPower{Fleet: "power", Time: noon, PowerKW: -2},
		FleetPower{Fleet: "a_B-9", Time: noon, CommandSeq: new(uint64(0)), Cycling: &Cycling{On: 3, Starts: 2, Stops: 1}},
		Blocking{Fleet: "ac", Time: noon, Fraction: 0.7, Detail: &BlockingDetail{Counts: counts, OnKW: 5, OffKW: 6}},
		Command{Fleet: "ac", Time: noon, Seq: math.MaxUint64, Epoch: 3, Expires: noon.Add(time.Second), U: -1},
		Status{Fleet: "ac", Time: noon, State: Tracking, HasSignal: true, Signal: 0.5, TargetKW: 9, Estimate: &counts},
		Score{Fleet: "ac", Time: noon, End: noon.Add(time.Hour), Rule: "legacy", Final: true, Composite: 0.9},
		Tick{Party: Utility, Time: noon},
		Run{Party: Aggregator, Time: noon, Event: RunStart, Epoch: 2},
		Skipped{Party: Utility, Time: noon, Unit: "u", From: 4, To: 9, Count: 3},
		Rejected{Party: Utility, Time: noon, Unit: "u", Source: "s", Sequence: 4, Reason: "r", Count: 2, Payload: `{"`},
	} {
		payload, err := Encode(m)
		if err != nil {
			t.Fatal(err)
		}
		got, err := Decode(m.Subject(), payload)
		if err != nil || !reflect.DeepEqual(got, m) || !got.When().Truncate(time.Second).Equal(noon) {
			t.Errorf("%s %s came back as %+v, %v", m.Subject(), payload, got, err)
		}
	}
}

func TestNumbersSurviveExactly(t *testing.T) {
	exact := func(mantissa int32, exponent uint8, ns uint32) bool {
		m := FleetPower{Fleet: "ac", Time: noon.Add(time.Duration(ns)), PowerKW: math.Ldexp(float64(mantissa)/33, -int(exponent))}
		payload, _ := Encode(m)
		got, err := Decode(m.Subject(), payload)
		return err == nil && reflect.DeepEqual(got, m)
	}
	if err := quick.Check(exact, &quick.Config{Rand: rand.New(rand.NewSource(1))}); err != nil {
		t.Error(err)
	}
}

func TestStrictRejections(t *testing.T) {
	const signal, power = "signal.regulation", "fleet.ac.power"
	for _, c := range []struct{ subject, payload, want string }{
		{"nonsense.ac", `{@}`, "unknown subject"},
		{"signal.other", `{@,"value":0}`, "the signals are gridloop.signal.regulation"},
		{"fleet.a.b.power", `{@,"power_kw":1}`, `ID "a.b"`},
		{"command.", `{@}`, `ID ""`},
		{"weather." + strings.Repeat("x", MaxIDLength+1), `{@}`, `x…" must be 1 to 64`},
		{"tick.nobody", `{@}`, `party is "nobody"`},
		{signal, strings.Repeat(" ", MaxPayload+1), "over the limit"},
		{signal, `{"value":NaN}`, "invalid JSON at byte 10"},
		{signal, `[1]`, "a JSON array, not an object"},
		{signal, `{@,"value":"0.4"}`, "value: can't use a JSON string"},
		{signal, `{@,"value":1e999}`, "value: can't use"},
		{signal, `{"time":"2026-07-01 12:00","value":0}`, "is not RFC 3339"},
		{signal, `{"time":1782907200,"value":0}`, "must be an RFC 3339 string"},
		{signal, `{"value":0}`, "time is missing"},
		{signal, `{"time":"1969-12-31T00:00:00Z","value":0}`, "year 1969"},
		{signal, `{"time":"2201-01-01T00:00:00Z","value":0}`, "year 2201"},
		{signal, `{@}`, "value is missing"},
		{signal, `{@,"value":null}`, "value is missing"},
		{signal, `{@,"value":-1.2}`, "value is -1.2, outside"},
		{"weather.w", `{@}`, "outdoor_c is missing"},
		{"weather.w", `{@,"outdoor_c":90}`, "outdoor_c is 90"},
		{power, `{@}`, "power_kw is missing"},
		{power, `{@,"power_kw":1e300}`, "power_kw is 1e+300"},
		{power, `{@,"power_kw":1,"command_seq":-1}`, "command_seq: can't use"},
		{power, `{@,"power_kw":1,"cycling":{"stops":-1}}`, "cycling.stops is -1"},
		{"blocking.ac", `{@}`, "fraction is missing"},
		{"blocking.ac", `{@,"fraction":20}`, "fraction is 20"},
		{"blocking.ac", `{@,"fraction":0,"detail":{"blocked_on":-1}}`, "blocked_on is -1"},
		{"blocking.ac", `{@,"fraction":0,"detail":{"off_kw":-1}}`, "off_kw is -1"},
		{"command.ac", `{@,"u":0}`, "expires is missing"},
		{"command.ac", `{@,"expires":#}`, "u is missing"},
		{"command.ac", `{@,"expires":#,"u":1.01}`, "u is 1.01"},
		{"status.ac", `{@,"state":"asleep"}`, `state is "asleep"`},
		{"score.ac", `{@,"end":#,"rule":"best"}`, `rule is "best"`},
		{"score.ac", `{@,"end":#,"rule":"legacy","composite":2}`, "composite is 2"},
		{"run.utility", `{@,"event":"nap"}`, `event is "nap"`},
	} {
		m, err := DecodeStrict(root+c.subject, []byte(expand(c.payload)))
		if m != nil || err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s %.60s: got %v, %v; want %q", c.subject, c.payload, m, err, c.want)
		}
	}
}

func TestEncodeValidates(t *testing.T) {
	if _, err := Encode(Signal{Time: noon, Value: 2}); err == nil {
		t.Error("encoded a signal of 2")
	}
}

func TestUnknownSubjects(t *testing.T) {
	for _, subject := range []string{"", "gridloop", "other.tick.utility", "gridloop.fleet.power"} {
		_, decoding := Decode(subject, []byte("{}"))
		_, routing := PartyOf(subject)
		if !errors.Is(decoding, ErrUnknownSubject) || !errors.Is(routing, ErrUnknownSubject) {
			t.Errorf("%q: %v, %v", subject, decoding, routing)
		}
	}
}

func TestEveryKindHasOneLogAndRefusesJunk(t *testing.T) {
	for _, k := range kinds {
		id := "regulation"
		if k.party == eachParty {
			id = string(Utility)
		}
		subject := k.Subject(id)
		owner, err := PartyOf(subject)
		if err != nil {
			t.Fatalf("%s: %v", subject, err)
		}
		for _, p := range Parties() {
			logged := slices.ContainsFunc(p.Subjects(), func(filter string) bool {
				prefix, wild := strings.CutSuffix(filter, ">")
				return filter == subject || wild && strings.HasPrefix(subject, prefix)
			})
			if logged != (p == owner) {
				t.Errorf("%s belongs to %s; in %s: %v", subject, owner, p.Stream(), logged)
			}
		}
		for _, junk := range []string{"", "null", "{}", "[]", "1", "\xff", `{"time":"2026-07-01T12:00:00Z"`} {
			if m, err := Decode(subject, []byte(junk)); err == nil {
				t.Errorf("%s: %q decoded as %+v", subject, junk, m)
			}
		}
	}
}
