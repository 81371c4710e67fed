package bench

import "testing"

func TestTheTimedPeriodGivesSettings(t *testing.T) {
	if _, err := timePeriod(t.Context(), 1, reserveFleet(500)); err != nil {
		t.Fatal(err)
	}
}
