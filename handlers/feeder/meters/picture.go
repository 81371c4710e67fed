// Package meters keeps the utility's picture of a feeder: the newest reading of each bus, and the voltages
// and loadings that a power flow computes from them. Alerts and constraint sets both start from it.
//
// A meter message is a batch: a table with a row for each bus, or some of its phases. A cell is one value
// in it, such as the kW of bus 18. A cell that is hard to believe is set aside until later readings confirm
// it.
//
// A batch passes through these files in turn:
//   - spots.go and misplaced.go find each row in the model. Where meters and the model's buses don't match
//     one to one, parts.go and join.go convert the readings. The other files know only the model's buses.
//   - judge.go checks each cell against its history (cell.go) and against what is expected (judgepower.go,
//     judgevoltage.go, stuck.go). For older recordings, [Picture.Read] checks only whole batches
//     (plausible.go).
//   - positions.go follows the regulators and capacitors, and modelerror.go learns the model's error.
//   - load.go sums up the power. view.go gives voltages and loadings, which offset.go corrects by the
//     measured voltages. silence.go follows meters that stop, and pace.go the time between readings.
//
// A parameter named now is always the party's clock, which is the utility's own. Silence is judged by it.
//
// This package serves the gridloop command, and is not meant for other programs.
package meters

import (
	"cmp"
	"fmt"
	"math"
	"time"

	"github.com/gridloop/gridloop/internal/doubt"
	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/internal/grid/controls"
	"github.com/gridloop/gridloop/wire"
)

// Picture is what the meters have said of one feeder. It serves one goroutine.
type Picture struct {
	// State may be replaced by that of any Picture of the same model.
	State State
	// AcceptFrozen lets in readings that have all stopped changing.
	AcceptFrozen bool
	// Spots finds what the rows of a message are about.
	Spots *Spots

	model      grid.Model
	nominal    grid.Load
	staleAfter time.Duration

	feederKW float64 // the nominal load, generation included

	flow    flow
	anchors []int // see findAnchors
	view    View
	rows    []int  // the bus of each row of the batch being read
	named   []bool // by bus, whether that batch has it

	learner        *learner          // nil without LearnModel
	controlEffects *controls.Effects // nil until they are needed

	expected  []doubt.Expectation // of the cells of that batch
	surprises []surprise          // among its voltages
}

// State is everything that the readings have left behind. It survives JSON exactly.
type State struct {
	Buses []Bus `json:"buses"` // in the model's order
	// Parts are by the name of the physical bus.
	Parts map[string]*Parts `json:"parts,omitempty"`
	// Time is that of the last accepted batch.
	Time time.Time `json:"time,omitzero"`
	// Rounds dates the computed values. A round ends when nearly all of the metered
	// load has been read again, so no one meter can make such a value last.
	Rounds Pace `json:"rounds,omitzero"`

	// Heard is the party's clock at the last accepted batch. Uptime is a clock that runs only while batches
	// keep coming, so that an outage of the whole feeder doesn't age its meters. Changed is the uptime at
	// the last value that differed from the one before.
	Heard   time.Time     `json:"heard,omitzero"`
	Uptime  time.Duration `json:"uptime,omitzero"`
	Changed time.Duration `json:"changed,omitzero"`

	// SwingKW is how far commands may have moved each bus since its last reading. It is nil unless
	// fleets declare that.
	SwingKW []float64 `json:"swing_kw,omitempty"`
	// Lead is 0, unless the last batch confirmed power that had been doubted. It is then the time since the
	// first doubted reading.
	Lead time.Duration `json:"lead,omitzero"`

	// Controls is empty without LearnModel.
	Controls Controls `json:"controls,omitzero"`
}

// Bus is the newest reading of a bus. Its power is nominal until it is metered.
type Bus struct {
	PKW   float64 `json:"p_kw"`
	QKVAr float64 `json:"q_kvar"`
	Power Meter   `json:"power,omitzero"`
	// Due is whether the round under way still lacks this bus's power.
	Due bool `json:"due,omitzero"`

	VoltagePU   float64 `json:"voltage_pu,omitzero"`
	Voltage     Meter   `json:"voltage,omitzero"`
	VoltagePace Pace    `json:"voltage_pace,omitzero"`

	ErrorHistory ErrorHistory `json:"lesson,omitzero"`

	// The rest is kept by Judge alone. P, Q and V are the histories of the three quantities.
	P Cell `json:"p,omitzero"`
	Q Cell `json:"q,omitzero"`
	V Cell `json:"v,omitzero"`
	// ErrorPU is the measured less the computed voltage when both were last known. HasError is whether they
	// ever were.
	HasError bool    `json:"has_error,omitzero"`
	ErrorPU  float64 `json:"error_pu,omitzero"`
	// Jump holds a jump of the voltage that so far only other meters of the same batch have confirmed.
	Jump doubt.Check `json:"jump,omitzero"`
	// FlowPU is the computed voltage when the measured one last changed, or 0. Stuck is whether the
	// newest reading has failed to follow it.
	FlowPU float64 `json:"flow_pu,omitzero"`
	Stuck  bool    `json:"stuck,omitzero"`
	// VoltsPerPU is the base of a meter that reports volts.
	VoltsPerPU float64 `json:"volts_per_pu,omitzero"`
	// VoltageLead is as [State.Lead], for this bus's voltage.
	VoltageLead time.Duration `json:"voltage_lead,omitzero"`
}

// New returns the picture of a feeder that has not been heard yet. A reading stays
// fresh for staleAfter.
func New(m grid.Model, staleAfter time.Duration) *Picture {
	n := len(m.Buses())
	p := &Picture{
		State: State{Buses: make([]Bus, n)},
		Spots: NewSpots(m),
		model: m, nominal: m.Nominal(), staleAfter: staleAfter,
		view:  View{Voltage: make([]Reading, n), Loading: make([]Reading, len(m.Lines())), Unbalance: make([]Reading, len(m.ThreePhaseBuses()))},
		named: make([]bool, n), anchors: make([]int, n), expected: make([]doubt.Expectation, 2*n),
	}
	p.flow = newFlow(m, &p.State)
	for i := range p.State.Buses {
		p.State.Buses[i] = Bus{PKW: p.nominal.PKW[i], QKVAr: p.nominal.QKVAr[i]}
		p.feederKW += math.Abs(p.nominal.PKW[i])
	}
	return p
}

// Model returns the feeder's network.
func (p *Picture) Model() grid.Model { return p.model }

// Read takes in a valid batch. An unknown or repeated bus is an error, as is a batch
// that is in W, reversed or frozen; those change nothing. The timestamp is judged for
// each bus, and for its power and its voltage apart; it is an error only if no value at
// all is accepted.
func (p *Picture) Read(m wire.Meter, now time.Time) error {
	if err := p.locate(m.Bus); err != nil {
		return err
	}
	news := p.hasNews(m)
	if err := cmp.Or(p.checkUnit(m), p.checkSign(m), p.checkFrozen(news)); err != nil {
		return err
	}
	t, now := m.Time.UTC(), now.UTC()
	uptime := p.uptime(now)
	var refusal error
	admit := func(s *Meter, row int) bool {
		err := s.Admit(t, now, p.staleAfter)
		if err == nil {
			s.Uptime, s.Retired = uptime, false
		} else if refusal == nil {
			refusal = fmt.Errorf("bus %s: %w", m.Bus[row], err)
		}
		return err == nil
	}

	var power, voltage bool
	for row, bus := range p.rows {
		b := &p.State.Buses[bus]
		if len(m.PKW) > 0 && admit(&b.Power, row) {
			b.PKW, b.QKVAr = m.PKW[row], p.reactive(m, row, bus)
			b.Due = t.Equal(p.State.Rounds.Time) // a straggler of the last round doesn't count for this one
			power = true
		}
		if len(m.VoltagePU) > 0 && admit(&b.Voltage, row) {
			b.VoltagePU = m.VoltagePU[row]
			b.VoltagePace.Note(t, now, p.staleAfter)
			voltage = true
		}
	}
	if !power && !voltage {
		return refusal
	}
	p.accept(t, now, news, power)
	if power {
		p.runControls(t, now)
	}
	p.learn(now)
	return nil
}

// accept notes that some of a batch dated t was taken in. News is whether any value had changed, and power
// whether any was of power.
func (p *Picture) accept(t, now time.Time, news, power bool) {
	uptime := p.uptime(now)
	p.State.Time, p.State.Heard, p.State.Uptime = t, now, uptime
	if news {
		p.State.Changed = uptime
	}
	p.retire()
	if power {
		p.endRoundIfRead(t, now)
	}
}

// locate finds the model's bus for each row of a batch, and keeps them in p.rows. That is then the located
// batch.
func (p *Picture) locate(names []string) error {
	clear(p.named)
	p.rows = p.rows[:0]
	for _, name := range names {
		bus, ok := p.model.Index(name)
		switch {
		case !ok:
			return fmt.Errorf("the feeder has no bus %q", name)
		case p.named[bus]:
			return fmt.Errorf("bus %q appears twice", name)
		}
		p.named[bus], p.rows = true, append(p.rows, bus)
	}
	return nil
}

// reactive returns a row's kvar. Without any in the batch, the bus keeps its nominal
// power factor, or its nominal kvar if it has no nominal kW.
func (p *Picture) reactive(m wire.Meter, row, bus int) float64 {
	if len(m.QKVAr) > 0 {
		return m.QKVAr[row]
	}
	return p.atNominalFactor(bus, m.PKW[row])
}

func (p *Picture) atNominalFactor(bus int, kw float64) (kvar float64) {
	if p.nominal.PKW[bus] == 0 {
		return p.nominal.QKVAr[bus]
	}
	return kw * p.nominal.QKVAr[bus] / p.nominal.PKW[bus]
}
