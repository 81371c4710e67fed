package device

import (
	"cmp"
	"time"

	"github.com/gridloop/gridloop/wire"
)

// fullKWh is the need below which a vehicle counts as charged.
const fullKWh = 1e-9

// Charger serves one visit of a vehicle by the policy of Bliman, Paganini and
// Ferragut. It follows commands while it has laxity, which is time to spare, and
// then runs at full power: no command can make it miss a deadline that it could
// have met. It also runs at full power while it has no valid command.
//
// Set the exported fields on arrival. Then, each step, run at Power and report the
// energy to Charged.
type Charger struct {
	RatedKW float64
	// EnergyKWh is what the vehicle still needs by Deadline.
	EnergyKWh float64
	Deadline  time.Time
	// Step is the longest time between two calls of Power.
	Step time.Duration
	// MinShare is the least share of its rating at which the charger runs. It is 1
	// for one that can only be on or off.
	MinShare float64
	// LeastRunKWh is the energy that it delivers after each start before it may stop.
	// EnergyKWh/(n+1) allows at most n interruptions.
	LeastRunKWh float64

	share   float64 // of the rating, as commanded
	until   time.Time
	urgent  bool
	owedKWh float64 // what is left of LeastRunKWh in this run
	running bool
	// lot is the random draw that decides between MinShare and nothing. It is kept while the level
	// stays below MinShare, or the charger would switch with every command.
	lot      float64
	keepsLot bool
}

// Laxity returns how long the vehicle could wait and still meet its deadline. It is
// negative if the deadline can't be met.
func (c *Charger) Laxity(now time.Time) time.Duration {
	const longest = 1e6 // hours, to fit a Duration
	return c.Deadline.Sub(now) - time.Duration(min(c.EnergyKWh/c.RatedKW, longest)*float64(time.Hour))
}

// Urgent reports whether the laxity has expired, in that less than a step of it is left.
func (c *Charger) Urgent(now time.Time) bool {
	if c.urgent {
		return true
	}
	// Most vehicles are far from the limit, which whole seconds show more quickly than Laxity does.
	const roundingS = 3
	spareS := c.Deadline.Unix() - now.Unix() - int64(c.Step/time.Second) - roundingS
	if spareS > 0 && float64(spareS)*c.RatedKW > c.EnergyKWh*3600 {
		return false
	}
	return c.Laxity(now) < c.Step
}

// Done reports whether the vehicle has its energy.
func (c *Charger) Done() bool { return c.EnergyKWh <= fullKWh }

// Follow acts on a command for a charger at p, given a draw that is uniform in [0, 1).
//
// An adjustable charger takes the command's level. Without one, and if it can only
// be on or off, it moves the share |u| of the way to full power or to none. A share
// below MinShare becomes MinShare or nothing by chance, so that its mean is right.
// A blocked charger holds its power.
func (c *Charger) Follow(now time.Time, cmd wire.Command, p Place, draw float64) {
	c.until = holdUntil(cmd, now)
	if p.blocked(cmd) {
		return
	}
	share, levelled := c.moved(cmd.U), cmd.Level != nil && c.MinShare < 1
	if levelled {
		share = *cmd.Level
	}
	if !levelled || !c.keepsLot {
		c.lot = draw
	}
	c.keepsLot = levelled && share < c.MinShare
	switch {
	case share >= c.MinShare:
	case c.lot*c.MinShare < share:
		share = c.MinShare
	default:
		share = 0
	}
	c.share = c.allowed(share)
}

// Power returns the power to run at for the next step, or until the vehicle is Done.
func (c *Charger) Power(now time.Time) float64 {
	if c.Done() {
		return 0
	}
	c.urgent = c.Urgent(now)
	if c.urgent || !now.Before(c.until) {
		c.share = 1
	}
	if !c.running && c.share > 0 {
		c.owedKWh = c.LeastRunKWh
	}
	c.running = c.share > 0
	return c.share * c.RatedKW
}

// Defers reports whether the vehicle may run below its rating at now: it has laxity, and a command
// is in force. A gateway that chooses the power itself calls this each step in place of Power.
func (c *Charger) Defers(now time.Time) bool {
	c.urgent = c.Urgent(now)
	return !c.urgent && now.Before(c.until)
}

// Charged takes note of energy that the vehicle has received.
func (c *Charger) Charged(kWh float64) {
	c.EnergyKWh, c.owedKWh = max(c.EnergyKWh-kWh, 0), max(c.owedKWh-kWh, 0)
}

// Range returns what Power would be after commands with no level and u = -1, 0 and 1.
func (c *Charger) Range(now time.Time) (leastKW, holdKW, mostKW float64) {
	switch {
	case c.Done():
		return 0, 0, 0
	case c.Urgent(now):
		return c.RatedKW, c.RatedKW, c.RatedKW
	}
	return c.allowed(0) * c.RatedKW, c.share * c.RatedKW, c.RatedKW
}

func (c *Charger) moved(u float64) float64 {
	if u > 0 {
		return c.share + u*(1-c.share)
	}
	return c.share + u*c.share
}

// allowed keeps a run from being stopped too soon.
func (c *Charger) allowed(share float64) float64 {
	if share == 0 && c.owedKWh > 0 {
		return cmp.Or(c.MinShare, c.share)
	}
	return share
}
