package web

import (
	"regexp"
	"slices"
	"time"

	"github.com/gridloop/gridloop/wire"
)

const (
	// maxRejections is how many rows are kept, and shownRejections how many are shown.
	maxRejections   = 100
	shownRejections = 10
	// rejectionMatters is how long a rejection stays in the verdict.
	rejectionMatters = time.Minute
)

// An outcome is what became of a message that was not simply used.
type outcome string

const (
	wasRejected   outcome = "rejected"
	wasPartlyUsed outcome = "partly used"
	wasDoubted    outcome = "doubted"
)

// readRejections is the Action for messages that were wrong, in whole or in part.
const readRejections = "Read the reason under Rejected messages. If it keeps happening, correct the sender."

var outcomeAdvice = map[outcome]advice{
	wasRejected:   {"These messages changed nothing. If all of a source's messages are rejected, it counts as silent.", readRejections},
	wasPartlyUsed: {"Some values in these messages were unusable and were left out. The rest were used.", readRejections},
	wasDoubted: {
		"Some values were too far from what gridloop expected. They may still be true, and are used once further readings confirm them.",
		"A few are usual after a sudden real change, as when many chargers take a new limit together after Resume. If they keep coming, read the reason under Rejected messages and check the sender.",
	},
}

func outcomeOf(m wire.Rejected) outcome {
	switch {
	case m.Doubted:
		return wasDoubted
	case m.Partial:
		return wasPartlyUsed
	}
	return wasRejected
}

var (
	rejectedTotal   = counter("rejected_total", "Messages rejected whole since the process started.", "party")
	partlyUsedTotal = counter("partly_used_total", "Messages of which an unusable part was set aside since the process started.", "party")
	doubtedTotal    = counter("doubted_total", "Messages with a value that was not believed since the process started.", "party")
)

// particulars matches the times, numbers and quotations in a reason. Reasons that differ only in
// these share a row.
var particulars = regexp.MustCompile(`"(?:[^"\\]|\\.)*"|-?\d[\w.:+-]*`)

// rejection stands for the messages on one subject that were rejected for one sort of
// reason. Reason, Payload and Last are those of the newest.
type rejection struct {
	Subject string    `json:"subject"`
	Reason  string    `json:"reason"`
	Payload string    `json:"payload"`
	Count   uint64    `json:"count"`
	Last    time.Time `json:"last"`
	Outcome outcome   `json:"outcome"`

	// pattern is the outcome and the reason without its particulars.
	pattern string
	// counted is the log sequence of the newest message in Count. Every handler that reads a bad
	// message rejects it, and this keeps it from being counted once for each.
	counted uint64
}

// rejections is the panel of rejected messages.
type rejections struct {
	started time.Time
	rows    []rejection // the newest first
	total   map[outcome]map[wire.Party]uint64
}

func newRejections() *rejections {
	return &rejections{started: time.Now(), total: map[outcome]map[wire.Party]uint64{wasRejected: {}, wasPartlyUsed: {}, wasDoubted: {}}}
}

func (p *rejections) observe(e entry) {
	switch m := e.message.(type) {
	case wire.Rejected:
		isNew := p.count(m, e.logged)
		if isNew && e.logged.After(p.started) {
			p.total[outcomeOf(m)][e.party] += uint64(max(m.Count, 1))
		}
	case wire.Run: // the service has restarted, perhaps on a new log whose sequences begin at 1
		for i := range p.rows {
			p.rows[i].counted = 0
		}
	}
}

// count adds m to its row, and reports whether its message is one not yet counted.
func (p *rejections) count(m wire.Rejected, logged time.Time) bool {
	row := rejection{Subject: clip(m.Source), Reason: clip(m.Reason), Payload: clip(m.Payload), Count: uint64(max(m.Count, 1)), Last: logged, counted: m.Sequence}
	row.Outcome = outcomeOf(m)
	row.pattern = string(row.Outcome) + particulars.ReplaceAllLiteralString(row.Reason, "#")
	if i := slices.IndexFunc(p.rows, func(r rejection) bool { return r.Subject == row.Subject && r.pattern == row.pattern }); i >= 0 {
		if m.Sequence != 0 && m.Sequence <= p.rows[i].counted {
			return false
		}
		row.Count += p.rows[i].Count
		p.rows = slices.Delete(p.rows, i, i+1)
	}
	// The two logs are read separately, so a row from the other one may be newer than this.
	place := 0
	for place < len(p.rows) && p.rows[place].Last.After(logged) {
		place++
	}
	p.rows = slices.Insert(p.rows, place, row)
	p.rows = p.rows[:min(len(p.rows), maxRejections)]
	return true
}

func (p *rejections) show(st *state, sc scene) {
	subjects := map[outcome][]string{}
	for _, r := range p.rows {
		if sc.now.Sub(r.Last) < rejectionMatters {
			subjects[r.Outcome] = append(subjects[r.Outcome], r.Subject)
		}
	}
	for _, o := range []outcome{wasRejected, wasPartlyUsed, wasDoubted} {
		slices.Sort(subjects[o])
		st.Verdict.addAbout(slices.Compact(subjects[o]), finding{warning, "Messages " + string(o) + " in the last minute", outcomeAdvice[o]})
	}
	st.Rejected = firstOf(p.rows, shownRejections)
}

func (p *rejections) measure(out *samples, _ scene) {
	for _, party := range wire.Parties() {
		out.add(rejectedTotal, float64(p.total[wasRejected][party]), string(party))
		out.add(partlyUsedTotal, float64(p.total[wasPartlyUsed][party]), string(party))
		out.add(doubtedTotal, float64(p.total[wasDoubted][party]), string(party))
	}
}
