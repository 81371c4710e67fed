package gateway_test

import (
	"errors"
	"testing"
	"time"

	"github.com/gridloop/gridloop/gateway"
	"github.com/gridloop/gridloop/wire"
)

func TestThermostatKeepsItsBudget(t *testing.T) {
	for _, dispatch := range []bool{false, true} {
		a := room(true, 22.5)
		m := thermostat(at("a"), a)
		m.WriteEvery, m.PausesPerDay = time.Minute, new(2)
		d := drive(t, gateway.Options{Dispatch: dispatch}, m)
		var switched []time.Duration
		for d.now.Before(noon.Add(10 * time.Minute)) {
			was := a.On
			d.follow(map[bool]float64{true: -1, false: 1}[was])
			if a.On != was {
				switched = append(switched, d.now.Sub(noon)-step)
			}
		}
		equal(t, "switches", switched, []time.Duration{0, time.Minute, 2 * time.Minute, 3 * time.Minute})
		d.Read(d.now)
		equal(t, "declared as stoppable", d.Flexibility(d.now).On, wire.Column{0})

		a.TempC = 21.9
		d.follow(0)
		equal(t, "on below its band", a.On, false)
		a.TempC = 23.1
		d.follow(0)
		equal(t, "on above its band, a step later", a.On, true)

		a.TempC, d.now = 22.5, noon.Add(24*time.Hour)
		d.follow(-1)
		equal(t, "on after a stop the next day", a.On, false)
	}
}

// relay keeps the modes that it is given.
type relay struct {
	*appliance
	modes []gateway.Mode
}

func (r *relay) Switch(now time.Time, m gateway.Mode) error {
	r.modes = append(r.modes, m)
	return r.appliance.Switch(now, m)
}

func TestModeIsRenewedBeforeItExpires(t *testing.T) {
	r := &relay{appliance: room(false, 22.5)}
	m := thermostat(gateway.Site{}, r)
	m.Renew = 10 * time.Second
	d := drive(t, gateway.Options{}, m)
	for range 6 {
		d.follow(0)
	}
	d.follow(1)
	first := noon.Add(step)
	equal(t, "modes", r.modes, []gateway.Mode{
		{Until: first.Add(30 * time.Second)}, {Until: first.Add(40 * time.Second)},
		{On: true, Commanded: true, Until: first.Add(42 * time.Second)},
	})
}

func TestBatteryDeclaresOnlyWhatItsBudgetAllows(t *testing.T) {
	a := storing(5)
	m := battery(at("a"), a)
	m.WriteEvery = 10 * time.Second
	d := drive(t, gateway.Options{}, m)
	changes := 0
	for range 50 {
		before := a.PowerKW
		r := d.follow(0.1)
		wantKW := before + 0.1*(r.Power.Battery.MaxKW-before)
		if diff := a.PowerKW - wantKW; diff > 1e-9 || diff < -1e-9 {
			t.Fatalf("it went from %g to %g kW, having declared %g", before, a.PowerKW, r.Power.Battery.MaxKW)
		}
		if a.PowerKW != before {
			changes++
		}
	}
	equal(t, "changes in 100 s", changes, 10)
}

func TestShadowWritesNothing(t *testing.T) {
	hot, store, outlet := room(false, 30), storing(5), &appliance{Reading: gateway.Reading{Vehicle: car("x", 5*time.Hour)}}
	renewed := thermostat(at("a"), hot)
	renewed.Renew = step
	d := drive(t, gateway.Options{Shadow: true, Dispatch: true}, renewed, battery(at("a"), store), &gateway.Charger{Site: at("a"), Device: outlet})
	starts := 0
	for i := range 6 {
		hot.On = i >= 3 // its own thermostat starts it
		now := noon.Add(time.Duration(i) * step)
		starts += d.Read(now).Power.Cycling.Starts
		if d.Accept(now, command(now, uint64(i+1), 1)) == nil {
			t.Error("a command was accepted")
		}
		d.Act(now)
	}
	equal(t, "writes", hot.writes+store.writes+outlet.writes, 0)
	equal(t, "starts", starts, 1)
}

func TestMetersReplaceTheSum(t *testing.T) {
	first, second := &appliance{Reading: gateway.Reading{PowerKW: 7}}, &appliance{Reading: gateway.Reading{PowerKW: 2}}
	d := drive(t, gateway.Options{}, thermostat(at("a"), room(true, 22.5)), &gateway.Meter{Device: first}, &gateway.Meter{Device: second})
	equal(t, "power", d.Read(noon).Power.PowerKW, 9)
	equal(t, "buses", d.Flexibility(noon).Bus, wire.Names{"a"})
	second.readErr = errBroken
	if r := d.Read(noon); !r.Blind || !errors.Is(r.Faults[0], errBroken) {
		t.Errorf("with a broken meter: %+v", r)
	}
}
