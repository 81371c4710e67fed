package park

import (
	"encoding/json"
	"fmt"
	"math"
	"reflect"
	"testing"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/random"
	"github.com/gridloop/gridloop/wire"
)

var start = time.Date(2016, 3, 1, 0, 0, 0, 0, time.FixedZone("EST", -5*3600))

func at(minutes int) time.Time { return start.Add(time.Duration(minutes) * time.Minute) }

func event(minute int, id string, e wire.VisitEvent) wire.Visit {
	return wire.Visit{Fleet: "cars", Time: at(minute), Vehicle: id, Event: e, RatedKW: 10}
}

func estimating() *Park { return New(config.Fleet{ID: "cars", Kind: config.EV}) }

func census(flexible, urgent int) *wire.Vehicles {
	return &wire.Vehicles{Flexible: flexible, Urgent: urgent, FlexibleKW: 10 * float64(flexible), UrgentKW: 10 * float64(urgent)}
}

func send(t *testing.T, p *Park, events ...wire.Visit) {
	t.Helper()
	for _, m := range events {
		if err := p.Visit(m); err != nil {
			t.Fatal(err)
		}
	}
}

func expect(t *testing.T, p *Park, flexible, urgent int) {
	t.Helper()
	if got, want := p.Vehicles(), *census(flexible, urgent); got != want {
		t.Fatalf("got %+v, want %+v", got, want)
	}
}

func expectOffer(t *testing.T, p *Park, baselineKW, capacityKW float64) {
	t.Helper()
	if b, c := p.BaselineKW(), p.CapacityKW(); !(math.Abs(b-baselineKW)+math.Abs(c-capacityKW) < 1e-9) {
		t.Fatalf("offers %g ± %g kW, want %g ± %g", b, c, baselineKW, capacityKW)
	}
}

func TestOrderAndRepeatsDoNotMatter(t *testing.T) {
	r := random.New(1, "order")
	events := []wire.Visit{
		event(0, "a", wire.Arrived),
		event(0, "b", wire.Arrived), event(1, "b", wire.LaxityExpired),
		event(0, "c", wire.Arrived), event(1, "c", wire.LaxityExpired), event(2, "c", wire.Departed),
	}
	events = append(events, events...)
	for range 100 {
		r.Shuffle(len(events), func(i, j int) { events[i], events[j] = events[j], events[i] })
		p := estimating()
		send(t, p, events...)
		expect(t, p, 1, 1)
	}
}

func TestLostDeparturesHeal(t *testing.T) {
	p, promised := estimating(), event(0, "a", wire.Arrived)
	promised.Deadline = at(60)
	send(t, p, promised, event(0, "b", wire.Arrived), event(30, "a", wire.LaxityExpired))
	p.Advance(at(60), nil)
	expect(t, p, 1, 1)
	p.Advance(at(62), nil)
	expect(t, p, 1, 0)
	p.Advance(at(48*60), nil)
	expect(t, p, 0, 0)
}

func TestRepeatAfterTheDepartureIsForgotten(t *testing.T) {
	p := estimating()
	send(t, p, event(0, "a", wire.Arrived), event(5, "a", wire.Departed))
	p.Advance(at(7*60), nil)
	send(t, p, event(0, "a", wire.Arrived))
	if n := len(p.State.Roster.Visits); n != 0 {
		t.Errorf("%d visits are remembered", n)
	}
}

func TestCensus(t *testing.T) {
	p := estimating()
	p.Advance(at(1), census(3, 1))
	expect(t, p, 3, 1)
	send(t, p, event(0, "counted", wire.Arrived))
	expect(t, p, 3, 1)
	send(t, p, event(2, "unheard", wire.LaxityExpired), event(2, "unseen", wire.Departed))
	expect(t, p, 1, 2)
	p.Advance(at(3), &wire.Vehicles{Flexible: 5}) // without ratings
	expect(t, p, 5, 0)
	p.Advance(at(48*60), nil)
	expect(t, p, 0, 0)
}

func TestMissedVehicleIsTakenOffOnce(t *testing.T) {
	p, lost := estimating(), event(0, "lost", wire.Arrived)
	lost.Deadline = at(10)
	send(t, p, lost, event(0, "a", wire.Arrived))
	p.Advance(at(5), census(1, 0))
	p.Advance(at(15), nil)
	expect(t, p, 1, 0)
}

func TestOfferFollowsTheVehicles(t *testing.T) {
	p := estimating()
	p.Advance(at(0), nil)
	expectOffer(t, p, 0, 0)
	p.Advance(at(1), census(4, 1))
	expectOffer(t, p, 30, 20)
	p.Advance(at(4), census(6, 1)) // held
	expectOffer(t, p, 30, 20)
	p.Advance(at(5), census(6, 1))
	expectOffer(t, p, 40, 30)
	p.Advance(at(6), census(2, 0)) // out of reach
	expectOffer(t, p, 10, 10)
	p.Advance(at(7), census(0, 0))
	expectOffer(t, p, 0, 0)
}

func paper() *Park {
	return New(config.Fleet{Kind: config.EV, RatedKW: 10, CapacityFraction: 0.66, Charging: &config.Charging{
		ArrivalsPerHour: 60, Service: 3 * time.Hour, Laxity: 6 * time.Hour, Weight: 3, Spectrum: config.PublishedSpectrum(),
	}})
}

func TestGivenOfferIsKeptWithinReach(t *testing.T) {
	p := paper()
	p.Advance(at(0), census(200, 70))
	expectOffer(t, p, 1800, 1188)
	p.Advance(at(1), census(2, 5))
	expectOffer(t, p, 70, 20)
}

func TestLevelIsThePublishedLaw(t *testing.T) {
	p := paper()
	p.Advance(at(0), census(240, 70))
	if got, want := p.Level(at(0), 1800+0.5*1188), 0.5-10*0.00303111+0.5*0.44502538; math.Abs(got-want) > 1e-6 {
		t.Errorf("level %g, want %g", got, want)
	}
}

func TestLevelIsAlwaysAShare(t *testing.T) {
	for _, v := range []*wire.Vehicles{nil, census(0, 3), census(1, 0), census(240, 60)} {
		for _, p := range []*Park{estimating(), paper()} {
			for i, target := range []float64{0, math.NaN(), math.Inf(1), -math.MaxFloat64, math.MaxFloat64, 20} {
				p.Advance(at(i), v)
				if u := p.Level(at(i), target); !(u >= 0 && u <= 1) {
					t.Errorf("%+v, target %g: level %g", v, target, u)
				}
				restore(t, p)
			}
		}
	}
}

func restore(t *testing.T, p *Park) {
	t.Helper()
	data, err := json.Marshal(p.State)
	if err != nil {
		t.Fatal(err)
	}
	var s State
	if err := json.Unmarshal(data, &s); err != nil || !reflect.DeepEqual(s, p.State) {
		t.Fatalf("the state does not survive JSON: %v", err)
	}
	p.State = s
}

// TestLearnsAndTracks closes the loop around vehicles whose events state only their rating.
func TestLearnsAndTracks(t *testing.T) {
	const serviceMin, laxityMin, perMinute, minutes = 60.0, 90.0, 3, 18 * 60
	type vehicle struct {
		id              string
		service, laxity float64
	}
	var (
		cars           []vehicle
		squares, total float64
	)
	p, r := estimating(), random.New(1, "vehicles")
	for minute := range minutes {
		for i := range perMinute {
			c := vehicle{fmt.Sprint(minute, "-", i), serviceMin * r.ExpFloat64(), laxityMin * r.ExpFloat64()}
			cars = append(cars, c)
			send(t, p, event(minute, c.id, wire.Arrived))
		}
		signal := 0.5 * math.Sin(float64(minute)/2)
		p.Signal(at(minute), signal)
		p.Advance(at(minute), nil)
		target := p.BaselineKW() + signal*p.CapacityKW()
		level, power, staying := p.Level(at(minute), target), 0.0, cars[:0]
		for _, c := range cars {
			u := 1.0
			if c.laxity > 0 {
				u = level
			}
			power, c.service, c.laxity = power+10*u, c.service-u, c.laxity-(1-u)
			if c.service <= 0 {
				send(t, p, event(minute+1, c.id, wire.Departed))
				continue
			}
			if c.laxity <= 0 {
				send(t, p, event(minute+1, c.id, wire.LaxityExpired))
			}
			staying = append(staying, c)
		}
		cars, squares, total = staying, squares+(power-target)*(power-target), total+power
	}
	restore(t, p)
	if rmse := math.Sqrt(squares*minutes) / total; !(rmse < 0.04) {
		t.Errorf("the RMSE is %.3f of the mean power", rmse)
	}
	if service, laxity := p.serviceS()/60, p.laxityS()/60; math.Abs(service/serviceMin-1) > 0.15 || math.Abs(laxity/laxityMin-1) > 0.15 {
		t.Errorf("τ = %.0f min and L = %.0f min", service, laxity)
	}
}

func TestClockSetBackIsFollowed(t *testing.T) {
	const day = 24 * 60
	p := estimating()
	send(t, p, event(day, "a", wire.Departed))
	p.Advance(at(day+7*60), census(4, 1))
	p.Signal(at(day), 0)

	p.Advance(at(0), nil)
	p.Signal(at(0), 0)
	send(t, p, event(1, "b", wire.Arrived))
	expect(t, p, 5, 1)
	p.Advance(at(5), census(8, 0))
	expectOffer(t, p, 40, 40)
	if got := p.State.Spectrum.Time; !got.Equal(at(0)) {
		t.Errorf("the spectrum stands at %v", got)
	}
	restore(t, p)
}
