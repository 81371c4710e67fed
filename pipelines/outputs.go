package pipelines

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/ThreeDotsLabs/watermill/message"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/internal/wait"
	"github.com/gridloop/gridloop/wire"
)

const (
	retryEvery = 200 * time.Millisecond
	// headerRoom is the part of a message's size that is left for its headers.
	headerRoom = 512
	// errCodeTooLarge is JetStream's error code for a message over a stream's max_msg_size.
	errCodeTooLarge jetstream.ErrorCode = 10054
)

// An output is a lasting message on its way to the log.
type output struct {
	wire.Message
	cause   cause
	encoded *message.Message
}

// Perishable reports whether a message does harm if it is late.
func Perishable(m wire.Message) bool {
	if m == nil {
		return false
	}
	kind, err := wire.KindOf(m.Subject())
	return err == nil && kind.Perishable()
}

// outgoing encodes a unit's answers to the entry at sequence. It leaves out those that must not be
// published: a perishable one that is late, held or expired, and a lasting one that is logged already.
func (r *runner) outgoing(out []wire.Message, sequence uint64, late bool) (msgs []*message.Message) {
	catchingUp := sequence < r.log.start
	r.lasting = nil
	for i, m := range out {
		c, perishable := cause{sequence, i}, Perishable(m)
		if perishable {
			withhold := late || r.holdsBack(m) || r.expiries.passed(m, time.Now())
			if withhold {
				r.live.withheld.Add(1)
				continue
			}
		}
		if catchingUp && r.history.hasLogged(m, c) {
			continue
		}
		msg, err := r.encode(m)
		if err != nil {
			r.raise(wire.OutputRefused, "could not send a message: "+err.Error())
			continue
		}
		r.log.label(msg, r.unit.Name, c, !perishable)
		msgs = append(msgs, msg)
		if !perishable {
			r.lasting = append(r.lasting, output{m, c, msg})
		}
	}
	return msgs
}

// encode fails for a message that is invalid, or that the server would refuse for its size.
func (r *runner) encode(m wire.Message) (*message.Message, error) {
	msg, err := encode(m)
	if err != nil {
		return nil, err
	}
	size, limit := int64(len(msg.Payload)+headerRoom), r.live.js.Conn().MaxPayload()
	if size > limit {
		return nil, fmt.Errorf("%s takes %d bytes, and the NATS server's max_payload is %d", m.Subject(), size, limit)
	}
	return msg, nil
}

// Publish implements message.Publisher. It never fails, since the router would then
// hand the unit the same input twice.
func (r *runner) Publish(topic string, msgs ...*message.Message) error {
	began := time.Now()
	err := r.publisher.Publish(topic, msgs...)
	if err == nil {
		return nil
	}
	r.live.withheld.Add(uint64(len(msgs) - len(r.lasting)))
	if tooLarge(err) {
		r.raise(wire.OutputRefused, "could not send a message: "+err.Error())
	}
	defer r.blockedBy.Store(nil)
	for len(r.lasting) > 0 {
		if !tooLarge(err) && !r.live.Ended() {
			r.blockedBy.Store(new(err.Error()))
			r.live.warn("a unit's outputs can't be logged yet", "unit", r.unit.Name, "error", err)
		}
		if wait.For(r.live.ctx, retryEvery) != nil {
			r.unpublished = true
			break
		}
		err = r.publishAgain(topic, began)
	}
	return nil
}

// publishAgain sends the lasting outputs one by one, and takes each off the list once it is logged or
// never can be. Any of them may have been logged since they were first sent, which was at began.
func (r *runner) publishAgain(topic string, began time.Time) error {
	if time.Since(began) > r.log.trustIDsFor {
		if err := r.dropLogged(); err != nil {
			return err
		}
	}
	for ; len(r.lasting) > 0; r.lasting = r.lasting[1:] {
		err := r.publisher.Publish(topic, r.lasting[0].encoded)
		if tooLarge(err) {
			r.raise(wire.OutputRefused, "could not send a message: "+err.Error())
		} else if err != nil {
			return err
		}
	}
	return nil
}

// dropLogged looks the waiting outputs up in the log, since the server may have forgotten their IDs.
func (r *runner) dropLogged() error {
	state, err := r.log.state(r.live.ctx)
	if err != nil {
		return err
	}
	from := r.lasting[0].cause.sequence + 1
	return r.log.scanOutputs(r.live.ctx, from, state.LastSeq+1, func(_ string, _ cause, logged *message.Message) {
		r.lasting = slices.DeleteFunc(r.lasting, func(o output) bool { return o.encoded.UUID == logged.UUID })
	})
}

// tooLarge reports whether a message was refused for its size, in which case a retry can't help.
func tooLarge(err error) bool {
	refusal, refused := errors.AsType[*jetstream.APIError](err)
	return errors.Is(err, nats.ErrMaxPayload) || refused && refusal.ErrorCode == errCodeTooLarge
}

// Close implements message.Publisher.
func (r *runner) Close() error { return r.publisher.Close() }
