package accounts

import (
	"slices"
	"strings"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/wire"
)

// The users that every configuration has, besides each party's Worker, Provisioner and Viewer.
const (
	// Market sends the signals, the weather and the awards.
	Market = "market"
	// Admin monitors and manages the servers.
	Admin = "admin"
)

// Worker returns the user of a party's workers and recorders.
func Worker(p wire.Party) string { return string(p) }

// Provisioner returns the user that creates a party's streams. It belongs to whoever runs the
// servers, since a stream with the other party's subjects can write into that party's log.
func Provisioner(p wire.Party) string { return string(p) + "-provisioner" }

// Viewer returns the user that may watch a party's results.
func Viewer(p wire.Party) string { return string(p) + "-viewer" }

// Meters returns the user of a feeder's meters.
func Meters(feeder string) string { return "meters-" + feeder }

// Gateway returns the user of a fleet's gateway.
func Gateway(fleet string) string { return "gateway-" + fleet }

// Inbox returns the prefix that Market, Meters and Gateway users must pass to
// nats.CustomInboxPrefix to hear their acknowledgements.
func Inbox(user string) string { return "_INBOX." + user }

type user struct {
	account            account
	name, hash         string
	publish, subscribe permission
}

// permission admits the subjects in allow, or all if it is empty, except those in deny.
type permission struct{ allow, deny []string }

// streamChanges are the API requests that decide which subjects a stream holds. A server passes a consumer's
// messages through an import under the subjects that they were stored with, whatever the import
// allows, so a worker must not be able to store the other party's.
var streamChanges = []string{"$JS.API.STREAM.CREATE.>", "$JS.API.STREAM.UPDATE.>", "$JS.API.STREAM.RESTORE.>"}

// marketLinkHealth is the subject of the health of a gateway that has only the market's link.
var marketLinkHealth = wire.GatewayHealth{Gateway: "dnp3"}.Subject()

func users(c config.Config) []user {
	commands := kindsWhere(func(k wire.Kind) bool { return k.Sender() == wire.FromControllerOrGate && k.ForDevices() })
	var gated []string
	for _, f := range c.Fleets {
		if c.CoordinationOf(f).Gates() {
			gated = append(gated, subjects(commands, f.ID)...)
		}
	}
	all := []user{
		{account: system, name: Admin},
		{account: utility, name: Provisioner(wire.Utility)},
		{account: aggregator, name: Provisioner(wire.Aggregator)},
		{account: utility, name: Worker(wire.Utility), publish: permission{deny: streamChanges}},
		// No device would hear these commands anyway; the refusal says so.
		{account: aggregator, name: Worker(wire.Aggregator), publish: permission{deny: append(gated, streamChanges...)}},
		viewer(wire.Utility),
		viewer(wire.Aggregator),
		sender(aggregator, Market, append(subjects(sentBy(wire.FromMarket), anyID), marketLinkHealth)),
	}
	for _, f := range c.Feeders {
		all = append(all, sender(utility, Meters(f.ID), subjects(sentBy(wire.FromMeters), f.ID)))
	}
	for _, f := range c.Fleets {
		all = append(all, gateway(f))
	}
	return all
}

// sender returns a user that publishes on subjects, and hears only the acknowledgements.
func sender(a account, name string, subjects []string) user {
	return user{account: a, name: name, publish: permission{allow: subjects}, subscribe: permission{allow: []string{Inbox(name) + ".>"}}}
}

// gateway returns the user that sends a fleet's telemetry to both parties, and hears what its devices act on.
func gateway(f config.Fleet) user {
	var telemetry []string
	for _, p := range wire.Parties() {
		sent := kindsWhere(func(k wire.Kind) bool { return k.Sender() == wire.FromGateway && k.Party() == p })
		telemetry = append(telemetry, fleetSubjects(sent, f.ID, f.SubstationIDs())...)
	}
	var addressed []string // only a reserve fleet's devices are addressed by their substation
	if !f.Regulates() {
		addressed = f.SubstationIDs()
	}
	u := sender(devices, Gateway(f.ID), telemetry)
	u.subscribe.allow = append(u.subscribe.allow, fleetSubjects(kindsWhere(wire.Kind.ForDevices), f.ID, addressed)...)
	return u
}

// viewer returns a user that hears a party's own results, and the parties' exchange.
func viewer(p wire.Party) user {
	viewed := kindsWhere(func(k wire.Kind) bool {
		return k.ForViewers() && (k.Party() == p || slices.Contains(origins(k), accountOf[p]))
	})
	allow := subjects(viewed, anyID)
	// NATS lets a user with a.* subscribe to a.>, so the longer subjects under it must be denied.
	hidden := kindsWhere(func(k wire.Kind) bool {
		isUnder := func(allowed string) bool { return strings.HasPrefix(k.Subject(anyID), allowed+".") }
		return !k.ForViewers() && slices.ContainsFunc(allow, isUnder)
	})
	return user{
		account: accountOf[p], name: Viewer(p), publish: permission{deny: []string{">"}},
		subscribe: permission{allow: allow, deny: subjects(hidden, anyID)},
	}
}

// subjects returns each kind's subject with that ID.
func subjects(kinds []wire.Kind, id string) (all []string) {
	for _, k := range kinds {
		all = append(all, k.Subject(id))
	}
	return all
}

// fleetSubjects returns each kind's subject for a fleet, or its subjects for the fleet's substations.
func fleetSubjects(kinds []wire.Kind, fleet string, substations []string) []string {
	var perFleet, perSubstation []wire.Kind
	for _, k := range kinds {
		if k.PerSubstation() {
			perSubstation = append(perSubstation, k)
		} else {
			perFleet = append(perFleet, k)
		}
	}
	all := subjects(perFleet, fleet)
	for _, id := range substations {
		all = append(all, subjects(perSubstation, id)...)
	}
	return all
}
