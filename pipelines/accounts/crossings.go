package accounts

import (
	"slices"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/wire"
)

// account is the name of a NATS account.
type account string

const (
	utility    account = "UTILITY"
	aggregator account = "AGGREGATOR"
	devices    account = "DEVICES"
	system     account = "SYS"
)

// anyID stands for every ID in a subject.
const anyID = "*"

// A crossing lets the messages on a subject pass from one account to another.
type crossing struct {
	subject  string
	from, to account
}

// logged reports whether the messages go into a log, whose acknowledgement must find its
// way back. NATS calls that a service of the receiver, and otherwise a stream of the sender.
func (x crossing) logged() bool { return x.to != devices }

// accountOf holds each party's account.
var accountOf = map[wire.Party]account{wire.Utility: utility, wire.Aggregator: aggregator}

// origins returns the accounts in which a kind of message may be published.
func origins(k wire.Kind) []account {
	switch k.Sender() {
	case wire.FromGateway:
		return []account{devices}
	case wire.FromUtility, wire.FromMeters:
		return []account{utility}
	case wire.FromAggregator, wire.FromMarket, wire.FromOperator:
		return []account{aggregator}
	case wire.FromControllerOrGate, wire.FromAnyHandler, wire.FromClock:
		return []account{utility, aggregator}
	}
	panic("no account for the sender " + k.Sender())
}

// crossings lists all that passes between the accounts.
func crossings(c config.Config) (all []crossing) {
	for _, k := range wire.Kinds() {
		// With two origins, a kind either stays in each party's own log or depends on the fleet's gate.
		if from := origins(k); len(from) == 1 {
			all = append(all, crossingsOf(k, anyID, from[0])...)
		}
	}
	commands := sentBy(wire.FromControllerOrGate)
	for _, f := range c.Fleets {
		from := aggregator
		if c.CoordinationOf(f).Gates() {
			from = utility
		}
		for _, k := range commands {
			all = append(all, crossingsOf(k, f.ID, from)...)
		}
	}
	return all
}

// crossingsOf returns the crossings that take a message from its sender to the devices and to its log.
func crossingsOf(k wire.Kind, id string, from account) (all []crossing) {
	if k.ForDevices() {
		all = append(all, crossing{k.Subject(id), from, devices})
	}
	if log := accountOf[k.Party()]; log != from {
		all = append(all, crossing{k.Subject(id), from, log})
	}
	return all
}

// kindsWhere returns the kinds of message that meet a condition.
func kindsWhere(meets func(wire.Kind) bool) []wire.Kind {
	return slices.DeleteFunc(wire.Kinds(), func(k wire.Kind) bool { return !meets(k) })
}

func sentBy(s wire.Sender) []wire.Kind {
	return kindsWhere(func(k wire.Kind) bool { return k.Sender() == s })
}
