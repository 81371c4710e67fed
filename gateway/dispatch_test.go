package gateway_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/gridloop/gridloop/device"
	"github.com/gridloop/gridloop/gateway"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/wire"
)

// driver steps a gateway with the options that a test chooses.
type driver struct {
	*gateway.Gateway
	t   *testing.T
	now time.Time
	seq uint64
}

func drive(t *testing.T, o gateway.Options, members ...gateway.Member) *driver {
	t.Helper()
	o.Fleet, o.Step = "f", step
	if o.Rand == nil {
		o.Rand = rand.New(rand.NewPCG(1, 2))
	}
	d := &driver{Gateway: must.Get(gateway.New(o))(t), t: t, now: noon}
	for _, m := range members {
		must.Do(t, d.Add(m))
	}
	return d
}

// follow runs a step with a command, and returns the reading that came before it.
func (d *driver) follow(u float64) gateway.Report {
	d.now, d.seq = d.now.Add(step), d.seq+1
	r := d.Read(d.now)
	must.Do(d.t, d.Accept(d.now, command(d.now, d.seq, u)))
	d.Act(d.now)
	return r
}

// rooms returns ten in one mode, the coolest first, with their thermostats.
func rooms(on bool) (all []*appliance, members []gateway.Member) {
	for i := range 10 {
		a := room(on, 22.05+0.1*float64(i))
		all, members = append(all, a), append(members, thermostat(gateway.Site{}, a))
	}
	return all, members
}

func modes(all []*appliance) (text string) {
	for _, a := range all {
		text += map[bool]string{false: "-", true: "+"}[a.On]
	}
	return text
}

func TestDispatchTakesThoseNearestTheirOwnSwitching(t *testing.T) {
	idle, members := rooms(false)
	drive(t, gateway.Options{Dispatch: true}, members...).follow(0.3)
	equal(t, "started", modes(idle), "-------+++")

	running, members := rooms(true)
	drive(t, gateway.Options{Dispatch: true}, members...).follow(-0.2)
	equal(t, "stopped", modes(running), "--++++++++")
}

func TestSmallCommandsAddUp(t *testing.T) {
	idle, members := rooms(false)
	d := drive(t, gateway.Options{Dispatch: true}, members...)
	for range 2 {
		d.follow(0.02)
	}
	equal(t, "after 0.4 devices", modes(idle), "----------")
	d.follow(0.02)
	equal(t, "after 0.6 devices", modes(idle), "---------+")
	for range 4 {
		d.follow(0.02)
	}
	equal(t, "after 1.3 devices", modes(idle), "---------+")
}

func TestOwnSwitchesCountOnlyOffAFeeder(t *testing.T) {
	for bus, want := range map[string]string{"": "+--------+", "a": "+-------++"} {
		idle, members := rooms(false)
		for _, m := range members {
			m.(*gateway.Thermostat).Place.Bus = bus
		}
		idle[0].TempC = 23.1 // it starts by itself
		drive(t, gateway.Options{Dispatch: true}, members...).follow(2.0 / 9)
		equal(t, "modes at bus "+bus, modes(idle), want)
	}
}

func TestNoDeviceMakesUpForOneThatIsBlockedInSecret(t *testing.T) {
	idle, members := rooms(false)
	for _, m := range members[5:] {
		m.(*gateway.Thermostat).Blocked = true
	}
	drive(t, gateway.Options{Dispatch: true}, members...).follow(0.4)
	equal(t, "modes", modes(idle), "---++-----")
}

func TestChargeOfTheRooms(t *testing.T) {
	for tempC, want := range map[float64]float64{22.25: 0.75, 23: 0, 23.5: 0.25, 15: 0.5} {
		r := drive(t, gateway.Options{Dispatch: true}, thermostat(gateway.Site{}, room(false, tempC))).Read(noon)
		equal(t, fmt.Sprint("charge at ", tempC), *r.Power.Cycling.Charge, want)
	}
}

// A feederCase is a random fleet on some buses, and a command that a gate has partly blocked.
type feederCase struct {
	sites   []gateway.Site
	ratedKW []float64
	rooms   []appliance
	command wire.Command
	// sensitivity is how much a kW at each bus takes of some limit.
	sensitivity map[string]float64
}

func drawFeederCase(rng *rand.Rand) feederCase {
	c := feederCase{command: command(noon, 1, math.Pow(2*rng.Float64()-1, 3)), sensitivity: map[string]float64{}}
	c.command.Blocked = &wire.Blocked{}
	for row := range 1 + rng.IntN(12) {
		bus, devices := fmt.Sprint("b", row), 1+rng.IntN(8)
		c.sensitivity[bus] = math.Pow(rng.Float64(), 4)
		for i := range devices {
			c.sites = append(c.sites, gateway.Site{Place: device.Place{Bus: bus, Rank: (float64(i) + 0.5) / float64(devices)}})
			c.ratedKW = append(c.ratedKW, 3+4*rng.Float64())
			c.rooms = append(c.rooms, *room(rng.IntN(2) == 0, 22.01+0.98*rng.Float64()))
		}
		if blocked := c.command.Blocked; row == 0 || rng.IntN(3) == 0 {
			blocked.Bus, blocked.Share = append(blocked.Bus, bus), append(blocked.Share, float64(rng.IntN(devices+1))/float64(devices))
		}
	}
	return c
}

// run returns the declaration, and the power that the command then switches at each bus.
func (c feederCase) run(t *testing.T, rng *rand.Rand) (wire.Flexibility, map[string]float64) {
	rooms := slices.Clone(c.rooms)
	var members []gateway.Member
	for i := range rooms {
		m := thermostat(c.sites[i], &rooms[i])
		m.RatedKW = c.ratedKW[i]
		members = append(members, m)
	}
	d := drive(t, gateway.Options{Dispatch: true, Rand: rng}, members...)
	d.Read(noon)
	declared := d.Flexibility(noon)
	must.Do(t, d.Accept(noon, c.command))
	d.Act(noon)
	switchedKW := map[string]float64{}
	for i, a := range rooms {
		if a.On == c.rooms[i].On {
			continue
		}
		if u := c.sites[i].Place.U(c.command); u == 0 || a.On != (u > 0) {
			t.Fatalf("a device switched against its u of %g", u)
		}
		switchedKW[c.sites[i].Place.Bus] += c.ratedKW[i]
	}
	return declared, switchedKW
}

// expected returns the mean and the variance that the utility takes a row's response to have, and the most
// that the devices which its gate lets through can give.
func (c feederCase) expected(m wire.Flexibility, row int) (meanKW, variance, mostKW float64) {
	p, count, kw := math.Abs(c.command.U), m.Off[row], m.OffKW[row]
	if c.command.U < 0 {
		count, kw = m.On[row], m.OnKW[row]
	}
	if i := slices.Index(c.command.Blocked.Bus, m.Bus[row]); i >= 0 {
		p *= 1 - c.command.Blocked.Share[i]
	}
	for i, s := range c.sites {
		if s.Place.Bus == m.Bus[row] && s.Place.U(c.command) != 0 && c.rooms[i].On == (c.command.U < 0) {
			mostKW += c.ratedKW[i]
		}
	}
	return p * kw, p * (1 - p) * kw * kw / max(count, 1), mostKW
}

// The utility certifies a command for devices that each switch by chance. Under dispatch, every bus must give
// the same on average, and a limit must be no less safe.
func TestDispatchKeepsWhatTheUtilityAssumes(t *testing.T) {
	const cases, trials, largestKW = 40, 300, 7
	var spread, assumedSpread float64
	for seed := range uint64(cases) {
		rng := rand.New(rand.NewPCG(seed, 0))
		c := drawFeederCase(rng)
		meanErrorKW := map[string]float64{}
		var strainSquares, assumedVariance float64
		for range trials {
			declared, switchedKW := c.run(t, rng)
			var totalErrorKW, strain float64
			assumedVariance = 0
			for row, bus := range declared.Bus {
				meanKW, variance, mostKW := c.expected(declared, row)
				errorKW := switchedKW[bus] - min(meanKW, mostKW)
				if math.Abs(errorKW) >= largestKW {
					t.Fatalf("seed %d: bus %s is off by %.1f kW", seed, bus, errorKW)
				}
				meanErrorKW[bus] += errorKW / trials
				totalErrorKW += errorKW
				strain += c.sensitivity[bus] * errorKW
				assumedVariance += c.sensitivity[bus] * c.sensitivity[bus] * variance
			}
			if math.Abs(totalErrorKW) >= largestKW {
				t.Fatalf("seed %d: the fleet is off by %.1f kW", seed, totalErrorKW)
			}
			strainSquares += strain * strain / trials
		}
		// A remainder has a standard deviation of at most half a device, and its mean gets four of its own.
		for bus, kw := range meanErrorKW {
			if math.Abs(kw) > 4*largestKW/2/math.Sqrt(trials) {
				t.Errorf("seed %d: bus %s is off by %.2f kW on average", seed, bus, kw)
			}
		}
		spread, assumedSpread = spread+strainSquares, assumedSpread+assumedVariance
	}
	if spread == 0 || spread > 0.7*assumedSpread {
		t.Errorf("the strain on a limit has the variance %.1f, where the utility assumes %.1f", spread, assumedSpread)
	}
}

// Dispatch is least better than chance where one device is enough to break a limit.
func TestDispatchBreaksATightLimitAboutAsOftenAsChance(t *testing.T) {
	const trials, buses, weakBuses, u = 4000, 20, 5, 0.01
	c := feederCase{command: command(noon, 1, u)}
	for i := range buses {
		c.sites, c.ratedKW, c.rooms = append(c.sites, at(fmt.Sprint(i))), append(c.ratedKW, ratedKW), append(c.rooms, *room(false, 22.9-0.04*float64(i)))
	}
	rng, broken := rand.New(rand.NewPCG(3, 4)), 0.0
	for range trials {
		_, switchedKW := c.run(t, rng)
		for i := range weakBuses { // theirs are the warmest rooms
			if switchedKW[fmt.Sprint(i)] > 0 {
				broken += 1.0 / trials
				break
			}
		}
	}
	if byChance := 1 - math.Pow(1-u, weakBuses); math.Abs(broken-byChance) > 0.012 {
		t.Errorf("the limit is broken %.3f of the time, and by chance %.3f", broken, byChance)
	}
}
