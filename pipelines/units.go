// Package pipelines wires the handlers to NATS: which units a configuration has,
// the logs that they read, and the Watermill router that runs them.
package pipelines

import (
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
	"github.com/gridloop/gridloop/wire"
)

// Units returns the units that c calls for, each in its initial state.
func Units(c config.Config, networks Networks) []*handlers.Unit {
	var units []*handlers.Unit
	add := func(party wire.Party, name string, h handlers.Handler) {
		units = append(units, &handlers.Unit{Name: name, Party: party, Handler: h})
	}
	for _, f := range c.Fleets {
		if !f.Regulates() {
			add(wire.Aggregator, "frequency."+f.ID, frequency.New(c, f))
			add(wire.Aggregator, "allocation."+f.ID, allocation.New(c, f))
			for _, id := range f.SubstationIDs() {
				add(wire.Aggregator, "reserve."+id, reserve.New(c, f, id))
			}
			continue
		}
		add(wire.Aggregator, "fleet."+f.ID, fleet.New(c, f))
		if f.Estimates() {
			for _, id := range f.SubstationIDs() {
				add(wire.Aggregator, "substation."+id, substation.New(c, f, id))
			}
		}
	}
	if c.Portfolio != nil {
		add(wire.Aggregator, "portfolio."+c.Portfolio.ID, portfolio.New(c))
	}
	for _, id := range c.Sellers() {
		add(wire.Aggregator, "score."+id, scoring.New(c, id))
	}
	for _, f := range c.Feeders {
		add(wire.Utility, "feeder."+f.ID, feeder.New(c, f, networks[f.ID]))
	}
	return units
}
