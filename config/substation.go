package config

import (
	"fmt"
	"time"
)

// Priority switches the devices nearest their band's edge first, by their estimated states.
const Priority Method = "priority"

// The estimators of the devices' states.
const (
	// Filter is a Bayesian filter.
	Filter Method = "filter"
	// Horizon is the moving-horizon estimator of Vrettos, Mathieu and Andersson.
	Horizon Method = "mhe"
	// Prediction runs the model alone between packets.
	Prediction Method = "prediction"
)

// PowerSource is where the priority controller takes the fleet's present power from.
type PowerSource string

// The sources of the present power: the devices' estimated states, or the substations' meters. They
// are methods A and B of Vrettos, Mathieu and Andersson.
const (
	Estimated PowerSource = "estimated"
	Measured  PowerSource = "measured"
)

// Substations are the points behind which the devices report their own states, for priority control or for
// reserve. A reserve fleet has no estimator or substation meter, and needs only "ids" or Count.
type Substations struct {
	// IDs lists their names. Give this or Count.
	IDs []string `yaml:"ids,omitempty"`
	// Count makes that many, named <fleet>-1, <fleet>-2 and so on.
	Count int `yaml:"count,omitempty"`
	// Inventory is a table of the devices. Without one, they are learned from their smart meters' packets.
	Inventory Path `yaml:"inventory,omitempty"`
	// Mapping gives that table's columns their roles. Default: guessed.
	Mapping Mapping `yaml:"mapping,omitempty"`
	// Estimator is how states are estimated between packets: by a Bayesian [Filter], over a moving horizon
	// ([Horizon]), or by the model's [Prediction] alone. Default: "filter".
	Estimator Method `yaml:"estimator"`
	// NoiseKW is the standard deviation of the uncontrolled load about its forecast. Default: learned.
	NoiseKW float64 `yaml:"noise_kw,omitempty"`
	// NoiseC is the standard deviation of an hour's random change in a room's temperature. Default: 0.1.
	NoiseC float64 `yaml:"noise_c"`
	// Lockout is the time after a switch in which a device ignores commands. Default: 3m.
	Lockout time.Duration `yaml:"lockout"`
	// ForgetAfter is the time without a packet after which a device is taken to have left. Default: 2h.
	ForgetAfter time.Duration `yaml:"forget_after"`

	Simulation SubstationSimulation `yaml:"simulation"`
}

// SubstationSimulation is the simulated substations and smart meters.
type SubstationSimulation struct {
	// FleetShare is the fleet's part of each substation's mean load. Default: 0.2.
	FleetShare float64 `yaml:"fleet_share"`
	// Noise and Wander are the standard deviations of the uncontrolled load from one reading to the next, and over
	// hours, as shares of that mean load. Default: 0.02, 0.05.
	Noise  float64 `yaml:"noise"`
	Wander float64 `yaml:"wander"`
	// LoadFile is a recorded uncontrolled load, in place of its mean and Wander.
	LoadFile ReadingsFile `yaml:"load_file,omitempty"`
	// Forecast is whether readings come with a forecast, which misses only Noise.
	Forecast bool `yaml:"forecast"`
	// PacketEvery is the time between smart-meter packets. Default: 15m.
	PacketEvery time.Duration `yaml:"packet_every"`
	// Packets is the link that carries them.
	Packets Link `yaml:"packets,omitempty"`
	// Missing is the share of the devices that each packet leaves out. Default: 0.
	Missing float64 `yaml:"missing,omitempty"`
	// Enrolled is whether an inventory of the simulated rooms is sent. Default: "true".
	Enrolled bool `yaml:"enrolled"`
	// InventoryError is the most that each resistance, capacitance and COP in it is off by, as a share. Default:
	// 0.
	InventoryError float64 `yaml:"inventory_error,omitempty"`
}

// NewSubstations returns a section of count substations, with every default.
func NewSubstations(count int) *Substations {
	s := &Substations{}
	s.setDefaults()
	s.Count = count
	return s
}

func (s *Substations) setDefaults() {
	*s = Substations{
		Estimator: Filter, NoiseC: 0.1, Lockout: 180 * time.Second, ForgetAfter: 2 * time.Hour,
		Simulation: SubstationSimulation{FleetShare: 0.2, Noise: 0.02, Wander: 0.05, PacketEvery: 15 * time.Minute, Enrolled: true},
	}
}

// SubstationIDs returns the IDs of the fleet's substations, if it has any.
func (f Fleet) SubstationIDs() []string {
	if f.Substations == nil {
		return nil
	}
	ids := f.Substations.IDs
	for i := range f.Substations.Count {
		ids = append(ids, fmt.Sprintf("%s-%d", f.ID, i+1))
	}
	return ids
}

// validateSubstations checks a fleet's substations, given the IDs that others have taken.
func (f Fleet) validateSubstations(v *validator, taken map[string]bool) {
	s := f.Substations
	if f.Estimates() {
		v.check(s != nil, "controller.method", "priority needs the fleet's substations, such as substations: {count: 20}")
		v.check(f.Batteries == 0, "controller.method", "priority is for thermostats alone")
	}
	if s == nil {
		return
	}
	v.check(f.Estimates() || !f.Regulates(), "substations", "needs controller.method: priority, or reserve")
	v = v.in("substations")
	v.check((len(s.IDs) == 0) != (s.Count == 0), "ids", "or count must be set, but not both")
	v.check(s.Count >= 0 && s.Count+len(s.IDs) <= f.Count, "count", "must be from 1 to the number of devices")
	if v.first.Cause != "" {
		return
	}
	for _, id := range f.SubstationIDs() {
		v.id("ids", id)
		v.check(!taken[id], "ids", "%q is used twice", id)
		taken[id] = true
	}
	oneOf(v, "estimator", s.Estimator, Filter, Horizon, Prediction)
	v.within("noise_kw", s.NoiseKW, 0, 1e6)
	v.within("noise_c", s.NoiseC, 0.001, 5)
	v.check(s.Lockout >= 0 && s.Lockout <= time.Hour, "lockout", "must be from 0s to 1h")
	v.check(s.ForgetAfter >= time.Minute, "forget_after", "must be at least 1m")

	v, sim := v.in("simulation"), s.Simulation
	v.within("fleet_share", sim.FleetShare, 0.001, 1)
	v.within("noise", sim.Noise, 0, 1)
	v.within("wander", sim.Wander, 0, 1)
	sim.LoadFile.validateLoad(v)
	v.check(sim.PacketEvery > 0 && sim.PacketEvery <= time.Hour, "packet_every", "must be positive, and at most 1h")
	sim.Packets.validate(v.in("packets"))
	v.within("missing", sim.Missing, 0, 1)
	v.within("inventory_error", sim.InventoryError, 0, 0.9)
}
