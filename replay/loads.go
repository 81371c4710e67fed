package replay

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers/feeder/meters"
	"github.com/gridloop/gridloop/replay/readings"
	"github.com/gridloop/gridloop/replay/signal"
	"github.com/gridloop/gridloop/replay/sim"
	"github.com/gridloop/gridloop/wire"
)

// recordedPower is a file of powers. Origin is the time in the file that is played at the first signal sample.
type recordedPower struct {
	*readings.File
	origin time.Time
}

// profile returns one of the file's series times a factor, or nil if the series is empty.
func (r recordedPower) profile(s readings.Series, factor float64) sim.Profile {
	if len(s) == 0 {
		return nil
	}
	return func(elapsed time.Duration) float64 { return factor * s.At(r.origin.Add(elapsed)) }
}

func readPower(c config.Config, o readings.Options) (*readings.File, error) {
	o.Power, o.Midpoints, o.DefaultZone = true, true, cmp.Or(c.Signal.Zone, signal.DefaultZone)
	return readings.Open(o)
}

func (s *Scenario) openPower(o readings.Options) (recordedPower, error) {
	f, err := readPower(s.Config, o)
	if err != nil {
		return recordedPower{}, err
	}
	shift, err := s.shiftInto(recordedSpan{file: o.File, first: f.Start, last: f.End, slack: f.Interval, day: o.Day, option: o.Name("day")})
	s.Notes = slices.Concat(s.Notes, f.Notes)
	return recordedPower{f, s.Start.Add(shift)}, err
}

// loadFeederLoads reads the feeders' recorded loads. It needs their networks.
func (s *Scenario) loadFeederLoads() (err error) {
	s.feederLoads = map[string][]sim.BusLoad{}
	for _, f := range s.Config.Feeders {
		if f.Simulation.Meters.File != "" {
			s.feederLoads[f.ID], err = s.meteredLoad(f)
		} else if f.Simulation.LoadFile.File != "" {
			s.feederLoads[f.ID], err = s.spreadLoad(f)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// meteredLoad gives each bus its own power from a meter file.
func (s *Scenario) meteredLoad(f config.Feeder) ([]sim.BusLoad, error) {
	network := s.simulatedNetwork(f.ID)
	r, err := s.openPower(readings.MeterOptions(f, network))
	if err != nil {
		return nil, err
	}
	var loads []sim.BusLoad
	spots, covered := meters.NewSpots(network), map[int]bool{}
	for _, p := range r.Places {
		if len(p.PKW) == 0 {
			continue
		}
		spot, err := spots.Find(p.ID, p.Phase)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", r.Name, err)
		}
		loads = append(loads, sim.BusLoad{Spot: spot, PKW: r.profile(p.PKW, 1), QKVAr: r.profile(p.QKVAr, 1)})
		for _, bus := range spot.Buses {
			covered[bus] = true
		}
	}
	if n := len(network.Buses()); len(covered) < n {
		what := "buses"
		if !spots.Balanced() {
			what = "phases of buses"
		}
		s.Notes = append(s.Notes, fmt.Sprintf("%s: has power for %d of %d %s; the others keep their simulated load", r.Name, len(covered), n, what))
	}
	return loads, nil
}

// spreadLoad shares a load file's power among the buses that consume, by their nominal load.
func (s *Scenario) spreadLoad(f config.Feeder) ([]sim.BusLoad, error) {
	o := readings.LoadOptions(f.Simulation.LoadFile)
	r, err := s.openPower(o)
	if err != nil {
		return nil, err
	}
	nominal, series := s.simulatedNetwork(f.ID).Nominal().PKW, r.Places[0].PKW
	var nominalKW float64
	for _, kw := range nominal {
		nominalKW += max(kw, 0)
	}
	var loads []sim.BusLoad
	for bus, kw := range nominal {
		if kw > 0 {
			loads = append(loads, sim.BusLoad{Bus: bus, PKW: r.profile(series, kw/nominalKW)})
		}
	}
	s.Notes = append(s.Notes, fmt.Sprintf("%s: starts at %.1f kW, on a feeder whose nominal load is %.0f kW; %s multiplies it",
		r.Name, series.At(r.origin), nominalKW, o.Name("scale")))
	return loads, nil
}

// loadSubstationLoads reads the recorded load under the substations' meters. A file of one
// unnamed series serves each of a fleet's substations.
func (s *Scenario) loadSubstationLoads() error {
	s.substationLoads = map[string]sim.Profile{}
	for _, f := range s.Config.Fleets {
		if f.Substations == nil || f.Substations.Simulation.LoadFile.File == "" {
			continue
		}
		o := substationOptions(f.Substations.Simulation.LoadFile)
		r, err := s.openPower(o)
		if err != nil {
			return err
		}
		shared := isShared(r.File, o.ReadingsFile)
		byID := map[string]*readings.Place{}
		for _, p := range r.Places {
			if other := byID[strings.ToLower(p.ID)]; other != nil {
				return fmt.Errorf("%s: has both %q and %q; spell each substation one way", o.File, other.ID, p.ID)
			}
			byID[strings.ToLower(p.ID)] = p
		}
		ids := f.SubstationIDs()
		for _, id := range ids {
			p := byID[strings.ToLower(id)]
			if shared {
				p = r.Places[0]
			}
			if p == nil || len(p.PKW) == 0 {
				return fmt.Errorf("%s: has no power for substation %q of fleet %s; add it, or choose one series for all with %s", o.File, id, f.ID, o.Name("column"))
			}
			s.substationLoads[id] = r.profile(p.PKW, 1)
		}
		if n := len(r.Places) - len(ids); n > 0 {
			s.Notes = append(s.Notes, fmt.Sprintf("%s: places left out for being no substation of fleet %s: %d", r.Name, f.ID, n))
		}
	}
	return nil
}

func substationOptions(file config.ReadingsFile) readings.Options {
	return readings.Options{ReadingsFile: file, Key: "fleets[].substations.simulation.load_file", Flag: "--substation-load"}
}

// SubstationsOf returns the substations that a file of their loads names, or one if it holds a
// single series. An error is a fault in the file.
func SubstationsOf(c config.Config, file config.ReadingsFile) (*config.Substations, error) {
	f, err := readPower(c, substationOptions(file))
	if err != nil {
		return nil, err
	}
	if isShared(f, file) {
		return config.NewSubstations(1), nil
	}
	s := config.NewSubstations(0)
	for _, p := range f.Places {
		if err := wire.ValidateID(p.ID); err != nil {
			return nil, fmt.Errorf("%s: a substation's name: %w", file.File, err)
		}
		s.IDs = append(s.IDs, p.ID)
	}
	return s, nil
}

// isShared reports whether a file is one series for every substation.
func isShared(f *readings.File, given config.ReadingsFile) bool {
	return len(f.Places) == 1 && (f.Places[0].ID == "" || given.Column != "")
}
