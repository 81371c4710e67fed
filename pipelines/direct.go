package pipelines

import (
	"context"

	"github.com/gridloop/gridloop/handlers"
	"github.com/gridloop/gridloop/wire"
)

// Direct runs units by calling them, with no broker. It gives the same answers as
// LockStep, and serves studies that need hundreds of runs.
type Direct struct {
	routes map[string][]*handlers.Unit
}

// NewDirect returns a pipeline of the units.
func NewDirect(units []*handlers.Unit) *Direct { return &Direct{routes: handlers.Routes(units)} }

// Exchange delivers the messages, and those that they cause, until none is left.
// It returns the ones that the units published.
func (d *Direct) Exchange(_ context.Context, in ...wire.Message) ([]wire.Message, error) {
	log := append(make([]wire.Message, 0, len(in)+4), in...)
	for i := 0; i < len(log); i++ {
		for _, u := range d.routes[log[i].Subject()] {
			log = append(log, u.Deliver(log[i])...)
		}
	}
	return log[len(in):], nil
}
