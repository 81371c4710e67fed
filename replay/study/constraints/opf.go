package constraints

import (
	"github.com/gridloop/gridloop/handlers/feeder"
	"github.com/gridloop/gridloop/internal/grid/opf"
	"github.com/gridloop/gridloop/replay"
	"github.com/gridloop/gridloop/replay/report"
	"github.com/gridloop/gridloop/replay/sim"
)

// redoByOPF follows the targets of steps again under the paper's robust OPF, and
// replaces their power and safety. That benchmark knows the network and sets every
// device, which no handler can, so it drives the simulator itself.
func redoByOPF(s *replay.Scenario, steps []report.Step) error {
	w, err := s.NewWorld()
	for err == nil && w.Now().Before(s.Start) {
		err = w.Advance()
	}
	if err != nil {
		return err
	}
	f := s.Config.Feeders[0]
	network, fleet := s.Networks[f.ID], w.Fleets[0]
	worst := network.Nominal().Times(worstLoad)

	for i := range steps {
		m := fleet.Flexibility(w.Now())
		var ranges []opf.Range // thermostats, then batteries, for each row
		for row, name := range m.Bus {
			on, err := network.Connect(name, m.Phase.At(row))
			if err != nil {
				return err
			}
			alone := m.PowerKW[row] - m.BatteryKW.At(row) + m.StartingKW[row] - m.StoppingKW[row]
			ranges = append(ranges,
				opf.Range{Connection: on, MinKW: alone - m.OnKW[row], MaxKW: alone + m.OffKW[row], KVArPerKW: m.KVArPerKW},
				opf.Range{Connection: on, MinKW: m.BatteryMinKW.At(row), MaxKW: m.BatteryMaxKW.At(row)})
		}
		kw, err := opf.Dispatch(network, feeder.Limits(f), worst, ranges, steps[i].TargetKW)
		if err != nil {
			return err
		}
		settings := make([]sim.Setting, len(m.Bus))
		for row := range settings {
			settings[row].ThermostatKW = kw[2*row]
			if r := ranges[2*row+1]; r.MaxKW > r.MinKW {
				settings[row].BatteryShare = (kw[2*row+1] - r.MinKW) / (r.MaxKW - r.MinKW)
			}
		}
		fleet.Control(w.Now(), settings)
		if err := w.Advance(); err != nil {
			return err
		}
		steps[i].TruePowerKW, steps[i].Feeders[0].Safe = fleet.Truth.PowerKW, w.Feeders[0].Truth.Safe
	}
	return nil
}
