package substation

import (
	"fmt"
	"math"
	"time"

	"github.com/gridloop/gridloop/handlers/internal/screen"
	"github.com/gridloop/gridloop/internal/estimation/individual"
	"github.com/gridloop/gridloop/wire"
)

// A reading is implausible above maxLoadKW, unless the devices alone could come near that,
// or above maxJump times the last one, the devices' rating and smallLoadKW.
const (
	maxLoadKW   = 50_000
	maxJump     = 100
	smallLoadKW = 100
)

// admit returns what is believed of a reading, or why it is refused.
func (h *Handler) admit(m wire.SubstationPower, found *screen.Findings) (wire.SubstationPower, error) {
	if h.doubts {
		err := screen.InTime(&h.Meter, m.Time, h.Now, h.staleAfter, func() (err error) {
			m, err = h.screenReading(m, found)
			return err
		})
		return m, err
	}
	if err := h.plausible(m); err != nil {
		return m, err
	}
	return m, h.Meter.Admit(m.Time, h.Now, h.staleAfter)
}

// read takes in a reading, and brings the estimator to its time.
func (h *Handler) read(m wire.SubstationPower) {
	h.PowerKW = m.PowerKW
	if u := &h.Uncontrolled; u.Forecast != (m.ForecastKW != nil) {
		u.Forecast, u.Learned = !u.Forecast, false
	}
	h.forgetSilent()

	y, t := &h.History, m.Time.UTC()
	if y.Time.IsZero() {
		y.Time = t.Add(-y.Step)
	}
	switch k := y.stepAt(t); {
	case k > y.Last:
		h.coast(k - 1)
		if start := t.Add(-y.Step); start.Sub(y.Time).Abs() <= y.Step/10 {
			y.Time = start // keeps the steps in phase with the meter
		}
		h.step(&m)
	case k < y.Last:
		h.setBack(t)
	case y.Last == 0:
		h.History.Last++ // a packet has begun the history at this very time
		h.note(command{}, &m)
		h.Uncontrolled.Learned = false
	}
	h.learnUncontrolled()
}

// limitKW returns the size beyond which a reading can't be true.
func (h *Handler) limitKW() float64 {
	ratedKW := h.ratedKW()
	limitKW := max(maxLoadKW, 10*ratedKW)
	if h.Meter.Seen() {
		limitKW = min(limitKW, maxJump*max(math.Abs(h.PowerKW), ratedKW, smallLoadKW))
	}
	return limitKW
}

// plausible is all the judging that a reading had before config.Doubt.
func (h *Handler) plausible(m wire.SubstationPower) error {
	limitKW := h.limitKW()
	field, kw := "power_kw", m.PowerKW
	if m.ForecastKW != nil && math.Abs(kw) <= limitKW {
		field, kw = "forecast_kw", *m.ForecastKW
	}
	if math.Abs(kw) > limitKW {
		return fmt.Errorf("implausible: %s is %g, beyond %.0f for this substation; is it in W?", field, kw, limitKW)
	}
	return nil
}

func (h *Handler) ratedKW() (kw float64) {
	for _, d := range h.Members {
		kw += d.RatedKW
	}
	return kw
}

// coast advances to the end of step k without readings. Of a gap longer than the history
// it takes only the end.
func (h *Handler) coast(k int) {
	y := &h.History
	if skipped := k - y.Last - len(y.Records); skipped > 0 {
		y.pass(skipped)
		h.Commands.take(y.Time)
	}
	for y.Last < k {
		h.step(nil)
	}
}

// step advances by one step, which the reading ends if there is one.
func (h *Handler) step(m *wire.SubstationPower) {
	reading := h.devicesPart(m)
	y := &h.History
	y.pass(1)
	c := h.Commands.take(y.Time)
	if h.estimator != nil {
		h.estimator.Step(individual.Input{OutdoorC: h.OutdoorC, Direction: c.Direction, Threshold: c.Threshold, Blocked: c.Blocked.of(h.tracked)}, reading)
	}
	h.note(c, m)
	h.Uncontrolled.Filter.Step(h.rest(y.Last))
	h.openPackets()
}

// note writes the last step into the history.
func (h *Handler) note(c command, m *wire.SubstationPower) {
	r := record{OutdoorC: float32(h.OutdoorC), Direction: int8(c.Direction), Threshold: float32(c.Threshold), Blocked: c.Blocked}
	if m != nil {
		r.Read, r.PowerKW = true, float32(m.PowerKW)
		if m.ForecastKW != nil {
			r.Forecast, r.ForecastKW = true, float32(*m.ForecastKW)
		}
	}
	slot := h.History.slot(h.History.Last)
	h.History.Records[slot] = r
	for _, d := range h.Members {
		d.Ran[slot] = unknownMode
	}
	for i, b := range h.beliefs() {
		h.tracked[i].Ran.guess(slot, b.On)
	}
}

// setBack follows the meter's clock back to t. Whatever is dated later would otherwise
// keep out the packets and commands to come.
func (h *Handler) setBack(t time.Time) {
	by := t.Sub(h.History.Time)
	h.History.Time = t
	if -by <= h.staleAfter {
		return
	}
	h.Early, h.Commands.Pending = nil, nil
	if h.NewestPacket.After(t) {
		h.NewestPacket = t
	}
	for _, d := range h.Members {
		if d.Last.Time.After(t) {
			d.Last.Time, d.Switched = d.Last.Time.Add(by), time.Time{}
		}
	}
}
