package audit

import (
	"time"

	"github.com/gridloop/gridloop/handlers"
	"github.com/gridloop/gridloop/pipelines/archive"
	"github.com/gridloop/gridloop/wire"
)

// Format is the version of the recordings that Export writes, and the newest that
// Open reads.
const Format = 1

const magic = "recording"

// signature is the part of the first line that every format has.
type signature struct {
	Gridloop string `json:"gridloop"`
	Format   int    `json:"format"`
}

// Header is a recording's first line.
type Header struct {
	signature
	// From and To bound the range, by arrival in the logs. Entries before From only
	// bring the units from their checkpoints up to it.
	From time.Time `json:"from"`
	To   time.Time `json:"to"`
	// Without is the party whose log could not be read, if any.
	Without wire.Party `json:"without,omitempty"`
	// Units names those that have a checkpoint.
	Units  []string                 `json:"units"`
	Setups map[string]archive.Setup `json:"setups"`
}

// line is any later line. It has exactly one of its fields.
type line struct {
	Checkpoint *checkpoint `json:"checkpoint,omitempty"`
	Entry      *entry      `json:"entry,omitempty"`
	Trailer    *trailer    `json:"trailer,omitempty"`
}

// A checkpoint stands just before the first entry that it doesn't include.
type checkpoint struct {
	Party  wire.Party `json:"party"`
	Logged time.Time  `json:"logged"`
	archive.Saved
}

// An entry is a message of a party's log.
type entry struct {
	Party    wire.Party `json:"party"`
	Sequence uint64     `json:"sequence"`
	Logged   time.Time  `json:"logged"`
	Subject  string     `json:"subject"`
	// Sent marks the utility's own copy of a message that it sent to the aggregator's log. Sequence
	// and Logged are then those of the copy.
	Sent bool `json:"sent,omitempty"`
	// Cause is zero unless a unit published the message.
	Cause cause `json:"cause,omitzero"`
	// The payload is Text if it is UTF-8, and Bytes if not.
	Text  string `json:"payload,omitempty"`
	Bytes []byte `json:"payload_base64,omitempty"`
}

// A cause is the entry that a unit answered, by its sequence in that unit's log.
type cause struct {
	Unit     string `json:"unit"`
	Sequence uint64 `json:"sequence"`
}

type trailer struct {
	// Lines counts those before it.
	Lines int `json:"lines"`
}

func (e *entry) payload() []byte {
	if e.Bytes != nil {
		return e.Bytes
	}
	return []byte(e.Text)
}

func (e *entry) input() handlers.Entry {
	return handlers.Entry{Sequence: e.Sequence, Subject: e.Subject, Payload: e.payload(), Logged: e.Logged}
}

// covers reports whether e is in the range, and not in the lead-in to it.
func (h *Header) covers(e *entry) bool { return !e.Logged.Before(h.From) }
