package web

import "github.com/gridloop/gridloop/wire"

// The states that exist only on the page and in the metrics, and in no message.
const (
	// portfolioPaused is a member of a paused portfolio. It is not shown as wire.Paused, because
	// resuming the member would change nothing.
	portfolioPaused wire.FleetState = "portfolio_paused"
	// holding is a reserve fleet that covers its whole award, and short one that covers less.
	holding wire.FleetState = "holding"
	short   wire.FleetState = "short"
)

// A stateGuide puts one state of a fleet or a portfolio in an operator's words.
type stateGuide struct {
	state wire.FleetState
	// explanation stands on the card, under the state's name.
	explanation string
	// finding goes into the verdict, unless an alert about the fleet is there already.
	finding finding
}

// Actions that an alert and a state, or a source, have in common.
const (
	checkSources     = "Look under Incoming data for the source that is missing, and check its sender."
	checkConstraints = "Check that the utility's gridloop runs, that the feeder's meters report, and that the fleet's gateway sends its flexibility."
	checkClocks      = "Set the sender's clock, and check that it writes its times in UTC or with their offset."
	pressResume      = "Press Resume when the reason for the pause has passed. A pause outlasts a restart."
)

// fleetStates are the states of a regulating fleet or a portfolio, in the order of the verdict.
var fleetStates = []stateGuide{
	{
		wire.NoFleet, "None of its fleets can be commanded now.",
		finding{warning, "No fleet can be commanded", advice{uncommanded, "Each fleet's card says why it is not tracking."}},
	},
	{
		wire.MeterFault, "Not commanded, because its meter is stuck on one value or has the wrong sign.",
		finding{warning, "Not commanded, because of a faulty meter", advice{uncommanded, "Check that the meter's value changes, and is positive when power is consumed."}},
	},
	{
		wire.Stale, "Not commanded, because its power readings or the regulation signal have stopped.",
		finding{warning, "Not commanded, because data has stopped", advice{uncommanded, checkSources}},
	},
	{
		wire.NoConstraint, "Not commanded, because the utility has not said which commands are safe for the feeder.",
		finding{warning, "Waiting for the utility's range of safe commands", advice{uncommanded, checkConstraints}},
	},
	{
		wire.Paused, "Not commanded until someone presses Resume.",
		finding{warning, "Paused by an operator", advice{uncommanded, pressResume}},
	},
	{
		wire.Waiting, "Not commanded until both a power reading and the regulation signal have arrived.",
		finding{warning, "Waiting for a first reading and signal", advice{uncommanded, checkSources}},
	},
	{
		wire.WarmingUp, "Not commanded yet: gridloop is learning what the devices draw when left alone.",
		finding{notice, "Warming up, and not yet commanded", advice{uncommanded, "Wait. Thermostats take an hour by default, which the fleet's warm_up sets."}},
	},
	{
		wire.NoAward, "Not commanded, because it has no regulation to deliver at this time.",
		finding{notice, "Idle, with no regulation to deliver", advice{uncommanded, "If regulation was sold for this time, check that the award has reached gridloop."}},
	},
	{wire.Tracking, "Following the grid operator's regulation signal.", finding{}},
}

// unarmed is the Effect of everything that keeps a fleet from holding reserve.
const unarmed = "The devices run by their own thermostats, and are not set to respond to the grid's frequency."

var preparingReserve = finding{notice, "Preparing a first offer of reserve", advice{unarmed, "Wait. This takes about 10 minutes once the substations report."}}

// reserveStates are the states of a fleet that holds frequency reserve.
var reserveStates = []stateGuide{
	{wire.Waiting, "No reserve is held until the substations have reported.", preparingReserve},
	{
		wire.Paused, "No reserve is held until someone presses Resume.",
		finding{warning, "Reserve paused by an operator", advice{unarmed, pressResume}},
	},
	{
		wire.NoAward, "No reserve is held, because none is sold for this time.",
		finding{notice, "Idle, with no reserve to hold", advice{unarmed, "If reserve was sold for this time, check that the award has reached gridloop."}},
	},
	{wire.WarmingUp, "No reserve is held yet: gridloop is learning how the devices cycle.", preparingReserve},
	{
		// This is only a notice, because a shortfall that lasts raises an alert.
		short, "The devices can cover only a part of the reserve that was sold.",
		finding{notice, "Holding less reserve than was sold", advice{
			"The devices would deliver less than the award if the grid's frequency moved now.",
			"This is usual for some minutes after a start or an event. An alert fires if it lasts.",
		}},
	},
	{holding, "Enough devices stand ready to switch if the grid's frequency moves.", finding{}},
}

// guideOf looks a state up in fleetStates or reserveStates.
func guideOf(state wire.FleetState, guides []stateGuide) stateGuide {
	for _, g := range guides {
		if g.state == state {
			return g
		}
	}
	return stateGuide{state: state, finding: finding{Level: notice, Text: string(state)}}
}
