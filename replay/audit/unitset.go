package audit

import (
	"fmt"
	"maps"
	"slices"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers"
	"github.com/gridloop/gridloop/wire"
)

// A unitSet is the units that are running at one point of a recording.
type unitSet struct {
	recording *Recording
	// fixed, unless it is nil, stands in for the recorded set-ups.
	fixed *Setup
	// added are the changes that the units get besides those that they ran with.
	added []config.Change
	// whatIf is whether the fixed set-up runs as it is, whatever changes were recorded.
	whatIf bool

	// roster holds the units of the set-up in force, each in its initial state until
	// it has started. It is nil until a set-up is known.
	roster   map[string]*handlers.Unit
	rosterOf rosterKey
	started  map[string]startedUnit
	routes   map[string][]*handlers.Unit
}

// A rosterKey tells rosters apart. Under a fixed set-up, only the recorded changes differ.
type rosterKey struct {
	party   wire.Party
	setup   string
	changes string
}

// A startedUnit is a unit with the checkpoint that it started from, and the roster that it belongs to.
type startedUnit struct {
	*handlers.Unit
	from checkpoint
	of   rosterKey
}

// newUnitSet returns a set that follows the recorded set-ups, unless fixed is given. Either way
// each unit gets the changes that it ran with, and the added ones.
func newUnitSet(r *Recording, fixed *Setup, added ...config.Change) *unitSet {
	c := &unitSet{recording: r, fixed: fixed, added: added, started: map[string]startedUnit{}}
	if fixed != nil {
		c.roster = fixed.units()
	}
	return c
}

// newWhatIfUnitSet returns a set that runs one set-up throughout. The units that the recording has
// no checkpoint for start at once.
func newWhatIfUnitSet(r *Recording, setup *Setup) *unitSet {
	c := newUnitSet(r, setup)
	c.whatIf = true
	for name, u := range c.roster {
		if !slices.Contains(r.Units, name) {
			c.started[name] = startedUnit{Unit: u}
		}
	}
	return c
}

// take starts a unit from its checkpoint. One that already runs under that set-up keeps
// the state that it has computed, so a restart that lost state shows as a difference. The
// exception is a checkpoint marked Reset, which declares that the unit is new or has lost state.
func (c *unitSet) take(cp *checkpoint) error {
	stored, err := c.recording.stored(cp.Setup)
	if err != nil {
		return err
	}
	var key rosterKey
	if !c.whatIf {
		key.changes = fmt.Sprint(stored.Changes)
	}
	if c.fixed == nil {
		key.party, key.setup = cp.Party, cp.Setup
	}
	if m, ok := c.started[cp.Unit]; ok && m.of == key && !cp.Reset {
		return nil
	}
	if key != c.rosterOf {
		setup := c.fixed
		if setup == nil {
			setup, err = c.recording.setup(cp.Setup, cp.Party, c.added)
		}
		if err != nil {
			return err
		}
		c.roster, c.rosterOf = setup.with(slices.Concat(stored.Changes, c.added)).units(), key
		maps.DeleteFunc(c.started, func(name string, _ startedUnit) bool { return c.roster[name] == nil })
	}
	u := c.roster[cp.Unit]
	if u == nil && c.fixed != nil {
		return nil
	}
	if u == nil || u.Party != cp.Party {
		return c.recording.fault(fmt.Errorf("this gridloop finds no unit %q in set-up %s", cp.Unit, cp.Setup))
	}
	if err := u.Restore(cp.Snapshot); err != nil {
		return c.recording.fault(err)
	}
	c.started[cp.Unit], c.routes = startedUnit{u, *cp, key}, nil
	return nil
}

// readers returns the units that read a subject, in order of name.
func (c *unitSet) readers(subject string) []*handlers.Unit {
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
func (c *unitSet) predates(e *entry) bool {
	if e.Cause == (cause{}) {
		return false
	}
	if m, ok := c.started[e.Cause.Unit]; ok {
		return e.Cause.Sequence <= m.from.Sequence && !e.Logged.After(m.from.Logged)
	}
	return c.roster == nil || c.roster[e.Cause.Unit] != nil
}
