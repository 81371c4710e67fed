package replay

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/gridloop/gridloop/replay/signal"
	"github.com/gridloop/gridloop/replay/weather"
)

// warmestHour is when the daily temperature wave peaks.
const warmestHour = 15

// loadWeather sets s.Weather.
func (s *Scenario) loadWeather() error {
	c, start, end := s.Config, s.Start, s.End
	zone, err := time.LoadLocation(cmp.Or(c.Signal.Zone, signal.DefaultZone))
	if err != nil {
		return fmt.Errorf("signal.zone: %w", err)
	}
	year, month, day := start.In(zone).Date()
	w := c.Simulation.Weather
	if w.File == "" {
		mean, swing := c.OutdoorC(), c.Simulation.SwingC
		warmest := time.Date(year, month, day, warmestHour, 0, 0, 0, zone)
		s.Weather = func(t time.Time) float64 { return mean + swing*math.Cos(2*math.Pi*t.Sub(warmest).Hours()/24) }
		return nil
	}

	series, err := weather.Open(string(w.File), weather.Options{Station: w.Station, Column: w.Column, Unit: w.Unit, Zone: w.Zone})
	if err != nil {
		return err
	}
	var shift time.Duration
	if w.Day != "" {
		standIn, err := time.ParseInLocation(time.DateOnly, w.Day, zone)
		if err != nil {
			return fmt.Errorf("simulation.weather.day: %w", err)
		}
		shift = standIn.Sub(time.Date(year, month, day, 0, 0, 0, 0, zone))
	}
	// A day of hourly readings ends an hour before the day does.
	first, last := series.Span()
	if start.Add(shift+time.Hour).Before(first) || end.Add(shift-time.Hour).After(last) {
		const layout = "2006-01-02 15:04Z"
		return fmt.Errorf("%s: covers %s to %s, but the replay needs %s to %s; set simulation.weather.day to a date in the file",
			w.File, first.Format(layout), last.Format(layout), start.Add(shift).Format(layout), end.Add(shift).Format(layout))
	}
	s.Weather = func(t time.Time) float64 { return series.At(t.Add(shift)) }
	s.Notes = slices.Concat(s.Notes, series.Notes)
	return nil
}
