package config

import "slices"

// A Change is a named difference in what the handlers compute, made since the first release.
//
// A recording proves its commands only if it is run as it was when it was made. So each stored
// set-up lists the changes that its program had, and an audit runs it without the others. This
// file is the one list of them. A handler asks [Config.Has] at the place where a change acts.
type Change string

// The changes, oldest first.
const (
	// StepDeadline measures a handler's wait from the first input of a step.
	StepDeadline Change = "step-deadline"
	// DarkTime counts awarded time in which a fleet gets no commands as no response, and scores by
	// both rules whichever is configured.
	DarkTime Change = "dark-time"
	// CorrectedRooms takes an inventory's room as a first guess that the packets correct, and fits
	// a lag and heat that the weather doesn't explain where the packets show them.
	CorrectedRooms Change = "corrected-rooms"
	// AdaptiveLaw makes Adaptive the default law. Without it, that name stands for the papers' laws.
	AdaptiveLaw Change = "adaptive-law"
	// DeclaredBaseline keeps a baseline learning under control, declares it before each period, and
	// keeps the offer within the headroom.
	DeclaredBaseline Change = "declared-baseline"
	// LearnedLinks lets a source that reports slowly be silent for longer before it counts as stale.
	LearnedLinks Change = "learned-links"
	// Doubt judges each value against what was expected, and ignores one that is hard to believe.
	Doubt Change = "doubt"
	// Salvage takes any unambiguous spelling, and uses what is left of a message with an unusable part.
	Salvage Change = "salvage"
	// OrderedInstructions applies pauses, awards and inventories in the order of their own times.
	OrderedInstructions Change = "ordered-instructions"
	// CountedDrops reports as rejected the visits, constraint sets and requests that are dropped unused.
	CountedDrops Change = "counted-drops"
	// MissedSettings leaves out of a reserve the devices that didn't take their last settings.
	MissedSettings Change = "missed-settings"
	// EvenQueues cuts a reserve's longer queue to the length of the other, if that is short.
	EvenQueues Change = "even-queues"
	// AwardsWithinRating withdraws, at a start, the awards that are above what their holder is now rated at.
	AwardsWithinRating Change = "awards-within-rating"
	// FeederFiles reads reference buses, transformer ratings and solver options as MATPOWER and
	// pandapower do.
	FeederFiles Change = "feeder-files"
	// SievedSamples finds a constraint set with an AC flow for only those samples that are close to a limit.
	SievedSamples Change = "sieved-samples"
	// LearnedModel learns a feeder model's error from the voltage meters, or takes the stated one, and keeps
	// margins for it. It also follows the positions of regulators and capacitors.
	LearnedModel Change = "learned-model"
	// Phases reads the phase of each row of a meter batch or a declaration.
	Phases Change = "phases"
	// Capability reports the regulation that a fleet or a portfolio can hold for half an hour.
	Capability Change = "capability"
	// EmptyParks declares no baseline for a car park until it has a vehicle.
	EmptyParks Change = "empty-parks"
	// ReserveLeftAlone steers a reserve by what each of its devices would do if left alone, and not by
	// the power that returns the rooms to the middle of their bands.
	ReserveLeftAlone Change = "reserve-left-alone"
	// Standing keeps the scores by which the market disqualifies a seller, and warns when they are low.
	Standing Change = "standing"
	// UntimedRests leaves out of a reserve the running devices that will refuse to stop, because they
	// haven't rested since their set point changed.
	UntimedRests Change = "untimed-rests"
	// Standstills lets a portfolio make up for a car park whose power stands still under its commands,
	// and nudges batteries that stand still short of a target that the law believes them to have reached.
	Standstills Change = "standstills"
	// ReturningFleets makes the gate wait for the request of a fleet whose declarations were just interrupted.
	ReturningFleets Change = "returning-fleets"
	// LapsedCuts expects some of a car park's recent cuts to be undone, by chargers that missed the later commands.
	LapsedCuts Change = "lapsed-cuts"
)

// corrections says, for each change that corrects a fault, what went wrong without it. The other
// changes are improvements: an output from before one of those was right in its day.
var corrections = map[Change]string{
	StepDeadline:        "a tick ended the wait for a step's inputs, however recently the first of them had come",
	Doubt:               "any value that was well formed was believed, so that one bad reading could move a fleet",
	Salvage:             "some missing numbers were read as 0, and one bad cell cost its whole batch",
	OrderedInstructions: "instructions took effect as they arrived, so that an old resume could lift a newer pause",
	AwardsWithinRating:  "an award stayed in force after its fleet had shrunk below it",
	FeederFiles:         "a reference bus without a generator was a source, and a transformer's current was rated at its buses' voltages",
}

// Changes returns all the changes that this program has, oldest first.
func Changes() []Change {
	return []Change{
		StepDeadline,
		DarkTime,
		CorrectedRooms,
		AdaptiveLaw,
		DeclaredBaseline,
		LearnedLinks,
		Doubt,
		Salvage,
		OrderedInstructions,
		CountedDrops,
		MissedSettings,
		EvenQueues,
		AwardsWithinRating,
		FeederFiles,
		SievedSamples,
		LearnedModel,
		Phases,
		Capability,
		EmptyParks,
		ReserveLeftAlone,
		Standing,
		UntimedRests,
		Standstills,
		ReturningFleets,
		LapsedCuts,
	}
}

// Fault says what went wrong before a correction. It is empty if the change is an improvement.
func (c Change) Fault() string { return corrections[c] }

// Has reports whether the handlers run with a change. They run with all, unless c comes from
// [Config.With].
func (c Config) Has(change Change) bool { return !slices.Contains(c.lacks, change) }

// With returns c as it ran in a program that had only the given changes.
func (c Config) With(changes ...Change) Config {
	c.lacks = slices.DeleteFunc(Changes(), func(change Change) bool { return slices.Contains(changes, change) })
	if c.Has(AdaptiveLaw) {
		return c
	}
	c.Fleets = slices.Clone(c.Fleets)
	for i := range c.Fleets {
		if controller := &c.Fleets[i].Controller; controller.Method == Adaptive {
			controller.Method = Kalman
		}
	}
	return c
}
