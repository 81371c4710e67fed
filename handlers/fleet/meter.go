package fleet

import (
	"cmp"
	"fmt"
	"math"
	"time"

	"github.com/gridloop/gridloop/handlers/internal/law"
	"github.com/gridloop/gridloop/handlers/internal/resource"
	"github.com/gridloop/gridloop/internal/doubt"
	"github.com/gridloop/gridloop/wire"
)

// ratingMargin allows for devices that draw more than their mean rating.
const ratingMargin = 1.5

// takeReading takes in a reading of the fleet's meter.
func (h *Handler) takeReading(m wire.FleetPower) ([]wire.Message, error) {
	if estimator, ok := h.resource.(resource.Estimator); ok {
		return nil, h.readBesideEstimates(estimator.Meter(), m)
	}
	before, afterRefusal := h.MeterSource, h.Belief.MeterRefusal != ""
	meter := resource.Meter{Source: h.MeterSource, PowerKW: h.PowerKW}
	m, storageKW, err := h.admit(m, &meter)
	h.MeterSource = meter.Source
	if err != nil {
		return nil, err
	}
	interval := m.Time.Sub(before.Last)
	if !before.Seen() {
		interval = 0
	}
	repeated := before.Seen() && m.PowerKW == h.PowerKW
	if !afterRefusal || !h.doubts() { // readings that were rejected don't make the meter a slow one
		h.Link.read(m.Time, interval, !repeated)
	}
	if interval < 0 || interval > h.meterStaleAfter() {
		interval = 0 // a gap: this reading doesn't follow on from the last
	}
	acted := h.Underway.settle(m)
	reading := resource.Reading{FleetPower: m, Interval: interval, BeforeKW: h.PowerKW, OutdoorC: h.outdoorC()}
	reading.Commanded = !h.shadow && h.Now.Sub(h.Pace.Hold.Last) <= h.commandTTL()+interval
	h.PowerKW, h.Unsure = m.PowerKW, h.Underway.mayBeIn(m)
	h.noteReading(interval)

	h.watch(reading, storageKW, acted.effectKW)
	reading.Trusted = h.Watchdog.Fault == ""
	h.resource.Read(reading)
	if reading.Trusted {
		h.learn(reading, acted, repeated)
		h.confirm(m.PowerKW - reading.BeforeKW)
		if ratedKW := h.outlook().Switched.RatedKW; ratedKW > 0 {
			h.Allowance.Counted.add(m.Cycling, (m.PowerKW-reading.BeforeKW)/ratedKW, math.Abs(acted.effectKW)/ratedKW)
		}
	}
	return h.answerIfReady(), nil
}

// admit judges a reading's timestamp and values against the meter's last, and moves the meter's
// source on if it is accepted. It returns the reading without any part that is doubted, and the part
// of its power that is from batteries.
func (h *Handler) admit(m wire.FleetPower, meter *resource.Meter) (_ wire.FleetPower, storageKW float64, err error) {
	if !h.doubts() {
		storageKW, err = h.plausible(m)
		err = cmp.Or(err, h.withinRating(m))
		if err == nil {
			err = meter.Source.Admit(m.Time, h.Now, h.staleAfter)
		}
		return m, storageKW, err
	}
	// The whole power is checked for its unit and sign first, with no trust in the batteries' part.
	if err := h.withinRating(m); err != nil {
		return m, 0, err
	}
	source := meter.Source
	if err := source.Admit(m.Time, h.Now, h.staleAfter); err != nil {
		meter.Source = source // it counts the refusals, in case its clock has moved
		return m, 0, err
	}
	m, err = h.believe(m, meter)
	if err == nil {
		storageKW, err = h.plausible(m)
	}
	if err != nil {
		return m, 0, err
	}
	meter.Source, h.Belief.MeterRefusal = source, ""
	h.Clocks.Meter.Follow(&source, h.Now, h.staleAfter)
	h.Clocks.accept(m.CommandSeq)
	return m, storageKW, nil
}

// withinRating refuses a power that the fleet can't draw, or with no batteries can't feed in.
func (h *Handler) withinRating(m wire.FleetPower) error {
	o := h.outlook()
	switch {
	case math.Abs(m.PowerKW) > ratingMargin*o.RatingKW+h.noiseKW(o) && doubt.IsMarker(m.PowerKW):
		return fmt.Errorf("power_kw is %g: %s", m.PowerKW, doubt.Marker)
	case math.Abs(m.PowerKW) > ratingMargin*o.RatingKW+h.noiseKW(o):
		return fmt.Errorf("power_kw is %.6g, but the fleet is rated at %.0f kW: is it in W?", m.PowerKW, o.RatingKW)
	case !o.StorageOnly && h.fleet.Batteries == 0 && m.PowerKW < -h.noiseKW(o):
		return negativeLoad(m.PowerKW)
	}
	return nil
}

func negativeLoad(kw float64) error {
	if doubt.IsMarker(kw) {
		return fmt.Errorf("power_kw is %g: %s", kw, doubt.Marker)
	}
	return fmt.Errorf("power_kw has the loads at %.6g kW, but consumption is positive: is the sign reversed?", kw)
}

// learn lets the law and then the resource learn from a reading of a trusted meter.
func (h *Handler) learn(r resource.Reading, acted acted, repeated bool) {
	if observer, ok := h.law.(law.Observer); ok {
		if s := h.situation(); s.Outlook.Known {
			observer.Observe(s, law.Observation{
				Time: r.Time, Interval: cmp.Or(r.Interval, h.step), AfterGap: r.Interval == 0, Repeated: repeated,
				Started: acted.start, Stopped: acted.stop,
			})
		}
	}
	learner, ok := h.resource.(resource.Learner)
	if !ok {
		return
	}
	response := resource.Response{CommandedKW: acted.effectKW}
	if predictor, ok := h.law.(law.Predictor); ok {
		response.CommandedKW = predictor.Prediction().CommandedKW
		if acted.effectKW != 0 {
			response.Headroom = h.law.Headroom(h.situation())
		}
	}
	learner.Learn(r, response)
}

// noteReading lets those who wait for a reading know that one has come, an interval after the last.
func (h *Handler) noteReading(interval time.Duration) {
	h.Pace.NewReading, h.Pace.MeterEvery = true, interval
	h.headroomChanged(h.MeterSource.Last)
}

// readEstimate takes a reading from a resource that estimates the fleet's power, if it has a new one.
func (h *Handler) readEstimate(tick bool) {
	estimator, ok := h.resource.(resource.Estimator)
	if !ok {
		return
	}
	m, ok := estimator.Estimate(h.Now, tick)
	before := h.MeterSource.Last
	if !ok || h.MeterSource.Admit(m.Time, h.Now, h.staleAfter) != nil {
		return
	}
	h.resource.Read(resource.Reading{FleetPower: m, Trusted: true, OutdoorC: h.outdoorC()})
	beforeKW := h.PowerKW
	if meter := estimator.Meter(); meter.Source.Fresh(h.Now, h.staleAfter) {
		h.PowerKW = meter.PowerKW
	} else {
		h.PowerKW = m.PowerKW
		h.Underway.settle(m)
	}
	h.confirm(h.PowerKW - beforeKW)
	if !before.IsZero() {
		h.Link.Readings.Add(m.Time.Sub(before))
	}
	h.noteReading(min(m.Time.Sub(before), h.step))
}

// readBesideEstimates takes a reading of the meter of a fleet that is controlled by estimates.
func (h *Handler) readBesideEstimates(meter *resource.Meter, m wire.FleetPower) error {
	m, _, err := h.admit(m, meter)
	if err != nil {
		return err
	}
	h.confirm(m.PowerKW - h.PowerKW)
	meter.PowerKW, h.PowerKW = m.PowerKW, m.PowerKW
	h.Underway.settle(m) // the gateway knows what has acted, and the estimates only assume it
	return nil
}

// plausible refuses a reading in which the loads feed power in. Of any other it returns the part
// that is from devices which can feed power in.
func (h *Handler) plausible(m wire.FleetPower) (storageKW float64, err error) {
	if storer, ok := h.resource.(resource.Storer); ok {
		storageKW, err = storer.StorageKW(m)
		if err != nil {
			return 0, err
		}
	}
	if loadKW := m.PowerKW - storageKW; loadKW < -h.noiseKW(h.outlook()) {
		return 0, negativeLoad(loadKW)
	}
	return storageKW, nil
}

// noiseKW is more than the meter's error can explain.
func (h *Handler) noiseKW(o resource.Outlook) float64 {
	return 5*h.fleet.Controller.MeterNoiseKW + 0.005*o.Switched.RatedKW*float64(o.Switched.Count)
}
