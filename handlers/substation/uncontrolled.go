package substation

import (
	"math"

	"github.com/gridloop/gridloop/internal/estimation/background"
	"github.com/gridloop/gridloop/internal/estimation/individual"
	"github.com/gridloop/gridloop/wire"
)

// uncontrolled follows the part of the readings that is neither forecast nor the tracked
// devices' power.
type uncontrolled struct {
	Filter background.Filter `json:"filter"`
	// Forecast is whether the readings come with one.
	Forecast bool `json:"forecast"`
	// Learned is whether Filter has seen the history since a packet or a member changed it.
	Learned bool `json:"learned"`
}

// learnUncontrolled makes the filter anew from the history, if that has changed. A
// forecast is taken at its word, unless there are devices that nobody accounts for.
func (h *Handler) learnUncontrolled() {
	u, y := &h.Uncontrolled, &h.History
	if u.Learned {
		return
	}
	samples := make([]background.Sample, y.Last-y.first()+1)
	for i := range samples {
		samples[i] = h.rest(y.first() + i)
	}
	prior := background.Prior{LoadKW: max(math.Abs(h.PowerKW), h.ratedKW()), NoiseKW: h.noiseKW}
	if u.Forecast && len(h.tracked) == len(h.Members) {
		u.Filter = background.Pinned(samples, prior)
	} else {
		u.Filter = background.Learn(samples, prior)
	}
	u.Learned = true
}

// rest returns what the forecast and the tracked devices leave of step k's reading.
func (h *Handler) rest(k int) background.Sample {
	slot := h.History.slot(k)
	r := &h.History.Records[slot]
	if !r.Read || h.Uncontrolled.Forecast && !r.Forecast {
		return background.Sample{}
	}
	s := background.Sample{Read: true, LoadKW: float64(r.PowerKW)}
	if h.Uncontrolled.Forecast {
		s.LoadKW -= float64(r.ForecastKW)
	}
	reports := 0
	for _, d := range h.tracked {
		on, reported := d.Ran.at(slot)
		s.LoadKW -= on * d.RatedKW
		s.Doubt += on * (1 - on) * d.RatedKW * d.RatedKW
		if reported {
			reports++
		}
	}
	s.Sure = 2*reports >= len(h.tracked)
	return s
}

// uncontrolledKW returns the uncontrolled part of a reading.
func (h *Handler) uncontrolledKW(m wire.SubstationPower) float64 {
	kw := h.Uncontrolled.Filter.LevelKW
	if m.ForecastKW != nil {
		kw += *m.ForecastKW
	}
	return kw
}

// devicesPart returns what a reading says of the tracked devices, or nil if nothing.
func (h *Handler) devicesPart(m *wire.SubstationPower) *individual.Reading {
	if m == nil {
		return nil
	}
	h.learnUncontrolled()
	if !h.Uncontrolled.Filter.Known {
		return nil
	}
	return &individual.Reading{PowerKW: m.PowerKW - h.uncontrolledKW(*m), NoiseKW: h.Uncontrolled.Filter.ErrorKW()}
}
