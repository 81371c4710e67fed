package timeline

import (
	"encoding/json"
	"strings"
	"testing"
	"time"
)

const slack = 10 * time.Second

func at(seconds int) time.Time { return time.Date(2026, 7, 1, 12, 0, seconds, 0, time.UTC) }

func TestAdmit(t *testing.T) {
	const far, future, order = 1_000_000_000, "from the future", "out of order"
	type reading struct {
		now, dated int
		refused    string
	}
	for name, readings := range map[string][]reading{
		"repeated":         {{0, 0, ""}, {2, 0, "repeated"}, {20, 0, "repeated"}, {40, 0, "repeated"}, {42, 42, ""}},
		"out of order":     {{4, 4, ""}, {5, 2, order}, {6, 6, ""}},
		"late":             {{0, 0, ""}, {60, 30, "late"}, {60, 60, ""}},
		"far future first": {{0, far, future}, {2, 2, ""}},
		"far future later": {{0, 0, ""}, {2, far, future}, {4, 4, ""}, {6, far + 4, future}, {8, far + 6, future}, {10, 10, ""}},
		"far past first":   {{0, -far, ""}, {2, 2, ""}, {4, 4, ""}},
		"stray":            {{0, -100, ""}, {2, 2, ""}, {4, -96, ""}, {6, -94, ""}},
		"clock steps forward, then is set right": {
			{0, 0, ""}, {2, 3602, future}, {4, 3604, future}, {6, 3606, ""}, {8, 3608, ""}, {10, 10, ""},
		},
		"clock steps back":      {{0, 0, ""}, {2, -3598, "late"}, {6, -3594, "late"}, {12, -3588, "late"}, {14, -3586, ""}, {16, -3584, ""}},
		"buffered burst":        {{0, 0, ""}, {60, 2, "late"}, {60, 4, "late"}, {60, 6, "late"}, {61, 8, "late"}, {61, 60, ""}},
		"faster than real time": {{0, 0, ""}, {0, 8, ""}, {0, 16, ""}, {1, 24, ""}, {1, 32, ""}, {1, 16, order}},
	} {
		var s Source
		for i, r := range readings {
			before := s
			err := s.Admit(at(r.dated), at(r.now), slack)
			switch {
			case (err == nil) != (r.refused == ""), err != nil && !strings.HasPrefix(err.Error(), r.refused):
				t.Errorf("%s, reading %d: got %v, want %q", name, i, err, r.refused)
			case err != nil && (!s.Last.Equal(before.Last) || !s.Heard.Equal(before.Heard)):
				t.Errorf("%s, reading %d: refused, yet the source moved", name, i)
			}
			var restored Source
			saved, _ := json.Marshal(s)
			if err := json.Unmarshal(saved, &restored); err != nil || restored != s {
				t.Errorf("%s, reading %d: %s came back as %+v, %v", name, i, saved, restored, err)
			}
		}
	}
}

func TestSilenceIsMeasuredByThePartysClock(t *testing.T) {
	var s Source
	if s.Fresh(at(0), slack) || !s.Clock(at(0)).Equal(at(0)) {
		t.Error("a source without readings is stale, and shows the party's time")
	}
	if err := s.Admit(at(-100), at(0), slack); err != nil {
		t.Fatal(err)
	}
	if !s.Fresh(at(10), slack) || s.Fresh(at(11), slack) || !s.Clock(at(5)).Equal(at(-95)) {
		t.Errorf("got %+v", s)
	}
}
