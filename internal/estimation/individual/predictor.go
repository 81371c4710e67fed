package individual

import (
	"encoding/json"
	"fmt"
)

// Predictor runs the model without noise and ignores the readings. It is the paper's
// benchmark.
type Predictor struct {
	devices []Device
	states  []State
	beliefs []Belief
}

// NewPredictor returns a Predictor with every device idle in the middle of its band.
func NewPredictor(devices []Device) *Predictor {
	p := &Predictor{devices: devices, states: make([]State, len(devices)), beliefs: make([]Belief, len(devices))}
	for i := range devices {
		p.states[i].TempC = devices[i].TempC(0.5)
	}
	return p
}

// Set implements Estimator.
func (p *Predictor) Set(i int, s State, since []Input) {
	for _, in := range since {
		s = p.devices[i].Next(s, in, true)
	}
	p.states[i] = s
}

// Step implements Estimator.
func (p *Predictor) Step(in Input, _ *Reading) {
	for i, s := range p.states {
		p.states[i] = p.devices[i].Next(s, in, in.Hears(i))
	}
}

// Beliefs implements Estimator.
func (p *Predictor) Beliefs() []Belief {
	for i, s := range p.states {
		p.beliefs[i] = p.devices[i].Certain(s)
	}
	return p.beliefs
}

// MarshalJSON implements Estimator.
func (p *Predictor) MarshalJSON() ([]byte, error) { return json.Marshal(p.states) }

// UnmarshalJSON implements Estimator.
func (p *Predictor) UnmarshalJSON(data []byte) error {
	var states []State
	if err := json.Unmarshal(data, &states); err != nil {
		return err
	}
	if len(states) != len(p.devices) {
		return fmt.Errorf("%d states for %d devices", len(states), len(p.devices))
	}
	p.states = states
	return nil
}
