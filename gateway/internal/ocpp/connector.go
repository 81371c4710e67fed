package ocpp

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/gridloop/gridloop/gateway"
	"github.com/gridloop/gridloop/gateway/internal/adapter"
)

const (
	// idleKW is the power up to which a vehicle isn't charging.
	idleKW = 0.2
	// A power above overRating times the connector's rating is not believed.
	overRating = 4
	// After meterLate without a meter value, a charger is asked for one each minute. After meterLost
	// its power is unknown, so it leaves the fleet's sum and its limit runs out.
	meterLate = 2 * time.Minute
	meterLost = 5 * time.Minute
	// shortestSpan is the least time over which an energy register gives a useful mean power.
	shortestSpan = 10 * time.Second
)

var (
	errAway          = errors.New("it is not connected")
	errAwaitingMeter = errors.New("it has sent no meter value since the gateway started")
	errFaulted       = errors.New("it reports a fault")
	errNoMeter       = fmt.Errorf("it has sent no meter value for %v", meterLost)
)

// A connector is where one vehicle charges, and is a device of the gateway. OCPP 2.0.1 calls it an EVSE.
// Its station's lock guards it.
type connector struct {
	station *station
	number  int
	name    string
	leave   func()

	// visit is nil while there is no transaction. Stopped names the last one that was stopped.
	visit   *visit
	stopped string
	// plug is the number of the plug in use, since 2.0.1 allows an EVSE several. It is 0 if that is
	// unknown.
	plug    int
	profile profileState

	// powerKW is the power at the time measured. Heard is when the meter last sent anything.
	powerKW         float64
	measured, heard time.Time
	// sendsPower is whether the meter gives power or current, and not only energy.
	sendsPower bool
	// register is the last value of the energy register that was counted, and counted is when it came.
	register sample
	counted  time.Time
	// trouble says why the power is unknown until the next meter value, if it is.
	trouble error
}

// Read implements gateway.Device.
func (o *connector) Read(now time.Time, r *gateway.Reading) error {
	s := o.station
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.link == nil && now.Sub(s.lost) > reconnectGrace {
		return errAway
	}
	if o.trouble != nil {
		return o.trouble
	}
	r.PowerKW, r.Measured = o.powerKW, o.measured
	if now.Sub(o.heard) > meterLost && o.visit == nil {
		r.PowerKW = 0 // the values have stopped without a final 0
	}
	if o.visit == nil || o.rests(now) {
		return nil
	}
	if o.meterSilence(now) > meterLost {
		return errNoMeter
	}
	r.Vehicle = o.vehicle(now)
	return nil
}

// meterSilence returns for how long a vehicle that may charge has had no meter value.
// Many chargers send none during a pause.
func (o *connector) meterSilence(now time.Time) time.Duration {
	return min(now.Sub(o.heard), o.profile.offeredFor(now))
}

// Activity implements adapter.Active. It gives the age of the power, since a meter that reports once a minute
// often has yet to show the newest limit.
func (o *connector) Activity(now time.Time) string {
	s := o.station
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case s.link == nil:
		return ""
	case o.visit == nil:
		return "no vehicle"
	}
	limit := "no limit"
	if kw, limited := o.profile.limitAt(now); limited {
		limit = fmt.Sprintf("limited to %.1f kW", kw)
	}
	if o.trouble != nil || o.measured.IsZero() {
		return limit + ", power not known"
	}
	return fmt.Sprintf("%s, drew %.1f kW %.0f s ago", limit, o.powerKW, max(now.Sub(o.measured), 0).Seconds())
}

func (o *connector) report(trouble error) {
	s := o.station
	detail := strings.TrimPrefix(fmt.Sprintf("%s, %s, rated %g kW", s.model, s.protocol, s.settings.RatedKW), ", ")
	s.server.roster.Report(adapter.Health{Name: o.name, Fleet: s.settings.Fleet, Detail: detail, Err: trouble})
}

// takeStatus takes in a connector's status, or the charging state of a transaction of 2.0.1.
func (o *connector) takeStatus(status text, now time.Time) {
	switch status {
	case "Charging":
		if o.visit != nil && !o.visit.idleSince.IsZero() {
			o.visit.idleSince, o.heard = time.Time{}, now
			o.profile.mayBeLost = true // some chargers resume at full power
		}
	case "SuspendedEV", "SuspendedEVSE", "EVConnected", "Idle", "Unavailable", "Faulted":
		o.takePower(0, now, now)
	case "Available", "Finishing":
		o.end(now) // in case the stop is lost, or names no transaction
	}
	if status == "Faulted" {
		o.report(errFaulted)
	} else {
		o.report(nil)
	}
}

func (o *connector) takeMeterValues(values []meterValue, now time.Time) {
	for _, v := range values {
		o.takeSample(v.sample(), now)
	}
}

// takeSample takes the power from a sample: as measured, or else from the currents, or else from the energy.
func (o *connector) takeSample(s sample, now time.Time) {
	const kWPerPhaseAmp = 0.23
	meanKW, since := o.count(s, now)
	powerKW := s.powerKW
	switch {
	case powerKW.known:
	case s.amps.known:
		powerKW = known(s.ampsSum.value * kWPerPhaseAmp)
	case s.ampsSum.known && !s.registerKWh.known:
		powerKW = known(s.ampsSum.value * o.kWPerAmp())
	}
	if !powerKW.known {
		if meanKW.known && !o.sendsPower {
			o.heard = now
			o.takePower(meanKW.value, since, now)
		}
		return
	}

	ratedKW := o.station.settings.RatedKW
	if powerKW.value > overRating*ratedKW || powerKW.value < -ratedKW {
		o.trouble = fmt.Errorf("its meter reads %.4g kW, and its rated_kw is %g", powerKW.value, ratedKW)
		return
	}
	if o.visit != nil && !o.register.registerKWh.known {
		// The lesser of two powers errs towards a vehicle that needs more.
		o.visit.DeliveredKWh += max(min(o.powerKW, powerKW.value), 0) * min(now.Sub(o.heard), meterLost).Hours()
	}
	o.sendsPower, o.heard = true, now
	o.takePower(max(powerKW.value, 0), now, now)
	if o.visit != nil && s.amps.known {
		o.visit.learnKWPerAmp(powerKW.value, s.amps.value)
	}
}

// count adds the energy since the last value of the register to the visit. It returns the mean power
// in that span, if it is known, and when the span began.
func (o *connector) count(s sample, now time.Time) (meanKW number, since time.Time) {
	const slackKWh = 1 // for a coarse register
	if !s.registerKWh.known {
		return number{}, now
	}
	last, since := o.register, o.counted
	span := now.Sub(since)
	if !last.at.time.IsZero() && s.at.time.After(last.at.time) {
		span = s.at.time.Sub(last.at.time) // values that were queued arrive all at once
	}
	if last.registerKWh.known && span < shortestSpan {
		return number{}, now
	}
	o.register, o.counted = s, now

	kWh, mostKW := s.registerKWh.value-last.registerKWh.value, overRating*o.station.settings.RatedKW
	if !last.registerKWh.known || kWh < 0 || kWh > mostKW*span.Hours()+slackKWh {
		return number{}, now // the first value, or one from a register that was reset
	}
	if o.visit != nil {
		o.visit.DeliveredKWh += kWh
	}
	return known(min(kWh/span.Hours(), mostKW)), since
}

func (o *connector) takePower(kw float64, measured, now time.Time) {
	o.powerKW, o.measured, o.trouble = kw, measured, nil
	if o.visit != nil {
		o.watchVehicle(now)
	}
}

// kWPerAmp returns the power that goes with each ampere of a limit.
func (o *connector) kWPerAmp() float64 {
	if o.visit != nil && o.visit.kWPerAmp > 0 {
		return o.visit.kWPerAmp
	}
	return o.station.settings.RatedKW / o.station.settings.RatedAmps
}
