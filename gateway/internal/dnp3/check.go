package dnp3

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"sync"

	"github.com/gridloop/gridloop/gateway/internal/adapter"
)

// Check dials each master, and listens for one. It waits for a master's first frame, and answers none.
func (o *outstation) Check(ctx context.Context) []adapter.Health {
	var found []adapter.Health
	for _, master := range o.config.Dial {
		found = append(found, adapter.Health{Name: master})
	}
	if o.config.Listen != "" {
		found = append(found, adapter.Health{Name: healthName})
	}
	var checks sync.WaitGroup
	for i := range found {
		checks.Go(func() {
			var heard string
			if i < len(o.config.Dial) {
				found[i].Err = o.dial(ctx, o.config.Dial[i], func(_ context.Context, conn net.Conn) (err error) {
					heard, err = o.hearFirstFrame(conn)
					return err
				})
			} else {
				heard, found[i].Err = o.awaitMaster(ctx)
			}
			found[i].Detail = o.describe() + heard
		})
	}
	checks.Wait()
	o.running.Wait()
	return found
}

func (o *outstation) awaitMaster(ctx context.Context) (heard string, err error) {
	listener, err := net.Listen("tcp", o.config.Listen)
	if err != nil {
		return "", err
	}
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	first := make(chan string, 1)
	o.accept(ctx, listener, func(_ context.Context, conn net.Conn) error {
		heard, err := o.hearFirstFrame(conn)
		if err != nil {
			return err
		}
		select {
		case first <- heard:
			stop()
		default:
		}
		return nil
	})
	if len(first) == 0 {
		return "", o.noMaster()
	}
	return <-first, nil
}

func (o *outstation) hearFirstFrame(conn net.Conn) (heard string, err error) {
	f, err := readFrame(conn)
	if errors.Is(err, net.ErrClosed) {
		return "", errors.New("the master is connected, but has sent nothing")
	}
	l := link{address: uint16(o.config.Address)}
	_, _, misaddressed := l.receive(f)
	if err := cmp.Or(err, misaddressed); err != nil {
		return "", err
	}
	return fmt.Sprintf(", called by master %d", f.source), nil
}
