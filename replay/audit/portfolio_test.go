package audit

import (
	"math"
	"strconv"
	"testing"

	"github.com/gridloop/gridloop/internal/testenv/must"
)

const portfolioBesideReserve = `
mode: active
portfolio: {id: all, capacity_kw: 200}
frequency: {simulation: {events: [{at: 8m, loss_mw: 2}]}}
fleets:
  - {id: ac, count: 200, rated_kw: 5.6, baseline_kw: 400}
  - {id: cars, kind: ev}
  - {id: cells, kind: battery, count: 50}
  - id: hp
    count: 200
    heating: true
    substations: {count: 2}
    reserve: {shed_kw: 50, absorb_kw: 50}`

func TestPortfolioBesideReserve(t *testing.T) {
	const steps = 330
	setup := setupOf(t, portfolioBesideReserve)
	s := newService(t)
	s.start(setup)
	s.feed(setup.Config, steps, nil)
	whole := s.record(always, always)
	verifies(t, whole, "command.ac", "command.cars", "command.cells", "triggers.hp-1")

	for _, whatIf := range []*Setup{nil, setup} {
		dir := t.TempDir()
		out, err := whole.Rerun(t.Context(), RerunOptions{Dir: dir, WhatIf: whatIf})
		must.Do(t, err)
		if out.MeanCapacityKW != 200 || out.Steps < steps*9/10 || !out.Scored() || out.Scores[0].Fleet != "all" {
			t.Errorf("got %+v", out)
		}
		if r := out.Reserve; r == nil || r.Events != 1 || r.NadirHz > 49.9 {
			t.Errorf("got the reserve %+v", r)
		}

		rows := rowsOf(t, dir, "series.csv")
		row := rows[len(rows)/2]
		var kw [4]float64
		for i, cell := range append(row[len(row)-3:], row[5]) {
			kw[i], err = strconv.ParseFloat(cell, 64)
			must.Do(t, err)
		}
		if math.Abs(kw[0]+kw[1]+kw[2]-kw[3]) > 0.01 {
			t.Errorf("the fleets' powers %v don't add up to %v", kw[:3], kw[3])
		}
	}
}
