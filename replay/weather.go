package replay

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/replay/sim"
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
	s.midnight = midnight
	w := c.Simulation.Weather
	if w.File == "" {
		mean, swing := c.OutdoorC(), c.SwingC()
		warmest := time.Date(midnight.Year(), midnight.Month(), midnight.Day(), warmestHour, 0, 0, 0, midnight.Location())
		s.Weather = func(t time.Time) float64 { return mean + swing*math.Cos(2*math.Pi*t.Sub(warmest).Hours()/24) }
		return nil
	}

	o := weather.Options{Station: w.Station, Column: w.Column, Unit: w.Unit, Zone: w.Zone, DateOrder: w.DateOrder, Mapping: w.Mapping, Year: midnight.Year()}
	if day, err := time.Parse(time.DateOnly, w.Day); err == nil {
		o.Year = day.Year()
	}
	series, err := weather.Open(string(w.File), o)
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
	s.sunshine = func(t time.Time) (float64, bool) { return series.SunAt(t.Add(shift)) }
	notes := series.Notes
	if c.Simulation.ActiveEffects().Has(config.EffectSun) {
		notes = append(notes, s.sunshineNote())
	}
	for _, note := range notes {
		s.Notes = append(slices.Clip(s.Notes), filepath.Base(string(w.File))+": "+note)
	}
	return nil
}

func (s *Scenario) sunshineNote() string {
	hours, sunlit := 0, 0
	for t := s.Start; !t.After(s.End); t = t.Add(time.Hour) {
		hours++
		if _, ok := s.sunshine(t); ok {
			sunlit++
		}
	}
	switch sunlit {
	case 0:
		return "has no sunshine for the replay, so the houses get that of a clear day"
	case hours:
		return "its sunshine warms the houses"
	}
	return fmt.Sprintf("its sunshine warms the houses in %d of %d hours; in the others they get that of a clear day", sunlit, hours)
}

// noteIdleFleets names the thermostat fleets that the weather never makes run.
func (s *Scenario) noteIdleFleets() {
	coldest, warmest := s.Weather(s.End), s.Weather(s.End)
	for t := s.Start; t.Before(s.End); t = t.Add(time.Hour) {
		coldest, warmest = min(coldest, s.Weather(t)), max(warmest, s.Weather(t))
	}
	key, own := "simulation.outdoor_c", "heating or setpoint_c"
	if s.Config.Simulation.Weather.File != "" {
		key = "simulation.weather.day"
	} else if s.Config.Simulation.OutdoorC == nil {
		own = "station, so that it gets a default of its own"
	}
	for _, f := range s.Config.Fleets {
		var cause string
		offset := sim.StationOffsetC(s.Config, f.Station)
		coldest, warmest := coldest+offset, warmest+offset
		switch setpoints := f.Setpoints(); {
		case !f.HasThermostats():
			continue
		case f.Heating && coldest >= setpoints.Max:
			cause = fmt.Sprintf("heats to at most %g °C, but it is never below %.0f °C outdoors", setpoints.Max, coldest)
		case !f.Heating && warmest <= setpoints.Min:
			cause = fmt.Sprintf("cools to at least %g °C, but it is never above %.0f °C outdoors", setpoints.Min, warmest)
		default:
			continue
		}
		s.Notes = append(slices.Clip(s.Notes), fmt.Sprintf(
			"Fleet %s %s, so its thermostats stay off and have nothing to offer. Change %s, which all fleets share, or the fleet's %s.",
			f.ID, cause, key, own))
	}
}
