package device

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/gridloop/gridloop/wire"
)

func halfFull() Battery {
	return Battery{
		CapacityKWh: 7, EnergyKWh: 3.5, ChargeKW: 3, DischargeKW: 2,
		ChargeEfficiency: 0.9, DischargeEfficiency: 0.8, Step: time.Minute,
	}
}

func TestBatteryPolicy(t *testing.T) {
	b := halfFull()
	for i, step := range []struct{ u, wantKW float64 }{{0.5, 1.5}, {0.5, 2.25}, {0, 2.25}, {-0.2, 1.4}, {-1, -2}} {
		b.Obey(step.u, at(i*60+120))
		if got := b.Power(at(i * 60)); math.Abs(got-step.wantKW) > 1e-12 {
			t.Fatalf("step %d: %g kW, want %g", i, got, step.wantKW)
		}
	}
	if held, idle := b.Power(at(359)), b.Power(at(360)); held != -2 || idle != 0 {
		t.Errorf("%g kW before the last command expires and %g after", held, idle)
	}
}

func TestBatteryHoldsBetweenDelayedCommands(t *testing.T) {
	const step, ttl, delay = 2, 4, 3
	b := halfFull()
	for now := delay; now < 20; now++ {
		if sent := now - delay; sent%step == 0 && sent <= 10 {
			b.Follow(at(now), wire.Command{Time: at(sent), Expires: at(sent + ttl), U: 0.1}, Place{})
		}
		want := 3 * (1 - math.Pow(0.9, float64(min(now-delay, 10)/step+1)))
		if now >= 10+delay+ttl {
			want = 0
		}
		if got := b.Power(at(now)); math.Abs(got-want) > 1e-12 {
			t.Errorf("at %d s: %g kW, want %g", now, got, want)
		}
	}
}

func TestBatteryKeepsItsLimits(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	b := halfFull()
	lowest, highest := b.EnergyKWh, b.EnergyKWh
	for k := range 20_000 {
		lean := float64(k/500%2) - 0.5
		b.Obey(lean+1.2*r.Float64()-0.6, at(k*60+120))
		p := b.Power(at(k * 60))
		b.EnergyKWh += (max(p, 0)*b.ChargeEfficiency + min(p, 0)/b.DischargeEfficiency) / 60
		lowest, highest = min(lowest, b.EnergyKWh), max(highest, b.EnergyKWh)
	}
	if math.Abs(lowest) > 1e-9 || math.Abs(highest-7) > 1e-9 {
		t.Errorf("the energy ranged from %g to %g kWh, want 0 to 7", lowest, highest)
	}
}

func TestPlace(t *testing.T) {
	c := wire.Command{U: 0.3, Blocked: &wire.Blocked{Bus: []string{"7", "8"}, Share: wire.Column{1, 0.5}}}
	for p, want := range map[Place]float64{{Bus: "7", Rank: 0.99}: 0, {Bus: "8", Rank: 0.25}: 0, {Bus: "8", Rank: 0.75}: 0.3, {Bus: "9", Rank: 0}: 0.3} {
		if got := p.U(c); got != want {
			t.Errorf("%v hears %g, want %g", p, got, want)
		}
	}
}

func TestABlockedPhaseLeavesTheOthersFree(t *testing.T) {
	c := wire.Command{U: 0.3, Blocked: &wire.Blocked{Bus: []string{"7", "7"}, Phase: wire.Phases{"1", "2.3"}, Share: wire.Column{1, 1}}}
	for phase, want := range map[string]float64{"1": 0, "A": 0, "cb": 0, "2": 0.3, "": 0.3} {
		if got := (Place{Bus: "7", Phase: phase}).U(c); got != want {
			t.Errorf("phase %q hears %g, want %g", phase, got, want)
		}
	}
}
