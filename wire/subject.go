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
	if err != nil {
		return false
	}
	switch k.sender {
	case FromMarket, FromMeters, FromGateway, FromOperator:
		return false
	}
	return true
}

// Superseded reports whether the next message on subject makes the last one unnecessary for
// control, as with a reading and unlike with an event.
func Superseded(subject string) bool {
	k, _, err := kindOf(subject)
	return err == nil && k.ageing&superseded != 0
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

// KindOf returns the kind of the messages on subject, or ErrUnknownSubject.
func KindOf(subject string) (Kind, error) {
	k, _, err := kindOf(subject)
	if err != nil || k == &unknownSignal {
		return Kind{}, ErrUnknownSubject
	}
	return *k, nil
}

// kindsByName holds the kinds that share the word after "gridloop.", in the order of the table.
var kindsByName = func() map[string][]*Kind {
	byName := map[string][]*Kind{}
	for i, k := range kinds {
		byName[k.name] = append(byName[k.name], &kinds[i])
	}
	byName[unknownSignal.name] = append(byName[unknownSignal.name], &unknownSignal)
	return byName
}()

// unknownSignal stands for a mistyped signal. The aggregator's log holds it, and its error names the right ones.
var unknownSignal = Kind{name: "signal", sender: FromMarket, party: Aggregator, decoder: decoder{
	decode: func(string, []byte) (Message, error) {
		return nil, fmt.Errorf("%w: the signals are %s and %s", ErrUnknownSubject, Signal{}.Subject(), Frequency{}.Subject())
	},
}}

// kindOf splits a subject into its kind and the ID within it. The first kind that fits is taken.
func kindOf(subject string) (*Kind, string, error) {
	rest, ours := strings.CutPrefix(subject, root)
	if !ours {
		return nil, "", ErrUnknownSubject
	}
	name, rest, _ := strings.Cut(rest, ".")
	for _, k := range kindsByName[name] {
		id, fits := strings.CutSuffix(rest, k.suffix)
		if fits && (k.onlyID == "" || k.onlyID == id) {
			return k, id, nil
		}
	}
	return nil, "", ErrUnknownSubject
}
