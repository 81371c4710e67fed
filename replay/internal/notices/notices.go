// Package notices passes to a report what belongs to no row of it: alerts, final scores, frequency
// events and rejected messages. A replay and the audit of a recording both use it.
package notices

import (
	"github.com/gridloop/gridloop/replay/report"
	"github.com/gridloop/gridloop/wire"
)

// Report is where the notices go.
type Report interface {
	AddEvent(wire.Event)
	AddAlert(wire.Alert)
	AddScore(report.Score)
	Note(string)
}

// Relay picks the notices out of a pipeline's answers.
type Relay struct {
	to       Report
	rejected report.Rejections
}

// NewRelay returns a Relay that feeds a report.
func NewRelay(to Report) Relay { return Relay{to: to, rejected: report.Rejections{}} }

// Hear passes m on if it is a notice. Of rejections that are alike, it notes only the first.
func (r Relay) Hear(m wire.Message) {
	switch m := m.(type) {
	case wire.Event:
		if m.Final {
			r.to.AddEvent(m)
		}
	case wire.Alert:
		r.to.AddAlert(m)
	case wire.Score:
		if m.Final {
			r.to.AddScore(report.ScoreOf(m))
		}
	case wire.Rejected:
		if note, first := r.rejected.Note(m); first {
			r.to.Note(note)
		}
	}
}
