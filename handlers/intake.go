package handlers

import (
	"maps"
	"slices"
	"time"

	"github.com/gridloop/gridloop/wire"
)

// singleRejections is how many of a source's rejections in one second are reported one by one.
const singleRejections = 100

// Intake keeps a flood from one source cheap. It counts each source's messages within a
// second. After the first hundred rejections in that second, it folds the rest into one
// message with a count.
//
// A unit goes by the seconds in which the server logged the messages. They are the same on
// every reading of a log, so a backlog is not taken for a flood, and an audit refuses what the
// service did. The zero value is ready, and the state survives JSON.
type Intake struct {
	Second  int64            `json:"second"`
	Sources map[string]tally `json:"sources,omitempty"`
}

type tally struct {
	Arrived  int `json:"arrived"`
	Rejected int `json:"rejected,omitempty"`
	// Folded is the last rejection, with the count of those that it stands for.
	Folded *wire.Rejected `json:"folded,omitempty"`
}

// Advance moves to the second that t is in. If that is another one, it returns the rejections
// that were folded, in order of source.
func (in *Intake) Advance(t time.Time) (folded []wire.Rejected) {
	if t.Unix() == in.Second {
		return nil
	}
	maps.DeleteFunc(in.Sources, func(_ string, t tally) bool { return t.Folded == nil })
	for _, source := range slices.Sorted(maps.Keys(in.Sources)) {
		folded = append(folded, *in.Sources[source].Folded)
	}
	clear(in.Sources)
	in.Second = t.Unix()
	return folded
}

// Arrive counts a message, and returns how many the source has sent in this second.
func (in *Intake) Arrive(source string) int {
	t := in.Sources[source]
	t.Arrived++
	in.set(source, t)
	return t.Arrived
}

// Fold keeps a rejection for Advance to return, unless the source has had so few that the
// caller should publish it now.
func (in *Intake) Fold(source string, r wire.Rejected) (folded bool) {
	t := in.Sources[source]
	t.Rejected++
	if t.Rejected > singleRejections {
		r.Count = t.Rejected - singleRejections
		t.Folded = &r
	}
	in.set(source, t)
	return t.Folded != nil
}

func (in *Intake) set(source string, t tally) {
	if in.Sources == nil {
		in.Sources = map[string]tally{}
	}
	in.Sources[source] = t
}

func (in *Intake) clone() Intake { return Intake{in.Second, maps.Clone(in.Sources)} }
