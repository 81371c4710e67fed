package report

import (
	"math"
	"strings"
	"testing"
	"time"

	"github.com/gridloop/gridloop/wire"
)

func reserveMeta() Meta {
	m := testMeta()
	m.Fleets[0].Reserve = true
	return m
}

// reserveStep has a dip in step 100 and a lesser rise in step 200, each answered by 90%.
func reserveStep(i int) Step {
	s := testStep(i)
	s.Signal, s.CapacityKW = 0, 0
	s.Reserve = &ReserveStep{Hz: []float64{50, 50}, HzWithout: []float64{50, 50}, ResponseKW: 3, AvailableShedKW: 1500, AwardShedKW: 1000}
	switch r := s.Reserve; i {
	case 100:
		r.Hz[1], r.HzWithout[1], r.RequiredKW, r.ResponseKW = 49.8, 49.7, 1000, 900
	case 200:
		r.Hz[0], r.HzWithout[0], r.RequiredKW, r.ResponseKW = 50.1, 50.15, -800, -720
	}
	return s
}

func TestReserveAlone(t *testing.T) {
	r := record(t, reserveMeta())
	for i := range 600 {
		r.add(reserveStep(i))
	}
	dip := testStep(100).Time
	r.AddEvent(wire.Event{Fleet: "ac", Kind: "under", Time: dip.Add(time.Second), End: dip.Add(4 * time.Second), NadirHz: 49.8, RequiredKWh: 0.5, DeliveredKWh: new(0.4)})
	r.AddEvent(wire.Event{Fleet: "ac", Kind: "over", NadirHz: 50.1, RequiredKWh: 0.4}) // not metered
	got := *r.finish("").Reserve
	if got.NadirHz != 49.8 || got.NadirWithoutHz != 49.7 || got.Events != 2 || got.DeliveredFraction != 0.8 || got.RequiredKWh != 0.5 ||
		math.Abs(got.Twin.DeliveredFraction-0.9) > 1e-9 || math.Abs(got.Twin.RequiredKWh-1) > 1e-9 {
		t.Errorf("got %+v", got)
	}
	page := r.read(PageFile)
	wantText(t, page, "49.800", "49.700", "80.0%", "mean error of -120", "Worst event", "Reserve to shed", "RoCoF", "Comfort violations")
	refuseText(t, page, "legacy rule", "Tracking", "Mean capacity", "No period was scored", "Best hour", "NaN")
	wantText(t, r.read(SeriesFile), "frequency_hz,reserve_required_kw,reserve_response_kw\n", ",49.8000,1000.000,900.000\n")
}

func TestReserveThatHasDrifted(t *testing.T) {
	r := record(t, reserveMeta())
	for i := range 600 {
		s := reserveStep(i)
		if i > 100 {
			s.Reserve.ResponseKW -= 303
		}
		r.add(s)
	}
	if got := *r.finish("").Reserve.Twin; got.DriftMaxKW != 300 || math.Abs(got.DriftRMSKW-273) > 1 {
		t.Errorf("got %+v, want 300 kW for five sixths of the run", got)
	}
	wantText(t, r.read(PageFile), "Reserve drift", "at most 300")
}

func TestTheNadirsAreOnOneSide(t *testing.T) {
	r := record(t, reserveMeta())
	rise := reserveStep(200)
	rise.Reserve.HzWithout[0] = 50.4
	r.add(reserveStep(100))
	r.add(rise)
	if got := *r.finish("").Reserve; got.NadirHz != 49.8 || got.NadirWithoutHz != 49.7 {
		t.Errorf("got %+v", got)
	}
}

func TestAShortfallIsReported(t *testing.T) {
	r := record(t, reserveMeta())
	for i := range 4 {
		s := reserveStep(i)
		s.Reserve.AvailableShedKW = 900 + 100*float64(i)
		r.add(s)
	}
	if got := *r.finish("").Reserve; got.CoveredFraction != 0.75 || got.ShortKW != 100 {
		t.Errorf("got %+v", got)
	}
	wantText(t, r.read(PageFile), "available 75.0% of the time")
}

func TestReserveBesideRegulation(t *testing.T) {
	m := reserveMeta()
	m.Fleets = append(m.Fleets, thermostats("other"))
	r := record(t, m)
	s := reserveStep(100)
	s.Fleets = append(s.Fleets, s.Fleets[0])
	r.add(s)
	r.finish("")
	wantText(t, r.read(PageFile), "legacy rule", "Tracking error", "Frequency nadir", "Largest deviation")
}

func TestOnlyTheDeepestEventsAreListed(t *testing.T) {
	r := record(t, reserveMeta())
	r.add(reserveStep(0))
	for i := range maxListedEvents + 1 {
		r.AddEvent(wire.Event{Kind: "over", NadirHz: 50.1 + float64(i)/1000})
	}
	r.finish("")
	wantText(t, r.read(PageFile), "The deepest 100 of 101", "50.200")
	refuseText(t, r.read(PageFile), "50.100")
}

func TestTelemetryOnly(t *testing.T) {
	m := reserveMeta()
	m.TelemetryOnly = true
	r := record(t, m)
	s := reserveStep(100)
	s.Reserve.HzWithout, s.Reserve.ResponseKW = nil, math.NaN()
	r.add(s)
	r.finish("")
	refuseText(t, strings.ToLower(r.read(PageFile)), "comfort", "switch", "without the reserve", "delivered 0")
	refuseText(t, r.read(SummaryFile), "comfort_violations", "switches_per_device_hour", "nadir_without_hz", "twin")
	refuseText(t, r.read(SeriesFile), "true_power_kw")
}
