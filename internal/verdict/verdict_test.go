package verdict

import (
	"strings"
	"testing"
)

func TestTheWorstComesFirst(t *testing.T) {
	v := Of(
		Finding{"Regulation", Good, "the signal was followed", "It scored 0.9."},
		Finding{"Alerts", Doubtful, "an alert was raised", "A meter was stale."},
		Finding{"Feeder", Bad, "the feeder left its limits", strings.Repeat("It sagged. ", 8) + "At worst to 0.93\u00a0p.u."},
		Finding{"Comfort", Good, "comfort was kept", "No room was too warm."},
	)
	var got strings.Builder
	v.Print(&got)
	const want = `Verdict: The feeder left its limits, and an alert was raised. However, the signal was followed, and
         comfort was kept.

  failed  Feeder      It sagged. It sagged. It sagged. It sagged. It sagged. It sagged. It sagged.
                      It sagged. At worst to 0.93 p.u.
  check   Alerts      A meter was stale.
  ok      Regulation  It scored 0.9.
  ok      Comfort     No room was too warm.

`
	if got.String() != want || v.Grade() != Bad {
		t.Errorf("got grade %v and\n%s\nwant\n%s", v.Grade(), &got, want)
	}
	if got := v[2:3].Headline(); got != "The signal was followed." {
		t.Errorf("a good result: got %q", got)
	}
}
