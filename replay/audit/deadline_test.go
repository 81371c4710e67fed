package audit

import (
	"context"
	"testing"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/pipelines"
	"github.com/gridloop/gridloop/replay"
	"github.com/gridloop/gridloop/wire"
)

const twoOnAFeeder = `
mode: active
feeders: [{id: f1, file: example, samples: 200}]
fleets:
  - {id: ac, feeder: f1, count: 40, rated_kw: 5.6, baseline_kw: 84, capacity_kw: 16, warm_up: 1m}
  - {id: second, feeder: f1, count: 40, rated_kw: 5.6, baseline_kw: 84, capacity_kw: 16, warm_up: 1m}`

// tickBetween logs a tick of the utility just after each declaration, once it is on.
//
// After only the first of each step, the old code would go on to join one step's second declaration
// with the next step's first. Those sets read the same as the corrected ones.
type tickBetween struct {
	replay.Pipeline
	service *service
	on      *bool
}

func (p *tickBetween) Exchange(ctx context.Context, in ...wire.Message) ([]wire.Message, error) {
	for i, m := range in {
		if _, ok := m.(wire.Flexibility); !ok || !*p.on {
			continue
		}
		earlier, err := p.Pipeline.Exchange(ctx, in[:i]...)
		must.Do(p.service.t, err)
		must.Get(pipelines.Publish(ctx, p.service.js, m))(p.service.t)
		must.Get(pipelines.Publish(ctx, p.service.js, wire.Tick{Party: wire.Utility, Time: time.Now().UTC()}))(p.service.t)
		later, err := p.Exchange(ctx, in[i+1:]...)
		return append(earlier, later...), err
	}
	return p.Pipeline.Exchange(ctx, in...)
}

// recordTicksBetweenDeclarations returns a recording that starts after the warm-up.
func recordTicksBetweenDeclarations(t *testing.T, setup *Setup) *Recording {
	s := newService(t)
	ticking := false
	s.between = func(p replay.Pipeline) replay.Pipeline { return &tickBetween{p, s, &ticking} }
	s.start(setup)
	var restarted time.Time
	s.feed(setup.Config, 6, map[int]func(){0: func() {
		s.start(setup)
		restarted, ticking = time.Now(), true
	}})
	return s.record(restarted, always)
}

func TestACorrectionIsCountedApartFromTampering(t *testing.T) {
	today := setupOf(t, twoOnAFeeder)
	old := recordTicksBetweenDeclarations(t, today.with(nil))
	v := verifies(t, old, "constraint.f1")
	if v.Corrected == nil {
		t.Fatalf("no correction is named: %+v", v)
	}
	c := v.Corrected.By[0]
	if c.Change != config.StepDeadline || c.Subjects["gridloop.constraint.f1"] == 0 || v.Corrected.Count > v.Reproduced {
		t.Errorf("got %+v of %d", c, v.Reproduced)
	}
	if fixed := mustVerify(t, old, today); fixed.Difference != nil || fixed.Corrected == nil || fixed.Corrected.Count != v.Corrected.Count {
		t.Errorf("with the configuration given: %+v", fixed)
	}

	// Even a message that the correction changes must be just what the old code computed.
	tampered, at := tamper(t, old, "constraint.f1", c.First.Logged.Add(-time.Nanosecond), "expires", `"2030-01-01T00:00:00Z"`)
	if d := mustVerify(t, tampered, nil).Difference; d == nil || d.Sequence != at.Sequence {
		t.Errorf("tampering with entry %d: %v", at.Sequence, d)
	}

	if v := verifies(t, recordTicksBetweenDeclarations(t, today), "constraint.f1"); v.Corrected != nil {
		t.Errorf("today's own recording: %+v", v.Corrected)
	}
}
