package visits

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

func TestStaysAndEnergiesThatATableImplies(t *testing.T) {
	for _, c := range []struct{ text, want, note string }{
		{"start_timestamp,start_value,stop_timestamp,stop_value\n2026-05-04T08:00:00Z,120000,2026-05-04T17:00:00Z,134200\n", "9h0m0s 14.2", "days are taken to start at midnight in UTC"},
		{"Start,End,Meter start,Meter end\n2026-05-04 08:00,2026-05-04 17:00,1200,1214.2\n", "9h0m0s 14.2", "so kWh is assumed"},
		{"Date,Connected Time,Disconnected Time,Connected Duration (min),kWh\n2026-05-04,08:00,09:00,2941,14.2\n", "49h0m0s 14.2", "state no zone"},
		{"Date,Start,End,kWh\n2026-05-04,20:00,09:00,14.2\n", "13h0m0s 14.2", "every stay is taken to be under a day"},
	} {
		path := filepath.Join(t.TempDir(), "visits.csv")
		if err := os.WriteFile(path, []byte(c.text), 0o600); err != nil {
			t.Fatal(err)
		}
		r, err := Open(path, Options{Zone: time.UTC})
		if err != nil {
			t.Errorf("%s: %v", c.text, err)
			continue
		}
		v := r.Visits[0]
		got := fmt.Sprintf("%v %.4g", v.Departure.Sub(v.Arrival), v.EnergyKWh)
		if got != c.want || !strings.Contains(strings.Join(r.Notes, " "), c.note) {
			t.Errorf("%s: %s, with the notes %q", c.text, got, r.Notes)
		}
	}
}
