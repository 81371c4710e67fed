package safety

import (
	"cmp"
	"math"
	"slices"
)

// A group is not blocked for a limit if the limit's sensitivity to it is under irrelevantShare of the
// largest at any bus.
const irrelevantShare = 1e-3

// Gate returns the share of each group's devices that must not receive its command,
// u[i] in [-1, 1] for o.Groups[i], so that every limit holds with a margin for the 1−ε
// quantile of its own uncertainty, taken as normal.
//
// It blocks whole devices, first those that add most to the worst broken limit, and
// checks again by AC flow. A device is blocked only if it worsens a broken limit by
// more than it relieves another. If a limit can't be restored, that is all such
// devices. If the outlook is not all numbers, every device with a command is blocked.
//
// The choice is greedy, so it may block more devices than it has to when several limits bind. The margin is
// weaker than a constraint set's promise: it understates the risk where several unrelated limits bind, or
// where a single device decides.
func (a *Assessor) Gate(o Outlook, u []float64) (blocked []float64) {
	g := &a.gate
	g.predictor, g.z, g.requested = a.predictor, quantile(a.epsilon), u
	g.begin(o)
	n := len(o.Groups)
	g.blocked, g.relief = resize(g.blocked, n), resize(g.relief, n)
	clear(g.blocked)
	copy(g.u, u)
	known := g.predict() && g.findViolations()
	for known && g.relieve() {
		known = g.predict() && g.findViolations()
	}
	// If the load has no solution but the limits are so wide that none is broken, block whatever adds load.
	unexplained := !g.solved && len(g.violations) == 0
	blocked = make([]float64, n)
	for i := range blocked {
		blocked[i] = g.blocked[i] / g.devices(i)
		cannotJudge := !known && u[i] != 0
		addsToCollapse := unexplained && u[i] > 0
		if cannotJudge || addsToCollapse {
			blocked[i] = 1
		}
	}
	return blocked
}

// A gate is the state of one call of [Assessor.Gate]. Devices are blocked without
// regard to their mode, so blocking a share of a group scales its command.
type gate struct {
	*predictor
	phased    bool
	probe     probe
	z         float64
	requested []float64 // by group
	blocked   []float64 // by group, in devices
	relief    []float64 // by group: the most that one device takes off a broken limit

	violations   []violation
	contributors []contributor
}

// A violation is a limit that is broken, margin included.
type violation struct {
	limit
	sigma float64 // the standard deviation of its excess
}

// A contributor is a group, with the excess that blocking one of its devices removes.
type contributor struct {
	group int
	gain  float64
}

func (g *gate) devices(group int) float64 { return max(math.Round(g.Groups[group].Devices), 1) }

// harm returns what one device's expected response adds to a limit's excess. [predictor.focus] must have
// been called for that limit.
func (g *gate) harm(l limit, group int) float64 {
	gr, u := &g.Groups[group], g.requested[group]
	perKW, _ := g.sensitivity(group)
	change := gr.commandedKW(u)*g.perThermostatKW(group) + gr.batteryKW(u)*perKW
	return l.kind.weight() * change / g.devices(group)
}

// relieve blocks devices until the listed violations are gone or beyond help, and
// reports whether it blocked any. Each round takes half of the worst violation, so that
// the linearisation can't overshoot and another limit can take over as the worst.
// Only that violation's margin is brought up to date.
func (g *gate) relieve() (progress bool) {
	for open := g.violations; len(open) > 0; {
		worst := 0
		for i, b := range open {
			if g.excessWithMargin(b) > g.excessWithMargin(open[worst]) {
				worst = i
			}
		}
		b := &open[worst]
		if g.excessWithMargin(*b) <= 0 {
			break
		}
		b.sigma = g.focus(b.limit)
		if over := g.excessWithMargin(*b); over > 0 && g.findContributors(*b) {
			progress = true
			g.block(over / 2)
			if !g.predict() {
				break
			}
		} else {
			*b, open = open[0], open[1:]
		}
	}
	return progress
}

func (g *gate) excessWithMargin(b violation) float64 { return g.excess(b.limit) + g.z*b.sigma }

// block takes devices from the contributors in turn while their gains stay within goal,
// and at least one.
func (g *gate) block(goal float64) {
	for rank, c := range g.contributors {
		i, devices := c.group, g.devices(c.group)
		free := devices - g.blocked[i]
		n := min(math.Floor(goal/c.gain), free)
		if rank == 0 && !(n >= 1) {
			n = 1
		}
		g.blocked[i] += n
		g.u[i] = g.requested[i] * (1 - g.blocked[i]/devices)
		goal -= n * c.gain
		if n < free || !(goal > 0) {
			return
		}
	}
}

// findViolations lists the violations and sets each group's relief. It reports false
// if a margin is not a number.
func (g *gate) findViolations() bool {
	if g.phased {
		g.estimateEnvelope()
	} else {
		g.enclose()
	}
	g.violations = g.violations[:0]
	clear(g.relief)
	for _, l := range g.limits {
		if g.remote(l) {
			continue
		}
		b := violation{l, g.focus(l)}
		over := g.excessWithMargin(b)
		if math.IsNaN(over) {
			return false
		}
		if over > 0 {
			g.violations = append(g.violations, b)
			for i, relief := range g.relief {
				g.relief[i] = max(relief, -g.harm(l, i))
			}
		}
	}
	return true
}

// estimateEnvelope stands in for [predictor.enclose] on a three-phase feeder, where no one direction is the
// worst for all limits. It sets the envelope to a generous estimate of each limit's margin.
func (g *gate) estimateEnvelope() {
	// With so few probes, the estimate of a standard deviation is under half the true one about once in a
	// thousand times.
	const understated = 2
	g.probe.begin(0)
	g.probe.measure(g.predictor, sketchProbes, scatter{load: true, groups: g.variance}, g.envelope)
	for _, column := range g.envelope {
		for i, variance := range column {
			column[i] = understated * g.z * math.Sqrt(variance)
		}
	}
}

// findContributors lists the groups in which blocking eases the violation in focus, best
// first, and reports whether there are any. A blocked device takes its variance out of
// the margin as well as its mean.
func (g *gate) findContributors(b violation) bool {
	l, sigma := b.limit, b.sigma
	var largest float64
	for bus, dP := range g.row.PKW {
		largest = max(largest, math.Abs(dP)+math.Abs(g.row.QKVAr[bus]))
	}
	g.contributors = g.contributors[:0]
	for i := range g.Groups {
		gr, devices, gain := &g.Groups[i], g.devices(i), g.harm(l, i)
		perKW, perKVAr := g.sensitivity(i)
		sensitivity := math.Abs(perKW) + math.Abs(perKVAr)
		if g.blocked[i] >= devices || !(gain > g.relief[i]) || sensitivity < irrelevantShare*largest {
			continue
		}
		fewer := g.requested[i] * (1 - (g.blocked[i]+1)/devices)
		if drop := gr.commandedVariance(g.u[i]) - gr.commandedVariance(fewer); drop > 0 && sigma > 0 {
			gain += g.z * drop * square(l.kind.weight()*g.perThermostatKW(i)) / (2 * sigma)
		}
		g.contributors = append(g.contributors, contributor{i, gain})
	}
	slices.SortFunc(g.contributors, func(x, y contributor) int { return cmp.Or(cmp.Compare(y.gain, x.gain), x.group-y.group) })
	return len(g.contributors) > 0
}
