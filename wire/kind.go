package wire

import (
	"slices"
	"strings"
)

// A Kind describes the messages on one pattern of subjects, such as gridloop.fleet.<id>.power.
type Kind struct {
	// The subject is gridloop.<name>.<id><suffix>. The ID is onlyID, or else names a thing of
	// the sort that idOf says, such as "fleet".
	name, suffix string
	onlyID, idOf string

	sender   Sender
	party    Party
	audience audience
	ageing   ageing
	decoder
}

// Sender is who publishes a kind of message.
type Sender string

// The senders outside gridloop.
const (
	FromMarket   Sender = "market"
	FromMeters   Sender = "meters"
	FromGateway  Sender = "gateway"
	FromOperator Sender = "operator"
)

// The senders within gridloop.
const (
	FromAggregator Sender = "aggregator"
	FromUtility    Sender = "utility"
	// FromControllerOrGate is the utility if it gates the fleet, and otherwise the aggregator.
	FromControllerOrGate Sender = "controller or gate"
	// FromAnyHandler is any handler of the party that the subject names.
	FromAnyHandler Sender = "any handler"
	// FromClock is the service itself, which tells the handlers of time and of restarts.
	FromClock Sender = "clock"
)

// eachParty marks a kind whose ID is the party that logs it.
const eachParty Party = ""

// An audience is who hears a kind, besides the handlers of the party that logs it.
type audience uint8

const (
	nobodyElse audience = 0
	viewers    audience = 1 << 0
	devices    audience = 1 << 1
)

// ageing is what becomes of a message as time passes.
type ageing uint8

const (
	// A lasting message must be sent and read, however late.
	lasting ageing = 0
	// A perishable message does harm if it is late, so it is sent at once or never.
	perishable ageing = 1 << 0
	// A superseded message is made unnecessary by the next, so an overloaded reader may skip it.
	superseded ageing = 1 << 1
)

// A decoder makes the messages of one Go type.
type decoder struct {
	blank  func(id string) Message
	decode func(id string, payload []byte) (Message, error)
}

// decodeOver returns the decoder that fills in a blank message from JSON.
func decodeOver[M Message](blank func(id string) M) decoder {
	return decoder{
		blank:  func(id string) Message { return blank(id) },
		decode: func(id string, payload []byte) (Message, error) { return fill(blank(id), payload) },
	}
}

// scanOver returns the decoder of a batch, which tries a fast scanner before encoding/json.
func scanOver[M Message, B batch[M]](blank func(id string) M) decoder {
	d := decodeOver(blank)
	d.decode = func(id string, payload []byte) (Message, error) { return scanOrFill[M, B](blank(id), payload) }
	return d
}

// describe returns a Kind. Every property is an argument, so that none can be left out.
func describe(pattern string, sender Sender, party Party, audience audience, ageing ageing, d decoder) Kind {
	k := Kind{sender: sender, party: party, audience: audience, ageing: ageing, decoder: d}
	name, rest, hasAnyID := strings.Cut(pattern, ".<")
	if hasAnyID {
		k.name = name
		k.idOf, k.suffix, _ = strings.Cut(rest, ">")
	} else {
		k.name, k.onlyID, _ = strings.Cut(pattern, ".")
	}
	return k
}

// Kinds lists every kind of message.
func Kinds() []Kind { return slices.Clone(kinds) }

// Subject returns the subject with that ID, which may be the wildcard "*". A signal has just one
// subject, whatever the ID.
func (k Kind) Subject(id string) string {
	if k.onlyID != "" {
		id = k.onlyID
	}
	return root + k.name + "." + id + k.suffix
}

// PerSubstation reports whether the ID in the subject is a substation's.
func (k Kind) PerSubstation() bool { return k.idOf == "substation" }

// Sender returns who publishes the messages.
func (k Kind) Sender() Sender { return k.sender }

// Party returns the party whose log holds the messages. It is empty if each party has its own.
func (k Kind) Party() Party { return k.party }

// ForDevices reports whether the devices act on the messages.
func (k Kind) ForDevices() bool { return k.audience&devices != 0 }

// ForViewers reports whether the viewers of the sending and of the logging party may watch them.
func (k Kind) ForViewers() bool { return k.audience&viewers != 0 }

// Perishable reports whether the messages do harm if they are late.
func (k Kind) Perishable() bool { return k.ageing&perishable != 0 }
