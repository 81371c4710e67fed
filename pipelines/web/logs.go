package web

import (
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/wire"
)

var messagesTotal = counter("messages_total", "Messages logged since the process started.", "party")

// position is a place in a log.
type position struct {
	sequence uint64
	logged   time.Time
}

// logs is the panel that knows how far each log has been read. It shows nothing unless
// the page is out of date.
type logs struct {
	started time.Time
	slack   time.Duration
	read    map[wire.Party]position
	count   map[wire.Party]uint64
}

func newLogs(c config.Config) *logs {
	return &logs{started: time.Now(), slack: c.StaleAfter(), read: map[wire.Party]position{}, count: map[wire.Party]uint64{}}
}

func (l *logs) observe(e entry) {
	l.read[e.party] = position{e.sequence, e.logged}
	if e.logged.After(l.started) {
		l.count[e.party]++
	}
}

// show relies on the ticks: a live log is never silent.
func (l *logs) show(st *state, sc scene) {
	for _, p := range wire.Parties() {
		if at, ok := l.read[p]; ok && sc.now.Sub(at.logged) > l.slack {
			st.Verdict.add(warning, "This page is out of date: the last that it read in the %s's log is %v old.", p, sc.now.Sub(at.logged).Round(time.Second))
			return
		}
	}
}

func (l *logs) measure(out *samples, _ scene) {
	for _, p := range wire.Parties() {
		out.add(messagesTotal, float64(l.count[p]), string(p))
	}
}
