package accounts

import (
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

// shaping are the requests that decide which subjects a stream holds. A server passes a consumer's
// messages through an import under the subjects that they were stored with, whatever the import
// allows, so a worker must not be able to store the other party's.
var shaping = []string{"$JS.API.STREAM.CREATE.>", "$JS.API.STREAM.UPDATE.>", "$JS.API.STREAM.RESTORE.>"}

func users(c config.Config) []user {
	var gated []string
	for _, f := range c.Fleets {
		if c.CoordinationOf(f).Gates() {
			gated = append(gated, wire.Command{Fleet: f.ID}.Subject())
		}
	}
	all := []user{
		{account: system, name: Admin},
		{account: utility, name: Provisioner(wire.Utility)},
		{account: aggregator, name: Provisioner(wire.Aggregator)},
		{account: utility, name: Worker(wire.Utility), publish: permission{deny: shaping}},
		// No device would hear these commands anyway; the refusal says so.
		{account: aggregator, name: Worker(wire.Aggregator), publish: permission{deny: append(gated, shaping...)}},
		viewer(utility, wire.Utility,
			wire.FeederStatus{Feeder: anyID}, wire.Alert{Feeder: anyID}),
		viewer(aggregator, wire.Aggregator,
			wire.Signal{}, wire.Status{Fleet: anyID}, wire.Score{Fleet: anyID}, wire.Alert{Fleet: anyID},
			wire.Offer{Fleet: anyID}, wire.Response{Fleet: anyID}, wire.Event{Fleet: anyID}),
		sender(aggregator, Market, []string{
			wire.Signal{}.Subject(), wire.Frequency{}.Subject(), wire.Weather{Station: anyID}.Subject(),
			wire.Award{Fleet: anyID}.Subject(), wire.ReserveAward{Fleet: anyID}.Subject(),
		}),
	}
	for _, f := range c.Feeders {
		all = append(all, sender(utility, Meters(f.ID), []string{wire.Meter{Feeder: f.ID}.Subject()}))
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

func gateway(f config.Fleet) user {
	substations := f.SubstationIDs()
	u := sender(devices, Gateway(f.ID), append(telemetry(f.ID, substations...), wire.Flexibility{Fleet: f.ID}.Subject()))
	u.subscribe.allow = append(u.subscribe.allow, wire.Command{Fleet: f.ID}.Subject())
	if !f.Regulates() {
		for _, id := range substations {
			u.subscribe.allow = append(u.subscribe.allow, wire.Triggers{Substation: id}.Subject())
		}
	}
	return u
}

// viewer returns a user that hears a party's own results, and the parties' exchange.
func viewer(a account, p wire.Party, results ...wire.Message) user {
	subjects := []string{
		wire.Constraint{Feeder: anyID}.Subject(), wire.Blocking{Fleet: anyID}.Subject(), request(anyID),
		wire.Command{Fleet: anyID}.Subject(), wire.Command{Fleet: anyID, Shadow: true}.Subject(),
	}
	for _, m := range results {
		subjects = append(subjects, m.Subject())
	}
	return user{
		account: a, name: Viewer(p), publish: permission{deny: []string{">"}},
		// Shadow triggers list devices, and share a prefix with shadow commands.
		subscribe: permission{allow: subjects, deny: []string{wire.Triggers{Substation: anyID, Shadow: true}.Subject()}},
	}
}
