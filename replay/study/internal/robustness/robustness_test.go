package robustness

import (
	"math"
	"slices"
	"testing"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/replay"
	"github.com/gridloop/gridloop/replay/experiment"
)

func TestEveryEffectOnHousesIsTriedAlone(t *testing.T) {
	tried := config.EffectResponse // the batteries have a case of their own
	for _, s := range houseSettings() {
		must.Do(t, s.config(1).Validate())
		if s.change == nil && s.effects != everyEffect {
			tried |= s.effects
		}
	}
	if missing := (config.Simulation{World: config.FieldWorld}).ActiveEffects() &^ tried; missing != 0 {
		t.Errorf("no setting tries %v", missing)
	}
}

func TestTuneFindsTheBestGains(t *testing.T) {
	got, err := tune(func(g gains) (float64, error) {
		return -math.Abs(g.feedForward-1.5) - math.Abs(g.proportional-0.2) - math.Abs(g.integral-0.01), nil
	})
	must.Do(t, err)
	if got.feedForward != 1.5 || math.Abs(got.proportional-0.2) > 0.03 || got.integral == 0 {
		t.Errorf("got %+v", got)
	}
}

// A weak rival would flatter gridloop.
func TestTheRivalIsAGoodController(t *testing.T) {
	sig, err := replay.LoadSignal(config.Signal{}, 1)
	must.Do(t, err)
	settings := slices.Concat(houseSettings()[:1], batterySettings())
	table, err := runSettings(t.Context(), experiment.Inputs{Signal: sig, Seed: 1, Trials: 1}, settings)
	must.Do(t, err)
	rival, ours := table.Value("ideal/pi", "score"), table.Value("ideal/gridloop", "score")
	if !(rival > 0.92 && ours > 0.92) {
		t.Errorf("in the ideal world the rival scores %.3f, and gridloop %.3f", rival, ours)
	}
	for _, s := range batterySettings() {
		if got := table.Value(s.name+"/pi", "error_after_1m_pct"); !(got < 10) {
			t.Errorf("%s: after a minute the rival is %.1f%% off", s.name, got)
		}
	}
}
