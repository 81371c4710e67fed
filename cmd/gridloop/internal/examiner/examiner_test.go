package examiner

import (
	"context"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/qualify"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/pipelines"
	"github.com/gridloop/gridloop/replay"
	"github.com/gridloop/gridloop/wire"
)

const step = 2 * time.Second

// site is the real handlers of a fleet of 300 kW of batteries, which can reach only mostKW.
type site struct {
	pipeline        *pipelines.Direct
	heard           chan wire.Message
	powerKW, mostKW float64
}

func (s *site) send(ctx context.Context, m wire.Message) error {
	in := []wire.Message{m}
	if _, isSample := m.(wire.Signal); isSample {
		in = []wire.Message{wire.FleetPower{Fleet: "b", Time: m.When(), PowerKW: s.powerKW}, m, wire.Tick{Party: wire.Aggregator, Time: m.When()}}
	}
	out, err := s.pipeline.Exchange(ctx, in...)
	for _, answer := range out {
		switch answer := answer.(type) {
		case wire.Status:
			s.heard <- answer
		case wire.Command:
			s.powerKW += 300*answer.U - max(answer.U, -answer.U)*s.powerKW
			s.powerKW = min(max(s.powerKW, -s.mostKW), s.mostKW)
		}
	}
	return err
}

// examine runs an exam on a clock that needn't be waited for. The site's first status is given.
func examine(t *testing.T, mostKW, capacityKW float64, first ...wire.Message) (o Outcome, err error) {
	c, f := config.Default(), config.NewFleet("b", 100)
	f.Kind = config.Battery
	c.Mode, c.Fleets = config.Active, []config.Fleet{f}
	signal, err := replay.QualificationSignal(c)
	must.Do(t, err)
	synctest.Test(t, func(t *testing.T) {
		s := &site{pipeline: pipelines.NewDirect(pipelines.Units(c, nil)), heard: make(chan wire.Message, 64), mostKW: mostKW}
		must.Do(t, s.send(t.Context(), wire.Run{Party: wire.Aggregator, Time: time.Now(), Event: wire.RunStart, Epoch: 1}))
		for _, m := range first {
			s.heard <- m
		}
		exam := Exam{Seller: "b", CapacityKW: capacityKW, Step: step, Signal: signal, Heard: s.heard, Publish: s.send, Progress: func(float64) {}}
		o, err = exam.Run(t.Context())
	})
	return o, err
}

func TestTheVerdictFollowsTheResponse(t *testing.T) {
	for mostKW, qualifies := range map[float64]bool{300: true, 20: false} {
		o, err := examine(t, mostKW, 200, wire.Status{State: wire.Waiting})
		must.Do(t, err)
		if qualify.Qualifies(o.Tests) != qualifies || o.CapacityKW != 200 || qualifies && o.Tests[1].Covered < 0.99 {
			t.Errorf("with %g kW: %+v", mostKW, o)
		}
	}
}

func TestAnExamThatCannotBeFairIsRefused(t *testing.T) {
	waiting := wire.Status{State: wire.Waiting}
	for want, first := range map[string][]wire.Message{
		"check the ID":     nil,
		"shadow mode":      {wire.Status{Shadow: true}},
		"state is paused":  {wire.Status{State: wire.Paused}},
		"already gets":     {wire.Status{State: wire.Tracking, HasSignal: true}},
		"another source":   {waiting, wire.Signal{}},
		"above its rating": {waiting},
	} {
		if _, err := examine(t, 300, 5000, first...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
