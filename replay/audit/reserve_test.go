package audit

import (
	"testing"

	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/wire"
)

const reserveFleet = `
mode: active
frequency: {simulation: {events: [{at: 12m, loss_mw: 2}]}}
fleets:
  - id: hp
    count: 200
    heating: true
    substations: {count: 2}
    reserve: {shed_kw: 50, absorb_kw: 50}`

func TestReserveFleet(t *testing.T) {
	setup := setupOf(t, reserveFleet)
	s := newService(t)
	s.start(setup)
	s.feed(setup.Config, 450, nil)
	whole := s.record(always, always)
	verifies(t, whole, "triggers.hp-1", "triggers.hp-2")

	changed, at := tamper(t, whole, "triggers.hp-1", always, "on_groups", "999")
	if d := mustVerify(t, changed, nil).Difference; d == nil || d.Sequence != at.Sequence || d.Party != wire.Aggregator {
		t.Errorf("changed triggers gave the difference %v", d)
	}

	dir := t.TempDir()
	out, err := whole.Rerun(t.Context(), RerunOptions{Dir: dir})
	must.Do(t, err)
	if r := out.Reserve; r == nil || r.Events != 1 || r.NadirHz > 49.9 || r.NadirWithoutHz != 0 {
		t.Errorf("got %+v", r)
	}
	if rows := rowsOf(t, dir, "series.csv"); len(rows) < 440 {
		t.Errorf("got %d rows", len(rows))
	}
}
