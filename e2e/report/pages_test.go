package report

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/replay/report"
	"github.com/gridloop/gridloop/replay/sizing"
	"github.com/gridloop/gridloop/replay/violations"
	"github.com/gridloop/gridloop/wire"
)

// The pages are written from made-up steps, so that the tests know what every chart should read.

var noon = time.Date(2026, 7, 1, 12, 0, 0, 0, time.UTC)

const (
	stepLength = 2 * time.Second
	// markup is a fleet's name, which must stay text wherever the script shows it.
	markup = `<img id="planted">`
	// In the step at spikeAt, and no other, the power is 2,777 kW. The unzoomed chart averages that away.
	spikeAt = time.Hour + 2*time.Second
)

// meta describes a run that has every section.
func meta() report.Meta {
	return report.Meta{
		Signal: "regd.csv", World: "field", Step: stepLength, Rule: "legacy", Portfolio: "all", Config: "mode: active",
		Fleets: []report.FleetMeta{
			{ID: markup, Kind: "thermostat", Feeder: "f1", Devices: 110, Thermostats: 100, Batteries: 10},
			{ID: "garage", Kind: "ev"},
			{ID: "heat-pumps", Kind: "thermostat", Devices: 100, Thermostats: 100, Reserve: true},
		},
		Feeders: []report.FeederMeta{{
			ID: "f1", Coordination: "both", Epsilon: 0.05, MinVoltagePU: 0.95, MaxVoltagePU: 1.05, MaxLoading: 1,
			Buses: []string{"source", "middle", "a_bus_with_a_long_name_at_the_far_end"}, Parent: []int{-1, 0, 1},
			Map: &grid.Map{Width: 1, Height: 0.5, PointOf: []int{0, 1, 2}, Points: []grid.Point{
				{Bus: "source", Parent: -1}, {Bus: "middle", X: 0.5, Y: 0.25}, {Bus: "end", X: 1, Y: 0.5, Parent: 1},
			}},
		}},
	}
}

func step(start time.Time, since time.Duration) report.Step {
	signal := math.Sin(since.Minutes())
	targetKW := 2000 - 400*signal
	powerKW := targetKW
	if since == spikeAt {
		powerKW = 2777
	}
	counts := wire.Counts{On: 30, Off: 50, BlockedOn: 8, BlockedOff: 12}
	return report.Step{
		Time: start.Add(since), Signal: signal, BaselineKW: 2000, CapacityKW: 400, TargetKW: targetKW, PowerKW: powerKW, TruePowerKW: powerKW,
		Fleets: []report.FleetStep{
			{
				State: "tracking", U: signal / 50, True: counts, CommandedSwitches: 1, Band: &report.Band{P10: 0.1, Median: 0.5, P90: 0.9, Max: 1},
				Bounds: &wire.Bounds{Min: -1, Max: 0.02}, Charge: new(0.5), Estimate: &report.EstimateStep{EstimatedKW: powerKW, TrueKW: powerKW},
				BaselineKW: 2000, PowerKW: powerKW, StartKW: powerKW, Alone: &report.AloneStep{MeanKW: 2000},
			},
			{State: "tracking", Charging: &report.ChargingStep{Flexible: 20, Level: 0.5}},
			{State: "holding"},
		},
		Feeders: []report.FeederStep{{VoltagePU: []float64{1, 0.98, 0.96 + 0.02*signal}, Loading: 0.5, Safe: signal > -0.5}},
		Reserve: &report.ReserveStep{Hz: []float64{50, 50 + signal/10}, AvailableShedKW: 500, AwardShedKW: 400},
	}
}

// play adds a run's steps, a score and an alert to w, and closes it.
func play(t *testing.T, w *report.Writer, start time.Time, length time.Duration) report.Summary {
	t.Helper()
	for since := time.Duration(0); since < length; since += stepLength {
		must.Do(t, w.Add(step(start, since)))
	}
	w.AddScore(report.ScoreOf(wire.Score{Fleet: "all", Rule: "legacy", Time: start, End: start.Add(length), Samples: 360, Composite: 0.9}))
	w.AddAlert(wire.Alert{Feeder: "f1", Time: start, Kind: wire.Undervoltage, State: wire.Firing, Bus: "end", VoltagePU: 0.94, Summary: "Bus end is low."})
	return must.Get(w.Close(""))(t)
}

// Each of the functions below writes a page, and returns its address.

func replayPage(t *testing.T) string {
	dir := t.TempDir()
	play(t, must.Get(report.NewWriter(dir, meta()))(t), noon, 2*time.Hour)
	return "file://" + filepath.Join(dir, report.PageFile)
}

func calendarPage(t *testing.T) string {
	dir := t.TempDir()
	calendar := must.Get(report.NewCalendar(dir, meta()))(t)
	for day := range 2 {
		start := noon.AddDate(0, 0, day)
		date := start.Format(time.DateOnly)
		w := must.Get(calendar.NewDay(date))(t)
		calendar.AddDay(date, w, play(t, w, start, time.Minute))
	}
	must.Get(calendar.Close(""))(t)
	return "file://" + filepath.Join(dir, report.PageFile)
}

func metersPage(t *testing.T) string {
	dir := t.TempDir()
	readings := []byte("time,bus,voltage_pu\n")
	for i := range 2000 {
		readings = fmt.Appendf(readings, "%s,18,%.4f\n", noon.Add(time.Duration(i)*10*time.Minute).Format(time.RFC3339), 0.98+0.04*math.Sin(float64(i)/50))
	}
	feeder := config.NewFeeder("f1", "")
	feeder.Simulation.Meters.File = config.Path(filepath.Join(dir, "meters.csv"))
	must.Do(t, os.WriteFile(string(feeder.Simulation.Meters.File), readings, 0o666))
	search := must.Get(violations.Load(config.Default(), feeder))(t)
	must.Do(t, must.Get(search.Run(t.Context()))(t).Write(dir, "gridloop replay --meters meters.csv", "test"))
	return "file://" + filepath.Join(dir, report.PageFile)
}

func sizingPage(t *testing.T) string {
	dir := t.TempDir()
	r := sizing.Result{Seller: "ac", Rule: "legacy", MeanKW: 215, Confidence: 0.9, Offered: 24, Met: 24}
	for h := range r.Hours {
		r.Hours[h] = sizing.Hour{Hour: h, CapacityKW: float64(100 + 10*h), PowerKW: 2000, Limit: sizing.Score}
	}
	must.Do(t, r.WriteFiles(dir, "gridloop size"))
	return "file://" + filepath.Join(dir, sizing.PageFile)
}
