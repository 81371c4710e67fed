package audit

import (
	"errors"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/pipelines/archive"
)

func TestAnUpgradeVerifiesWithEachRunsChanges(t *testing.T) {
	today := setupOf(t, alone)
	s := newService(t)
	s.start(today.with(nil))
	s.feed(today.Config, 8, map[int]func(){4: func() { s.start(today) }})
	r := s.record(always, always)

	var counts []int
	for _, setup := range r.Setups {
		counts = append(counts, len(setup.Changes))
	}
	slices.Sort(counts)
	if want := []int{0, len(config.Changes())}; !slices.Equal(counts, want) {
		t.Errorf("the set-ups have %v changes, want %v", counts, want)
	}
	recorded := verifies(t, r, "command.ac")
	if fixed := mustVerify(t, r, today); fixed.Difference != nil || fixed.Reproduced != recorded.Reproduced {
		t.Errorf("with the configuration given: %+v", fixed)
	}

	// A trial must start afresh at the upgrade, or what came after would be put down to the correction.
	for name, tc := range map[string]struct {
		unitSet *unitSet
		run     int // of the checkpoint that the fleet last started from, counting from 1
	}{
		"a trial":                      {newUnitSet(r, nil, config.Changes()...), 2},
		"a trial with a configuration": {newUnitSet(r, today, config.Changes()...), 2},
		"a what-if":                    {newWhatIfUnitSet(r, today), 1},
	} {
		for l, err := range r.lines(t.Context()) {
			must.Do(t, err)
			if l.Checkpoint != nil {
				must.Do(t, tc.unitSet.take(l.Checkpoint))
			}
		}
		if got := tc.unitSet.started["fleet.ac"].from.Epoch; got != epochs(t, r)[tc.run-1] {
			t.Errorf("%s last started in epoch %d", name, got)
		}
	}
}

func TestAnUnknownChangeIsRefused(t *testing.T) {
	header := Header{Setups: map[string]archive.Setup{"a": {Format: archive.SetupFormat, Changes: []config.Change{"from-the-future"}}}}
	w, err := create(filepath.Join(t.TempDir(), "recording"), header)
	must.Do(t, err)
	must.Do(t, w.commit())
	_, err = Open(t.Context(), w.path)
	_, isFault := errors.AsType[*FileError](err)
	if !isFault || !strings.Contains(err.Error(), `newer gridloop: a set-up ran with the change "from-the-future"`) {
		t.Errorf("got %v", err)
	}
}

// play gives a trial the messages of a script. A word such as "r2a" is a reproduced (r) or a
// corrected (c) message of step 2 with the content a.
func play(t *trial, script string, shared map[string]*reproduced) {
	for word := range strings.FieldsSeq(script) {
		text, at := word[1:], time.Unix(int64(word[1]), 0)
		if word[0] == 'c' {
			t.addCorrected(answer{subject: "s", time: at, payload: []byte(text)})
			continue
		}
		if shared[text] == nil {
			shared[text] = &reproduced{entry: &entry{Subject: "s", Logged: at, Text: text}, time: at}
		}
		t.addReproduced(shared[text])
	}
}

func TestATrialCountsWhatTheCorrectedUnitsDoNotCompute(t *testing.T) {
	for name, tc := range map[string]struct {
		script             string
		count              int
		first, replacement string
	}{
		"the same":             {"c1a r1a c2a r2a", 0, "", ""},
		"the same, but later":  {"r1a r2a c1a c2a", 0, "", ""},
		"more than before":     {"c1a c2a r2a c3a", 0, "", ""},
		"another value":        {"c1a r1a r2a c2b c3a r3a", 1, "2a", "2b"},
		"left out":             {"r1a c2a r2a", 1, "1a", ""},
		"one of a step's two":  {"r1a c1b r1b c2a r2a", 1, "1a", "1b"},
		"different to the end": {"c1b r1a c2b r2a c3b r3a", 3, "1a", "1b"},
		"the clock goes back":  {"c5a r5a c1a r1a c2b r2a c3a r3a", 1, "2a", "2b"},
	} {
		tr := newTrial("any", nil)
		play(tr, tc.script, map[string]*reproduced{})
		all := conclude([]*trial{tr})
		rightFirst := string(tr.First.Recorded) == tc.first && string(tr.First.Recomputed) == tc.replacement
		if tr.Count != tc.count || !rightFirst || (all == nil) != (tc.count == 0) {
			t.Errorf("%s: %d, and the first is %v", name, tr.Count, &tr.First)
		}
	}
}

func TestAMessageThatTwoCorrectionsChangeCountsOnce(t *testing.T) {
	trials := []*trial{newTrial("one", nil), newTrial("harmless", nil), newTrial("two", nil)}
	shared := map[string]*reproduced{}
	play(trials[0], "r1a c1b r2a c2b r3a c3a", shared)
	play(trials[1], "r1a c1a r2a c2a r3a c3a", shared)
	play(trials[2], "r1a c1a r2a c2c r3a c3c", shared)
	all := conclude(trials)
	if all.Count != 3 || len(all.By) != 2 || all.By[0].Count != 2 || all.By[1].Count != 2 || all.By[1].Change != "two" {
		t.Errorf("got %+v", all)
	}
}
