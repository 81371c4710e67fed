// Package pipelines wires the handlers to NATS: which units a configuration has,
// the logs that they read, and the Watermill router that runs them.
//
// Each party has one ordered JetStream stream, its log, which holds the subjects that its units read. The same
// units run in three ways:
//   - [Live] runs them on the wall clock, for the service. It publishes the ticks, starts each unit from its
//     snapshot, and sends each lasting output exactly once (runner.go).
//   - [LockStep] runs them one exchange at a time, for a replay. Its logs are in memory and bounded, so with a
//     recorder it waits for InfluxDB before a log would overwrite anything.
//   - [Direct] calls them without a broker, for studies. A test shows that it gives the same messages.
//
// After a change of configuration, what was logged before the change is read as the last run would have read it
// (restore.go). So the new configuration applies only from the reload or the restart.
//
// This package serves the gridloop command, and is not meant for other programs.
package pipelines

import (
	"cmp"
	"strings"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers"
	"github.com/gridloop/gridloop/handlers/allocation"
	"github.com/gridloop/gridloop/handlers/feeder"
	"github.com/gridloop/gridloop/handlers/fleet"
	"github.com/gridloop/gridloop/handlers/frequency"
	"github.com/gridloop/gridloop/handlers/portfolio"
	"github.com/gridloop/gridloop/handlers/reserve"
	"github.com/gridloop/gridloop/handlers/scoring"
	"github.com/gridloop/gridloop/handlers/substation"
)

// The jobs that units do. A unit's name is its job, a dot and the ID of what it serves, as in
// "fleet.ac". Snapshots are stored under these names.
const (
	fleetJob      = "fleet"
	portfolioJob  = "portfolio"
	scoreJob      = "score"
	substationJob = "substation"
	frequencyJob  = "frequency"
	allocationJob = "allocation"
	reserveJob    = "reserve"
	feederJob     = "feeder"
)

// jobAndID splits a unit's name.
func jobAndID(unit string) (job, id string) {
	job, id, _ = strings.Cut(unit, ".")
	return job, id
}

// Units returns the units that c calls for, each in its initial state. It leaves out the
// feeders whose networks are not given, as they are not to an aggregator.
func Units(c config.Config, networks Networks) []*handlers.Unit {
	var units []*handlers.Unit
	add := func(role Role, job, id string, h handlers.Handler) {
		units = append(units, &handlers.Unit{
			Name: job + "." + id, Party: role.Parties()[0], Shard: role.shard(id), Handler: h,
			MaxRate: cmp.Or(c.Telemetry.MaxRate, config.DefaultMaxRate),
			Strict:  !c.Has(config.Salvage), ByArrival: !c.Has(config.OrderedInstructions),
		})
	}
	for _, f := range c.Fleets {
		if !f.Regulates() {
			add(RoleAggregator, frequencyJob, f.ID, frequency.New(c, f))
			add(RoleAggregator, allocationJob, f.ID, allocation.New(c, f))
			for _, id := range f.SubstationIDs() {
				add(RoleSubstation, reserveJob, id, reserve.New(c, f, id))
			}
			continue
		}
		add(RoleAggregator, fleetJob, f.ID, fleet.New(c, f))
		if f.Estimates() {
			for _, id := range f.SubstationIDs() {
				add(RoleSubstation, substationJob, id, substation.New(c, f, id))
			}
		}
	}
	if c.Portfolio != nil {
		add(RoleAggregator, portfolioJob, c.Portfolio.ID, portfolio.New(c))
	}
	for _, id := range c.Sellers() {
		add(RoleAggregator, scoreJob, id, scoring.New(c, id))
	}
	for _, f := range c.Feeders {
		if network := networks[f.ID]; network != nil {
			add(RoleUtility, feederJob, f.ID, feeder.New(c, f, network))
		}
	}
	return units
}
