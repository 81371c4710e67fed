package host

import (
	"log/slog"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/gridloop/gridloop/wire"
)

func TestTheLogHearsAFewCausesOfEachFailure(t *testing.T) {
	var log strings.Builder
	h := &Host{log: slog.New(slog.NewTextHandler(&log, nil))}
	var logged loggedHealth
	for _, fault := range []string{"connecting", "connecting", "refused", "connecting", "silent", "garbled", "", "", "silent"} {
		h.logChanges(&logged, []row{{DeviceHealth: wire.DeviceHealth{Protocol: "modbus", Name: "barn", Fault: fault}}}, nil)
	}
	got := regexp.MustCompile(`cause=\w+|recovered`).FindAllString(log.String(), -1)
	if want := []string{"cause=connecting", "cause=refused", "cause=silent", "recovered", "cause=silent"}; !slices.Equal(got, want) {
		t.Errorf("logged %v, want %v", got, want)
	}
}
