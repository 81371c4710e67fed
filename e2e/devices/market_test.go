//go:build linux

package devices

import (
	"fmt"
	"math"
	"testing"

	"github.com/gridloop/gridloop/e2e/ocpprpc"
	"github.com/gridloop/gridloop/internal/testenv"
	"github.com/gridloop/gridloop/internal/testenv/must"
)

// startBatteries returns one battery of each generation of SunSpec, and the gateway's modbus key.
func startBatteries(t *testing.T) (modern, legacy inverter, section string) {
	modern, legacy = startInverter(t, "1", "701", "702", "704", "713"), startInverter(t, "1", "103", "124", "802")
	return modern, legacy, fmt.Sprintf(`
  modbus:
    batteries:
      - {name: modern, fleet: store, address: %q}
      - {name: legacy, fleet: store, address: %q}`, modern.address, legacy.address)
}

func TestFromTheMarketsSetpointToChargerAndBatteriesAndBack(t *testing.T) {
	t.Parallel()
	scripts, ocpp, m := ocpprpc.Install(t), testenv.FreeAddress(t), newMarket(t)
	modern, legacy, batteries := startBatteries(t)
	service := newSite(t, fmt.Sprintf(`mode: active
portfolio: {}
fleets:
  - {id: store, kind: battery, count: 2, rated_kw: 10}
  - {id: garage, kind: ev, count: 1, rated_kw: 7.4}
gateway:
  ocpp: {listen: %q, fleet: garage, budget: {write_every: 1s}}`, ocpp)+batteries+m.section).run()
	m.poll()
	awaitListener(t, ocpp)
	charger := ocpprpc.Start(t, scripts, "ws://"+ocpp, "cp1", "ocpp2.0.1")

	chargerKW := func() float64 {
		amps := 32.0
		if profiles := charger.Events("profile"); len(profiles) > 0 {
			amps = profiles[len(profiles)-1].Amps
		}
		return 0.23 * amps
	}
	// The points must agree with what the devices themselves say, and the response with the signal.
	delivers := func(signalKW float64, inputs map[int]float64) bool {
		drawnKW := modern.state(t).PowerKW + legacy.state(t).PowerKW + chargerKW()
		truthful := math.Abs(inputs[powerIndex]-drawnKW) < 0.3 && math.Abs(inputs[baselineIndex]-drawnKW-inputs[responseIndex]) < 0.3
		return truthful && math.Abs(inputs[responseIndex]-signalKW) < 0.5
	}
	must.Eventually(t, "the site offers before it has a signal", func() bool { return m.inputsKW()[capabilityIndex] > 5 })
	m.set(assignmentIndex, 24)
	m.signalUntil(17, "the site draws 17 kW less than its baseline, with the charger's help", func(inputs map[int]float64) bool {
		return delivers(17, inputs) && chargerKW() < 7
	})
	m.signalUntil(-12, "the site draws 12 kW more", func(inputs map[int]float64) bool {
		return delivers(-12, inputs) && modern.state(t).PowerKW > 1 && legacy.state(t).PowerKW > 1
	})

	service.kill()
	must.Eventually(t, "the batteries' own timers have stopped them", func() bool {
		return modern.state(t).PowerKW == 0 && legacy.state(t).PowerKW == 0
	})
}

func TestNeitherTheCheckNorShadowModeWritesOrOffersAnything(t *testing.T) {
	t.Parallel()
	const fleets = "fleets: [{id: store, kind: battery, count: 2, rated_kw: 10}]\ngateway:"
	m := newMarket(t)
	modern, legacy, batteries := startBatteries(t)
	newSite(t, "mode: active\n"+fleets+batteries).check("model 704, 20 kWh, 10 kW in", "model 124, 20 kWh, 10 kW in", "50% full")

	newSite(t, fleets+batteries+m.section).run()
	m.poll()
	m.set(assignmentIndex, 10)
	goodPolls := 0
	m.signalUntil(10, "the fleet has had some steps", func(inputs map[int]float64) bool {
		if inputs[capabilityIndex] != 0 || inputs[responseIndex] != 0 {
			t.Fatalf("the market reads %v", inputs)
		}
		if _, good := inputs[powerIndex]; good {
			goodPolls++
		}
		return goodPolls == 8
	})
	if writes := modern.state(t).Writes + legacy.state(t).Writes; writes > 0 {
		t.Errorf("the batteries got %d writes", writes)
	}
}
