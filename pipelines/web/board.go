package web

import (
	"sync"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/pipelines"
	"github.com/gridloop/gridloop/wire"
)

// entry is a message of a party's log.
type entry struct {
	party    wire.Party
	sequence uint64
	logged   time.Time
	subject  string
	message  wire.Message // nil if the payload is invalid
	// more is empty unless the message is a batch with unusable cells. Its usable rows may then be
	// split into several messages, of which message is the first and these are the rest.
	more []wire.Message
}

// A panel is one part of the page, and of the metrics. The memory that it uses must be bounded
// whatever messages arrive. It needs no lock, because the board calls one method at a time.
type panel interface {
	// observe takes in each entry of both logs.
	observe(entry)
	// show fills in the panel's part of the state, and adds what is wrong to the verdict.
	show(*state, scene)
	// measure reports the panel's metrics.
	measure(*samples, scene)
}

// board holds the panels, and the lock that they share.
type board struct {
	mu      sync.Mutex
	logs    *logs
	devices *devices
	panels  []panel // of two findings on one level, the earlier panel's comes first
}

func newBoard(c config.Config, networks pipelines.Networks) *board {
	logs, fleets := newLogs(c), newFleets(c)
	devices := newDevices(c.Mode == config.Shadow)
	panels := []panel{logs, newAlerts(c), devices, newSources(c)}
	if c.Portfolio != nil {
		panels = append(panels, newPortfolio(c, fleets))
	}
	panels = append(panels, fleets, newReserves(c), newSubstations(c), newFeeders(c, networks), newRejections())
	return &board{logs: logs, devices: devices, panels: panels}
}

func (b *board) observe(e entry) { b.each(func(p panel) { p.observe(e) }) }

func (b *board) show(st *state, sc scene) { b.each(func(p panel) { p.show(st, sc) }) }

func (b *board) measure(out *samples, sc scene) { b.each(func(p panel) { p.measure(out, sc) }) }

func (b *board) each(do func(panel)) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, p := range b.panels {
		do(p)
	}
}

// position returns the last entry that was read from a party's log.
func (b *board) position(p wire.Party) position {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.logs.read[p]
}
