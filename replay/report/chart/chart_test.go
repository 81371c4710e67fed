package chart

import (
	"math"
	"strings"
	"testing"
	"time"
)

var midnight = time.Date(2020, 7, 22, 0, 0, 0, 0, time.UTC)

func labels(a axis) string {
	var all []string
	for _, t := range a.Ticks {
		all = append(all, t.Label)
	}
	return strings.Join(all, "|")
}

func TestValueAxis(t *testing.T) {
	for _, c := range []struct {
		low, high float64
		want      string
	}{
		{1310, 3120, "1000|1500|2000|2500|3000|3500"},
		{-28, 21, "-30|-20|-10|0|10|20|30"},
		{0.9, 1, "0.90|0.92|0.94|0.96|0.98|1.00"},
		{0, 0, "-1.0|-0.5|0.0|0.5|1.0"},
		{2100, 2100 + 1e-12, "2070|2080|2090|2100|2110|2120|2130"},
		{math.Inf(1), math.Inf(-1), "0.0|0.2|0.4|0.6|0.8|1.0"},
	} {
		if got := labels(valueAxis(c.low, c.high)); got != c.want {
			t.Errorf("%v to %v: got %s, want %s", c.low, c.high, got, c.want)
		}
	}
}

func TestTimeAxis(t *testing.T) {
	for _, c := range []struct {
		from, to time.Duration
		want     string
	}{
		{0, 2 * time.Second, "00:00:00|00:00:01|00:00:02"},
		{17 * time.Second, 5 * time.Minute, "00:01|00:02|00:03|00:04|00:05"},
		{0, day, "22 Jul|03:00|06:00|09:00|12:00|15:00|18:00|21:00|23 Jul"},
		{0, 40 * day, "27 Jul|3 Aug|10 Aug|17 Aug|24 Aug|31 Aug"},
	} {
		from := midnight.Add(c.from).In(time.FixedZone("IST", 19800))
		if got := labels(timeAxis(from, midnight.Add(c.to))); got != c.want {
			t.Errorf("%v to %v: got %s, want %s", c.from, c.to, got, c.want)
		}
	}
}

// The labels are placed apart from the SVG, so the two must agree on where the axes end.
func TestDataLineUpWithLabels(t *testing.T) {
	at := func(minutes time.Duration, v float64) Point {
		return Point{Time: midnight.Add(minutes * time.Minute), Value: v, Low: v, High: v + 2}
	}
	html, err := Chart{From: midnight, To: midnight.Add(time.Hour), Series: []Series{
		{Name: "line", Mark: Line, Points: []Point{at(0, 0), at(30, 4), Gap(), at(45, 2), Gap(), at(54, 10), at(66, 10)}},
		{Mark: Band, Points: []Point{at(0, 2), at(60, 4)}},
		{Name: "nothing", Mark: Line, Points: []Point{Gap()}},
	}}.HTML()
	if err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{
		`style="left:50%">00:30<`, `style="bottom:40%">4<`,
		// The SVG counts from the top, and cuts the line off at its right edge.
		`style="overflow:hidden"><path d="M0,1000L500,600M750,800L750,800M900,0L1100,0"`,
		`d="M0,800L1000,600L1000,400L0,600"`,
	} {
		if !strings.Contains(string(html), want) {
			t.Errorf("missing %s", want)
		}
	}
	if n := strings.Count(string(html), "<li>"); n != 1 {
		t.Errorf("the legend has %d entries, want only the named series with data", n)
	}
}

func TestEmptySpanIsRefused(t *testing.T) {
	if _, err := (Chart{From: midnight, To: midnight}).HTML(); err == nil {
		t.Error("got no error")
	}
}
