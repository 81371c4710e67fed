package report

import (
	"reflect"
	"testing"
	"time"

	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/wire"
)

func TestDaysApartGiveTheFeederTheSameFiguresAsOneRun(t *testing.T) {
	m := testMeta()
	m.Feeders = []FeederMeta{{
		ID: "f1", MinVoltagePU: 0.95, MaxVoltagePU: 1.05, MaxLoading: 1, MaxUnbalance: 0.03,
		Buses: []string{"a.1", "b.1", "b.2"}, Parent: []int{-1, 0, 0}, ThreePhaseBuses: []string{"a", "b"},
		Sites: []Site{{"a", "1", 1}, {"b", "1", 1}, {"b", "2", 2}},
	}}
	// The worst step is the second day's swell, though the third day has the lowest voltage.
	days := []FeederStep{
		{VoltagePU: []float64{1, 0.98, 0.99}, Safe: true, Unbalance: 0.01, TapMoves: 1},
		{VoltagePU: []float64{1, 0.99, 1.08}, Unbalance: 0.025, UnbalancedBus: 1, TapMoves: 2, CapacitorMoves: 1},
		{VoltagePU: []float64{1, 0.94, 0.99}, Unbalance: 0.02, Loading: 0.7, LoadKW: 900},
		{VoltagePU: []float64{1, 0.98, 0.99}, Safe: true, Unbalance: 0.01, CapacitorMoves: 3},
	}
	whole, calendar := record(t, m), must.Get(NewCalendar(t.TempDir(), m))(t)
	for i, feeder := range days {
		step := testStep(i * 24 * stepsPerHour)
		step.Feeders, step.ModelErrors = []FeederStep{feeder}, []*wire.ModelError{{VoltageMeters: i}}
		whole.add(step)
		date := step.Time.Format(time.DateOnly)
		day := recording{must.Get(calendar.NewDay(date))(t), t}
		day.add(step)
		calendar.AddDay(date, day.Writer, day.finish(""))
	}
	got, want := must.Get(calendar.Close(""))(t), whole.finish("")
	if !reflect.DeepEqual(got.Feeders, want.Feeders) || *got.Grid != *want.Grid {
		t.Errorf("got %+v and %+v\nwant %+v and %+v", got.Feeders, got.Grid, want.Feeders, want.Grid)
	}
	wantText(t, calendar.Verdict()[0].Evidence, "at bus b (phase 2) on 23 Jul", "The worst day was 2020-07-23")
}
