package pipelines

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"runtime/debug"

	"github.com/ThreeDotsLabs/watermill"
	"github.com/ThreeDotsLabs/watermill/message"
	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/sync/errgroup"

	"github.com/gridloop/gridloop/handlers"
	"github.com/gridloop/gridloop/pipelines/transport"
	"github.com/gridloop/gridloop/wire"
)

// maxUnderWay bounds the inputs whose answers the server has yet to acknowledge.
const maxUnderWay = 128

// A route connects one unit to its party's log.
type route struct {
	unit     *handlers.Unit
	subjects []string
	// from is the first sequence that the unit reads.
	from      uint64
	handle    message.HandlerFunc
	publisher message.Publisher
}

// router is a running Watermill router with one ordered subscription per unit. The units of
// a party share one reading of its log.
type router struct {
	stop context.CancelFunc
	done chan struct{}
	err  error // why it ended; set before done is closed
}

// startRouter returns once every route is subscribed. With live logs, the router ends if one of them
// drops entries before they are read.
func startRouter(js jetstream.JetStream, routes []route, live bool) (*router, error) {
	wm, err := message.NewRouter(message.RouterConfig{}, watermill.NopLogger{})
	if err != nil {
		return nil, err
	}
	ctx, fail := context.WithCancelCause(context.Background())
	stop := func() { fail(nil) }
	wm.AddMiddleware(failOnPanic(fail))
	logs := map[wire.Party]*transport.Fanout{}
	limit := atMost(2 * runtime.GOMAXPROCS(0))
	if len(routes) > maxUnderWay {
		wm.AddMiddleware(underWay(maxUnderWay))
	}
	for _, rt := range routes {
		u := rt.unit
		if logs[u.Party] == nil {
			logs[u.Party] = transport.NewFanout(js, u.Party.Stream())
			logs[u.Party].FailIfOvertaken = live
		}
		wm.AddHandler(u.Name, u.Name, logs[u.Party].Tap(rt.subjects, rt.from), "", rt.publisher, limit(rt.handle))
	}
	r := &router{stop: stop, done: make(chan struct{})}
	// The first failure of a log stops every unit.
	g, ctx := errgroup.WithContext(ctx)
	g.Go(func() error { return wm.Run(ctx) })
	for _, log := range logs {
		g.Go(func() error { return log.Run(ctx) })
	}
	go func() {
		defer close(r.done)
		r.err = g.Wait()
		if why := context.Cause(ctx); !errors.Is(why, context.Canceled) {
			r.err = why
		}
	}()
	select {
	case <-wm.Running():
		return r, nil
	case <-r.done:
		stop()
		return nil, fmt.Errorf("starting the handlers: %w", r.err)
	}
}

// failOnPanic ends the router with a panic that nothing else has caught. Watermill would keep quiet
// about it, and deliver the message again for ever.
func failOnPanic(fail context.CancelCauseFunc) message.HandlerMiddleware {
	return func(h message.HandlerFunc) message.HandlerFunc {
		return func(msg *message.Message) (_ []*message.Message, err error) {
			defer func() {
				if value := recover(); value != nil {
					err = fmt.Errorf("panic on entry %d, on %s: %v\n%s", transport.Sequence(msg), transport.Subject(msg), value, debug.Stack())
					fail(err)
				}
			}()
			return h(msg)
		}
	}
}

// atMost lets only n handlers run at once. Thousands of busy units would otherwise starve the
// connection, and an embedded server, of the processor.
func atMost(n int) message.HandlerMiddleware {
	running := make(chan struct{}, n)
	return func(h message.HandlerFunc) message.HandlerFunc {
		return func(msg *message.Message) ([]*message.Message, error) {
			running <- struct{}{}
			defer func() { <-running }()
			return h(msg)
		}
	}
}

// underWay holds handlers back while the answers to n inputs are being made or published. Without
// that, a long burst of computing delays the acknowledgements until they time out.
func underWay(n int) message.HandlerMiddleware {
	open := make(chan struct{}, n)
	return func(h message.HandlerFunc) message.HandlerFunc {
		return func(msg *message.Message) ([]*message.Message, error) {
			open <- struct{}{}
			context.AfterFunc(msg.Context(), func() { <-open }) // it ends with the input's acknowledgement
			return h(msg)
		}
	}
}

// close stops the router and waits for its handlers.
func (r *router) close() {
	r.stop()
	<-r.done
}

// growStack makes room for decoding. The router starts a goroutine for each
// message, and growing its stack once while it is empty costs far less than
// doubling it several times deep inside the decoder.
//
//go:noinline
func growStack(i int) byte {
	var frame [8 << 10]byte
	return frame[i]
}

// entry converts a delivered Watermill message to the log entry that handlers take.
func entry(msg *message.Message) handlers.Entry {
	growStack(0)
	return handlers.Entry{Sequence: transport.Sequence(msg), Subject: transport.Subject(msg), Payload: msg.Payload}
}

// encode returns m ready for a transport.Publisher.
func encode(m wire.Message) (*message.Message, error) {
	payload, err := wire.Encode(m)
	if err != nil {
		return nil, err
	}
	msg := message.NewMessage("", payload)
	msg.Metadata.Set(transport.SubjectKey, m.Subject())
	return msg, nil
}
