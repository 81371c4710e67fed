package bench

import (
	"cmp"
	"context"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/gridloop/gridloop/handlers"
	"github.com/gridloop/gridloop/wire"
)

// brokerless is a replay.Pipeline that does a pipeline's work without the broker's: it
// encodes each message, has each reader decode it, and runs the units on all cores.
type brokerless struct {
	units  []*handlers.Unit
	routes map[string][]*handlers.Unit
}

func newBrokerless(units []*handlers.Unit) brokerless {
	return brokerless{units, handlers.Routes(units)}
}

// Exchange implements replay.Pipeline.
func (p brokerless) Exchange(ctx context.Context, in ...wire.Message) (out []wire.Message, err error) {
	for len(in) > 0 && err == nil {
		in, err = p.deliver(ctx, in)
		out = append(out, in...)
	}
	return out, err
}

// deliver returns the direct answers to some messages.
func (p brokerless) deliver(ctx context.Context, in []wire.Message) (out []wire.Message, err error) {
	entries := make([]handlers.Entry, len(in))
	if err := onAllCores(ctx, len(in), func(i int) (err error) {
		entries[i].Subject = in[i].Subject()
		entries[i].Payload, err = wire.Encode(in[i])
		return err
	}); err != nil {
		return nil, err
	}
	inbox := map[*handlers.Unit][]handlers.Entry{}
	for _, e := range entries {
		for _, u := range p.routes[e.Subject] {
			inbox[u] = append(inbox[u], e)
		}
	}
	answers := make([][]wire.Message, len(p.units))
	err = onAllCores(ctx, len(p.units), func(i int) error {
		for _, e := range inbox[p.units[i]] {
			answers[i] = append(answers[i], p.units[i].Consume(e)...)
		}
		return nil
	})
	return slices.Concat(answers...), err
}

// onAllCores calls do for each i below n.
func onAllCores(ctx context.Context, n int, do func(i int) error) error {
	var g errgroup.Group
	cores := runtime.GOMAXPROCS(0)
	for core := range cores {
		g.Go(func() (err error) {
			for i := core; i < n && err == nil; i += cores {
				err = cmp.Or(ctx.Err(), do(i))
			}
			return err
		})
	}
	return g.Wait()
}
