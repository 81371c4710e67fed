package audit

import (
	"log/slog"
	"testing"
	"time"

	"github.com/gridloop/gridloop/handlers"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/pipelines"
	"github.com/gridloop/gridloop/wire"
)

// slow takes its time over readings above 2,200 kW.
type slow struct{ handlers.Handler }

func (h slow) Handle(m wire.Message) ([]wire.Message, error) {
	if r, ok := m.(wire.FleetPower); ok && r.PowerKW > 2200 {
		time.Sleep(200 * time.Millisecond)
	}
	return h.Handler.Handle(m)
}

func TestCommandsAfterAnOverloadAreReproduced(t *testing.T) {
	s, setup := newService(t), setupOf(t, "mode: active\nstep: 1s\nfleets: [{id: ac, count: 1000, rated_kw: 5.6, baseline_kw: 2100}]")
	units := pipelines.Units(setup.Config, nil)
	units[0].Handler = slow{units[0].Handler}
	var err error
	s.live, err = pipelines.StartLive(t.Context(), s.js, pipelines.LiveOptions{Config: setup.Config, Units: units, Logger: slog.New(slog.DiscardHandler)})
	must.Do(t, err)
	at := time.Now().UTC()
	step := func(kw float64) {
		at = at.Add(time.Second)
		for _, m := range []wire.Message{wire.FleetPower{Fleet: "ac", Time: at, PowerKW: kw}, wire.Signal{Time: at, Value: 0.5}} {
			_, err := pipelines.Publish(t.Context(), s.js, m)
			must.Do(t, err)
		}
	}
	for i := range 40 {
		step(2201 + float64(i))
	}
	log, err := s.js.Stream(t.Context(), wire.Aggregator.Stream())
	must.Do(t, err)
	for i, overloadEnded := 0, at; ; i++ {
		step(2000 + float64(i%7))
		time.Sleep(100 * time.Millisecond)
		if c, _ := pipelines.Last[wire.Command](t.Context(), log, "gridloop.command.ac"); c.Time.After(overloadEnded) {
			break
		} else if i == 300 {
			t.Fatal("commands didn't resume")
		}
	}
	skipped, _ := pipelines.Last[wire.Skipped](t.Context(), log, wire.Skipped{Party: wire.Aggregator}.Subject())
	if skipped.Count == 0 || s.live.Withheld() == 0 {
		t.Errorf("%d withheld, and %+v", s.live.Withheld(), skipped)
	}
	s.stop()
	if v, err := s.record(time.Time{}, time.Time{}).Verify(t.Context(), nil); err != nil || v.Difference != nil || v.Reproduced == 0 {
		t.Errorf("%+v, %v: %v", v, err, v.Difference)
	}
}
