package substation

import (
	"math"
	"time"

	"github.com/gridloop/gridloop/internal/estimation/individual"
)

// maxLate is the age up to which a packet can be rolled forward.
const maxLate = time.Hour

// history is a ring of the estimator's last steps. They are numbered from 1.
type history struct {
	Step time.Duration `json:"step"`
	// Last is the number of the last step, and Time its end by the meter's clock.
	Last    int       `json:"last"`
	Time    time.Time `json:"time"`
	Records []record  `json:"records"`
}

// record is one step. It is kept small, since a process holds millions.
type record struct {
	Blocked    shares  `json:"b,omitempty"`
	OutdoorC   float32 `json:"o,omitzero"`
	Threshold  float32 `json:"t,omitzero"`
	PowerKW    float32 `json:"p,omitzero"`
	ForecastKW float32 `json:"f,omitzero"`
	Direction  int8    `json:"d,omitzero"`
	Read       bool    `json:"r,omitzero"`
	Forecast   bool    `json:"c,omitzero"`
}

func newHistory(step time.Duration) history {
	return history{Step: step, Records: make([]record, maxLate/step+1)}
}

// stepAt returns the number of the step whose end is nearest to t.
func (y *history) stepAt(t time.Time) int {
	return y.Last + int(math.Round(float64(t.Sub(y.Time))/float64(y.Step)))
}

// first returns the number of the oldest step that is held.
func (y *history) first() int { return max(y.Last-len(y.Records)+1, 1) }

func (y *history) holds(k int) bool { return k >= y.first() && k <= y.Last }

// slot returns the place of step k, here and in each member's Ran.
func (y *history) slot(k int) int { return k % len(y.Records) }

func (y *history) pass(steps int) {
	y.Last += steps
	y.Time = y.Time.Add(time.Duration(steps) * y.Step)
}

// input returns what acted in step k on a device at the given place. For a step that isn't
// held, that is the present weather alone.
func (h *Handler) input(k int, place string) individual.Input {
	if !h.History.holds(k) {
		return individual.Input{OutdoorC: h.OutdoorC}
	}
	r := &h.History.Records[h.History.slot(k)]
	in := individual.Input{OutdoorC: float64(r.OutdoorC)}
	if r.Blocked[place] < 0.5 {
		in.Direction, in.Threshold = int(r.Direction), float64(r.Threshold)
	}
	return in
}

// inputsSince returns what has acted on a device at the given place since t, for at most
// the length of the history.
func (h *Handler) inputsSince(t time.Time, place string) []individual.Input {
	y := &h.History
	inputs := make([]individual.Input, min(max(y.Last-y.stepAt(t), 0), len(y.Records)))
	for i := range inputs {
		inputs[i] = h.input(y.Last-len(inputs)+1+i, place)
	}
	return inputs
}
