package wire

// kinds is the one description of every message type. The logs' subjects, decoding, the NATS
// permissions, what may be late or skipped, and what an audit checks all follow from it.
//
// A row gives the subject without "gridloop.", the sender, the party whose log holds it, who hears
// it besides that party's handlers, how it ages, and the value that a payload is decoded over. In
// that value, a required number for which 0 is valid is preset to missing.
var kinds = []Kind{
	// What the two parties tell each other.
	describe("constraint.<feeder>", FromUtility, Aggregator, viewers, perishable|superseded,
		decodeOver(func(id string) Constraint { return Constraint{Feeder: id, Bounds: Bounds{Min: missing, Max: missing}} })),
	describe("blocking.<fleet>", FromUtility, Aggregator, viewers, perishable,
		decodeOver(func(id string) Blocking { return Blocking{Fleet: id, Fraction: missing} })),
	describe("request.<fleet>", FromAggregator, Utility, viewers, perishable|superseded,
		decodeOver(func(id string) Request { return Request{Command{Fleet: id, U: missing}} })),

	// What the meters and gateways tell the utility.
	describe("meter.<feeder>", FromMeters, Utility, nobodyElse, superseded,
		scanOver(func(id string) Meter { return Meter{Feeder: id} })),
	describe("positions.<feeder>", FromMeters, Utility, nobodyElse, lasting,
		decodeOver(func(id string) Positions { return Positions{Feeder: id} })),
	describe("flexibility.<fleet>", FromGateway, Utility, nobodyElse, superseded,
		scanOver(func(id string) Flexibility { return Flexibility{Fleet: id} })),

	// What the devices are told, or in shadow mode would be.
	describe("triggers.<substation>", FromAggregator, Aggregator, devices, perishable,
		decodeOver(func(id string) Triggers { return Triggers{Substation: id} })),
	describe("shadow.<substation>.triggers", FromAggregator, Aggregator, nobodyElse, perishable,
		decodeOver(func(id string) Triggers { return Triggers{Substation: id, Shadow: true} })),
	describe("command.<fleet>", FromControllerOrGate, Aggregator, devices|viewers, perishable,
		decodeOver(func(id string) Command { return Command{Fleet: id, U: missing} })),
	describe("shadow.<fleet>", FromControllerOrGate, Aggregator, viewers, perishable,
		decodeOver(func(id string) Command { return Command{Fleet: id, U: missing, Shadow: true} })),

	// What the gateways tell the aggregator.
	describe("fleet.<fleet>.power", FromGateway, Aggregator, nobodyElse, superseded,
		decodeOver(func(id string) FleetPower { return FleetPower{Fleet: id, PowerKW: missing} })),
	describe("fleet.<fleet>.visit", FromGateway, Aggregator, nobodyElse, lasting,
		decodeOver(func(id string) Visit { return Visit{Fleet: id} })),
	describe("substation.<substation>.power", FromGateway, Aggregator, nobodyElse, superseded,
		decodeOver(func(id string) SubstationPower { return SubstationPower{Substation: id, PowerKW: missing} })),
	describe("substation.<substation>.states", FromGateway, Aggregator, nobodyElse, lasting,
		decodeOver(func(id string) DeviceStates { return DeviceStates{Substation: id} })),
	describe("substation.<substation>.inventory", FromGateway, Aggregator, nobodyElse, lasting,
		decodeOver(func(id string) Inventory { return Inventory{Substation: id} })),
	describe("gateway.<gateway>", FromGateway, Aggregator, nobodyElse, superseded,
		decodeOver(func(id string) GatewayHealth { return GatewayHealth{Gateway: id} })),

	// What the market and the operator tell the aggregator.
	describe("signal.regulation", FromMarket, Aggregator, viewers, superseded,
		decodeOver(func(string) Signal { return Signal{Value: missing} })),
	describe("signal.frequency", FromMarket, Aggregator, nobodyElse, lasting,
		decodeOver(func(string) Frequency { return Frequency{} })),
	describe("signal.prices", FromMarket, Aggregator, nobodyElse, lasting,
		decodeOver(func(string) Prices { return Prices{} })),
	describe("weather.<station>", FromMarket, Aggregator, nobodyElse, lasting,
		decodeOver(func(id string) Weather { return Weather{Station: id, OutdoorC: missing} })),
	describe("award.<fleet>", FromMarket, Aggregator, nobodyElse, lasting,
		decodeOver(func(id string) Award { return Award{Fleet: id} })),
	describe("reserve.<fleet>.award", FromMarket, Aggregator, nobodyElse, lasting,
		decodeOver(func(id string) ReserveAward { return ReserveAward{Fleet: id, Reserve: Reserve{missing, missing}} })),
	describe("control.<fleet>", FromOperator, Aggregator, nobodyElse, lasting,
		decodeOver(func(id string) Control { return Control{Fleet: id} })),

	// What the aggregator's handlers tell each other.
	describe("fleet.<fleet>.reach", FromAggregator, Aggregator, nobodyElse, perishable|superseded,
		decodeOver(func(id string) Reach { return Reach{Fleet: id} })),
	describe("fleet.<fleet>.share", FromAggregator, Aggregator, nobodyElse, perishable|superseded,
		decodeOver(func(id string) Share { return Share{Fleet: id, TargetKW: missing} })),
	describe("estimate.<substation>", FromAggregator, Aggregator, nobodyElse, superseded,
		decodeOver(func(id string) Estimate { return Estimate{Substation: id} })),
	describe("substation.<substation>.available", FromAggregator, Aggregator, nobodyElse, lasting,
		decodeOver(func(id string) Availability { return Availability{Substation: id} })),
	describe("substation.<substation>.allocation", FromAggregator, Aggregator, nobodyElse, lasting,
		decodeOver(func(id string) Allocation { return Allocation{Substation: id} })),

	// The parties' results.
	describe("status.<fleet>", FromAggregator, Aggregator, viewers, lasting,
		decodeOver(func(id string) Status { return Status{Fleet: id} })),
	describe("fleet.<fleet>.baseline", FromAggregator, Aggregator, viewers, lasting,
		decodeOver(func(id string) Baseline { return Baseline{Fleet: id, BaselineKW: missing} })),
	describe("score.<fleet>", FromAggregator, Aggregator, viewers, lasting,
		decodeOver(func(id string) Score { return Score{Fleet: id} })),
	describe("fleet.<fleet>.pay", FromAggregator, Aggregator, viewers, lasting,
		decodeOver(func(id string) Pay { return Pay{Fleet: id} })),
	describe("fleet.<fleet>.alert", FromAggregator, Aggregator, viewers, lasting,
		decodeOver(func(id string) Alert { return Alert{Fleet: id} })),
	describe("reserve.<fleet>.offer", FromAggregator, Aggregator, viewers, lasting,
		decodeOver(func(id string) Offer { return Offer{Fleet: id} })),
	describe("reserve.<fleet>.response", FromAggregator, Aggregator, viewers, lasting,
		decodeOver(func(id string) Response { return Response{Fleet: id} })),
	describe("reserve.<fleet>.event", FromAggregator, Aggregator, viewers, lasting,
		decodeOver(func(id string) Event { return Event{Fleet: id} })),
	describe("feeder.<feeder>", FromUtility, Utility, viewers, lasting,
		decodeOver(func(id string) FeederStatus { return FeederStatus{Feeder: id} })),
	describe("alert.<feeder>", FromUtility, Utility, viewers, lasting,
		decodeOver(func(id string) Alert { return Alert{Feeder: id} })),

	// What the service notes in each party's log.
	describe("tick.<party>", FromClock, eachParty, nobodyElse, lasting,
		decodeOver(func(id string) Tick { return Tick{Party: Party(id)} })),
	describe("run.<party>", FromClock, eachParty, nobodyElse, lasting,
		decodeOver(func(id string) Run { return Run{Party: Party(id)} })),
	describe("skipped.<party>", FromAnyHandler, eachParty, nobodyElse, lasting,
		decodeOver(func(id string) Skipped { return Skipped{Party: Party(id)} })),
	describe("rejected.<party>", FromAnyHandler, eachParty, nobodyElse, lasting,
		decodeOver(func(id string) Rejected { return Rejected{Party: Party(id)} })),
}
