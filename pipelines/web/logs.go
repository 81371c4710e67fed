package web

import (
	"fmt"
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
	started    time.Time
	staleAfter time.Duration
	read       map[wire.Party]position
	count      map[wire.Party]uint64
}

func newLogs(c config.Config) *logs {
	return &logs{started: time.Now(), staleAfter: c.StaleAfter(), read: map[wire.Party]position{}, count: map[wire.Party]uint64{}}
}

func (l *logs) observe(e entry) {
	l.read[e.party] = position{e.sequence, e.logged}
	if e.logged.After(l.started) {
		l.count[e.party]++
	}
}

// show warns if the newest entry read is old. The service logs a tick every second, so that means
// that the page has fallen behind, and not that there was nothing to log.
func (l *logs) show(st *state, sc scene) {
	for _, p := range wire.Parties() {
		at, ok := l.read[p]
		age := sc.now.Sub(at.logged)
		if ok && age > l.staleAfter {
			text := fmt.Sprintf("This page is out of date. The newest message that it has read from the %s's log is %v old.", p, age.Round(time.Second))
			st.Verdict.add(warning, text, advice{
				"The figures below are old. Control doesn't depend on this page, and may be going on.",
				"After a start, wait for it to catch up. If it lasts, check the NATS server and gridloop's log output.",
			})
			return
		}
	}
}

func (l *logs) measure(out *samples, _ scene) {
	for _, p := range wire.Parties() {
		out.add(messagesTotal, float64(l.count[p]), string(p))
	}
}
