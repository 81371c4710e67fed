package replay

import (
	"math"
	"path/filepath"
	"slices"
	"time"

	"github.com/gridloop/gridloop/replay/weather"
)

// warmestHour is when the daily temperature wave peaks.
const warmestHour = 15

// loadWeather sets s.Weather.
func (s *Scenario) loadWeather() error {
	c := s.Config
	midnight, err := s.firstMidnight()
	if err != nil {
		return err
	}
	w := c.Simulation.Weather
	if w.File == "" {
		mean, swing := c.OutdoorC(), c.Simulation.SwingC
		warmest := time.Date(midnight.Year(), midnight.Month(), midnight.Day(), warmestHour, 0, 0, 0, midnight.Location())
		s.Weather = func(t time.Time) float64 { return mean + swing*math.Cos(2*math.Pi*t.Sub(warmest).Hours()/24) }
		return nil
	}

	series, err := weather.Open(string(w.File), weather.Options{Station: w.Station, Column: w.Column, Unit: w.Unit, Zone: w.Zone, DateOrder: w.DateOrder})
	if err != nil {
		return err
	}
	// A day of hourly readings ends an hour before the day does.
	first, last := series.Span()
	shift, err := s.shiftInto(recordedSpan{file: w.File, first: first, last: last, slack: time.Hour, day: w.Day, option: "simulation.weather.day"})
	if err != nil {
		return err
	}
	s.Weather = func(t time.Time) float64 { return series.At(t.Add(shift)) }
	for _, note := range series.Notes {
		s.Notes = append(slices.Clip(s.Notes), filepath.Base(string(w.File))+": "+note)
	}
	return nil
}
