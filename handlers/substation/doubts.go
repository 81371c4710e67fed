package substation

import (
	"math"
	"time"

	"github.com/gridloop/gridloop/handlers/internal/market"
	"github.com/gridloop/gridloop/handlers/internal/screen"
	"github.com/gridloop/gridloop/internal/doubt"
	"github.com/gridloop/gridloop/wire"
)

const (
	// A command may move all the devices for commandSpan. Without one, they move by at most
	// uncommandedShare of their rating, plus a few of the largest.
	commandSpan      = time.Minute
	uncommandedShare = 0.35
	fewDevices       = 3
)

// doubts is what is remembered to judge the next input by.
type doubts struct {
	Power    screen.Power     `json:"power,omitzero"`
	Forecast screen.Power     `json:"forecast,omitzero"`
	Reading  screen.Doubted   `json:"reading,omitzero"`
	Still    screen.Stillness `json:"still,omitzero"`
	// RunningKW is the devices' power by the last estimate.
	RunningKW float64 `json:"running_kw,omitempty"`
	// StillRunningKW is the devices' estimated power when the readings took their present value, and
	// ShouldMove whether that has since moved too far for them to keep it.
	StillRunningKW float64 `json:"still_running_kw,omitempty"`
	ShouldMove     bool    `json:"should_move,omitempty"`

	Weather market.Weather `json:"weather,omitzero"`
	Devices screen.Memory  `json:"devices,omitzero"`
}

func (h *Handler) thermostats() screen.Thermostats {
	return screen.Thermostats{Fleet: h.described, Memory: &h.Doubts.Devices, Lookup: func(name string) screen.Known {
		d := h.byName[name]
		if d == nil {
			return screen.Known{}
		}
		return screen.Known{RatedKW: d.RatedKW, LowC: d.LowC, HighC: d.HighC, Sampled: d.Last.Time, TempC: d.Last.TempC, On: d.Last.On}
	}}
}

// screenReading returns what is believed of a reading. The last forecast stands in for a doubted one.
func (h *Handler) screenReading(m wire.SubstationPower, found *screen.Findings) (wire.SubstationPower, error) {
	s := &h.Doubts
	if err := s.Reading.Admit(m.Time); err != nil {
		return m, err
	}
	c, largestKW := h.circumstances(m)
	if err := h.frozen(m, c.RunningKW, largestKW); err != nil {
		return m, err
	}
	if d := s.Power.Judge(m.PowerKW, c); d != nil {
		s.Reading.Note(m.Time, d)
		return m, d.Of("power_kw")
	}
	if m.ForecastKW == nil {
		return m, nil
	}

	// A first forecast must account for the reading, less the devices.
	c.Prior.Value, c.Prior.Tolerance = m.PowerKW-c.RunningKW, h.ratedKW()+math.Abs(m.PowerKW)/2
	c.MovableKW, c.RunningKW = largestKW, 0
	d := s.Forecast.Judge(*m.ForecastKW, c)
	if d == nil {
		return m, nil
	}
	found.Add(d.Of("forecast_kw"))
	m.ForecastKW = nil
	if s.Forecast.Seen && !d.Impossible {
		m.ForecastKW = new(s.Forecast.KW)
	}
	return m, nil
}

// circumstances returns what the ratings, the estimates and the commands say of a reading, and the
// largest device's rating.
func (h *Handler) circumstances(m wire.SubstationPower) (c screen.Circumstances, largestKW float64) {
	s, ratedKW := &h.Doubts, h.ratedKW()
	for _, d := range h.Members {
		largestKW = max(largestKW, d.RatedKW)
	}
	c.Gap, c.Step, c.RunningKW = m.Time.Sub(h.Meter.Last), h.settings.Step, s.RunningKW
	if c.Gap > 2*c.Step { // packets may have moved the estimator on since the last estimate
		c.RunningKW = 0
		for i, b := range h.beliefs() {
			c.RunningKW += b.On * h.tracked[i].RatedKW
		}
	}
	c.MovableKW = ratedKW
	if c.Gap <= 2*c.Step && !h.commanded() {
		c.MovableKW = min(ratedKW, uncommandedShare*ratedKW+fewDevices*largestKW)
	}
	limitKW := h.limitKW()
	c.Prior = doubt.Expectation{Value: max(c.RunningKW, ratedKW/2), Tolerance: maxJump * max(ratedKW, smallLoadKW), Min: -limitKW, Max: limitKW}
	if m.ForecastKW != nil && s.Forecast.Seen && m.PowerKW != 0 {
		unforeseenKW := (m.PowerKW - s.Power.KW) - (*m.ForecastKW - s.Forecast.KW)
		c.Corroborated = math.Abs(unforeseenKW) <= min(s.Power.NoiseKW(), math.Abs(m.PowerKW)/2)
	}
	return c, largestKW
}

// commanded reports whether a command is waiting to act, or has acted lately.
func (h *Handler) commanded() bool {
	y := &h.History
	for k := y.Last; y.holds(k) && k >= y.Last-h.settings.steps(commandSpan); k-- {
		if y.Records[y.slot(k)].Direction != 0 {
			return true
		}
	}
	return len(h.Commands.Pending) > 0
}

// frozen refuses a reading that has kept its value for too long, if the meter's readings never used
// to repeat or the devices are thought to have switched.
func (h *Handler) frozen(m wire.SubstationPower, runningKW, largestKW float64) error {
	s := &h.Doubts
	s.Still.Note(m.PowerKW, m.Time)
	if s.Still.Repeats <= 1 {
		s.StillRunningKW, s.ShouldMove = runningKW, false
	}
	s.ShouldMove = s.ShouldMove || math.Abs(runningKW-s.StillRunningKW) > fewDevices*largestKW
	mayRepeat := !s.Still.Lively() || m.PowerKW == 0
	if mayRepeat && !s.ShouldMove {
		return nil
	}
	return s.Still.Frozen("power_kw", m.Time, h.stuckAfter)
}

func (h *Handler) screenWeather(m wire.Weather) error {
	if !h.doubts {
		return nil
	}
	return h.Doubts.Weather.Judge(m, h.described.BaselineOutdoorC)
}
