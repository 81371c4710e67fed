package audit

import (
	"bytes"
	"maps"
	"slices"
	"time"

	"github.com/gridloop/gridloop/config"
)

// Corrected tells of the messages that are genuine, but came from a fault that has since been
// corrected.
type Corrected struct {
	// Count has each message once, however many corrections change it.
	Count int
	// By lists the corrections that change any, oldest first.
	By []Correction
}

// Correction is what one correction changes in a recording that was made without it.
type Correction struct {
	Change config.Change
	// Count is how many of the reproduced messages the corrected units don't compute, and
	// Subjects is that count by subject.
	Count    int
	Subjects map[string]int
	// First is the earliest of them, with the corrected message of the same time as Recomputed.
	First Difference
}

// A trial runs a recording's units a second time, with one correction added, and finds the
// reproduced messages that they then don't compute.
//
// A correction may make a unit send the same message sooner or later than it did. That is no
// difference, so a trial matches messages by their content and not by their cause.
type trial struct {
	Correction
	unitSet  *unitSet
	backlogs map[string]*backlog // by subject
	// unshared counts the messages that no other trial had found before this one did.
	unshared int
}

// A backlog holds the messages of one subject that have no match yet, oldest first.
type backlog struct {
	reproduced []*reproduced
	corrected  []answer
}

// reproduced is a recorded message that has been verified. All trials share it.
type reproduced struct {
	*entry
	time    time.Time // that the message describes
	changed bool      // whether a trial has found that its correction changes it
}

// newTrials returns a trial for each correction that one of the recorded set-ups lacks.
func newTrials(r *Recording, fixed *Setup) (trials []*trial) {
	for _, change := range config.Changes() {
		lacking := false
		for _, setup := range r.Setups {
			lacking = lacking || !slices.Contains(setup.Changes, change)
		}
		if lacking && change.Fault() != "" {
			trials = append(trials, newTrial(change, newUnitSet(r, fixed, change)))
		}
	}
	return trials
}

func newTrial(change config.Change, c *unitSet) *trial {
	return &trial{Correction: Correction{Change: change, Subjects: map[string]int{}}, unitSet: c, backlogs: map[string]*backlog{}}
}

func (t *trial) backlog(subject string) *backlog {
	if t.backlogs[subject] == nil {
		t.backlogs[subject] = &backlog{}
	}
	return t.backlogs[subject]
}

func (t *trial) addReproduced(m *reproduced) {
	b := t.backlog(m.Subject)
	b.reproduced = append(b.reproduced, m)
	t.settle(b, maxAwaited)
}

func (t *trial) addCorrected(a answer) {
	b := t.backlog(a.subject)
	b.corrected = append(b.corrected, a)
	if len(b.corrected) > maxAwaited {
		b.corrected = b.corrected[1:]
	}
	t.settle(b, maxAwaited)
}

// settle judges the reproduced messages of b in order. It stops at one whose match may still
// come, unless more than mayWait would be left.
func (t *trial) settle(b *backlog, mayWait int) {
	for len(b.reproduced) > 0 {
		m := b.reproduced[0]
		payload := m.payload()
		match := slices.IndexFunc(b.corrected, func(a answer) bool { return bytes.Equal(a.payload, payload) })
		overtaken := len(b.corrected) > 0 && b.corrected[len(b.corrected)-1].time.After(m.time)
		switch {
		case match >= 0:
			b.corrected = b.corrected[match+1:]
		case overtaken || len(b.reproduced) > mayWait:
			t.count(m, b.replacement(m))
		default:
			return
		}
		b.reproduced = b.reproduced[1:]
	}
}

// replacement returns the corrected message of m's time, or nil. It forgets the earlier ones.
func (b *backlog) replacement(m *reproduced) []byte {
	for len(b.corrected) > 0 && b.corrected[0].time.Before(m.time) {
		b.corrected = b.corrected[1:]
	}
	if len(b.corrected) > 0 && b.corrected[0].time.Equal(m.time) {
		return b.corrected[0].payload
	}
	return nil
}

func (t *trial) count(m *reproduced, replacement []byte) {
	if t.Count == 0 || m.Logged.Before(t.First.Logged) {
		t.First = Difference{m.Party, m.Sequence, m.Logged, m.Subject, m.payload(), replacement, m.Sent}
	}
	t.Count++
	t.Subjects[m.Subject]++
	if !m.changed {
		m.changed = true
		t.unshared++
	}
}

// conclude ends the trials. It returns nil if no correction changes anything.
func conclude(trials []*trial) *Corrected {
	var all Corrected
	for _, t := range trials {
		for _, subject := range slices.Sorted(maps.Keys(t.backlogs)) {
			t.settle(t.backlogs[subject], 0)
		}
		if t.Count > 0 {
			all.Count += t.unshared
			all.By = append(all.By, t.Correction)
		}
	}
	if all.Count == 0 {
		return nil
	}
	return &all
}
