package awards

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/wire"
)

// withFile returns a configuration of the given fleets, whose awards are content.
func withFile(t *testing.T, content string, fleets ...string) config.Config {
	t.Helper()
	c := config.Config{Awards: config.Awards{File: config.Path(filepath.Join(t.TempDir(), "awards.csv"))}}
	for _, id := range fleets {
		c.Fleets = append(c.Fleets, config.NewFleet(id, 1000))
	}
	write(t, c, content)
	return c
}

func write(t *testing.T, c config.Config, content string) {
	t.Helper()
	if err := os.WriteFile(string(c.Awards.File), []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
}

// describe gives each period in UTC.
func describe(periods []period) string {
	var out []string
	for _, p := range periods {
		out = append(out, fmt.Sprintf("%s+%g=%g", p.Start.UTC().Format("02T15:04"), p.End.Sub(p.Start).Minutes(), *p.CapacityKW))
	}
	return strings.Join(out, " ")
}

func TestOpen(t *testing.T) {
	for name, c := range map[string]struct{ file, want string }{
		"hours with a gap": {"start,capacity_kw\n2026-07-01 12:00,400\n2026-07-01 15:00,0\n", "01T16:00+60=400 01T19:00+60=0"},
		"half hours in MW": {"start,capacity_mw\n2026-07-01T12:30:00Z,0.25\n2026-07-01T12:00:00Z,0.4\n", "01T12:00+30=400 01T12:30+30=250"},
		"ends":             {"start,end,Award (kW)\n2026-07-01 08:00,2026-07-01 12:00,1\n2026-07-01 23:00,00:00,2\n", "01T12:00+240=1 02T03:00+60=2"},
		"clocks go forward": {
			"start,capacity_kw\n2026-03-08 01:00,1\n2026-03-08 03:00,2\n", "08T06:00+60=1 08T07:00+60=2",
		},
		"clocks go back": {
			"start,capacity_kw\n2026-11-01 01:00,1\n2026-11-01 01:30,2\n2026-11-01 01:00,3\n2026-11-01 01:30,4\n2026-11-01 02:00,5\n",
			"01T05:00+30=1 01T05:30+30=2 01T06:00+30=3 01T06:30+30=4 01T07:00+30=5",
		},
		"clocks go back, with ends": {
			"start,end,capacity_kw\n2026-11-01 00:00,01:00,1\n2026-11-01 01:00,01:00,2\n2026-11-01 01:00,02:00,3\n",
			"01T04:00+60=1 01T05:00+60=2 01T06:00+60=3",
		},
		"the repeated hour first": {
			"start,end,capacity_kw\n2026-11-01 01:30,01:00,1\n2026-11-01 01:00,01:30,2\n", "01T05:30+30=1 01T06:00+30=2",
		},
		"until the clocks go forward": {"start,end,capacity_kw\n2026-03-08 01:00,02:00,1\n", "08T06:00+60=1"},
		"over midnight":               {"start,end,capacity_kw\n2026-07-01 22:00,02:00,1\n", "02T02:00+240=1"},
	} {
		s, err := Open(withFile(t, c.file, "ac"))
		if err != nil {
			t.Errorf("%s: %v", name, err)
		} else if got := describe(s.periods["ac"]); got != c.want {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
}

func TestOpenNamesTheFault(t *testing.T) {
	const header = "fleet,start,end,capacity_kw\n"
	for want, file := range map[string]string{
		"such as capacity_kw":     "fleet,start,capacity\nac,2026-07-01 12:00,1\n",
		"needs a column fleet":    "start,capacity_kw\n2026-07-01 12:00,1\n",
		"not one of the fleets":   header + "hp,2026-07-01 12:00,,1\n",
		"not a capacity":          header + "ac,2026-07-01 12:00,,-1\n",
		"the clocks skip":         header + "ac,2026-03-08 02:30,,1\n",
		"not after":               header + "ac,2026-07-01 12:00,2026-07-01 11:00,1\n",
		"overlaps that of line 2": header + "ac,2026-07-01 12:00,14:00,1\nev,2026-07-01 12:00,14:00,1\nac,2026-07-01 13:00,15:00,1\n",
	} {
		if _, err := Open(withFile(t, file, "ac", "ev")); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want %s", err, want)
		}
	}
}

func TestWatchFollowsTheFileAndOutlivesAFault(t *testing.T) {
	file := func(capacity string) string {
		return "start,capacity_kw\n" + time.Now().UTC().Format(time.RFC3339) + "," + capacity + "\n"
	}
	c, published := withFile(t, file("1"), "ac"), make(chan wire.Message, 16)
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	var watching sync.WaitGroup
	defer watching.Wait()
	defer cancel()
	away := true
	watching.Go(func() {
		defer close(published)
		File(c).Run(ctx, func(_ context.Context, m wire.Message) error {
			if away {
				away = false
				return os.ErrClosed
			}
			published <- m
			return nil
		}, slog.New(slog.DiscardHandler))
	})
	expect := func(kw float64) {
		t.Helper()
		m, _ := (<-published).(wire.Award)
		if m.Validate() != nil || !m.Replace || len(m.Periods) != 1 || *m.Periods[0].CapacityKW != kw {
			t.Fatalf("got %+v, want %g kW", m, kw)
		}
	}

	expect(1)
	write(t, c, file("plenty"))
	if m, _ := (<-published).(wire.Rejected); !strings.Contains(m.Reason, "plenty") {
		t.Fatalf("got %+v, want a rejection", m)
	}
	write(t, c, file("20"))
	expect(20)
}
