package gateway_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gridloop/gridloop/device"
	"github.com/gridloop/gridloop/gateway"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/wire"
)

const (
	step    = 2 * time.Second
	ratedKW = 5
)

var (
	noon      = time.Date(2026, 7, 1, 12, 0, 0, 0, time.UTC)
	errBroken = errors.New("broken")
)

// appliance is a device of any kind that does at once what it is told.
type appliance struct {
	gateway.Reading
	readErr, writeErr error
	writes            int
	until             time.Time
}

func (a *appliance) Read(_ time.Time, r *gateway.Reading) error {
	*r = a.Reading
	return a.readErr
}

func (a *appliance) Switch(_ time.Time, m gateway.Mode) error {
	a.writes++
	if a.writeErr == nil {
		a.On, a.PowerKW = m.On, 0
		if m.On {
			a.PowerKW = ratedKW
		}
	}
	return a.writeErr
}

func (a *appliance) SetPower(_ time.Time, s gateway.Setpoint) error {
	a.writes++
	if a.writeErr == nil {
		a.PowerKW, a.until = s.PowerKW, s.Until
	}
	return a.writeErr
}

func room(on bool, tempC float64) *appliance {
	a := &appliance{Reading: gateway.Reading{On: on, TempC: tempC}}
	if on {
		a.PowerKW = ratedKW
	}
	return a
}

func storing(kWh float64) *appliance { return &appliance{Reading: gateway.Reading{StoredKWh: kWh}} }

// car needs an hour of charging, and stays for the given time from noon.
func car(name string, stay time.Duration) *gateway.Vehicle {
	return &gateway.Vehicle{Name: name, RatedKW: 7, RemainingKWh: 7, Deadline: noon.Add(stay)}
}

func at(bus string) gateway.Site {
	return gateway.Site{Name: "at " + bus, Place: device.Place{Bus: bus, Rank: 0.5}}
}

func thermostat(s gateway.Site, d gateway.Switch) *gateway.Thermostat {
	return &gateway.Thermostat{Site: s, Device: d, RatedKW: ratedKW, Policy: device.Thermostat{LowC: 22, HighC: 23}}
}

func battery(s gateway.Site, d gateway.Adjustable) *gateway.Battery {
	return &gateway.Battery{Site: s, Device: d, Policy: device.Battery{
		CapacityKWh: 10, ChargeKW: 4, DischargeKW: 3, ChargeEfficiency: 1, DischargeEfficiency: 1,
	}}
}

func newGateway(t *testing.T, step time.Duration, members ...gateway.Member) *gateway.Gateway {
	t.Helper()
	g, err := gateway.New(gateway.Options{Fleet: "f", Step: step, Rand: rand.New(rand.NewPCG(1, 2))})
	must.Do(t, err)
	for _, m := range members {
		must.Do(t, g.Add(m))
	}
	return g
}

func command(now time.Time, seq uint64, u float64) wire.Command {
	return wire.Command{Fleet: "f", Time: now, Seq: seq, Expires: now.Add(time.Hour), U: u}
}

func equal[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s:\n got %+v\nwant %+v", what, got, want)
	}
}

func TestSumsAMixedFleet(t *testing.T) {
	g := newGateway(t, step,
		thermostat(at("a"), room(true, 22.5)), thermostat(at("a"), room(false, 23.1)),
		thermostat(at("b"), room(false, 22.5)), thermostat(at("b"), room(true, 21.9)),
		battery(at("b"), storing(6)), battery(at("c"), storing(0)))
	equal(t, "power at first", g.Read(noon).Power.PowerKW, 10)
	equal(t, "flexibility", g.Flexibility(noon), wire.Flexibility{
		Fleet: "f", Time: noon, Bus: wire.Names{"a", "b", "c"}, Devices: wire.Column{2, 3, 1}, PowerKW: wire.Column{5, 5, 0},
		On: wire.Column{1, 0, 0}, OnKW: wire.Column{5, 0, 0}, Off: wire.Column{0, 1, 0}, OffKW: wire.Column{0, 5, 0},
		StartingKW: wire.Column{5, 0, 0}, StoppingKW: wire.Column{0, 5, 0},
		BatteryKW: wire.Column{0, 0, 0}, BatteryHoldKW: wire.Column{0, 0, 0},
		BatteryMinKW: wire.Column{0, -3, 0}, BatteryMaxKW: wire.Column{0, 4, 4},
	})

	must.Do(t, g.Accept(noon, command(noon, 9, 1)))
	equal(t, "command_seq before Act", *g.Read(noon).Power.CommandSeq, 0)
	g.Act(noon)
	r := g.Read(noon.Add(step)).Power
	equal(t, "power", r.PowerKW, 3*ratedKW+8)
	equal(t, "command_seq", *r.CommandSeq, 9)
	equal(t, "cycling", *r.Cycling, wire.Cycling{On: 3, Starts: 1, Stops: 1})
	equal(t, "batteries", *r.Battery, wire.BatteryState{PowerKW: 8, MinKW: -3, MaxKW: 8, Charge: 0.3})
	equal(t, "cycling of the next step", *g.Read(noon.Add(2 * step)).Power.Cycling, wire.Cycling{On: 3})
}

func TestBlockedDevicesHoldTheirPower(t *testing.T) {
	free, gated, blocked, blockedRoom := storing(5), storing(5), storing(5), room(false, 22.5)
	g := newGateway(t, step, battery(at("a"), free), battery(at("b"), gated),
		battery(gateway.Site{Blocked: true}, blocked), thermostat(gateway.Site{Blocked: true}, blockedRoom))
	g.Read(noon)
	c := command(noon, 1, 1)
	c.Blocked = &wire.Blocked{Bus: []string{"b"}, Share: wire.Column{1}}
	must.Do(t, g.Accept(noon, c))
	g.Act(noon)
	equal(t, "powers", []float64{free.PowerKW, gated.PowerKW, blocked.PowerKW, blockedRoom.PowerKW}, []float64{4, 0, 0, 0})
	equal(t, "end of the setpoint", free.until, noon.Add(3*step))

	c.Fleet, c.Seq = "other", 2
	if g.Accept(noon, c) == nil {
		t.Error("another fleet's command was accepted")
	}
}

func TestAFailingDeviceStopsNoOther(t *testing.T) {
	silent, garbled, refusing, good := room(true, 22.5), storing(math.NaN()), room(false, 22.5), room(false, 22.5)
	silent.readErr, refusing.writeErr = errBroken, errBroken
	nameless := &appliance{Reading: gateway.Reading{Vehicle: car("", time.Hour)}}
	g := newGateway(t, step, thermostat(at("a"), silent), thermostat(at("b"), refusing), thermostat(at("c"), good),
		battery(at("d"), garbled), &gateway.Charger{Site: at("e"), Device: nameless})

	r := g.Read(noon)
	if len(r.Faults) != 3 || !errors.Is(r.Faults[0], errBroken) || r.Faults[1].Name != "at d" || r.Blind {
		t.Errorf("faults %v, blind %v", r.Faults, r.Blind)
	}
	must.Do(t, r.Power.Validate())
	equal(t, "devices declared", g.Flexibility(noon).Devices, wire.Column{0, 1, 1, 0, 0})
	must.Do(t, g.Accept(noon, command(noon, 1, 1)))
	equal(t, "refusals", g.Act(noon), []gateway.Fault{{Name: "at b", Err: errBroken}})
	equal(t, "writes to devices that didn't answer", silent.writes+garbled.writes+nameless.writes, 0)
	equal(t, "power of the good one", g.Read(noon.Add(step)).Power.PowerKW, ratedKW)

	silent.readErr, refusing.writeErr = nil, nil
	g.Act(noon.Add(step))
	equal(t, "power once they recover", g.Read(noon.Add(2*step)).Power.PowerKW, 3*ratedKW)
}

func TestALostSwitchIsRepeated(t *testing.T) {
	a := room(false, 23.5)
	g := newGateway(t, step, thermostat(at("a"), a))
	g.Read(noon)
	g.Act(noon)
	g.Act(noon)
	equal(t, "writes in one step", a.writes, 1)
	a.On = false
	g.Read(noon.Add(step))
	equal(t, "starting", g.Flexibility(noon.Add(step)).StartingKW, wire.Column{ratedKW})
	g.Act(noon.Add(step))
	equal(t, "on", a.On, true)
}

func TestVisitsFollowTheReadings(t *testing.T) {
	outlet := &appliance{}
	charger := &gateway.Charger{Site: at("a"), Device: outlet}
	g := newGateway(t, step, charger)
	expect := func(after time.Duration, census wire.Vehicles, want ...string) {
		t.Helper()
		r := g.Read(noon.Add(after))
		var got []string
		for _, v := range r.Visits {
			must.Do(t, v.Validate())
			got = append(got, v.Vehicle+" "+string(v.Event))
		}
		equal(t, "events", got, want)
		equal(t, "census", *r.Power.Vehicles, census)
		g.Act(noon.Add(after))
	}
	none, flexible, urgent := wire.Vehicles{}, wire.Vehicles{Flexible: 1, FlexibleKW: 7}, wire.Vehicles{Urgent: 1, UrgentKW: 7}

	expect(0, none)
	equal(t, "writes to an empty charger", outlet.writes, 0)
	outlet.Vehicle = car("x", 2*time.Hour)
	expect(time.Minute, flexible, "x arrived")
	equal(t, "power with no command", outlet.PowerKW, 7)
	outlet.readErr = errBroken
	expect(2*time.Minute, none) // silence is not a departure
	outlet.readErr = nil
	expect(time.Hour, urgent, "x expired")
	expect(3*time.Hour, urgent) // past its deadline
	outlet.Vehicle.RemainingKWh = 0
	expect(4*time.Hour, none, "x departed")
	expect(5*time.Hour, none) // full, and still plugged in
	outlet.Vehicle = car("y", 24*time.Hour)
	expect(6*time.Hour, flexible, "y arrived")
	outlet.Vehicle = car("z", 24*time.Hour)
	expect(7*time.Hour, flexible, "z arrived", "y departed")
	must.Do(t, g.Add(&gateway.Charger{Device: &appliance{}}))
	g.Remove(charger)
	expect(8*time.Hour, none, "z departed")
}

func TestNoCommandsOrLostReadingsMakeAVehicleLate(t *testing.T) {
	const step = time.Minute
	rng := rand.New(rand.NewPCG(3, 4))
	for trial := range 50 {
		v := car("x", time.Duration(70+rng.IntN(120))*time.Minute)
		outlet := &appliance{Reading: gateway.Reading{Vehicle: v}}
		g := newGateway(t, step, &gateway.Charger{Device: outlet, MinShare: 1, Interruptions: new(2)})
		pauses := 0
		for i, now := 0, noon; now.Before(v.Deadline); i, now = i+1, now.Add(step) {
			outlet.readErr = nil
			if outlet.PowerKW > 0 && rng.IntN(10) == 0 {
				outlet.readErr = errBroken
			}
			g.Read(now)
			must.Do(t, g.Accept(now, command(now, uint64(i+1), 1.5*rng.Float64()-1)))
			before := outlet.PowerKW
			g.Act(now)
			if before > 0 && outlet.PowerKW == 0 {
				pauses++
			}
			v.RemainingKWh = max(v.RemainingKWh-outlet.PowerKW*step.Hours(), 0)
		}
		if v.RemainingKWh > 1e-6 || pauses > 2 {
			t.Errorf("trial %d: %g kWh short after %d pauses", trial, v.RemainingKWh, pauses)
		}
	}
}

func TestListedBusesComeFirst(t *testing.T) {
	g, err := gateway.New(gateway.Options{Fleet: "f", Step: step, Rand: rand.New(rand.NewPCG(1, 2)), Buses: []string{"b", "c"}})
	must.Do(t, err)
	must.Do(t, errors.Join(g.Add(battery(at("a"), storing(1))), g.Add(battery(at("c"), storing(1)))))
	g.Read(noon)
	m := g.Flexibility(noon)
	if !slices.Equal(m.Bus, wire.Names{"b", "c", "a"}) || !slices.Equal(m.Devices, wire.Column{0, 1, 1}) {
		t.Errorf("buses %v have %v devices", m.Bus, m.Devices)
	}
}

func TestBadSetUpIsRefusedByField(t *testing.T) {
	dice, a := rand.New(rand.NewPCG(1, 2)), &appliance{}
	for field, o := range map[string]gateway.Options{
		"fleet": {Fleet: "a.b", Step: step, Rand: dice}, "Step": {Fleet: "f", Rand: dice}, "Rand": {Fleet: "f", Step: step},
	} {
		if _, err := gateway.New(o); err == nil || !strings.Contains(err.Error(), field) {
			t.Errorf("%s: %v", field, err)
		}
	}
	for field, m := range map[string]gateway.Member{
		"Device":           &gateway.Charger{},
		"RatedKW":          &gateway.Thermostat{Device: a},
		"HighC":            &gateway.Thermostat{Device: a, RatedKW: 1},
		"CapacityKWh":      &gateway.Battery{Device: a},
		"ChargeEfficiency": &gateway.Battery{Device: a, Policy: device.Battery{CapacityKWh: 1, ChargeKW: 1, DischargeKW: 1}},
		"MinShare":         &gateway.Charger{Device: a, MinShare: 6},
		"Interruptions":    &gateway.Charger{Device: a, Interruptions: new(-1)},
	} {
		if err := newGateway(t, step).Add(m); err == nil || !strings.Contains(err.Error(), field) {
			t.Errorf("%s: %v", field, err)
		}
	}
}
