package sizing

import (
	"fmt"
	"path/filepath"
	"time"

	"github.com/gridloop/gridloop/replay"
	"github.com/gridloop/gridloop/replay/weather"
)

// forecastErrorC is about the usual error of a forecast for the next day. The days are replayed with
// each of forecastErrors in turn.
const forecastErrorC = 1.5

var forecastErrors = []float64{0, -forecastErrorC, forecastErrorC}

// A forecast is the weather of the day that is offered.
type forecast struct {
	series   *weather.Series
	midnight time.Time // at which that day begins
}

// openForecast reads the weather forecast. If the options name no date to offer, it sets z.offered to the
// first whole day of the forecast.
func (z *Sizer) openForecast() error {
	w, file := z.scenario.Config.Simulation.Weather, z.options.Forecast
	series, err := weather.Open(file, weather.Options{
		Station: w.Station, Column: w.Column, Unit: w.Unit, Zone: w.Zone, DateOrder: w.DateOrder, Mapping: w.Mapping,
	})
	if err != nil {
		return err
	}
	const slack = 3 * time.Hour // the spacing of many forecasts
	first, last := series.Span()
	if z.offered.IsZero() {
		z.offered = z.midnightOf(first.Add(24*time.Hour - slack))
	}
	if first.After(z.offered.Add(slack)) || last.Before(z.offered.AddDate(0, 0, 1).Add(-slack)) {
		const layout = "2006-01-02 15:04 MST"
		return fmt.Errorf("%s: covers %s to %s, which is not all of %s; set --for to a date that it covers",
			file, first.In(z.zone).Format(layout), last.In(z.zone).Format(layout), z.offered.Format(time.DateOnly))
	}
	z.forecast = &forecast{series, z.offered}
	for _, note := range series.Notes {
		z.notes = append(z.notes, filepath.Base(file)+": "+note)
	}
	z.notes = append(z.notes, fmt.Sprintf("The weather is that of %s for %s, and %g °C colder and warmer.",
		filepath.Base(file), z.offered.Format(time.DateOnly), forecastErrorC))
	return nil
}

func (z *Sizer) midnightOf(t time.Time) time.Time {
	year, month, date := t.In(z.zone).Date()
	return time.Date(year, month, date, 0, 0, 0, 0, z.zone)
}

// underForecast returns a day's scenario with the forecast's temperatures plus warmerC. Without a forecast it
// returns s.
func (z *Sizer) underForecast(s *replay.Scenario, warmerC float64) *replay.Scenario {
	if z.forecast == nil {
		return s
	}
	// The middle of a synthetic day, which is one of UTC, is on the local day that has most of it.
	shift := z.forecast.midnight.Sub(z.midnightOf(s.Start.Add(s.End.Sub(s.Start) / 2)))
	changed := *s
	changed.Weather = func(t time.Time) float64 { return z.forecast.series.At(t.Add(shift)) + warmerC }
	return &changed
}
