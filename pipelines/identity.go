package pipelines

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"fmt"

	"github.com/ThreeDotsLabs/watermill/message"

	"github.com/gridloop/gridloop/pipelines/transport"
)

// CauseHeader says which unit sent a perishable message, and in answer to which entry. A lasting
// output has the same at the start of its message ID.
const CauseHeader = "Gridloop-Cause"

// causeFormat writes four values: the log's creation time in Unix nanoseconds, the unit's name, and
// the sequence and index of a cause.
const causeFormat = "%x %s %d %d"

// cause identifies an output by the input that led to it, and its place among that
// input's outputs. It is the same whenever the input is handled.
type cause struct {
	sequence uint64
	index    int
}

func (c cause) after(d cause) bool {
	return c.sequence > d.sequence || c.sequence == d.sequence && c.index > d.index
}

// label marks a unit's output with its cause.
//
// Only a lasting output gets a message ID, so that the server drops it if it is sent again. A
// perishable one is never sent again, and a gateway that copied its ID would lose its own message.
func (l *liveLog) label(msg *message.Message, unit string, c cause, lasting bool) {
	text := fmt.Sprintf(causeFormat, l.created.UnixNano(), unit, c.sequence, c.index)
	if lasting {
		msg.UUID = l.messageID(text+" "+transport.Subject(msg), msg.Payload)
	} else {
		msg.Metadata.Set(CauseHeader, text)
	}
}

// messageID returns text with a signature of it and the content. A stream has one set of IDs for all
// its subjects and senders. With the signature, no other sender can take one of ours in advance, and
// two different messages never share one.
func (l *liveLog) messageID(text string, content []byte) string {
	mac := hmac.New(sha256.New, l.secret)
	mac.Write([]byte(text))
	mac.Write(content)
	return text + " " + hex.EncodeToString(mac.Sum(nil)[:12])
}

// causeOf reads the ID of a lasting output. It reports false if no unit of this log made the ID.
func (l *liveLog) causeOf(id string) (unit string, c cause, ok bool) {
	var created int64
	_, err := fmt.Sscanf(id, causeFormat, &created, &unit, &c.sequence, &c.index)
	return unit, c, err == nil && created == l.created.UnixNano()
}
