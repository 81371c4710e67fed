package pipelines

import (
	"fmt"
	"slices"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/pipelines/archive"
	"github.com/gridloop/gridloop/wire"
)

// A trouble is a fault in the running of a unit, which its handler can't know of. Each shows in the
// program's log, in health, and as an alert of the unit's fleet or feeder.
//
// Only a runner changes its troubles, and does so under Live.troubleLock, since others read them.

// troubleLasts is how long a trouble stays open after it last occurred. A hold, and a failure to
// save, stay open until they are over.
const troubleLasts = 5 * time.Minute

var troubleKinds = []wire.AlertKind{wire.StateLost, wire.HandlerPanic, wire.OutputRefused, wire.SnapshotFailed}

// alertFor returns an alert that is addressed to the fleet, the portfolio or the feeder of a unit.
func alertFor(c config.Config, unit string, p wire.Party) wire.Alert {
	job, id := jobAndID(unit)
	if p == wire.Utility {
		return wire.Alert{Feeder: id}
	}
	if job == substationJob || job == reserveJob {
		for _, f := range c.Fleets {
			if f.Substations != nil && slices.Contains(f.SubstationIDs(), id) {
				return wire.Alert{Fleet: f.ID}
			}
		}
	}
	return wire.Alert{Fleet: id}
}

// trouble returns the unit's open trouble of that kind, or nil.
func (r *runner) trouble(kind wire.AlertKind) *archive.Trouble {
	for i := range r.troubles {
		if t := &r.troubles[i]; t.Kind == kind && !t.Over {
			return t
		}
	}
	return nil
}

// changeTrouble edits the unit's open trouble of that kind, if it has one.
func (r *runner) changeTrouble(kind wire.AlertKind, change func(*archive.Trouble)) {
	if t := r.trouble(kind); t != nil {
		r.live.troubleLock.Lock()
		defer r.live.troubleLock.Unlock()
		change(t)
	}
}

// raise opens a trouble, or prolongs it. The summary is the sentence "<unit's name> <what>."
func (r *runner) raise(kind wire.AlertKind, what string) {
	now, summary := time.Now().UTC(), fmt.Sprintf("%s %s.", r.unit.Name, what)
	r.live.troubleLock.Lock()
	defer r.live.troubleLock.Unlock()
	if t := r.trouble(kind); t != nil {
		t.Last, t.Summary = now, summary
		return
	}
	r.live.Logger.Error(summary, "unit", r.unit.Name, "kind", kind)
	r.troubles = append(r.troubles, archive.Trouble{Kind: kind, Since: now, Last: now, Summary: summary})
}

// recallTrouble updates the restored troubles from an alert that the unit logged after its snapshot.
// The sequence is that of the entry which the alert answered.
func (r *runner) recallTrouble(a wire.Alert, sequence uint64) {
	if !slices.Contains(troubleKinds, a.Kind) {
		return
	}
	recalled := archive.Trouble{Kind: a.Kind, Last: a.Time, Summary: a.Summary, After: sequence}
	if t := r.trouble(a.Kind); t != nil {
		recalled = *t
	}
	recalled.Since, recalled.Announced = a.Since, true
	r.troubles = slices.DeleteFunc(r.troubles, func(t archive.Trouble) bool { return t.Kind == a.Kind })
	if a.State == wire.Firing {
		r.troubles = append(r.troubles, recalled)
	}
}

// announce returns an alert for each trouble that has begun or ended.
func (r *runner) announce() (alerts []wire.Message) {
	if len(r.troubles) == 0 {
		return nil
	}
	now := time.Now().UTC()
	r.live.troubleLock.Lock()
	defer r.live.troubleLock.Unlock()
	for i := range r.troubles {
		t := &r.troubles[i]
		isHold := t.Kind == wire.StateLost && r.control != ""
		endsByItself := t.Kind != wire.SnapshotFailed && !isHold
		if endsByItself && t.Announced && now.Sub(t.Last) > troubleLasts {
			t.Over = true
		}
		begins, ends := !t.Announced && !t.Over, t.Announced && t.Over
		if !begins && !ends {
			continue
		}
		a := r.alert
		a.Time, a.Kind = now, t.Kind
		shared := r.sharedTrouble(t.Kind)
		switch {
		case begins:
			if shared != nil {
				t.Since, a.Update = shared.Since, true
			}
			a.State, a.Since, a.Summary, t.Announced = wire.Firing, t.Since, t.Summary, true
			alerts = append(alerts, a)
		case shared == nil:
			a.State, a.Since, a.Summary = wire.Resolved, t.Since, fmt.Sprintf("The trouble with %s is over.", r.unit.Name)
			r.live.Logger.Info(a.Summary, "kind", t.Kind)
			alerts = append(alerts, a)
		}
	}
	r.troubles = slices.DeleteFunc(r.troubles, func(t archive.Trouble) bool { return t.Over })
	return alerts
}

// sharedTrouble returns a trouble of another unit that is part of the same incident, or nil. A fleet
// has several units, but only one open incident of each kind.
func (r *runner) sharedTrouble(kind wire.AlertKind) *archive.Trouble {
	for _, other := range r.live.runners {
		if other == r || other.alert.Fleet != r.alert.Fleet || other.alert.Feeder != r.alert.Feeder {
			continue
		}
		if t := other.trouble(kind); t != nil && t.Announced {
			return t
		}
	}
	return nil
}

// Trouble says what is wrong with the running of the units, or returns "". Of several troubles it
// gives one, a hold if there is any, and counts the others.
func (l *Live) Trouble() string {
	l.troubleLock.Lock()
	defer l.troubleLock.Unlock()
	var holds, others []string
	for _, r := range l.runners {
		if why := r.blockedBy.Load(); why != nil {
			others = append(others, fmt.Sprintf("%s can't log its outputs: %s.", r.unit.Name, *why))
		}
		for _, t := range r.troubles {
			switch {
			case t.Over:
			case t.Kind == wire.StateLost && r.control != "":
				holds = append(holds, t.Summary)
			default:
				others = append(others, t.Summary)
			}
		}
	}
	switch all := slices.Concat(holds, others); len(all) {
	case 0:
		return ""
	case 1:
		return all[0]
	default:
		return fmt.Sprintf("%s (And %d more.)", all[0], len(all)-1)
	}
}
