package awards

import (
	"strings"
	"testing"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/wire"
)

func TestDailyRowsFollowTheWallClock(t *testing.T) {
	const night = "start,capacity_kw\n01:00,1\n02:00,2\n03:00,3\n"
	for name, c := range map[string]struct{ file, date, want string }{
		"summer":            {night, "2026-07-01", "01T05:00+60=1 01T06:00+60=2 01T07:00+60=3 02T05:00+60=1"},
		"clocks go forward": {night, "2026-03-08", "08T06:00+60=1 08T07:00+60=3 09T05:00+60=1 09T06:00+60=2"},
		"clocks go back":    {night, "2026-11-01", "01T05:00+60=1 01T06:00+60=1 01T07:00+60=2 01T08:00+60=3"},
		"over midnight":     {"start,end,capacity_kw\n18:00,02:00,1\n", "2026-07-02", "01T22:00+480=1 02T22:00+480=1"},
		"its own zone":      {"start,capacity_kw,time_zone\n12:00,1,Asia/Kolkata\n", "2026-07-01", "01T06:30+60=1 02T06:30+60=1"},
	} {
		s, err := Open(withFile(t, c.file, "ac"))
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		now, _ := time.Parse(time.DateOnly, c.date)
		var periods []period
		for _, p := range s.Messages(now)[0].(wire.Award).Periods {
			periods = append(periods, period{AwardPeriod: p})
		}
		if got := describe(periods); !strings.HasPrefix(got, c.want) {
			t.Errorf("%s: got %s, want %s ...", name, got, c.want)
		}
	}
}

func TestHourlyLeavesNoGapInAYear(t *testing.T) {
	zone, _ := time.LoadLocation(defaultZone)
	var hours [24]float64
	for h := range hours {
		hours[h] = float64(h)
	}
	s := Hourly("ac", zone, hours)
	for now := time.Date(2040, 3, 1, 0, 0, 0, 0, time.UTC); now.Year() < 2042; now = now.Add(101 * time.Hour) {
		next := now.Add(-time.Hour)
		for _, p := range s.Messages(now)[0].(wire.Award).Periods {
			if !p.Start.Equal(next) || *p.CapacityKW != float64(p.Start.In(zone).Hour()) {
				t.Fatalf("at %v: %g kW from %v, want a period from %v", now, *p.CapacityKW, p.Start, next)
			}
			next = p.End
		}
		if next.Before(now.Add(horizon)) {
			t.Fatalf("at %v: the periods end at %v", now, next)
		}
	}
}

func TestDailyFaults(t *testing.T) {
	for want, file := range map[string]string{
		"overlaps that of line 2": "start,end,capacity_kw\n01:00,02:00,1\n23:00,01:30,1\n",
		"not a time zone":         "start,capacity_kw,time_zone\n01:00,1,Eastern\n",
		"not a plain time of day": "start,end,capacity_kw\n24:00,02:00,1\n",
	} {
		if _, err := Open(withFile(t, file, "ac")); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want %s", err, want)
		}
	}
}

func TestAPortfolioHoldsTheAwards(t *testing.T) {
	c := withFile(t, "start,capacity_kw\n12:00,1\n", "ac", "hp")
	c.Portfolio = config.NewPortfolio()
	s, err := Open(c)
	if err != nil {
		t.Fatal(err)
	}
	if m := s.Messages(anyDay); len(m) != 1 || m[0].Subject() != "gridloop.award.portfolio" {
		t.Errorf("got %v", m)
	}
}
