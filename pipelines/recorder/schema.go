package recorder

import (
	"fmt"
	"strings"
	"time"

	"github.com/gridloop/gridloop/wire"
)

// SchemaVersion is the version of the measurements, tags and fields that the recorder writes. These rules
// hold for all of them:
//
//   - Every point also has the tags "run" and "schema". The second holds the version, which rises when a
//     measurement, tag or field changes its name, type or meaning, and stays when one is added.
//   - A point has the time in its message. Points with the same measurement, tags and time are merged, and
//     the later one's fields win.
//   - So that events of the same instant all survive in order, "alert", "rejected", "skipped", "award",
//     reserve_award, "control", "visit", "packet" and "inventory" are dated only to the second. Their
//     nanoseconds are the message's place in the log, modulo 10⁹.
//   - A portfolio's "status", "score", "award" and "control" have its ID in the "fleet" tag. Leave it out of
//     a sum over fleets.
//   - Tags hold only validated IDs, fixed words and names from a feeder's file. Other text is a string
//     field, cut at 16 KiB.
//   - Each bus and phase is a series, so "meter" has only the buses of a configured feeder. A batch that
//     names another shows under "rejected". In a name, "\" is stored as "%5C" and "%" as "%25".
//   - Devices are not series, since a fleet's would exhaust InfluxDB's limit. Each device's estimate is
//     only on gridloop.estimate.<substation>.
//   - Ticks and checkpoints are not recorded.
const SchemaVersion = 1

// record adds the points of a message, logged at the given stream sequence.
// It is the whole schema. A new measurement needs a comment like those below, from which the
// reference page is generated, and in the tests a sample and a line in testdata/schema.txt.
//
// The points must depend on nothing else, so that writing them again changes
// nothing. Tags are for values that wire validates and for known buses; other
// text is a field.
func record(b *batch, message wire.Message, sequence uint64) {
	switch m := message.(type) {
	case wire.Signal:
		// "signal" holds the regulation signal as received. +1 asks for less consumption.
		b.point("signal", m.Time).float("value", m.Value)

	case wire.Weather:
		// "weather" holds the outdoor temperature.
		b.point("weather", m.Time).tag("station", m.Station).float("outdoor_c", m.OutdoorC)

	case wire.FleetPower:
		// "fleet_power" holds a reading of a fleet's meter.
		p := b.point("fleet_power", m.Time).tag("fleet", m.Fleet).float("power_kw", m.PowerKW)
		if m.CommandSeq != nil {
			p.unsigned("command_seq", *m.CommandSeq)
		}
		if c := m.Cycling; c != nil {
			p.integer("running", c.On).integer("starts", c.Starts).integer("stops", c.Stops)
			if c.Charge != nil {
				p.float("room_charge", *c.Charge)
			}
		}
		if s := m.Battery; s != nil {
			p.float("battery_kw", s.PowerKW).float("battery_min_kw", s.MinKW).float("battery_max_kw", s.MaxKW)
			if !s.ChargeUnknown {
				p.float("battery_charge", s.Charge)
			}
		}
		recordVehicles(p, m.Vehicles)

	case wire.GatewayHealth:
		// "gateway" holds a gateway's count of its devices.
		b.point("gateway", m.Time).tag("gateway", m.Gateway).integer("total", m.Total).integer("failing", m.Failing).
			integer("problems", len(m.Problems))

	case wire.Visit:
		// "visit" holds an event of a vehicle, as received.
		recordVisit(b.point("visit", distinct(m.Time, sequence)), m)

	case wire.Reach:
		// "reach" holds the headroom that a fleet told its portfolio for the coming step.
		b.point("reach", m.Time).tag("fleet", m.Fleet).boolean("ready", m.Ready).boolean("once", m.Once).
			float("power_kw", m.PowerKW).float("baseline_kw", m.BaselineKW).
			float("capacity_kw", m.CapacityKW).float("min_kw", m.MinKW).float("max_kw", m.MaxKW)

	case wire.Share:
		// "share" holds a fleet's part of its portfolio's target.
		b.point("share", m.Time).tag("fleet", m.Fleet).float("signal", m.Signal).float("target_kw", m.TargetKW).boolean("idle", m.Idle)

	case wire.Blocking:
		// "blocking" holds what the utility discloses about blocked devices. All but "fraction" and "direction"
		// need full feedback.
		p := b.point("blocking", m.Time).tag("fleet", m.Fleet).float("fraction", m.Fraction).integer("direction", m.Direction)
		if d := m.Detail; d != nil {
			recordCounts(p, d.Counts)
			p.float("on_kw", d.OnKW).float("off_kw", d.OffKW)
		}

	case wire.Command:
		// "command" holds a command, which expires after valid_s seconds. If the gate blocks devices, "blocked"
		// gives their share at each bus, as in "17: 0.25, 18: 1", or "671.2: 1" with a phase.
		// "shadow_command" holds a command of shadow mode, which no device heard.
		measurement := "command"
		if m.Shadow {
			measurement = "shadow_command"
		}
		p := b.point(measurement, m.Time)
		recordCommand(p, m)
		if m.Blocked != nil {
			recordBlocked(p, *m.Blocked)
		}

	case wire.Request:
		// "request" holds a command on its way to the gate.
		recordCommand(b.point("request", m.Time).boolean("shadow", m.Shadow), m.Command)

	case wire.SubstationPower:
		// "substation_power" holds a substation's total load, and any forecast of its uncontrolled part.
		p := b.point("substation_power", m.Time).tag("substation", m.Substation).float("power_kw", m.PowerKW)
		if m.ForecastKW != nil {
			p.float("forecast_kw", *m.ForecastKW)
		}

	case wire.DeviceStates:
		// "packet" holds a smart-meter packet with "samples" of each device, and the means over all of them.
		b.point("packet", distinct(m.Time, sequence)).tag("substation", m.Substation).
			integer("devices", len(m.Device)).integer("samples", m.Samples()).
			float("mean_temp_c", mean(m.TempC)).float("on_share", mean(m.On))

	case wire.Inventory:
		// "inventory" holds the number of devices that an inventory lists, their summed rating, and the number that
		// it withdraws by name.
		b.point("inventory", distinct(m.Time, sequence)).tag("substation", m.Substation).
			integer("devices", len(m.Device)).integer("leaving", len(m.Leave)).boolean("replace", m.Replace).
			float("rated_kw", sum(m.RatedKW))

	case wire.Estimate:
		// "substation_estimate" holds the estimate of a substation's devices. devices_on is the number expected to
		// be running.
		recordEstimate(b.point("substation_estimate", m.Time), m)

	case wire.Award:
		// "award" holds an award message, and its place in the log.
		// "award_period" holds a period of the award with that "sequence", at its start. Withdrawn periods stay;
		// the award in force is in "status".
		recordAward(b, m, sequence)

	case wire.Control:
		// "control" holds an operator's pause or resume.
		b.point("control", distinct(m.Time, sequence)).tag("fleet", m.Fleet).
			text("action", string(m.Action)).text("requested_by", m.By)

	case wire.Status:
		// "status" holds a control step, with its constraint set if it had one. power_kw is the reading before the
		// step's command.
		// "estimate" holds the control law's count of a fleet's thermostats.
		p := b.point("status", m.Time).tag("fleet", m.Fleet).
			text("state", string(m.State)).boolean("shadow", m.Shadow).
			boolean("has_signal", m.HasSignal).float("signal", m.Signal).float("u", m.U).
			float("baseline_kw", m.BaselineKW).float("capacity_kw", m.CapacityKW).float("capability_kw", m.CapabilityKW).
			float("target_kw", m.TargetKW).float("power_kw", m.PowerKW).optional("level", m.Level)
		recordVehicles(p, m.Vehicles)
		if m.DelayS > 0 {
			p.float("delay_s", m.DelayS)
		}
		if m.Bounds != nil {
			recordBounds(p, *m.Bounds)
		}
		if m.Estimate != nil {
			recordCounts(b.point("estimate", m.Time).tag("fleet", m.Fleet), *m.Estimate)
		}

	case wire.Baseline:
		// "baseline" holds a declared baseline, at the start of its period. It was declared lead_s seconds before.
		b.point("baseline", m.Start).tag("fleet", m.Fleet).
			float("period_s", m.End.Sub(m.Start).Seconds()).float("lead_s", m.Start.Sub(m.Time).Seconds()).
			float("baseline_kw", m.BaselineKW).float("capacity_kw", m.CapacityKW)

	case wire.Score:
		// "score" holds PJM's score, at the start of its period. Each running score replaces the one before.
		b.point("score", m.Time).tag("fleet", m.Fleet).tag("rule", m.Rule).
			float("period_s", m.End.Sub(m.Time).Seconds()).boolean("final", m.Final).integer("samples", m.Samples).
			float("accuracy", m.Accuracy).float("delay", m.Delay).float("precision", m.Precision).
			float("composite", m.Composite).float("mileage", m.Mileage).optional("standing", m.Standing)

	case wire.Prices:
		// "price" holds a period's prices, at its start.
		for _, p := range m.Periods {
			b.point("price", p.Start).float("period_s", p.End.Sub(p.Start).Seconds()).boolean("assumed", p.Assumed).
				float("capability_price", *p.CapabilityUSD).float("mileage_price", p.MileageUSD).float("historic_mileage", p.HistoricMileage)
		}

	case wire.Pay:
		// "pay" holds five minutes' pay, at their start.
		b.point("pay", m.Time).tag("fleet", m.Fleet).float("capacity_kw", m.CapacityKW).float("score", m.Score).
			float("usd", m.USD).float("day_usd", m.DayUSD).boolean("assumed", m.Assumed)

	case wire.Meter:
		// "meter" holds a reading of one bus, with voltage_v if the meter reports volts. Only a reading of
		// particular phases has the tag "phase".
		recordMeter(b, m)

	case wire.Flexibility:
		// "flexibility" holds what a command could do to a fleet, summed over the buses.
		recordFlexibility(b, m)

	case wire.Constraint:
		// "constraint" holds a constraint set, and the fleets that may use it.
		// "constraint_range" holds a fleet's own constraint set, on a three-phase feeder with several fleets.
		recordBounds(b.point("constraint", m.Time).tag("feeder", m.Feeder).
			float("valid_s", m.Expires.Sub(m.Time).Seconds()).text("fleets", strings.Join(m.Fleets, ",")), m.Bounds)
		for _, r := range m.Ranges {
			recordBounds(b.point("constraint_range", m.Time).tag("feeder", m.Feeder).tag("fleet", r.Fleet), r.Bounds)
		}

	case wire.FeederStatus:
		// "feeder" holds a feeder's extremes, and the error of its model.
		p := b.point("feeder", m.Time).tag("feeder", m.Feeder)
		if m.Withheld != "" {
			p.text("withheld", m.Withheld)
		}
		if m.LoadKW != nil {
			p.float("load_kw", *m.LoadKW)
		}
		if m.HasVoltage() {
			p.float("min_voltage_pu", m.MinVoltagePU).text("min_bus", m.MinBus).
				float("max_voltage_pu", m.MaxVoltagePU).text("max_bus", m.MaxBus)
		}
		if m.MinPhase != "" {
			p.text("min_phase", m.MinPhase).text("max_phase", m.MaxPhase)
		}
		if m.UnbalanceBus != "" {
			p.float("unbalance", m.Unbalance).text("unbalance_bus", m.UnbalanceBus)
		}
		if m.Line != "" {
			p.float("loading", m.Loading).text("line", m.Line)
		}
		if e := m.ModelError; e != nil {
			p.integer("voltage_meters", e.VoltageMeters).float("stated_model_error", e.Stated).float("learned_model_error", e.Learned).
				float("margin_pu", e.MarginPU).integer("inferred_positions", e.InferredPositions)
		}

	case wire.Positions:
		// "position" holds a reported position of a regulator or a capacitor.
		recordPositions(b, m)

	case wire.Alert:
		// "alert" holds an alert, tagged with either its fleet or its feeder. lasted_s counts from when the
		// condition began.
		recordAlert(b.point("alert", distinct(m.Time, sequence)), m)

	case wire.Run:
		// "run_event" holds the start or the end of a run.
		b.point("run_event", m.Time).tag("party", string(m.Party)).tag("event", string(m.Event)).
			unsigned("epoch", m.Epoch)

	case wire.Skipped:
		// "skipped" holds the number of readings that an overloaded handler left out.
		b.point("skipped", distinct(m.Time, sequence)).tag("party", string(m.Party)).text("unit", m.Unit).integer("count", m.Count)

	case wire.Rejected:
		// "rejected" holds a message that a handler set aside, or the last of "count" such messages.
		p := b.point("rejected", distinct(m.Time, sequence)).tag("party", string(m.Party)).
			text("unit", m.Unit).text("subject", m.Source).unsigned("sequence", m.Sequence).
			text("reason", m.Reason).text("payload", m.Payload).integer("count", m.Count)
		if m.Partial {
			p.boolean("partial", true)
		}
		if m.Panicked {
			p.boolean("panicked", true)
		}
		if m.Doubted {
			p.boolean("doubted", true)
		}

	default:
		recordReserve(b, m, sequence)
	}
}

func recordCommand(p *point, c wire.Command) {
	p.tag("fleet", c.Fleet).float("u", c.U).unsigned("seq", c.Seq).unsigned("epoch", c.Epoch).
		float("valid_s", c.Expires.Sub(c.Time).Seconds()).optional("threshold", c.Threshold).optional("level", c.Level)
}

func recordVehicles(p *point, v *wire.Vehicles) {
	if v != nil {
		p.integer("flexible", v.Flexible).integer("urgent", v.Urgent).float("flexible_kw", v.FlexibleKW).float("urgent_kw", v.UrgentKW)
	}
}

// recordVisit keeps the vehicle as a field, since every visit has a new name.
func recordVisit(p *point, v wire.Visit) {
	p.tag("fleet", v.Fleet).tag("event", string(v.Event)).text("vehicle", v.Vehicle)
	if v.RatedKW > 0 {
		p.float("rated_kw", v.RatedKW)
	}
	if v.EnergyKWh > 0 {
		p.float("energy_kwh", v.EnergyKWh)
	}
	if !v.Deadline.IsZero() {
		p.float("deadline_in_s", v.Deadline.Sub(v.Time).Seconds())
	}
}

// recordEstimate sums over the devices, of which there are too many to be series.
func recordEstimate(p *point, e wire.Estimate) {
	p.tag("substation", e.Substation).float("power_kw", e.PowerKW).float("measured_kw", e.MeasuredKW).
		float("uncontrolled_kw", e.UncontrolledKW).float("baseline_kw", e.BaselineKW).float("packet_age_s", e.PacketAgeS).
		integer("devices", len(e.Device)).integer("unmodelled", e.Unmodelled).float("devices_on", sum(e.On))
	if len(e.TempC) > 0 {
		p.float("mean_temp_c", mean(e.TempC))
	}
}

func recordBlocked(p *point, blocked wire.Blocked) {
	shares := make([]string, len(blocked.Bus))
	for i, bus := range blocked.Bus {
		if phase := blocked.Phase.At(i); phase != "" {
			bus += "." + phase
		}
		shares[i] = fmt.Sprintf("%s: %.4g", bus, blocked.Share[i])
	}
	p.integer("blocked_buses", len(shares)).text("blocked", strings.Join(shares, ", "))
}

// recordAward adds a point for the message, and one at the start of each period.
func recordAward(b *batch, m wire.Award, sequence uint64) {
	b.point("award", distinct(m.Time, sequence)).tag("fleet", m.Fleet).
		integer("periods", len(m.Periods)).boolean("replace", m.Replace).unsigned("sequence", sequence)
	for _, period := range m.Periods {
		b.point("award_period", period.Start).tag("fleet", m.Fleet).float("capacity_kw", *period.CapacityKW).
			float("period_s", period.End.Sub(period.Start).Seconds()).unsigned("sequence", sequence)
	}
}

func recordBounds(p *point, b wire.Bounds) {
	p.float("u_min", b.Min).float("u_max", b.Max).boolean("safe", b.Safe)
}

// recordPositions adds a point for each known control.
func recordPositions(b *batch, m wire.Positions) {
	for i, control := range m.Control {
		if b.knownControl != nil && b.knownControl(m.Feeder, control) {
			b.point("position", m.Time).tag("feeder", m.Feeder).nameTag("control", control).integer("steps", int(m.Position[i]))
		}
	}
}

// recordMeter adds a point for each row of a known bus.
func recordMeter(b *batch, m wire.Meter) {
	for i, bus := range m.Bus {
		if b.knownBus == nil || !b.knownBus(m.Feeder, bus) {
			continue
		}
		p := b.point("meter", m.Time).tag("feeder", m.Feeder).nameTag("bus", bus)
		if phase := m.Phase.At(i); phase != "" {
			p.nameTag("phase", phase)
		}
		if len(m.PKW) > 0 {
			p.float("p_kw", m.PKW[i])
		}
		if len(m.QKVAr) > 0 {
			p.float("q_kvar", m.QKVAr[i])
		}
		if len(m.VoltagePU) > 0 {
			p.float("voltage_pu", m.VoltagePU[i])
		}
		if len(m.Volts) > 0 {
			p.float("voltage_v", m.Volts[i])
		}
	}
}

// recordFlexibility adds one point with the sums over the buses.
func recordFlexibility(b *batch, m wire.Flexibility) {
	p := b.point("flexibility", m.Time).tag("fleet", m.Fleet).integer("buses", len(m.Bus))
	total := func(key string, column wire.Column) {
		if len(column) > 0 {
			p.float(key, sum(column))
		}
	}
	total("devices", m.Devices)
	total("power_kw", m.PowerKW)
	total("devices_on", m.On)
	total("devices_off", m.Off)
	total("on_kw", m.OnKW)
	total("off_kw", m.OffKW)
	total("starting_kw", m.StartingKW)
	total("stopping_kw", m.StoppingKW)
	total("battery_kw", m.BatteryKW)
	total("battery_min_kw", m.BatteryMinKW)
	total("battery_hold_kw", m.BatteryHoldKW)
	total("battery_max_kw", m.BatteryMaxKW)
}

func recordAlert(p *point, a wire.Alert) {
	if a.Fleet != "" {
		p.tag("fleet", a.Fleet)
	} else {
		p.tag("feeder", a.Feeder)
	}
	p.tag("kind", string(a.Kind)).
		text("state", string(a.State)).text("summary", a.Summary).boolean("computed", a.Computed)
	if a.Update {
		p.boolean("update", true)
	}
	if !a.Since.IsZero() {
		p.float("lasted_s", a.Time.Sub(a.Since).Seconds())
	}
	if a.Bus != "" {
		p.text("bus", a.Bus)
	}
	if a.Phase != "" {
		p.text("phase", a.Phase)
	}
	if a.Kind == wire.Unbalance {
		p.float("unbalance", a.Unbalance)
	}
	if a.HasVoltage() {
		p.float("voltage_pu", a.VoltagePU)
	}
	if a.Line != "" {
		p.text("line", a.Line).float("loading", a.Loading)
	}
	if len(a.Others) > 0 {
		p.text("others", strings.Join(a.Others, ", "))
	}
}

func recordCounts(p *point, c wire.Counts) {
	p.float("unblocked_on", c.On).float("unblocked_off", c.Off).
		float("blocked_on", c.BlockedOn).float("blocked_off", c.BlockedOff)
}

// recordProbe adds the point that tests whether the bucket takes writes.
func recordProbe(b *batch, now time.Time) {
	// "probe" holds a test that the bucket takes writes, dated to the minute by the wall clock.
	b.point("probe", now.Truncate(time.Minute)).boolean("ok", true)
}

func sum(c wire.Column) (total float64) {
	for _, v := range c {
		total += v
	}
	return total
}

func mean(c wire.Column) float64 { return sum(c) / float64(len(c)) }

// distinct replaces the fraction of t's second by a stream sequence, so that
// events of the same instant do not overwrite each other.
func distinct(t time.Time, sequence uint64) time.Time {
	return t.Truncate(time.Second).Add(time.Duration(sequence % uint64(time.Second)))
}
