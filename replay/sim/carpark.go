package sim

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/gateway"
	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/internal/random"
	"github.com/gridloop/gridloop/replay/visits"
	"github.com/gridloop/gridloop/wire"
)

// carPark is the vehicles of a fleet, as they come and go.
type carPark struct {
	config.ChargingSimulation
	step   time.Duration
	origin time.Time
	// lag is the time constant with which a vehicle reaches a new power.
	lag      time.Duration
	arrivals arrivals
	chargers int // 0 for as many as are needed
	admitted int
	// vehicles includes those that left in the last step, whose power the meters still show.
	vehicles []*vehicle
	// newcomers are the vehicles that the gateway has yet to read.
	newcomers []*vehicle
	// ttl is how long after the signal starts vehicles keep to restingLevel if no command comes.
	ttl time.Duration
	// cumulativeShare has, for each row of the fleet's placement, the share of the vehicles that plug in at
	// that row or an earlier one. It is empty without a feeder.
	cumulativeShare []float64
	placeRand       *rand.Rand
	events          link[wire.Visit]
}

// newCarPark returns a car park with the given visits, or Poisson ones if there are none.
// It is in its steady state from the first step after start.
func newCarPark(c config.Config, f config.Fleet, list []visits.Visit, start, origin time.Time) *carPark {
	stream := func(use string) *rand.Rand { return random.New(c.Seed, "fleet", f.ID, use) }
	s := f.ChargingOrDefault().Simulation
	if s.Chargers == config.OnOff {
		s.MinShare = 1
	}
	p := &carPark{
		ChargingSimulation: s, step: c.StepOrDefault(), origin: origin, lag: c.ResponseTime(f), ttl: c.CommandTTL(f), chargers: f.Count,
		placeRand: stream("spots"), events: link[wire.Visit]{Link: s.Events, rng: stream("events")},
	}
	if len(list) > 0 {
		p.arrivals = &recorded{all: list, ratedKW: s.RatedKW, rng: stream("arrivals")}
	} else {
		p.arrivals = newPoisson(s, start, stream("arrivals"))
	}
	return p
}

func (f *Fleet) vehicles() []*vehicle {
	if f.park == nil {
		return nil
	}
	return f.park.vehicles
}

// runVehicles charges the vehicles from now to next, and admits those that arrive in the step after.
func (f *Fleet) runVehicles(now, next time.Time) error {
	p := f.park
	p.vehicles = slices.DeleteFunc(p.vehicles, func(v *vehicle) bool {
		if v.left {
			v.group.Remove(&v.charger)
		}
		return v.left
	})
	stepHours := p.step.Hours()
	for _, v := range p.vehicles {
		if v.run(now, next, stepHours) {
			f.Truth.Interruptions++
		}
		f.Truth.PowerKW += v.powerKW
		if v.left {
			f.countDeparture(v)
		}
	}
	for {
		visit, ok := p.arrivals.before(next.Add(p.step))
		if !ok {
			return nil
		}
		if err := f.admit(visit, next); err != nil {
			return fmt.Errorf("fleet %s: %w", f.config.ID, err)
		}
	}
}

// admit plugs a vehicle in at now, the start of the step in which it arrives. Its deadline is brought forward
// by as much, so that it gains no time. A vehicle that finds no free charger drives on.
func (f *Fleet) admit(visit visits.Visit, now time.Time) error {
	p := f.park
	if early := visit.Arrival.Sub(now); early > 0 {
		visit.Arrival, visit.Departure = now, visit.Departure.Add(-early)
	}
	v := &vehicle{Vehicle: gateway.Vehicle{
		RatedKW: visit.RatedKW, Arrived: visit.Arrival, Deadline: visit.Departure,
		RequestedKWh: visit.EnergyKWh, RemainingKWh: visit.EnergyKWh,
	}, leaves: visit.Departure, commandPath: f.commandPaths.draw()}
	if v.group.response != nil {
		// Its charger aims to finish early by as long as the vehicle takes to reach full power.
		v.Deadline = v.leaves.Add(-min(p.step+2*p.lag, v.leaves.Sub(v.Arrived)/2))
	}
	v.feasible = v.laxityOnArrival() >= 0
	v.catchUp(now, p.step)
	if !v.present(now) || p.full(now) {
		return nil
	}
	p.admitted++
	v.Name = "v" + strconv.Itoa(p.admitted)
	v.charger = gateway.Charger{Device: v, MinShare: p.MinShare, Interruptions: p.Interruptions}
	if p.slow() {
		v.outlet = newSlowOutlet(v, &p.ChargingSimulation, now)
		v.charger.Device, v.charger.WriteEvery, v.charger.Delay = v.outlet, p.WriteEvery, p.FollowDelay
	}
	rank, spot := p.placeRand.Float64(), p.placeRand.Float64()
	v.charger.Name, v.charger.Place.Rank, v.charger.Blocked = v.Name, rank, rank < f.blocked
	if len(p.cumulativeShare) > 0 {
		v.row, _ = slices.BinarySearch(p.cumulativeShare[:len(p.cumulativeShare)-1], spot)
		v.charger.Place.Bus, v.charger.Place.Phase = f.placed.names[v.row], f.placed.phases.At(v.row)
		f.placed.devices[v.row]++
	}
	p.vehicles, p.newcomers = append(p.vehicles, v), append(p.newcomers, v)
	return v.group.Add(&v.charger)
}

// setRestingLevel puts the vehicles that arrive before the signal starts at restingLevel, as if
// a controller had been running all along.
func (f *Fleet) setRestingLevel(now time.Time) {
	p := f.park
	if now.Before(p.origin) {
		rest := wire.Command{Time: now, U: restingLevel, Expires: p.origin.Add(p.ttl)}
		for _, v := range p.newcomers {
			v.charger.Policy.Follow(now, rest, v.charger.Place, f.deviceRand.Float64())
		}
	}
	p.newcomers = nil
}

// slow reports whether the chargers take, follow or report their limits late.
func (p *carPark) slow() bool { return p.WriteEvery > 0 || p.FollowDelay > 0 || p.ReportEvery > 0 }

// full reports whether every charger has a vehicle that is still charging.
func (p *carPark) full(now time.Time) bool {
	if p.chargers == 0 || len(p.vehicles) < p.chargers {
		return false
	}
	taken := 0
	for _, v := range p.vehicles {
		if v.present(now) {
			taken++
		}
	}
	return taken >= p.chargers
}

// countDeparture records that a vehicle has left, and whether it got its energy.
func (f *Fleet) countDeparture(v *vehicle) {
	if len(f.park.cumulativeShare) > 0 {
		f.placed.devices[v.row]--
	}
	switch {
	case v.full():
	case v.feasible:
		f.Truth.MissedDeadlines++
		f.Truth.ComfortViolations++
	default:
		f.Truth.InfeasibleVisits++
	}
}

// report appends the events that arrive at now.
func (p *carPark) report(out []wire.Message, now time.Time) []wire.Message {
	for _, m := range p.events.receive(now) {
		out = append(out, m)
	}
	return out
}

// addBaseline adds the vehicles' mean power to l.
func (p *carPark) addBaseline(l grid.Load, buses []int) {
	kw, below := p.arrivals.meanKW(), 0.0
	if p.chargers > 0 {
		kw = min(kw, float64(p.chargers)*p.RatedKW.Mid())
	}
	for row, upTo := range p.cumulativeShare {
		l.PKW[buses[row]] += kw * (upTo - below)
		below = upTo
	}
}
