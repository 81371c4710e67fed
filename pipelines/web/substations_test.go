package web

import (
	"testing"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/testenv/webtest"
	"github.com/gridloop/gridloop/wire"
)

func newSubstationBench(count int) *bench {
	c := webtest.Config(2)
	c.Feeders, c.Telemetry.StaleAfter = nil, 10*time.Second
	c.Fleets[0].Controller.Method, c.Fleets[0].Substations = config.Priority, config.NewSubstations(count)
	return &bench{board: newBoard(c, nil), now: time.Date(2026, 7, 1, 12, 0, 0, 0, time.UTC)}
}

func TestOnlyFreshEstimatesAreSummed(t *testing.T) {
	b := newSubstationBench(2)
	first := wire.Estimate{Substation: "ac0-1", Device: []string{"a", "b"}, PowerKW: 14, MeasuredKW: 15, PacketAgeS: 30}
	b.log(
		first, wire.Estimate{Substation: "ac0-2", Device: []string{"c"}, Unmodelled: 4, PowerKW: 7, MeasuredKW: 5, PacketAgeS: 600},
		wire.Estimate{Substation: "stranger", PowerKW: 100},
		wire.Command{Fleet: "ac0", U: 0.1, Threshold: new(0.8)}, wire.Status{Fleet: "ac0", Time: b.now},
	)
	list := b.state("").Substations
	if v := list.Items[0]; list.Total != 1 || v.estimateTotals != (estimateTotals{2, 3, 4, 21, 20, 600}) ||
		v.Level != fine || *v.Command.Threshold != 0.8 || v.History[0].EstimatedKW != 21 {
		t.Errorf("shown %+v", list)
	}

	b.wait(time.Minute)
	b.log(first)
	if v := b.state("").Substations.Items[0]; v.estimateTotals != (estimateTotals{1, 2, 0, 14, 15, 30}) || v.Level != warning || v.Command != nil {
		t.Errorf("a minute later, shown %+v", v)
	}
}

func TestASilentSubstationStandsOutAmongMany(t *testing.T) {
	b := newSubstationBench(100)
	for _, id := range (config.Fleet{ID: "ac0", Substations: config.NewSubstations(99)}).SubstationIDs() {
		b.log(wire.SubstationPower{Substation: id, Time: b.now})
	}
	b.log(wire.Signal{Time: b.now}, wire.FleetPower{Fleet: "ac0", Time: b.now}, wire.FleetPower{Fleet: "ac1", Time: b.now})
	if list := b.state("").Sources; len(list.Items) != maxSources || list.Items[0].Name != "meter of substation ac0-100" {
		t.Errorf("shown %+v", list)
	}
}
