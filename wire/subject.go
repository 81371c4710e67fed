package wire

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// ErrUnknownSubject is the cause of an error about a subject that no message
// type uses.
var ErrUnknownSubject = errors.New("unknown subject")

const root = "gridloop."

// Party is one of the two organisations that run handlers. Each has one
// ordered log, which holds the subjects that its handlers read.
type Party string

// The parties.
const (
	Aggregator Party = "aggregator"
	Utility    Party = "utility"
)

// Parties lists every party.
func Parties() []Party { return []Party{Aggregator, Utility} }

// Stream is the name of the JetStream stream that holds the party's log.
func (p Party) Stream() string { return "GRIDLOOP_" + strings.ToUpper(string(p)) }

// Subjects lists the subject filters of the party's log.
func (p Party) Subjects() []string {
	var subjects []string
	for _, k := range kinds {
		switch k.party {
		case p:
			subjects = append(subjects, root+k.name+".>")
		case eachParty:
			subjects = append(subjects, root+k.name+"."+string(p))
		}
	}
	slices.Sort(subjects)
	return slices.Compact(subjects)
}

// IsOutput reports whether messages on subject come from gridloop itself, and not
// from telemetry or an operator.
func IsOutput(subject string) bool {
	k, _, err := kindOf(subject)
	return err == nil && slices.Contains(outputs, k.name+k.suffix)
}

var outputs = []string{
	"command", "shadow", "request", "constraint", "estimate", "status", "score", "feeder", "alert", "fleet.alert", "fleet.reach", "fleet.share",
	"tick", "run", "rejected", "skipped",
	"substation.available", "substation.allocation", "triggers", "shadow.triggers", "reserve.offer", "reserve.response", "reserve.event",
}

// Superseded reports whether the next message on subject makes the last one unnecessary for
// control, as with a reading and unlike with an event.
func Superseded(subject string) bool {
	k, id, err := kindOf(subject)
	return err == nil && (slices.Contains(superseded, k.name+k.suffix) || k.name == "signal" && id == "regulation")
}

var superseded = []string{
	"meter", "flexibility", "request", "constraint", "fleet.power", "fleet.reach", "fleet.share", "substation.power", "estimate",
}

func (p Party) validate() error {
	return oneOf("party", p, Aggregator, Utility)
}

// PartyOf returns the party whose log holds subject.
func PartyOf(subject string) (Party, error) {
	k, id, err := kindOf(subject)
	if err != nil {
		return "", err
	}
	if k.party == eachParty {
		return Party(id), Party(id).validate()
	}
	return k.party, nil
}

// eachParty marks a kind whose ID is the party that logs it.
const eachParty Party = ""

// A kind is a message type with the subject gridloop.<name>.<id><suffix>.
type kind struct {
	name, suffix string
	party        Party
	decode       func(id string, payload []byte) (Message, error)
}

var kinds = []kind{
	{"signal", "", Aggregator, func(id string, b []byte) (Message, error) {
		switch id {
		case "regulation":
			return fill(Signal{Value: missing}, b)
		case "frequency":
			return fill(Frequency{}, b)
		}
		return nil, fmt.Errorf("%w: the signals are %s and %s", ErrUnknownSubject, Signal{}.Subject(), Frequency{}.Subject())
	}},
	{"weather", "", Aggregator, func(id string, b []byte) (Message, error) {
		return fill(Weather{Station: id, OutdoorC: missing}, b)
	}},
	{"fleet", ".power", Aggregator, func(id string, b []byte) (Message, error) {
		return fill(FleetPower{Fleet: id, PowerKW: missing}, b)
	}},
	{"blocking", "", Aggregator, func(id string, b []byte) (Message, error) {
		return fill(Blocking{Fleet: id, Fraction: missing}, b)
	}},
	{"command", "", Aggregator, func(id string, b []byte) (Message, error) {
		return fill(Command{Fleet: id, U: missing}, b)
	}},
	{"status", "", Aggregator, func(id string, b []byte) (Message, error) { return fill(Status{Fleet: id}, b) }},
	{"score", "", Aggregator, func(id string, b []byte) (Message, error) { return fill(Score{Fleet: id}, b) }},
	{"shadow", ".triggers", Aggregator, func(id string, b []byte) (Message, error) { return fill(Triggers{Substation: id, Shadow: true}, b) }},
	{"shadow", "", Aggregator, func(id string, b []byte) (Message, error) {
		return fill(Command{Fleet: id, U: missing, Shadow: true}, b)
	}},
	{"award", "", Aggregator, func(id string, b []byte) (Message, error) { return fill(Award{Fleet: id}, b) }},
	{"control", "", Aggregator, func(id string, b []byte) (Message, error) { return fill(Control{Fleet: id}, b) }},
	{"fleet", ".alert", Aggregator, func(id string, b []byte) (Message, error) { return fill(Alert{Fleet: id}, b) }},
	{"substation", ".power", Aggregator, func(id string, b []byte) (Message, error) {
		return fill(SubstationPower{Substation: id, PowerKW: missing}, b)
	}},
	{"substation", ".states", Aggregator, func(id string, b []byte) (Message, error) { return fill(DeviceStates{Substation: id}, b) }},
	{"substation", ".inventory", Aggregator, func(id string, b []byte) (Message, error) { return fill(Inventory{Substation: id}, b) }},
	{"estimate", "", Aggregator, func(id string, b []byte) (Message, error) { return fill(Estimate{Substation: id}, b) }},
	{"substation", ".available", Aggregator, func(id string, b []byte) (Message, error) { return fill(Availability{Substation: id}, b) }},
	{"substation", ".allocation", Aggregator, func(id string, b []byte) (Message, error) { return fill(Allocation{Substation: id}, b) }},
	{"triggers", "", Aggregator, func(id string, b []byte) (Message, error) { return fill(Triggers{Substation: id}, b) }},
	{"reserve", ".award", Aggregator, func(id string, b []byte) (Message, error) {
		return fill(ReserveAward{Fleet: id, Reserve: Reserve{missing, missing}}, b)
	}},
	{"reserve", ".offer", Aggregator, func(id string, b []byte) (Message, error) { return fill(Offer{Fleet: id}, b) }},
	{"reserve", ".response", Aggregator, func(id string, b []byte) (Message, error) { return fill(Response{Fleet: id}, b) }},
	{"reserve", ".event", Aggregator, func(id string, b []byte) (Message, error) { return fill(Event{Fleet: id}, b) }},
	{"fleet", ".visit", Aggregator, func(id string, b []byte) (Message, error) { return fill(Visit{Fleet: id}, b) }},
	{"fleet", ".reach", Aggregator, func(id string, b []byte) (Message, error) { return fill(Reach{Fleet: id}, b) }},
	{"fleet", ".share", Aggregator, func(id string, b []byte) (Message, error) { return fill(Share{Fleet: id, TargetKW: missing}, b) }},
	{"constraint", "", Aggregator, func(id string, b []byte) (Message, error) {
		return fill(Constraint{Feeder: id, Bounds: Bounds{Min: missing, Max: missing}}, b)
	}},
	{"meter", "", Utility, func(id string, b []byte) (Message, error) { return scanOrFill(Meter{Feeder: id}, b) }},
	{"flexibility", "", Utility, func(id string, b []byte) (Message, error) { return scanOrFill(Flexibility{Fleet: id}, b) }},
	{"request", "", Utility, func(id string, b []byte) (Message, error) {
		return fill(Request{Command{Fleet: id, U: missing}}, b)
	}},
	{"feeder", "", Utility, func(id string, b []byte) (Message, error) { return fill(FeederStatus{Feeder: id}, b) }},
	{"alert", "", Utility, func(id string, b []byte) (Message, error) { return fill(Alert{Feeder: id}, b) }},
	{"tick", "", eachParty, func(id string, b []byte) (Message, error) { return fill(Tick{Party: Party(id)}, b) }},
	{"run", "", eachParty, func(id string, b []byte) (Message, error) { return fill(Run{Party: Party(id)}, b) }},
	{"skipped", "", eachParty, func(id string, b []byte) (Message, error) { return fill(Skipped{Party: Party(id)}, b) }},
	{"rejected", "", eachParty, func(id string, b []byte) (Message, error) { return fill(Rejected{Party: Party(id)}, b) }},
}

// kindOf splits a subject into its kind and the ID within it.
func kindOf(subject string) (kind, string, error) {
	if rest, ok := strings.CutPrefix(subject, root); ok {
		name, rest, _ := strings.Cut(rest, ".")
		for _, k := range kinds {
			if k.name != name {
				continue
			}
			if id, ok := strings.CutSuffix(rest, k.suffix); ok {
				return k, id, nil
			}
		}
	}
	return kind{}, "", ErrUnknownSubject
}
