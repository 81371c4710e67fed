package ocpp

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/gridloop/gridloop/gateway"
)

// A limit is lifted by replacing it with a profile at the full rating, which lasts for liftFor.
const liftFor = time.Minute

var errIgnored = errors.New("it has accepted a limit, and its meter shows more")

// profileState is what a connector knows of the limit on its charger. A zero setpoint stands for no limit.
type profileState struct {
	// wanted is the gateway's setpoint, and held the last one that the charger took.
	wanted, held gateway.Setpoint
	// fullKW is the vehicle's rating as the gateway last read it. A setpoint of as much is no limit.
	fullKW float64
	// mayBeLost is whether the charger may have lost its limit.
	mayBeLost bool
	// form is that of the held limit.
	form form
	// written is when a limit was last sent because the setpoint had changed, and repeated when one was
	// last sent again because it may have been lost. Each is held to the budget's interval, so a charger
	// that keeps reconnecting doesn't wear out its flash.
	written, repeated time.Time
	// changed is when the held power last changed, and offered when the last pause ended or the visit began.
	changed, offered time.Time
	// failure says why the last limit was not taken.
	failure error
}

func (p *profileState) newVisit(now time.Time) {
	if p.form.purpose != byDefault {
		p.held = gateway.Setpoint{} // it has ended with its transaction
	}
	p.wanted, p.changed, p.offered, p.failure = gateway.Setpoint{}, now, now, nil
}

// limitAt returns the held limit, unless it has run out.
func (p *profileState) limitAt(t time.Time) (kw float64, limited bool) {
	return p.held.PowerKW, t.Before(p.held.Until)
}

// steadyFor returns for how long the limit had been the same at t.
func (p *profileState) steadyFor(t time.Time) time.Duration {
	if _, limited := p.limitAt(t); limited {
		return t.Sub(p.changed)
	}
	return min(t.Sub(p.changed), t.Sub(p.held.Until))
}

// offeredFor returns for how long the vehicle has been allowed to charge. It is 0 during a pause.
func (p *profileState) offeredFor(now time.Time) time.Duration {
	if p.held.PowerKW == 0 {
		return max(min(now.Sub(p.offered), now.Sub(p.held.Until)), 0)
	}
	return now.Sub(p.offered)
}

// due reports whether a profile must be sent, and whether that is only a repeat.
func (p *profileState) due(now time.Time, every time.Duration) (due, repeat bool) {
	_, limited := p.limitAt(now)
	if !limited && !now.Before(p.wanted.Until) {
		return false, false
	}
	if p.wanted != p.held && now.Sub(p.written) >= every {
		return true, false
	}
	return p.mayBeLost && limited && now.Sub(p.repeated) >= every, true
}

// SetPower implements gateway.Adjustable. It never waits for the charger, and returns the trouble
// of an earlier setpoint.
func (o *connector) SetPower(now time.Time, setpoint gateway.Setpoint) error {
	s, p := o.station, &o.profile
	s.mu.Lock()
	defer s.mu.Unlock()
	if o.visit == nil {
		return nil
	}
	p.wanted = setpoint
	if setpoint.PowerKW >= p.fullKW {
		p.wanted, p.failure = gateway.Setpoint{}, nil
	}
	if !s.sending && s.nextCall(now) != nil && s.server.spawn() {
		s.sending = true
		go s.send()
	}
	return cmp.Or(p.failure, o.checkObeyed(now))
}

func (o *connector) checkObeyed(now time.Time) error {
	const toleranceShare = 0.1
	limitKW, limited := o.profile.limitAt(now)
	settled := o.profile.steadyFor(o.measured) >= settleTime
	if limited && settled && o.powerKW > limitKW+toleranceShare*o.station.settings.RatedKW {
		return errIgnored
	}
	return nil
}

// send makes the server's calls, one at a time, until none is due. Only SetPower starts it, so in
// shadow mode the charger is sent nothing.
func (s *station) send() {
	defer s.server.tasks.Done()
	s.mu.Lock()
	defer s.mu.Unlock()
	for {
		call := s.nextCall(time.Now())
		if call == nil {
			s.sending = false
			return
		}
		call()
	}
}

// nextCall returns a function that makes the most pressing call, or nil if none is due.
func (s *station) nextCall(now time.Time) func() {
	l := s.link
	if l == nil || l.open.Err() != nil {
		return nil
	}
	meterIsLate := false
	for _, o := range s.connectors {
		if o == nil || o.visit == nil {
			continue
		}
		every := s.server.settings.Budget.WriteEvery
		if due, repeat := o.profile.due(now, every); due {
			return func() { o.writeLimit(l, repeat) }
		}
		// The gateway counts the budget's interval from its setpoint, but written is the time of the
		// charger's answer, a little later. Wait out that difference now, or each write would slip by a
		// step.
		wait := o.profile.written.Add(every).Sub(now)
		if wait > 0 && wait < time.Second && o.profile.wanted != o.profile.held {
			return func() { s.sleep(wait) }
		}
		if !o.visit.resting && o.meterSilence(now) > meterLate {
			meterIsLate = true
		}
	}
	// The next two may be refused, and nothing depends on their answers.
	switch {
	case s.statusDue:
		return func() {
			s.statusDue = false
			for _, o := range s.allConnectors() {
				_, _ = s.call(l, "TriggerMessage", l.dialect.askStatus(o.number))
			}
		}
	case meterIsLate && !s.intervalAsked:
		return func() {
			s.intervalAsked = true
			_, _ = s.call(l, l.dialect.intervalAction, l.dialect.intervalPayload)
		}
	}
	return nil
}

// call unlocks the station while it waits for the charger.
func (s *station) call(l *link, action string, payload object) (status string, err error) {
	s.mu.Unlock()
	defer s.mu.Lock()
	return l.call(action, payload)
}

func (s *station) sleep(d time.Duration) {
	s.mu.Unlock()
	defer s.mu.Lock()
	time.Sleep(d)
}

// writeLimit sends the wanted setpoint in the form that last worked, and then in the others until one is accepted.
func (o *connector) writeLimit(l *link, repeat bool) {
	s, p, v := o.station, &o.profile, o.visit
	setpoint, message := p.wanted, o.profileFor(p.wanted)
	p.mayBeLost = false

	var failure error
	for i := range forms {
		index := (s.form + i) % len(forms)
		message.form = forms[index]
		status, err := s.call(l, "SetChargingProfile", l.dialect.setProfile(message))
		if o.visit != v {
			return // the vehicle has left meanwhile
		}
		if status == "Accepted" {
			s.form, p.form, failure = index, message.form, nil
			o.hold(setpoint, message.now)
			break
		}
		failure = fmt.Errorf("it takes no charging profile: %w", cmp.Or(err, error(refusal(status))))
		_, refused := errors.AsType[refusal](err)
		if err != nil && !refused {
			// There was no answer. Assume that it took the limit, so that this is lifted in time, but send
			// it again too.
			o.hold(setpoint, message.now)
			p.mayBeLost = true
			break
		}
	}
	p.failure = failure
	if repeat {
		p.repeated = time.Now()
	} else {
		p.written = time.Now()
	}
}

func (o *connector) profileFor(setpoint gateway.Setpoint) profile {
	now, c := time.Now(), o.station.settings
	p := profile{connector: o.number, transaction: o.visit.Transaction, started: cmp.Or(o.visit.Arrived, now), now: now, until: setpoint.Until}
	p.amps, p.watts = inSteps(setpoint.PowerKW, o.kWPerAmp())
	if !now.Before(setpoint.Until) {
		p.amps, p.watts, p.until = max(math.Round(c.RatedAmps), leastAmps), math.Round(1000*c.RatedKW), now.Add(liftFor)
	}
	// OCPP counts whole seconds, and a limit that ended early could lapse before its renewal.
	p.until = p.until.Add(time.Second - 1).Truncate(time.Second)
	return p
}

// hold takes note of a setpoint that the charger has had since the time sent.
func (o *connector) hold(setpoint gateway.Setpoint, sent time.Time) {
	p := &o.profile
	wasKW, wasLimited := p.limitAt(sent)
	wasPaused := wasLimited && wasKW == 0
	p.held = setpoint
	kw, limited := p.limitAt(sent)
	if limited != wasLimited || kw != wasKW {
		p.changed = sent
	}
	switch paused := limited && kw == 0; {
	case paused && !wasPaused:
		o.visit.Pauses++
	case wasPaused && !paused:
		p.offered = sent
	}
	o.remember()
}
