package wire

import (
	"cmp"
	"slices"
	"time"
)

// Tick is the clock of one party, "aggregator" or "utility". It comes each second, or twice a step if that is
// shorter. Because it is logged, a rerun of the log notices silence at the same point.
//
// Its subject is gridloop.tick.<party>.
type Tick struct {
	Party Party     `json:"-"`
	Time  time.Time `json:"time"`
}

// Subject implements Message.
func (m Tick) Subject() string { return root + "tick." + string(m.Party) }

// When implements Message.
func (m Tick) When() time.Time { return m.Time }

// Validate implements Message.
func (m Tick) Validate() error { return cmp.Or(m.Party.validate(), validTime("time", m.Time)) }

// RunEvent is the start or the end of a run.
type RunEvent string

// The events of a run. Only a replay ends: a service's work goes on after a
// restart.
const (
	RunStart RunEvent = "start"
	RunEnd   RunEvent = "end"
)

// Run marks where a run starts in a party's log, or where a replay ends.
//
// Its subject is gridloop.run.<party>.
type Run struct {
	Party Party     `json:"-"`
	Time  time.Time `json:"time"`
	// Event says which of the two it marks.
	Event RunEvent `json:"event"`
	// Epoch goes into the commands that follow a start.
	Epoch uint64 `json:"epoch"`
	// Shards names the groups of handlers that a worker runs from here on. None means all.
	Shards []string `json:"shards,omitempty"`
	// Replay is whether the signal comes from a file, so that a gap in it is no fault of a fleet.
	Replay bool `json:"replay,omitempty"`
}

// Covers reports whether the run has the units of that shard.
func (m Run) Covers(shard string) bool { return len(m.Shards) == 0 || slices.Contains(m.Shards, shard) }

// Subject implements Message.
func (m Run) Subject() string { return root + "run." + string(m.Party) }

// When implements Message.
func (m Run) When() time.Time { return m.Time }

// Validate implements Message.
func (m Run) Validate() error {
	return cmp.Or(m.Party.validate(), validTime("time", m.Time), oneOf("event", m.Event, RunStart, RunEnd))
}

// Rejected reports a message that a handler set aside, and why. The original stays in the log.
//
// Its subject is gridloop.rejected.<party>.
type Rejected struct {
	Party Party `json:"-"`
	// Time is the party's clock when the message was read.
	Time time.Time `json:"time"`
	// Unit names the handler.
	Unit string `json:"unit"`
	// Source and Sequence are the original's subject and its place in the log.
	Source   string `json:"subject"`
	Sequence uint64 `json:"sequence"`
	// Reason says what was wrong.
	Reason string `json:"reason"`
	// Payload is the start of the original.
	Payload string `json:"payload"`
	// Count is how many messages it stands for. It is above 1 only in a flood, and the other
	// fields then describe the last of them.
	Count int `json:"count"`
	// Partial is true if only a part of the message was set aside, which Reason names, and the rest was used.
	Partial bool `json:"partial,omitempty"`
	// Panicked is true if the cause was a fault in the handler, which has gone on as if the message had never
	// come.
	Panicked bool `json:"panicked,omitempty"`
	// Doubted is true if what was set aside was well formed, but hard to believe. Further readings may confirm it.
	Doubted bool `json:"doubted,omitempty"`
}

// Subject implements Message.
func (m Rejected) Subject() string { return root + "rejected." + string(m.Party) }

// When implements Message.
func (m Rejected) When() time.Time { return m.Time }

// Validate implements Message.
func (m Rejected) Validate() error { return cmp.Or(m.Party.validate(), validTime("time", m.Time)) }

// Skipped says that an overloaded handler left readings out in order to catch up. They stay in the log.
//
// Its subject is gridloop.skipped.<party>.
type Skipped struct {
	Party Party     `json:"-"`
	Time  time.Time `json:"time"`
	// Unit names the handler.
	Unit string `json:"unit"`
	// From and To are the first and last place in the log of the stretch that it skipped.
	From uint64 `json:"from"`
	To   uint64 `json:"to"`
	// Count is how many readings it left out there.
	//
	// Only those that are [Superseded] are ever left out.
	Count int `json:"count"`
}

// Subject implements Message.
func (m Skipped) Subject() string { return root + "skipped." + string(m.Party) }

// When implements Message.
func (m Skipped) When() time.Time { return m.Time }

// Validate implements Message.
func (m Skipped) Validate() error { return cmp.Or(m.Party.validate(), validTime("time", m.Time)) }
