package modbus

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/device"
	"github.com/gridloop/gridloop/gateway"
	"github.com/gridloop/gridloop/gateway/internal/adapter"
)

const (
	// efficiency is assumed in each direction. It matters only in the last step before a limit.
	efficiency = 0.95
	// renewals is how many times a setpoint is written within the time that it lasts.
	renewals = 3
	// Settings may be stored in flash. They are written at most settingsBurst times at once, and then
	// once in settingsEvery, even if the device keeps forgetting them.
	settingsBurst = 5
	settingsEvery = time.Hour
	// A power above overload times the rating is not believed.
	overload = 2
)

var errExpired = errors.New("it answers so slowly that a setpoint has expired")

// battery implements [gateway.Adjustable].
type battery struct {
	config    config.ModbusBattery
	registers registers

	mu     sync.Mutex
	layout *layout
	// lost is nil, or why the layout no longer holds. It is then discovered again, but not before searchAt.
	lost     error
	searchAt time.Time
	settings *rate.Limiter
	// written is the last setpoint, or nil before the first. writtenAt dates it.
	written   []assignment
	writtenAt time.Time
	closed    bool
}

func newBattery(c config.ModbusBattery, r registers) *battery {
	return &battery{config: c, registers: r, settings: rate.NewLimiter(rate.Every(settingsEvery), settingsBurst)}
}

// find discovers the battery, and returns it as a member of a fleet, with a description.
func (b *battery) find() (*gateway.Battery, string, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	l, err := discover(b.registers, b.config)
	if err != nil {
		return nil, "", err
	}
	b.layout = l
	c := b.config
	member := &gateway.Battery{
		Site: adapter.Site(c.Name, c.Bus, c.Phase, c.Budget), Device: b,
		Policy: device.Battery{
			CapacityKWh: l.capacityKWh * (c.UsablePct.Max - c.UsablePct.Min) / 100, ChargeKW: l.chargeKW, DischargeKW: l.dischargeKW,
			ChargeEfficiency: efficiency, DischargeEfficiency: efficiency,
		},
	}
	return member, fmt.Sprintf("%s, %.4g kWh, %.4g kW in, %.4g kW out", l.description, l.capacityKWh, l.chargeKW, l.dischargeKW), nil
}

func (b *battery) Read(now time.Time, r *gateway.Reading) error {
	kw, pct, err := b.measure(now)
	if err != nil {
		return err
	}
	usable := b.config.UsablePct
	r.PowerKW = kw
	r.StoredKWh = b.layout.capacityKWh * (min(max(pct, usable.Min), usable.Max) - usable.Min) / 100
	return nil
}

// measure returns the power and the state of charge.
func (b *battery) measure(now time.Time) (kw, pct float64, err error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if err := b.rediscover(now); err != nil {
		return 0, 0, err
	}
	l := b.layout
	kw, err = l.powerKW()
	if err == nil {
		pct, err = l.chargePct()
	}
	switch {
	case err != nil:
		b.noteFailure(err)
		return 0, 0, err
	case math.Abs(kw) > overload*max(l.chargeKW, l.dischargeKW):
		return 0, 0, fmt.Errorf("its power reads %g kW, far above its rating", kw)
	case pct < 0 || pct > 101: // some round a full battery up
		return 0, 0, fmt.Errorf("its state of charge reads %g%%", pct)
	}
	return kw, pct, nil
}

// noteFailure marks the layout as lost if a read shows that it no longer holds, as after new firmware.
func (b *battery) noteFailure(err error) {
	if errors.Is(err, errMoved) || errors.Is(err, errRefused) {
		b.lost = err
	}
}

// rediscover finds the registers again if the layout is lost. It keeps the ratings with which the battery
// joined its fleet.
func (b *battery) rediscover(now time.Time) error {
	if b.lost == nil || now.Before(b.searchAt) {
		return b.lost
	}
	b.searchAt = now.Add(usualTiming.retry)
	l, err := discover(b.registers, b.config)
	b.lost = err
	if err == nil {
		b.layout.powerKW, b.layout.chargePct, b.layout.control = l.powerKW, l.chargePct, l.control
	}
	return err
}

// SetPower writes a setpoint that has changed, has lapsed, or is due for renewal.
func (b *battery) SetPower(now time.Time, s gateway.Setpoint) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.closed || b.lost != nil {
		return b.lost
	}
	writeEvery := b.config.Budget.WriteEvery
	lasts := max(s.Until.Sub(now), renewals*writeEvery)
	began := time.Now()
	p, err := b.prepare(now, s.PowerKW, max(int(math.Ceil(lasts.Seconds())), 1))
	if err != nil {
		return err
	}
	if time.Since(began) > lasts {
		return errExpired
	}
	age := now.Sub(b.writtenAt)
	due := age >= lasts/renewals*9/10 // steps jitter, so a renewal that is nearly due is made now
	lapsed := p.lapsed && age >= writeEvery
	if !due && !lapsed && sameValues(p.setpoint, b.written) {
		return nil
	}
	b.written, b.writtenAt = p.setpoint, time.Time{}
	if err := b.write(p.setpoint); err != nil {
		return err
	}
	b.writtenAt = now
	return nil
}

// prepare returns the plan for a setpoint, once the device has all the settings that it needs.
func (b *battery) prepare(now time.Time, kw float64, seconds int) (plan, error) {
	p, err := b.layout.control.plan(kw, seconds)
	b.noteFailure(err)
	if err != nil || len(p.settings) == 0 {
		return p, err
	}
	if b.settings.AllowN(now, 1) {
		if err := b.write(p.settings); err != nil {
			return plan{}, err
		}
		b.writtenAt = time.Time{} // the setpoint must follow
		p, err = b.layout.control.plan(kw, seconds)
	}
	if err == nil && len(p.settings) > 0 {
		a := p.settings[len(p.settings)-1]
		err = fmt.Errorf("it gets no setpoint, since it doesn't keep %s at %d in register %d", a.name, a.values[len(a.values)-1], a.address)
	}
	return p, err
}

func (b *battery) write(assignments []assignment) error {
	for _, a := range assignments {
		if err := b.registers.write(a.address, a.values...); err != nil {
			return fmt.Errorf("%s: %w", a.name, err)
		}
	}
	return nil
}

// sameValues reports whether two lists make the same writes, in any order.
func sameValues(these, those []assignment) bool {
	for _, a := range these {
		if !slices.ContainsFunc(those, func(o assignment) bool { return o.address == a.address && slices.Equal(o.values, a.values) }) {
			return false
		}
	}
	return true
}

// close ends a setpoint without waiting for the timer, which some devices run late.
func (b *battery) close() error {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.closed = true
	if b.written == nil || b.lost != nil {
		return nil
	}
	return b.write([]assignment{b.layout.control.release()})
}
