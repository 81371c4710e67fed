package host

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"
	"unicode"

	"github.com/gridloop/gridloop/gateway"
	"github.com/gridloop/gridloop/gateway/internal/adapter"
	"github.com/gridloop/gridloop/internal/prose"
	"github.com/gridloop/gridloop/wire"
)

// key names a device or a link among those of all adapters.
type key struct{ protocol, name string }

func (k key) String() string { return k.protocol + " " + k.name }

// roster keeps the health of every device and link.
type roster struct {
	mu      sync.Mutex
	entries map[key]*entry
	// steps holds what went wrong in each fleet's last step.
	steps map[string]stepOutcome
}

type entry struct {
	fleet           string
	joined, isMeter bool
	active          adapter.Active // nil if it can't say what it is doing
	// detail and reported are what the adapter last said of it.
	detail   string
	reported error
	// refused is why the fleet didn't take the device.
	refused error
}

type stepOutcome struct {
	// faults are by the String of a device's key.
	faults  map[string]error
	dropped error
}

func newRoster() *roster {
	return &roster{entries: map[key]*entry{}, steps: map[string]stepOutcome{}}
}

// entry returns that of k, which it adds if there is none. The caller holds r.mu.
func (r *roster) entry(k key) *entry {
	if r.entries[k] == nil {
		r.entries[k] = new(entry)
	}
	return r.entries[k]
}

func (r *roster) join(k key, fleet string, isMeter bool, active adapter.Active) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if k.name == "" {
		return errors.New("a device needs a name")
	}
	e := r.entry(k)
	if e.joined {
		return fmt.Errorf("a device named %q has joined already", k.name)
	}
	e.fleet, e.joined, e.isMeter, e.active = fleet, true, isMeter, active
	return nil
}

func (r *roster) refuse(k key, err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if fault, ok := errors.AsType[gateway.Fault](err); ok {
		err = fault.Err
	}
	r.entry(k).refused = err
}

func (r *roster) remove(k key) {
	r.mu.Lock()
	defer r.mu.Unlock()
	delete(r.entries, k)
}

func (r *roster) report(protocol string, h adapter.Health) {
	r.mu.Lock()
	defer r.mu.Unlock()
	e := r.entry(key{protocol, h.Name})
	e.detail, e.reported = h.Detail, h.Err
	if !e.joined {
		e.fleet = h.Fleet
	}
}

func (r *roster) forget(k key) {
	r.mu.Lock()
	defer r.mu.Unlock()
	e := r.entries[k]
	if e != nil && e.joined {
		e.detail, e.reported = "", nil
	} else {
		delete(r.entries, k)
	}
}

func (r *roster) noteStep(fleet string, faults []gateway.Fault, dropped error) {
	outcome := stepOutcome{faults: make(map[string]error, len(faults)), dropped: dropped}
	for _, f := range faults {
		outcome.faults[f.Name] = cmp.Or(outcome.faults[f.Name], f.Err)
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.steps[fleet] = outcome
}

// A row is an entry as it stands.
type row struct {
	wire.DeviceHealth
	isMeter bool
	active  adapter.Active
}

// listed returns the row as a report lists it, with what the device is doing now. The roster's lock must not be
// held, since an adapter may call the roster while it holds a lock that Activity needs.
func (r row) listed(now time.Time) wire.DeviceHealth {
	d := r.DeviceHealth
	if r.active != nil {
		parts := slices.DeleteFunc([]string{r.active.Activity(now), d.Detail}, func(part string) bool { return part == "" })
		d.Detail = printable(strings.Join(parts, "; "))
	}
	return d
}

// rows returns every entry, the failing first, and describes the fleets whose messages are dropped.
func (r *roster) rows() (rows []row, dropping []string) {
	r.mu.Lock()
	for k, e := range r.entries {
		err := cmp.Or(e.refused, e.reported)
		if faults := r.steps[e.fleet].faults; err == nil && len(faults) > 0 {
			err = faults[k.String()]
		}
		rows = append(rows, row{describe(k.protocol, adapter.Health{Name: k.name, Fleet: e.fleet, Detail: e.detail, Err: err}), e.isMeter, e.active})
	}
	for _, fleet := range slices.Sorted(maps.Keys(r.steps)) {
		if err := r.steps[fleet].dropped; err != nil {
			dropping = append(dropping, fmt.Sprintf("the readings of fleet %s are not sent: %v", fleet, err))
		}
	}
	r.mu.Unlock()
	slices.SortFunc(rows, func(a, b row) int {
		return cmp.Or(cmp.Compare(a.urgency(), b.urgency()), cmp.Compare(a.Protocol, b.Protocol), cmp.Compare(a.Name, b.Name))
	})
	return rows, dropping
}

// urgency orders the rows: the failing before the sound, and among either, links and meters first.
func (r row) urgency() int {
	order := 0
	if r.Fault == "" {
		order += 2
	}
	if !r.isShared() {
		order++
	}
	return order
}

// isShared reports whether it is a link or a meter, on which more than one device depends.
func (r row) isShared() bool { return r.Fleet == "" || r.isMeter }

// describe converts an adapter's report to its form in a message. Much of the text comes from the device,
// so it is made printable.
func describe(protocol string, h adapter.Health) wire.DeviceHealth {
	d := wire.DeviceHealth{Protocol: protocol, Name: printable(cmp.Or(h.Name, protocol)), Fleet: h.Fleet, Detail: printable(h.Detail)}
	if h.Err != nil {
		d.Fault = printable(cmp.Or(h.Err.Error(), "it is failing"))
	}
	return d
}

// printable shortens a text, and replaces the characters that could control a terminal.
func printable(text string) string {
	const mostBytes = 300
	text = prose.Clip(text, mostBytes)
	return strings.Map(func(r rune) rune {
		if unicode.IsPrint(r) {
			return r
		}
		return ' '
	}, text)
}
