package report

import (
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"
)

const stepsPerHour = 1800

func TestPageIsCompleteAndSelfContained(t *testing.T) {
	m := testMeta()
	m.Synthetic, m.Config, m.Command = true, "count: 100", "gridloop replay --seed 7"
	r := record(t, m)
	r.play(0, 3*stepsPerHour)
	r.AddScore(hourScore(0, 0.95))
	r.finish("")

	page := r.read(PageFile)
	wantText(t, page, "Synthetic signal", "0.950", "5,400 steps of 2 s", "Tracking error", "Best hour", "Worst hour",
		"22 Jul 12:00", "On, estimated", "Middle 80%", "By command", "tracking 3 h", m.Config, m.Command)
	refuseText(t, page, "Partial", "ZgotmplZ", "NaN", "://", "<link", "src=", "url(", "@import")
	for _, link := range regexp.MustCompile(`href="(.)([^"]*)"`).FindAllStringSubmatch(page, -1) {
		if link[1] != "#" || !strings.Contains(page, `id="`+link[2]+`"`) {
			t.Errorf("%s leads off the page", link[0])
		}
	}
}

func TestTextStaysText(t *testing.T) {
	const text = `<b>"R&D"</b>`
	r := record(t, Meta{
		Signal: text, Notes: []string{text}, Config: text, Command: text, Version: text, Run: text, Rule: text,
		Step: testMeta().Step, Fleets: []FleetMeta{{ID: text, Kind: text, Thermostats: 100}},
	})
	step, score := testStep(0), hourScore(0, 0.9)
	step.Fleets[0].State, score.Fleet = text, text
	r.add(step)
	r.AddScore(score)
	r.finish(text)
	refuseText(t, r.read(PageFile), "<b>", `"R&`)
	wantText(t, r.read(PageFile), "Fleet &lt;b&gt;&#34;R&amp;D&#34;&lt;/b&gt;, legacy rule")
}

func TestBestAndWorstHour(t *testing.T) {
	r := record(t, testMeta())
	// From noon: an idle hour, three that compete, and ten minutes.
	errorKW := []float64{0, 20, 5, -40, 90}
	for i := range 4*stepsPerHour + 300 {
		s := testStep(i)
		s.PowerKW = s.TargetKW + errorKW[i/stepsPerHour]
		if i < stepsPerHour {
			s.CapacityKW = 0
		}
		r.add(s)
	}
	r.finish("")

	page := r.read(PageFile)
	wantText(t, page, "Best hour: 22 Jul, 14:00", "RMSE 5.0 kW", "Worst hour: 22 Jul, 15:00", "RMSE 40.0 kW")
	var full int
	for _, path := range regexp.MustCompile(` d="[^"]*"`).FindAllString(page, -1) {
		if strings.Count(path, ",") == stepsPerHour {
			full++
		}
	}
	if full != 4 {
		t.Errorf("%d lines have a point for every step, want target and power in both hours", full)
	}
}

func TestLongRunsAreScoredByDay(t *testing.T) {
	var periods []Score
	for i := range 60 {
		periods = append(periods, hourScore(i, 0.96))
	}
	periods[15] = hourScore(15, 0.72)
	rows := newScoreSheet("ac", ruleLegacy, periods).table().Rows
	want := []string{"Thu 23 Jul", "0.950", "1.000", "1.000", "0.850", "720.0", "0.720 at 03:00"}
	if len(rows) != 3 || !slices.Equal(rows[1], want) {
		t.Errorf("got %q, want three days and the second to be %q", rows, want)
	}
}

func TestManyFleetsKeepThePageSmall(t *testing.T) {
	m := testMeta()
	m.Fleets = nil
	for i := range 40 {
		m.Fleets = append(m.Fleets, thermostats("f"+strconv.Itoa(i)))
	}
	r := record(t, m)
	for i := range 4 * stepsPerHour {
		s := testStep(i)
		s.Fleets = slices.Repeat(s.Fleets, len(m.Fleets))
		r.add(s)
	}
	r.finish("")
	page := r.read(PageFile)
	wantText(t, page, "The first 6 of 40 fleets", "<td>f39</td>")
	if len(page) > 1<<20 {
		t.Errorf("the page has %d bytes", len(page))
	}
}

func TestMemoryDoesNotGrow(t *testing.T) {
	heap := func() int64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	const days, steps = 4, 24 * stepsPerHour
	r := record(t, testMeta())
	r.play(0, steps)
	before := heap()
	r.play(steps, days*steps)
	if grown := heap() - before; grown > (days-1)*steps {
		t.Errorf("the heap grew by %d bytes, more than one a step", grown)
	}
	r.finish("")
}

func TestASectionExplainsTheTermsThatItUses(t *testing.T) {
	r := record(t, testMeta())
	r.play(0, stepsPerHour)
	r.finish("")
	sections := map[string]string{}
	for _, m := range regexp.MustCompile(`(?s)<section id="([a-z-]+)".*?</section>`).FindAllStringSubmatch(r.read(PageFile), -1) {
		sections[m[1]] = m[0]
	}
	wantText(t, sections["tracking"], "<dt>Baseline</dt>", "<dt>Target</dt>")
	refuseText(t, sections["tracking"], "<details", "<dt>Lockout</dt>", "<dt>Gate</dt>")
	wantText(t, sections["close-up"], "<dt>RMSE</dt>", "More terms: Target")
	wantText(t, sections["device-states"], "<dt>Lockout</dt>")
}

func TestADayCanBeZoomedInAPageOfModerateSize(t *testing.T) {
	r := record(t, testMeta())
	r.play(0, 24*stepsPerHour)
	r.finish("")
	if size := len(r.read(PageFile)); size > 1<<20 {
		t.Errorf("the page has %d bytes", size)
	}
}
