package report

import (
	"encoding/json"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/gridloop/gridloop/replay/report/format"
	"github.com/gridloop/gridloop/wire"
)

// chain describes a feeder of three buses in a row.
func chain(id, coordination string) FeederMeta {
	return FeederMeta{
		ID: id, Coordination: coordination, Epsilon: 0.05, MinVoltagePU: 0.95, MaxVoltagePU: 1.05, MaxLoading: 1,
		Buses: []string{"source", "middle", "end"}, Parent: []int{-1, 0, 1},
	}
}

// feederMeta is testMeta with a fleet named after each of the feeders.
func feederMeta(feeders ...FeederMeta) Meta {
	m := testMeta()
	m.Fleets, m.Feeders = nil, feeders
	for _, f := range feeders {
		fleet := thermostats(f.ID)
		fleet.Feeder = f.ID
		m.Fleets = append(m.Fleets, fleet)
	}
	return m
}

func voltages(pu ...float64) FeederStep {
	return FeederStep{VoltagePU: pu, Safe: slices.Min(pu) >= 0.95 && slices.Max(pu) <= 1.05}
}

func feederStep(i int, fleets []FleetStep, feeders ...FeederStep) Step {
	s := testStep(i)
	if s.Feeders = feeders; fleets != nil {
		s.Fleets = fleets
	}
	return s
}

func TestFeederFigures(t *testing.T) {
	r := record(t, feederMeta(chain("a", "constraints"), chain("b", "gate")))
	fine, heavy := voltages(1, 0.99, 0.98), voltages(1, 0.97, 0.94)
	heavy.Loading, heavy.LoadKW = 0.8, 900
	r.add(
		feederStep(0, []FleetStep{{U: 1, Bounds: &wire.Bounds{Min: -1, Max: 1, Safe: true}}, {}}, fine, fine),
		feederStep(1, []FleetStep{{U: 0.2, Bounds: &wire.Bounds{Min: -1, Max: 0.2, Safe: true}}, {}}, heavy, fine),
		feederStep(2, []FleetStep{{}, {BlockedShare: 0.1}}, fine, voltages(1, 1.06, 1.03)),
		feederStep(3, []FleetStep{{U: -0.5, Bounds: &wire.Bounds{Min: -0.5, Max: 1, Safe: true}}, {BlockedShare: 0.1}}, fine, fine),
	)
	clear(heavy.VoltagePU)
	r.AddAlert(wire.Alert{Feeder: "b", Kind: "overvoltage", State: "firing", Time: noon})
	sum := r.finish("")

	want := []FeederSummary{
		{"a", "constraints", Grid{0.94, 1, 0.75, 0, 0.5, 0}, "end", "", testStep(1).Time, 0.8, 900, 0, 0, nil, "", extremePlaces{lowest: 2}},
		{"b", "gate", Grid{0.98, 1.06, 0.75, 1, 0.5, 0}, "middle", "", testStep(2).Time, 0, 0, 0, 0, nil, "", extremePlaces{lowest: 2, highest: 1}},
	}
	if !slices.Equal(sum.Feeders, want) {
		t.Errorf("got %+v\nwant %+v", sum.Feeders, want)
	}
	for i := range sum.Feeders {
		sum.Feeders[i].places = extremePlaces{} // only the verdict has them
	}
	var file Summary
	if err := json.Unmarshal([]byte(r.read(SummaryFile)), &file); err != nil || !reflect.DeepEqual(file, sum) {
		t.Errorf("wrote %+v, %v\nreturned %+v", file, err, sum)
	}
	wantText(t, r.read(SummaryFile), `
  "min_voltage_pu": 0.94,
  "max_voltage_pu": 1.06,
  "safety": 0.5,
  "alerts": 1,
  "constrained_share": 0.75,`)

	rows := strings.Split(r.read(SeriesFile), "\n")
	for i, want := range []string{
		"min_voltage_pu,true_power_kw,outdoor_c,u_a,u_b,max_voltage_pu,u_min_a,u_max_a,power_kw_a,power_kw_b",
		"0.98000,2000.000,32.00,1.000000,0.000000,1.00000,-1.000000,1.000000,0.000,0.000",
		"0.94000,2002.701,32.00,0.200000,0.000000,1.00000,-1.000000,0.200000,0.000,0.000",
		"0.98000,1997.666,32.00,0.000000,0.000000,1.06000,,,0.000,0.000",
	} {
		if got := strings.SplitN(rows[i], ",", 7)[6]; got != want {
			t.Errorf("row %d ends %s, want %s", i, got, want)
		}
	}

	page := r.read(PageFile)
	wantText(t, page, `alarming">50.00%`, "Bus end, 0.9400 p.u.", "Bus middle, 1.0600 p.u.", "Outside the limits: 1 of 3",
		"Feeder a, line loading", "Fleet a, command within its bounds", "Fleet b, blocked by the gate")
	refuseText(t, page, "Feeder b, line loading", "Fleet b, command", "Fleet a, blocked by", "What safety cost", "NaN", "ZgotmplZ")
}

func TestNoFeederNoFeederFigures(t *testing.T) {
	r := record(t, testMeta())
	r.play(0, 2)
	r.SetUnprotected(Summary{Steps: 2, Grid: &Grid{}})
	r.finish("")
	refuseText(t, r.read(SummaryFile), "voltage", "safety", "alerts", "feeders", "unprotected")
	refuseText(t, r.read(PageFile), "Safety", "Feeder", "Coordination", "Incidents", "Batteries")
}

func TestShortRunsOnAFeeder(t *testing.T) {
	for steps := range 3 {
		r := record(t, feederMeta(chain("a", "both")))
		for i := range steps {
			r.add(feederStep(i, nil, voltages(1, 1, 1)))
		}
		if sum := r.finish("stopped"); sum.Safety != min(float64(steps), 1) {
			t.Errorf("safety is %v after %d steps", sum.Safety, steps)
		}
		refuseText(t, r.read(PageFile), "NaN", "Inf")
	}
}

func TestWorstBus(t *testing.T) {
	for name, c := range map[string]struct {
		pu   []float64
		want int
	}{
		"a high source is not the worst": {[]float64{1.05, 1.04, 0.98}, 2},
		"unless it is over the limit":    {[]float64{1.06, 1.04, 0.98}, 0},
		"generation raises a bus":        {[]float64{1, 1.04, 1.03}, 1},
		"the larger violation wins":      {[]float64{1.06, 1, 0.92}, 2},
	} {
		if got, _ := chain("a", "none").leastMargin(c.pu); got != c.want {
			t.Errorf("%s: got bus %d, want %d", name, got, c.want)
		}
	}
}

func TestBadFeedersAreRefused(t *testing.T) {
	for _, parent := range [][]int{{-1, 0}, {-1, 2, 1}, {-1, 0, 3}} {
		f := chain("a", "none")
		f.Parent = parent
		if _, err := NewWriter("", feederMeta(f)); err == nil {
			t.Errorf("accepted the parents %v", parent)
		}
	}
	r := record(t, feederMeta(chain("a", "none")))
	for want, s := range map[string]Step{
		"0 feeders":              testStep(0),
		"2 voltages for 3 buses": feederStep(0, nil, voltages(1, 1)),
		"not all finite":         feederStep(0, nil, voltages(1, 1, math.NaN())),
	} {
		if err := r.Add(s); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
	r.finish("")
}

func TestWhatSafetyCost(t *testing.T) {
	run := func(unprotectedSteps int) (Summary, string) {
		r := record(t, feederMeta(chain("a", "constraints")))
		s := feederStep(0, nil, voltages(1, 0.98, 0.96))
		s.PowerKW = s.TargetKW - 30
		r.add(s)
		r.SetUnprotected(Summary{Steps: unprotectedSteps, RMSEKW: 10, RMSEPct: 0.5, Score: 0.9, Grid: &Grid{Safety: 0.8, MinVoltagePU: 0.93}})
		return r.finish(""), r.read(PageFile)
	}
	sum, page := run(1)
	if want := (Outcome{0.5, 10, 0.9, 0.8, 0.93}); sum.Unprotected == nil || *sum.Unprotected != want {
		t.Errorf("got %+v, want %+v", sum.Unprotected, want)
	}
	wantText(t, page, "safe steps rose from 80.00% to 100% and the tracking error rose from 10.0\u00a0kW to 30.0\u00a0kW.", "30.0 kW (1.50%)")
	if sum, _ := run(2); sum.Unprotected != nil {
		t.Error("compared runs of different lengths")
	}
}

func TestOneUnsafeStepShows(t *testing.T) {
	if got := format.Share(1 - 1e-6); got != "99.99%" {
		t.Errorf("got %s", got)
	}
}

func TestIncidents(t *testing.T) {
	const text = `<b>"R&D"</b>`
	r := record(t, feederMeta(chain("a", "none")))
	r.add(feederStep(0, nil, voltages(1, 1, 1)))
	at := func(minutes int) time.Time { return noon.Add(time.Duration(minutes) * time.Minute) }
	sag := wire.Alert{Feeder: "a", Kind: "undervoltage", State: "firing", Summary: text, Time: at(1), Since: noon, Bus: "middle", VoltagePU: 0.945, Others: []string{"end"}}
	over := wire.Alert{Feeder: "a", Kind: "undervoltage", State: "resolved", Summary: "It is over.", Time: at(5), Since: noon, Bus: "end", VoltagePU: 0.931, Others: []string{"middle", "source"}}
	hot := wire.Alert{Feeder: "a", Kind: "overload", State: "firing", Summary: "Hot.", Time: at(3), Since: at(2), Line: "1-2", Loading: 1.08}
	for _, a := range []wire.Alert{
		sag, sag, hot, over, over,
		{Feeder: "a", Kind: "overvoltage", State: "resolved", Time: at(6)},
		{Feeder: "a", Kind: "no_data", State: "firing", Time: at(7)},
		{Feeder: "a", Kind: "no_data", State: "resolved", Time: at(9)},
	} {
		r.AddAlert(a)
	}
	sum := r.finish("")
	want := [][]string{
		{"22 Jul, 12:00:00", "5 min", "a", "undervoltage", "bus end, 0.9310 p.u.", "2", text},
		{"22 Jul, 12:02:00", "still open", "a", "overload", "line 1-2, 108.0%", "0", "Hot."},
		{"22 Jul, 12:07:00", "2 min", "a", "no data", format.Dash, "0", ""},
	}
	if got := r.safety.incidents.render(sum).Panels[0].Table.Rows; !reflect.DeepEqual(got, want) || sum.Alerts != 3 {
		t.Errorf("counted %d and listed %q, want %q", sum.Alerts, got, want)
	}
	wantText(t, r.read(PageFile), "&lt;b&gt;&#34;R&amp;D")
	refuseText(t, r.read(PageFile), text)
}

func TestIncidentsAreBoundedAndAllCounted(t *testing.T) {
	r := record(t, feederMeta(chain("a", "none")))
	r.add(feederStep(0, nil, voltages(1, 1, 1)))
	for i := range 1500 {
		for _, state := range []wire.AlertState{wire.Firing, wire.Firing, wire.Resolved} {
			r.AddAlert(wire.Alert{Feeder: "a", Kind: "undervoltage", State: state, Since: testStep(i).Time, Time: testStep(i + 1).Time})
		}
	}
	if sum := r.finish(""); sum.Alerts != 1500 || len(r.safety.incidents.listed) != maxIncidents {
		t.Errorf("counted %d and kept %d", sum.Alerts, len(r.safety.incidents.listed))
	}
	wantText(t, r.read(PageFile), "The first 100 of 1,500 incidents")
}

func TestWindow(t *testing.T) {
	const reach, samples = 3, 30
	for centre := range samples {
		w := window[int]{eachSide: reach}
		var want []int
		for i := range samples {
			w.add(i, i == 0 || i == centre)
			if centre-reach <= i && i <= centre+reach {
				want = append(want, i)
			}
		}
		if !slices.Equal(w.kept, want) || len(w.recent) > 2*reach+1 {
			t.Errorf("around %d: kept %v and holds %d more, want %v", centre, w.kept, len(w.recent), want)
		}
	}
}

func TestBatteriesAlone(t *testing.T) {
	m := testMeta()
	m.Fleets = []FleetMeta{{ID: "b", Kind: "battery", Devices: 50, Batteries: 50}}
	r := record(t, m)
	r.add(Step{Time: noon, CapacityKW: 200, PowerKW: 4, Fleets: []FleetStep{{Charge: new(0.5), True: wire.Counts{Off: 50}}}})
	if sum := r.finish(""); sum.RMSEPct != 2 {
		t.Errorf("rmse_pct is %v, want 4 kW of 200", sum.RMSEPct)
	}
	wantText(t, r.read(PageFile), "state of charge", "mean capacity of 200", "relative to the mean capacity")
	refuseText(t, r.read(PageFile), "Device states", `id="comfort"`, "Switching", "NaN")
}

func TestSwitchingIsPerThermostat(t *testing.T) {
	m := testMeta()
	m.Step, m.Fleets[0].Devices, m.Fleets[0].Batteries = time.Hour, 400, 300
	r := record(t, m)
	r.add(Step{Time: noon, Fleets: []FleetStep{{CommandedSwitches: 700}}})
	if sum := r.finish(""); sum.SwitchesPerDeviceHour != 7 {
		t.Errorf("got %v, want 700 switches of 100 thermostats", sum.SwitchesPerDeviceHour)
	}
	wantText(t, r.read(PageFile), "<td>7.0</td>")
}

func TestLargeFeedersKeepThePageSmall(t *testing.T) {
	const buses, count = 1197, 8
	var feeders []FeederMeta
	for i := range count {
		f := chain(strconv.Itoa(i), "both")
		f.Buses, f.Parent = make([]string, buses), make([]int, buses)
		for bus := range buses {
			f.Parent[bus] = (bus+1)/2 - 1
		}
		feeders = append(feeders, f)
	}
	r := record(t, feederMeta(feeders...))
	state := FeederStep{VoltagePU: make([]float64, buses)}
	for i := range 2 * stepsPerHour {
		s := testStep(i)
		for bus := range buses {
			state.VoltagePU[bus] = 1 - float64(bus)*(2-s.Signal)/6e4
		}
		state.Loading, s.Fleets[0].Bounds = 0.7-s.Signal/7, &wire.Bounds{Min: -0.01 + s.Signal/300, Max: 0.01 + s.Signal/300, Safe: true}
		r.add(feederStep(i, slices.Repeat(s.Fleets, count), slices.Repeat([]FeederStep{state}, count)...))
	}
	r.finish("")
	page := r.read(PageFile)
	wantText(t, page, "The first 3 of 8 feeders")
	if len(page) > 1_500_000 {
		t.Errorf("the page has %d bytes", len(page))
	}
}
