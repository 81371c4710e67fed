package meters

import (
	"slices"
	"strings"
	"testing"

	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/internal/grid/feederfile"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/wire"
)

// regulated returns the picture of a feeder with regulators, and the number of one of those.
func regulated(t *testing.T) (*Picture, int) {
	m := must.Get(feederfile.Open("example-unbalanced", 0))(t)
	p := New(m, staleAfter)
	p.LearnModel(0.2)
	return p, slices.IndexFunc(m.Controls(), func(c grid.Control) bool { return c.Kind == grid.Tap })
}

func TestReportedPositionsAreCheckedRowByRow(t *testing.T) {
	p, tap := regulated(t)
	id := p.model.Controls()[tap].ID
	_, bare, _ := strings.Cut(id, ".")
	setAside, err := p.ReadPositions(wire.Positions{Time: at(2), Control: wire.Names{"nothing", strings.ToUpper(bare)}, Position: wire.Column{1, -7}}, at(2))
	if err != nil || len(setAside) != 1 || !strings.Contains(setAside[0].Error(), `"nothing"`) {
		t.Errorf("set aside %v, %v", setAside, err)
	}
	for want, m := range map[string]wire.Positions{
		"must be from -16 to 16": {Time: at(4), Control: wire.Names{id}, Position: wire.Column{17}},
		"out of order":           {Time: at(0), Control: wire.Names{id}, Position: wire.Column{3}},
	} {
		if _, err := p.ReadPositions(m, at(4)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	if got := p.Positions()[tap]; got != -7 {
		t.Errorf("the tap is at %d, want -7", got)
	}
}

func TestVoltageMetersShowAMoveThatTheRulesDoNot(t *testing.T) {
	p, tap := regulated(t)
	m, flow := p.model, grid.NewFlow(p.model)
	positions := p.Positions()
	for second := 0; second < 80; second += 2 {
		if second == 20 {
			positions[tap] -= 4 // by hand, and out of its band
		}
		load := m.Nominal().Times(1 + 1e-4*float64(second))
		flow.SetPositions(positions)
		must.Get(flow.Run(load))(t)
		batch := wire.Meter{Time: at(second), Bus: m.Buses(), PKW: load.PKW, QKVAr: load.QKVAr}
		for bus := range m.Buses() {
			batch.VoltagePU = append(batch.VoltagePU, flow.Voltage(bus)[0])
		}
		setAside := must.Get(p.Judge(batch, at(second)))(t)
		if len(setAside) > 0 || !slices.Equal(p.Positions(), positions) {
			t.Fatalf("at %d s the positions are %v, and taken to be %v; set aside: %v", second, positions, p.Positions(), setAside)
		}
	}
}
