package sim

import (
	"math/rand/v2"
	"slices"
	"strconv"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/device"
	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/internal/random"
	"github.com/gridloop/gridloop/replay/visits"
	"github.com/gridloop/gridloop/wire"
)

// carPark is the vehicles of a fleet, as they come and go.
type carPark struct {
	config.ChargingSimulation
	step     time.Duration
	origin   time.Time
	arrivals arrivals
	chargers int // 0 for as many as are needed
	admitted int
	// vehicles includes those that left in the last step, whose power the meters still show.
	vehicles []*vehicle
	// ttl is how long past the origin vehicles wait for the first command.
	ttl time.Duration
	// upTo is the share of the vehicles at each row of the placement or an earlier one.
	upTo   []float64
	spots  *rand.Rand
	events link[wire.Visit]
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
		ChargingSimulation: s, step: c.StepOrDefault(), origin: origin, ttl: c.CommandTTL(f), chargers: f.Count,
		spots: stream("spots"), events: link[wire.Visit]{Link: s.Events, rng: stream("events")},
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

func (f *Fleet) runVehicles(now, next time.Time, commands []wire.Command) {
	p := f.park
	p.vehicles = slices.DeleteFunc(p.vehicles, func(v *vehicle) bool { return !v.present(now) })
	for _, v := range p.vehicles {
		for _, c := range commands {
			if v.Rank < f.blocked {
				c.U, c.Level = 0, nil
			}
			v.Follow(now, c, v.Place, f.dice.Float64())
		}
		if v.run(now) {
			f.Truth.Interruptions++
		}
		f.Truth.PowerKW += v.powerKW
	}
	for {
		visit, ok := p.arrivals.before(next.Add(p.step))
		if !ok {
			break
		}
		f.admit(visit, next)
	}
	f.takeCensus(next)
}

// admit plugs a vehicle in at now, the start of the step in which it arrives. Its deadline
// moves up by as much, so that it gains no time. One that finds no free charger drives on.
func (f *Fleet) admit(visit visits.Visit, now time.Time) {
	p := f.park
	if early := visit.Arrival.Sub(now); early > 0 {
		visit.Arrival, visit.Departure = now, visit.Departure.Add(-early)
	}
	v := &vehicle{Charger: device.Charger{
		RatedKW: visit.RatedKW, EnergyKWh: visit.EnergyKWh, Deadline: visit.Departure, Step: p.step, MinShare: p.MinShare,
	}}
	if n := p.Interruptions; n != nil {
		v.LeastRunKWh = v.EnergyKWh / (float64(*n) + 1)
	}
	v.feasible = v.Laxity(visit.Arrival) >= 0
	if v.catchUp(visit.Arrival, now); !v.present(now) || p.full(now) {
		return
	}
	p.admitted++
	v.name, v.Rank = "v"+strconv.Itoa(p.admitted), p.spots.Float64()
	if spot := p.spots.Float64(); len(p.upTo) > 0 {
		v.row, _ = slices.BinarySearch(p.upTo[:len(p.upTo)-1], spot)
		v.Bus = f.placed.names[v.row]
	}
	if now.Before(p.origin) {
		v.Follow(now, wire.Command{Time: now, U: restingLevel, Expires: p.origin.Add(p.ttl)}, v.Place, f.dice.Float64())
	}
	p.vehicles = append(p.vehicles, v)
	p.events.send(now, wire.Visit{
		Fleet: f.config.ID, Time: visit.Arrival, Vehicle: v.name, Event: wire.Arrived,
		RatedKW: v.RatedKW, EnergyKWh: visit.EnergyKWh, Deadline: v.Deadline,
	})
}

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

// takeCensus counts the vehicles, and sends the events of those that have left or become urgent.
func (f *Fleet) takeCensus(now time.Time) {
	p, census := f.park, &wire.Vehicles{}
	f.Truth.Vehicles = census
	if len(p.upTo) > 0 {
		f.placed.devices = make(wire.Column, len(p.upTo)) // messages under way keep the old one
	}
	for _, v := range p.vehicles {
		if !v.present(now) {
			f.seeOff(v, now)
			continue
		}
		if len(p.upTo) > 0 {
			f.placed.devices[v.row]++
		}
		if !v.Urgent(now) {
			census.Flexible++
			census.FlexibleKW += v.RatedKW
			continue
		}
		census.Urgent++
		census.UrgentKW += v.RatedKW
		if !v.expired {
			v.expired = true
			p.events.send(now, wire.Visit{
				Fleet: f.config.ID, Time: now, Vehicle: v.name, Event: wire.LaxityExpired,
				RatedKW: v.RatedKW, EnergyKWh: v.EnergyKWh, Deadline: v.Deadline,
			})
		}
	}
	census.FlexibleKW, census.UrgentKW = toWatts(census.FlexibleKW), toWatts(census.UrgentKW)
}

func (f *Fleet) seeOff(v *vehicle, now time.Time) {
	switch {
	case v.Done():
	case v.feasible:
		f.Truth.MissedDeadlines++
		f.Truth.ComfortViolations++
	default:
		f.Truth.InfeasibleVisits++
	}
	f.park.events.send(now, wire.Visit{Fleet: f.config.ID, Time: now, Vehicle: v.name, Event: wire.Departed})
}

// report appends the events that arrive at now.
func (p *carPark) report(out []wire.Message, now time.Time) []wire.Message {
	for _, m := range p.events.receive(now) {
		out = append(out, m)
	}
	return out
}

// placeChargers lets vehicles arrive at each bus in proportion to its weight.
func (f *Fleet) placeChargers(names []string, weights []float64, total float64) {
	cumulative := 0.0
	for bus, weight := range weights {
		if weight > 0 {
			cumulative += weight
			f.placed.buses, f.placed.names = append(f.placed.buses, bus), append(f.placed.names, names[bus])
			f.park.upTo = append(f.park.upTo, cumulative/total)
		}
	}
}

// addBaseline adds the vehicles' mean power to l.
func (p *carPark) addBaseline(l grid.Load, buses []int) {
	kw, below := p.arrivals.meanKW(), 0.0
	if p.chargers > 0 {
		kw = min(kw, float64(p.chargers)*p.RatedKW.Mid())
	}
	for row, upTo := range p.upTo {
		l.PKW[buses[row]] += kw * (upTo - below)
		below = upTo
	}
}
