package accounts

import (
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

// crossings lists all that passes between the accounts.
func crossings(c config.Config) []crossing {
	all := []crossing{
		{wire.Constraint{Feeder: anyID}.Subject(), utility, aggregator},
		{wire.Blocking{Fleet: anyID}.Subject(), utility, aggregator},
		{request(anyID), aggregator, utility},
		{wire.Flexibility{Fleet: anyID}.Subject(), devices, utility},
		{wire.Triggers{Substation: anyID}.Subject(), aggregator, devices},
	}
	for _, subject := range telemetry(anyID, anyID) {
		all = append(all, crossing{subject, devices, aggregator})
	}
	for _, f := range c.Fleets {
		command := wire.Command{Fleet: f.ID}.Subject()
		if !c.CoordinationOf(f).Gates() {
			all = append(all, crossing{command, aggregator, devices})
			continue
		}
		all = append(all,
			crossing{command, utility, devices},
			crossing{command, utility, aggregator},
			crossing{wire.Command{Fleet: f.ID, Shadow: true}.Subject(), utility, aggregator},
		)
	}
	return all
}

func request(fleet string) string { return wire.Request{Command: wire.Command{Fleet: fleet}}.Subject() }

// telemetry lists what a fleet's gateway sends to the aggregator.
func telemetry(fleet string, substations ...string) []string {
	subjects := []string{wire.FleetPower{Fleet: fleet}.Subject(), wire.Visit{Fleet: fleet}.Subject()}
	for _, id := range substations {
		subjects = append(subjects,
			wire.SubstationPower{Substation: id}.Subject(),
			wire.DeviceStates{Substation: id}.Subject(),
			wire.Inventory{Substation: id}.Subject(),
		)
	}
	return subjects
}
