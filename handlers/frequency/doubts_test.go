package frequency_test

import (
	"strings"
	"testing"

	"github.com/gridloop/gridloop/wire"
)

// seconds is a tick and one sample for each second.
func seconds(hz ...float64) (in []wire.Message) {
	for i, v := range hz {
		t := at(float64(i))
		in = append(in, wire.Tick{Party: wire.Aggregator, Time: t}, wire.Frequency{Time: t, Hz: wire.Column{v}})
	}
	return in
}

func TestAStraySampleIsNotPassedOn(t *testing.T) {
	for _, in := range [][]wire.Message{seconds(50, 50, 49.5, 50), seconds(49.5, 50, 50)} {
		for _, r := range play[wire.Response](t, handler(50), in...) {
			if r.Hz != 50 || r.MinHz != 50 {
				t.Errorf("%+v", r)
			}
		}
	}
}

func TestASuddenEventIsReportedAtItsSecondSample(t *testing.T) {
	events := play[wire.Event](t, handler(50), seconds(50, 50, 49.5, 49.4)...)
	if len(events) != 1 || !events[0].Time.Equal(at(2)) {
		t.Errorf("%+v", events)
	}
}

func TestABadSampleCostsOnlyItself(t *testing.T) {
	m := wire.Frequency{Time: at(1), Hz: wire.Column{50, 49.95, 0.05, 49.88, 49.8, 49.72}, StepS: 0.1}
	tick := wire.Tick{Party: wire.Aggregator, Time: at(1)}
	events, parts := play[wire.Event](t, handler(50), tick, m), play[wire.Rejected](t, handler(50), tick, m)
	if len(events) != 1 || len(parts) != 1 || !strings.Contains(parts[0].Reason, "unit or scale") {
		t.Errorf("got %+v and %+v", events, parts)
	}
}

func TestTheAlertGivesTheCauseTheAgeAndTheLimit(t *testing.T) {
	for cause, hz := range map[string]float64{"frozen": 49.95, "unit or scale": 500} {
		h, summary := handler(50), ""
		samples := make([]float64, 400)
		for i := range samples {
			samples[i] = hz
		}
		for _, m := range seconds(samples...) {
			out, err := h.Handle(m)
			if err != nil {
				h.Notice(m.Subject(), err)
			}
			for _, o := range out {
				if a, ok := o.(wire.Alert); ok {
					summary = a.Summary
				}
			}
		}
		if !strings.Contains(summary, cause) || !strings.Contains(summary, "for 11s, and the limit is 10s") {
			t.Errorf("got %q, want %q", summary, cause)
		}
	}
}
