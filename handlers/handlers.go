// Package handlers says what a stream job is. The jobs themselves are its
// subpackages.
//
// Some terms recur in all of them:
//
//   - A party is the utility or the aggregator. Each has one ordered log of messages.
//   - The party's clock is the time of the last [wire.Tick] in that log. It is the only present that a
//     handler knows, and may differ from the clocks that date the readings.
//   - A value is doubted if it is well formed but hard to believe. It moves nothing until later
//     messages confirm it.
//   - A fleet is released when it gets no commands, so that its devices run by their own rules.
//
// This package serves the gridloop command, and is not meant for other programs.
package handlers

import (
	"encoding/json"
	"errors"

	"github.com/gridloop/gridloop/internal/doubt"
	"github.com/gridloop/gridloop/wire"
)

// Handler is a deterministic function of its ordered input. It reads no clock,
// no global random source and no map order, so the same log always gives the same
// output. It is called from one goroutine at a time.
//
// Its [Unit] keeps instructions in the order of their times. To that end it may hand over an award or
// an inventory a second time.
type Handler interface {
	// Subjects lists what the handler reads. They hold no wildcards, and all are
	// in one party's log.
	Subjects() []string
	// Handle takes a valid message on one of those subjects and returns the
	// messages to publish. An error rejects the message: it says why, and the
	// message moves nothing. It may only count towards confirming the next.
	Handle(wire.Message) ([]wire.Message, error)
	// Save returns the handler's whole state. A handler of the same configuration that
	// loads it goes on exactly as this one would.
	Save() (json.RawMessage, error)
	// Load replaces the state with a saved one, keeping what still fits the
	// configuration. After an error the state is unchanged.
	Load(json.RawMessage) error
}

// A Noticer is a Handler that wants to know why its input is rejected, so that an alert about a
// silent source can give the cause.
type Noticer interface {
	// Notice is told of each message that its unit rejects, whether or not that could be decoded.
	Notice(subject string, why error)
}

// A partNoticer is a Handler that wants to know why parts of its input never reach it. It is told
// after it has handled the rest.
type partNoticer interface {
	NoticePart(subject string, why error)
}

// SetAside returns the output by which a handler reports that it has left out a part of the message
// in hand, such as one cell of a batch, and used the rest. Its unit fills in which message that was.
func SetAside(why error) wire.Message {
	return wire.Rejected{Reason: why.Error(), Partial: true, Doubted: errors.Is(why, doubt.ErrDoubted)}
}

// Dropped returns the output by which a handler reports that it has given up on an earlier message
// on that subject, which it had kept for later.
func Dropped(subject string, why error) wire.Message {
	return wire.Rejected{Source: subject, Reason: why.Error()}
}
