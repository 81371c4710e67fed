package handlers_test

import (
	"encoding/json"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/gridloop/gridloop/handlers"
	"github.com/gridloop/gridloop/handlers/schedule"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/wire"
)

// obedient does what each instruction says, as it comes.
type obedient struct {
	echo
	paused bool
	awards schedule.Awards
	shedKW float64
	rated  map[string]float64
}

func (o *obedient) Handle(m wire.Message) ([]wire.Message, error) {
	switch m := m.(type) {
	case wire.Control:
		o.paused = m.Action == wire.Pause
	case wire.Award:
		return nil, o.awards.Enter(m, noon, noon)
	case wire.ReserveAward:
		o.shedKW = m.ShedKW
	case wire.Inventory:
		if m.Replace {
			clear(o.rated)
		}
		for i, device := range m.Device {
			o.rated[device] = m.RatedKW[i]
		}
		for _, device := range m.Leave {
			delete(o.rated, device)
		}
	}
	return nil, nil
}

// instruct delivers messages at noon, with a restart before each. It returns the last one's answers.
func instruct(t *testing.T, messages ...wire.Message) (o *obedient, last []wire.Message) {
	t.Helper()
	o = &obedient{rated: map[string]float64{}}
	u := &handlers.Unit{Name: "u", Party: wire.Aggregator, Handler: o}
	u.Deliver(wire.Tick{Party: wire.Aggregator, Time: noon})
	for _, m := range messages {
		var s handlers.Snapshot
		saved := must.Get(json.Marshal(must.Get(u.Snapshot(1))(t)))(t)
		must.Do(t, json.Unmarshal(saved, &s))
		u = &handlers.Unit{Name: "u", Party: wire.Aggregator, Handler: o}
		must.Do(t, u.Restore(s))
		last = u.Deliver(m)
	}
	return o, last
}

func reasonIn(out []wire.Message) string {
	if len(out) == 0 {
		return ""
	}
	r, _ := out[0].(wire.Rejected)
	cause, _, _ := strings.Cut(r.Reason, ":")
	return cause
}

func TestPausesAndResumes(t *testing.T) {
	// Each word is an action and its time from noon.
	for name, c := range map[string]struct {
		script string
		paused bool
		reason string
	}{
		"an hour-old resume again":       {"resume-1h pause-1s resume-1h", true, "superseded"},
		"an old resume that was held up": {"pause-1s resume-2s", true, "superseded"},
		"an hour-old pause, held up":     {"resume-1s pause-1h", false, "superseded"},
		"a recent pause again":           {"pause-9s resume-1s pause-9s", false, "superseded"},
		"a pause by a slow clock":        {"resume+50s pause-4m30s", true, ""},
		"and the resume before it again": {"resume-1s pause-2m resume-1s", true, "repeated"},
		"a pause from the future":        {"pause+9000h", true, ""},
		"locks out no resume":            {"pause+9000h resume+1s", false, ""},
		"a resume from the future":       {"pause-1s resume+9000h", true, "from the future"},
		"locks out no pause":             {"resume+9000h pause-1s", true, ""},
		"both in one second":             {"pause-1s resume-1s", false, ""},
	} {
		var messages []wire.Message
		for word := range strings.FieldsSeq(c.script) {
			sign := strings.IndexAny(word, "+-")
			at := noon.Add(must.Get(time.ParseDuration(word[sign:]))(t))
			messages = append(messages, wire.Control{Fleet: "a", Time: at, Action: wire.Action(word[:sign])})
		}
		if o, out := instruct(t, messages...); o.paused != c.paused || reasonIn(out) != c.reason {
			t.Errorf("%s: paused is %v, with %+v", name, o.paused, out)
		}
	}
}

func hour(h int) time.Time { return noon.Add(time.Duration(h) * time.Hour) }

func award(dated time.Time, from, to int, kw float64) wire.Award {
	return wire.Award{Fleet: "a", Time: dated, Periods: []wire.AwardPeriod{{Start: hour(from), End: hour(to), CapacityKW: &kw}}}
}

func TestALateAwardIsToldWhatOverridesIt(t *testing.T) {
	newer := award(noon, 1, 3, 100)
	for reason, late := range map[string]wire.Award{
		"": award(hour(-1), 3, 4, 5), "superseded": award(hour(-1), 2, 3, 5), "superseded in part": award(hour(-1), 2, 4, 5),
	} {
		if _, out := instruct(t, newer, late); reasonIn(out) != reason {
			t.Errorf("got %+v, want %q", out, reason)
		}
	}
	o, _ := instruct(t, award(hour(9000), 1, 3, 5), newer)
	if kw, _ := o.awards.At(hour(1)); kw != 100 {
		t.Errorf("after an award from the future, the next gave %g kW", kw)
	}
}

func TestTheOrderOfArrivalMakesNoDifference(t *testing.T) {
	const hours = 12
	outcome := func(messages []wire.Message) string {
		o, _ := instruct(t, messages...)
		var awarded [hours]float64
		for h := range awarded {
			awarded[h], _ = o.awards.At(hour(h))
		}
		return string(must.Get(json.Marshal([]any{awarded, o.shedKW, o.rated}))(t))
	}
	for seed := range uint64(30) {
		rng := rand.New(rand.NewPCG(seed, 0))
		device := func() []string { return []string{string(rune('a' + rng.IntN(5)))} }
		var messages []wire.Message
		for i := range 8 {
			dated, kw, from := hour(i-8), float64(i+1), rng.IntN(hours)
			a := award(dated, from, from+1+rng.IntN(4), kw)
			a.Replace = rng.IntN(6) == 0
			messages = append(messages, a,
				wire.ReserveAward{Fleet: "a", Time: dated, Reserve: wire.Reserve{ShedKW: kw}},
				wire.Inventory{
					Substation: "s", Time: dated, Replace: rng.IntN(6) == 0, Leave: device(),
					Device: device(), RatedKW: wire.Column{kw}, LowC: wire.Column{20}, HighC: wire.Column{21},
				})
		}
		want := outcome(messages)
		messages = append(messages, messages[:6]...)
		rng.Shuffle(len(messages), func(i, j int) { messages[i], messages[j] = messages[j], messages[i] })
		if got := outcome(messages); got != want {
			t.Errorf("seed %d: got %s, want %s", seed, got, want)
		}
	}
}

func TestAResumeSentWhileTheServiceIsDownIsNotFromTheFuture(t *testing.T) {
	o := &obedient{paused: true}
	u := &handlers.Unit{Name: "u", Party: wire.Aggregator, Handler: o}
	u.Deliver(wire.Tick{Party: wire.Aggregator, Time: noon})
	resume := wire.Control{Fleet: "a", Time: hour(1), Action: wire.Resume}
	out := u.Consume(handlers.Entry{Subject: resume.Subject(), Payload: must.Get(wire.Encode(resume))(t), Logged: hour(1)})
	if o.paused {
		t.Errorf("still paused: %+v", out)
	}
}
