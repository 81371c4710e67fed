package verdict

import (
	"strings"
	"testing"
)

func TestTheWorstComesFirst(t *testing.T) {
	v := Of(
		Finding{"Regulation", Good, "the signal was followed", "It scored 0.9.", ""},
		Finding{"Alerts", Doubtful, "an alert was raised", "A meter was stale.", ""},
		Finding{"Feeder", Bad, "the feeder left its limits", strings.Repeat("It sagged. ", 8) + "At worst to 0.93\u00a0p.u.", "Raise the source."},
		Finding{"Comfort", Good, "comfort was kept", "No room was too warm.", ""},
	)
	var got strings.Builder
	v.Print(&got)
	const want = `Verdict: The feeder left its limits, and an alert was raised. However, the signal was followed, and
         comfort was kept.

  failed  Feeder      It sagged. It sagged. It sagged. It sagged. It sagged. It sagged. It sagged.
                      It sagged. At worst to 0.93 p.u.
                      What to change: Raise the source.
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

func TestTheRemedyFitsTheStrain(t *testing.T) {
	free, regulated := Voltage{Strained: true}, Voltage{Strained: true, Regulated: true}
	for _, c := range []struct {
		strain        Strain
		want, refused string
	}{
		{Strain{Low: free}, "higher voltage, set source_voltage_pu", "max_voltage_pu"},
		{Strain{High: free, Low: Voltage{Regulated: true}}, "lower voltage, set source_voltage_pu", "simulation.load"},
		{Strain{High: regulated}, "A regulator sets that voltage", "source_voltage_pu"},
		{Strain{Low: free, High: free}, "min_voltage_pu and max_voltage_pu to what the utility really allows", "source_voltage_pu"},
		{Strain{Loading: true}, "simulation.load", "voltage"},
		{Strain{Unbalance: true}, "max_unbalance", "voltage"},
	} {
		if got := c.strain.Remedy(); !strings.Contains(got, c.want) || strings.Contains(got, c.refused) {
			t.Errorf("%+v: got %q, want %q and no %q", c.strain, got, c.want, c.refused)
		}
	}
	if got := (Strain{}).Remedy(); got != "" {
		t.Errorf("with no strain: %q", got)
	}
}
