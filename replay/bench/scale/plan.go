package scale

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/internal/grid/feederfile"
	"github.com/gridloop/gridloop/internal/grid/radial"
	"github.com/gridloop/gridloop/internal/grid/safety"
	"github.com/gridloop/gridloop/pipelines"
	"github.com/gridloop/gridloop/replay/bench/strained"
	"github.com/gridloop/gridloop/replay/experiment"
)

const (
	buses = 56
	// One feeder in strainedEvery is near a limit.
	strainedEvery = 10
)

// A plan is what the service and the generator agree on for one case.
type plan struct {
	URL  string // of the service's NATS server
	Seed uint64

	// Each of the Fleets is on a feeder of its own, with its own load. All those feeders are read from
	// the one file Feeder, so a process holds a single model of the network for them.
	Fleets          int
	Feeder          config.Path
	SourceVoltagePU float64
	// StrainedLoad is the multiple of the nominal load at which a limit binds.
	StrainedLoad float64
	// Tracked gives the fleets substations, whose estimators follow each device.
	Tracked bool

	Step          time.Duration
	WarmUp, Steps int
	// Kill, unless it is empty, is the role of the worker that is killed as the killStep begins.
	Kill pipelines.Role
}

// killStep is the middle one of the measured steps.
func (p *plan) killStep() int { return p.WarmUp + p.Steps/2 }

// owed returns how many answers each step is owed: a constraint set and a command for each
// fleet, and an estimate for each substation.
func (p *plan) owed() int {
	if p.Tracked {
		return p.Fleets * (2 + substationsPerFleet)
	}
	return p.Fleets * 2
}

// chooseFeeder takes the user's feeder, or writes one into dir, and finds the load that strains it.
func (p *plan) chooseFeeder(in experiment.Inputs, dir string) (grid.Model, error) {
	p.Feeder, p.SourceVoltagePU = in.Feeder, in.SourceVoltagePU
	if cmp.Or(p.Feeder, config.Example) == config.Example {
		n := radial.Example()
		p.Feeder = config.Path(filepath.Join(dir, "feeder.csv"))
		p.SourceVoltagePU = cmp.Or(p.SourceVoltagePU, n.Sources[0].VoltagePU)
		if err := os.WriteFile(string(p.Feeder), []byte(extendedTable(n)), 0o600); err != nil {
			return nil, err
		}
	}
	m, err := feederfile.Open(string(p.Feeder), p.SourceVoltagePU)
	if err != nil {
		return nil, &experiment.InputError{Cause: err.Error()}
	}
	_, p.StrainedLoad, err = strained.Find(config.NewFeeder("bench", in.Feeder), m, p.Seed)
	return m, err
}

// extendedTable returns the example as a table of branches, with one more lateral that brings
// it to buses. In the example, branch i feeds bus i+1.
func extendedTable(n radial.Network) string {
	const (
		kv       = 12.47
		trunkBus = "9"
	)
	bus, branch := n.Buses[len(n.Buses)-1], n.Branches[len(n.Branches)-1]
	for from := trunkBus; len(n.Buses) < buses; from = bus.ID {
		bus.ID = strconv.Itoa(len(n.Buses) + 1)
		branch.From, branch.To = from, bus.ID
		n.Buses, n.Branches = append(n.Buses, bus), append(n.Branches, branch)
	}
	var table strings.Builder
	table.WriteString("from,to,r_ohm,x_ohm,kv,p_kw,q_kvar,rating_kva\n")
	baseOhm := kv * kv * 1000 / n.BaseKVA
	for i, b := range n.Branches {
		load := n.Buses[i+1]
		fmt.Fprintf(&table, "%s,%s,%g,%g,%g,%g,%g,%g\n", b.From, b.To, b.R*baseOhm, b.X*baseOhm, kv, load.PKW, load.QKVAr, b.RatingKVA)
	}
	return table.String()
}

// site returns the i-th feeder, whose fleet has the same ID, and its mean state.
func (p *plan) site(m grid.Model, i int) (config.Feeder, safety.Outlook) {
	f := config.NewFeeder("f"+strconv.Itoa(i), p.Feeder)
	f.SourceVoltagePU = p.SourceVoltagePU
	load := strained.EasyShare * p.StrainedLoad
	if i%strainedEvery == strainedEvery-1 {
		load = p.StrainedLoad
	}
	return f, strained.Outlook(m, f.Simulation, load)
}

// config returns the service's configuration, without its folder.
func (p *plan) config(m grid.Model) config.Config {
	c := config.Default()
	c.Mode, c.Seed, c.Step, c.Fleets = config.Active, p.Seed, p.Step, nil
	c.NATS.Listen, c.HTTP.Listen = "127.0.0.1:0", "127.0.0.1:0"
	for i := range p.Fleets {
		feeder, mean := p.site(m, i)
		fleet := config.NewFleet(feeder.ID, strained.Thermostats)
		fleet.Feeder, fleet.RatedKW = feeder.ID, ratingOf(mean.Groups[0])
		fleet.BaselineKW = strained.RunningShare * strained.Thermostats * fleet.RatedKW
		if p.Tracked {
			fleet.Controller.Method, fleet.Substations = config.Priority, config.NewSubstations(substationsPerFleet)
			fleet.Station = station
		}
		c.Feeders, c.Fleets = append(c.Feeders, feeder), append(c.Fleets, fleet)
	}
	return c
}

// ratingOf returns the kW of one of g's thermostats.
func ratingOf(g safety.Group) float64 { return (g.OnKW + g.OffKW) / g.Devices }
