package gateway_test

import (
	"math"
	"math/rand/v2"
	"strconv"
	"testing"
	"time"

	"github.com/gridloop/gridloop/gateway"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/wire"
)

// wallbox follows its limit at once and until it ends, and keeps a record of what it is asked.
type wallbox struct {
	vehicle *gateway.Vehicle
	limit   gateway.Setpoint
	writes  []time.Time
	pauses  int
}

func (w *wallbox) powerKW(now time.Time) float64 {
	if w.vehicle.RemainingKWh <= 1e-9 {
		return 0
	}
	if now.Before(w.limit.Until) {
		return w.limit.PowerKW
	}
	return w.vehicle.RatedKW
}

func (w *wallbox) Read(now time.Time, r *gateway.Reading) error {
	r.PowerKW, r.Vehicle = w.powerKW(now), w.vehicle
	return nil
}

func (w *wallbox) SetPower(now time.Time, s gateway.Setpoint) error {
	stillUnlimited := s.PowerKW == w.vehicle.RatedKW && w.powerKW(now) == w.vehicle.RatedKW
	if s == w.limit || stillUnlimited {
		return nil
	}
	if s.PowerKW == 0 && w.powerKW(now) > 0 {
		w.pauses++
	}
	w.limit, w.writes = s, append(w.writes, now)
	return nil
}

func slowCharger(bus string, w *wallbox) *gateway.Charger {
	site := at(bus)
	site.WriteEvery = time.Minute
	return &gateway.Charger{Site: site, Device: w, MinShare: 0.2, Interruptions: new(2)}
}

func TestDispatchLowersTheChargersWithMostLaxityFirst(t *testing.T) {
	boxes := []*wallbox{{vehicle: car("a", 9*time.Hour)}, {vehicle: car("b", 2*time.Hour)}, {vehicle: car("c", 5*time.Hour)}}
	g := newGateway(t, step, slowCharger("", boxes[0]), slowCharger("", boxes[1]), slowCharger("", boxes[2]))
	powersAt := func(minute int, level float64) (kw []float64) {
		now := noon.Add(time.Duration(minute) * time.Minute)
		c := command(now, uint64(minute+1), 0)
		c.Level = &level
		g.Read(now)
		must.Do(t, g.Accept(now, c))
		g.Act(now)
		for _, w := range boxes {
			kw = append(kw, math.Round(100*w.powerKW(now))/100)
		}
		return kw
	}
	equal(t, "two thirds", powersAt(0, 2.0/3), []float64{1.4, 7, 5.6})
	equal(t, "writes to the one that wasn't needed", len(boxes[1].writes), 0)
	equal(t, "the least without a pause", powersAt(1, 0.2), []float64{1.4, 1.4, 1.4})
	equal(t, "below that", powersAt(2, 0.14), []float64{0, 1.4, 1.4})
	equal(t, "up again", powersAt(3, 0.4), []float64{1.4, 5.6, 1.4})
}

// Whatever the commands, and even if the gateway dies, each charger keeps its budget and its deadline,
// and no bus rises further than the share u of the range that was declared for it, or falls further than
// that and what it may still owe.
func TestDispatchKeepsItsPromisesUnderRandomCommands(t *testing.T) {
	buses := []string{"1", "2", "3"}
	for seed := range uint64(8) {
		rng := rand.New(rand.NewPCG(seed, 3))
		g := newGateway(t, step)
		var boxes []*wallbox
		for i := range 15 {
			v := car(strconv.Itoa(i), time.Duration(11+rng.IntN(40))*time.Minute)
			v.RemainingKWh = 7.0 / 6 // ten minutes
			boxes = append(boxes, &wallbox{vehicle: v})
			must.Do(t, g.Add(slowCharger(buses[i%3], boxes[i])))
		}
		dies, movedKW := noon.Add(time.Duration(10+5*seed)*time.Minute), 0.0
		for now := noon; now.Before(noon.Add(time.Hour)); now = now.Add(step) {
			if now.Before(dies) {
				movedKW += commandAtRandom(t, g, now, rng)
			}
			for _, w := range boxes {
				if kw := w.powerKW(now); kw > 0 && kw < 1.4-1e-9 {
					t.Fatalf("seed %d: %g kW is below the least current", seed, kw)
				}
				if !now.Add(step).After(w.vehicle.Deadline) {
					w.vehicle.RemainingKWh = max(w.vehicle.RemainingKWh-w.powerKW(now)*step.Hours(), 0)
				}
			}
		}
		if movedKW < 100 {
			t.Errorf("seed %d: the commands moved only %g kW", seed, movedKW)
		}
		for i, w := range boxes {
			if w.vehicle.RemainingKWh > 1e-9 || w.pauses > 2 {
				t.Errorf("seed %d: vehicle %d lacks %g kWh, after %d pauses", seed, i, w.vehicle.RemainingKWh, w.pauses)
			}
			for j := 1; j < len(w.writes); j++ {
				if gap := w.writes[j].Sub(w.writes[j-1]); gap < time.Minute {
					t.Errorf("seed %d: charger %d had two writes %v apart", seed, i, gap)
				}
			}
		}
	}
}

// commandAtRandom takes one step, checks each bus against its declaration, and returns how far they moved.
func commandAtRandom(t *testing.T, g *gateway.Gateway, now time.Time, rng *rand.Rand) (movedKW float64) {
	const roundingKW, mostOwedKW = 0.005, 7
	g.Read(now)
	declared := g.Flexibility(now)
	c := command(now, uint64(now.Unix()), 1.7*rng.Float64()-1)
	c.Level = new(rng.Float64()) // on a feeder it must not count
	must.Do(t, g.Accept(now, c))
	g.Act(now)
	g.Read(now)
	after := g.Flexibility(now)
	for bus, holdKW := range declared.BatteryHoldKW {
		beforeKW := declared.PowerKW[bus]
		lowKW, highKW := beforeKW+c.U*(holdKW-declared.BatteryMinKW[bus]), holdKW
		if c.U > 0 {
			lowKW, highKW = beforeKW, holdKW+c.U*(declared.BatteryMaxKW[bus]-holdKW)
		}
		kw := after.PowerKW[bus]
		if kw < lowKW-mostOwedKW-roundingKW || kw > highKW+roundingKW {
			t.Fatalf("at %v, u = %.2f took bus %s to %g kW, outside %g to %g", now, c.U, declared.Bus[bus], kw, lowKW, highKW)
		}
		movedKW += math.Abs(kw - beforeKW)
	}
	return movedKW
}

func TestDispatchPassesOverBlockedChargers(t *testing.T) {
	blocked, free := &wallbox{vehicle: car("a", 9*time.Hour)}, &wallbox{vehicle: car("b", 2*time.Hour)}
	g := newGateway(t, step, slowCharger("1", blocked), slowCharger("2", free))
	c := command(noon, 1, -0.5)
	c.Blocked = &wire.Blocked{Bus: []string{"1"}, Share: wire.Column{1}}
	g.Read(noon)
	must.Do(t, g.Accept(noon, c))
	g.Act(noon)
	equal(t, "powers", []float64{blocked.powerKW(noon), free.powerKW(noon)}, []float64{7, 3.5})
}
