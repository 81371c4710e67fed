package audit

import (
	"fmt"
	"maps"
	"slices"

	"github.com/gridloop/gridloop/handlers"
	"github.com/gridloop/gridloop/wire"
)

// A crew is the units that run at a point of a recording.
type crew struct {
	recording *Recording
	fixed     bool // whether one set-up stands in for the recorded ones

	// roster holds the units of the set-up in force, each in its initial state until
	// it has started. It is nil until a set-up is known.
	roster   map[string]*handlers.Unit
	rosterOf rosterKey
	started  map[string]member
	routes   map[string][]*handlers.Unit
}

type rosterKey struct {
	party wire.Party
	setup string
}

// A member is a unit with the checkpoint that it started from.
type member struct {
	*handlers.Unit
	from checkpoint
}

// newCrew returns a crew that follows the recorded set-ups, unless fixed is given.
func newCrew(r *Recording, fixed *Setup) *crew {
	c := &crew{recording: r, fixed: fixed != nil, started: map[string]member{}}
	if c.fixed {
		c.roster = fixed.units()
	}
	return c
}

// startStrangers starts the units that the recording has no checkpoint for.
func (c *crew) startStrangers() {
	for name, u := range c.roster {
		if !slices.Contains(c.recording.Units, name) {
			c.started[name] = member{Unit: u}
		}
	}
	c.routes = nil
}

// take starts a unit from its checkpoint. One that already runs under that set-up keeps
// the state that it has computed, so a restart that lost any shows as a difference.
func (c *crew) take(cp *checkpoint) error {
	if m, ok := c.started[cp.Unit]; ok && (c.fixed || m.from.Setup == cp.Setup) {
		return nil
	}
	if key := (rosterKey{cp.Party, cp.Setup}); !c.fixed && key != c.rosterOf {
		setup, err := c.recording.setup(cp.Setup, cp.Party)
		if err != nil {
			return err
		}
		c.roster, c.rosterOf = setup.units(), key
		maps.DeleteFunc(c.started, func(name string, _ member) bool { return c.roster[name] == nil })
	}
	u := c.roster[cp.Unit]
	if u == nil && c.fixed {
		return nil
	}
	if u == nil || u.Party != cp.Party {
		return c.recording.fault(fmt.Errorf("this gridloop finds no unit %q in set-up %s", cp.Unit, cp.Setup))
	}
	if err := u.Restore(cp.Snapshot); err != nil {
		return c.recording.fault(err)
	}
	c.started[cp.Unit], c.routes = member{u, *cp}, nil
	return nil
}

// readers returns the units that read a subject, in order of name.
func (c *crew) readers(subject string) []*handlers.Unit {
	if c.routes == nil {
		var units []*handlers.Unit
		for _, name := range slices.Sorted(maps.Keys(c.started)) {
			units = append(units, c.started[name].Unit)
		}
		c.routes = handlers.Routes(units)
	}
	return c.routes[subject]
}

// predates reports whether e answers an entry from before its unit's checkpoint, and so
// can't be recomputed. A unit logs such answers before it logs the checkpoint.
func (c *crew) predates(e *entry) bool {
	if e.Cause == (cause{}) {
		return false
	}
	if m, ok := c.started[e.Cause.Unit]; ok {
		return e.Cause.Sequence <= m.from.Sequence && !e.Logged.After(m.from.Logged)
	}
	return c.roster == nil || c.roster[e.Cause.Unit] != nil
}
