package web

import (
	"cmp"
	"slices"
	"strings"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/wire"
)

// An alertGuide puts one kind of alert in an operator's words. In its action, {id} stands for the
// ID of the fleet, portfolio or feeder.
type alertGuide struct {
	title          string
	effect, action string
	// violation marks a feeder that is beyond a limit. The effect then goes on to say what gridloop
	// does about that, which depends on the feeder's coordination.
	violation bool
}

const (
	released       = "The fleet is released from control. " + uncommanded
	stillCommanded = "The devices are still being commanded, but "
	perUnit        = "A voltage of 1 p.u. (per unit) is the nominal one."
	reportFault    = "Report it as a bug, with the error from gridloop's log output."
)

var alertGuides = map[wire.AlertKind]alertGuide{
	wire.Undervoltage: {
		title: "Low voltage", violation: true,
		effect: "Customers there get less voltage than the utility allows. " + perUnit,
		action: "Tell the utility's control room, and check the voltage at the source, the regulators and the load near that bus.",
	},
	wire.Overvoltage: {
		title: "High voltage", violation: true,
		effect: "Customers there get more voltage than the utility allows. " + perUnit,
		action: "Tell the utility's control room, and check the regulators, the capacitors and the generation near that bus.",
	},
	wire.Overload: {
		title: "Overloaded line", violation: true,
		effect: "A line carries more than the utility allows, and may overheat.",
		action: "Tell the utility's control room. Check the load beyond that line, and its rating in the feeder's file.",
	},
	wire.Unbalance: {
		title: "Unbalanced voltages", violation: true,
		effect: "The three phases at a bus differ too much, which heats three-phase motors.",
		action: "Tell the utility's control room, and check how the load near that bus is spread over the phases.",
	},
	wire.NoData: {
		title:  "Missing meter readings",
		effect: "A violation could go unseen. If too little of the load is metered, the fleets that the utility limits on this feeder get no commands.",
		action: "Check that the meters publish on gridloop.meter.{id}. If they report less often than the limit allows, raise the feeder's stale_after.",
	},
	wire.BadData: {
		title:  "Unusable readings",
		effect: "Some values keep being set aside, and gridloop works without them.",
		action: "Read the reason under Rejected messages, and correct the sender.",
	},
	wire.NoSolution: {
		title:  "Voltages can't be computed",
		effect: "The metered load is more than the feeder's model can carry, so only voltages that are measured can be checked.",
		action: "Check that the meters send kW, and that the feeder's file has the right impedances and nominal voltage.",
	},
	wire.ModelMismatch: {
		title:  "Meters disagree with the model",
		effect: "Commands go on, but the utility's limits come from that model and may no longer keep the feeder safe.",
		action: "Check the meter that is named. If the feeder has been switched, correct the feeder's file and reload.",
	},
	wire.NoSafeCommand: {
		title:  "No safe command",
		effect: "Whatever the fleets do, the feeder may leave its limits. They are held to the least harmful command instead of following the signal.",
		action: "Tell the utility's control room: the feeder needs more relief than the fleets can give.",
	},

	wire.StaleMeter: {
		title: "No power readings", effect: released,
		action: "Check the meter or gateway that publishes on gridloop.fleet.{id}.power. Commands start again by themselves.",
	},
	wire.StaleSignal: {
		title: "No regulation signal", effect: released,
		action: "Check the link to the grid operator, which publishes on gridloop.signal.regulation. Commands start again by themselves.",
	},
	wire.StaleConstraint: {
		title:  "No limits from the utility",
		effect: "The utility has sent no constraint set, the range of commands that are safe for the feeder. " + uncommanded,
		action: checkConstraints,
	},
	wire.StuckMeter: {
		title: "Stuck meter", effect: released,
		action: "Check that the meter sends new values, and that commands reach the devices. Commands start again when the reading changes.",
	},
	wire.ReversedMeter: {
		title: "Reversed meter", effect: released,
		action: "Check the meter's sign: power must be positive when it is consumed. gridloop tries the fleet again after 10 minutes.",
	},
	wire.WrongClock: {
		title:  "Wrong timestamps",
		effect: "A sender's clock differs from gridloop's. Control goes on, but a device with a wrong clock may drop its commands as expired.",
		action: checkClocks,
	},
	wire.CommandsDropped: {
		title:  "Commands not accepted",
		effect: "gridloop sends commands, but the gateway reports that it has acted on none of the latest.",
		action: "Check the gateway's clock, its connection, and that it is in active mode.",
	},
	wire.NotFollowing: {
		title:  "Commands have little effect",
		effect: stillCommanded + "their power misses the target both ways, which lowers the score and the pay.",
		action: "Check that commands reach the devices before they expire.",
	},
	wire.Hunting: {
		title:  "Power swings about the target",
		effect: stillCommanded + "each correction overshoots, which lowers the score and switches them more often.",
		action: "Look for a delay between gridloop, the devices and their meter. The controller method adaptive learns such a delay.",
	},
	wire.Saturated: {
		title:  "Target out of reach",
		effect: stillCommanded + "they can't move as far as the signal asks, which lowers the score and the pay.",
		action: "Compare Award with Capability below, and offer less if the award is larger. Check the baseline and what the utility allows.",
	},
	wire.LowScore: {
		title: "Risk of disqualification",
		effect: stillCommanded + "their scores are low. PJM, the grid operator, scores each half hour from 0 to 1, " +
			"and bars a seller from the regulation market if the mean of its last 200 half hours is under 0.40.",
		action: "Deal with any other alert first. Then offer no more than the Capability shown below.",
	},

	wire.ReserveShortfall: {
		title:  "Too little reserve",
		effect: "The devices hold what they can, but would deliver less than was sold if the grid's frequency moved now.",
		action: "Check that every substation reports. If they do, lower the award to what is available.",
	},
	wire.SilentSubstation: {
		title:  "Silent substation",
		effect: "Its share of the reserve has gone to the others. Its devices still respond until their settings expire, so the fleet may deliver too much.",
		action: "Check that the substation sends its devices' states. Incoming data shows the subject.",
	},
	wire.StaleFrequency: {
		title:  "No frequency readings",
		effect: "The devices still respond, because each measures the frequency itself. gridloop can't see or record an event.",
		action: "Check the meter that sends the grid's frequency. Incoming data shows the subject.",
	},

	wire.StateLost: {
		title:  "Saved state lost",
		effect: "gridloop may have forgotten pauses, awards or what it had learned. It pauses a fleet or portfolio that is affected, and goes on watching a feeder.",
		action: "For a fleet or portfolio, check the awards and then press Resume. For a feeder, the alert ends after 5 minutes.",
	},
	wire.HandlerPanic: {
		title:  "Internal error",
		effect: "gridloop failed on one message, and goes on as if that message had never come.",
		action: reportFault,
	},
	wire.OutputRefused: {
		title:  "Message not sent",
		effect: "One of gridloop's own messages was invalid or too large, and was dropped. The others were sent.",
		action: "If it was too large, raise max_payload on the NATS server. If not, report it as a bug.",
	},
	wire.SnapshotFailed: {
		title:  "State not saved",
		effect: "Control goes on, and gridloop keeps trying to save. A restart meanwhile would begin from an older copy.",
		action: "Check the free space and the storage limits of the NATS server.",
	},
}

// titleOf names a kind of alert in plain words. One from a later release keeps its own name.
func titleOf(kind wire.AlertKind) string {
	return cmp.Or(alertGuides[kind].title, "Alert "+string(kind))
}

// adviceOn is empty for a kind of alert from a later release.
func adviceOn(a wire.Alert, c config.Config) advice {
	guide := alertGuides[a.Kind]
	effect := guide.effect
	feeder := slices.IndexFunc(c.Feeders, func(f config.Feeder) bool { return f.ID == a.Feeder })
	if guide.violation && feeder >= 0 {
		effect += " " + protection(c.Mode, c.Feeders[feeder].Coordination)
	}
	action := strings.ReplaceAll(guide.action, "{id}", cmp.Or(a.Fleet, a.Feeder))
	return advice{effect, action}
}

// protection says what gridloop does about a feeder that is beyond a limit.
func protection(mode config.Mode, coordination config.Coordination) string {
	switch {
	case mode == config.Shadow:
		return "In shadow mode gridloop only warns, and moves no device."
	case coordination.Constrains():
		return "gridloop limits the commands of any fleet on this feeder, and may move it off its target to help. Pausing the fleet would end that help."
	case coordination.Gates():
		return "gridloop blocks commands that would make this worse, but can't stop devices from switching by themselves."
	}
	return "This feeder is only watched, so gridloop does not limit any fleet to protect it."
}
