package safety

import (
	"cmp"
	"math"
	"slices"
)

// irrelevantShare of the largest sensitivity of a limit is too little to block for.
const irrelevantShare = 1e-3

// Gate returns the share of each group's devices that must not receive its command,
// u[i] in [-1, 1] for o.Groups[i], so that every limit holds with a margin for the 1−ε
// quantile of its own uncertainty, taken as normal.
//
// It blocks whole devices, first those that add most to the worst broken limit, and
// checks again by AC flow. A device is blocked only if it worsens a broken limit by
// more than it relieves another. If a limit can't be restored, that is all such
// devices. If the outlook is not all numbers, every device with a command is blocked.
func (a *Assessor) Gate(o Outlook, u []float64) (blocked []float64) {
	g := &a.gate
	g.predictor, g.z, g.requested = a.predictor, quantile(a.epsilon), u
	g.begin(o)
	n := len(o.Groups)
	g.blocked, g.relief = resize(g.blocked, n), resize(g.relief, n)
	clear(g.blocked)
	copy(g.u, u)
	known := g.predict() && g.findBreaches()
	for known && g.relieve() {
		known = g.predict() && g.findBreaches()
	}
	// Very wide limits may show no breach in a collapse. More load is no way out.
	unexplained := !g.solved && len(g.breaches) == 0
	blocked = make([]float64, n)
	for i := range blocked {
		blocked[i] = g.blocked[i] / g.devices(i)
		if !known && u[i] != 0 || unexplained && u[i] > 0 {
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

	breaches []breach
	culprits []culprit
}

// A breach is a limit that is broken, margin included.
type breach struct {
	limit
	sigma float64 // the standard deviation of its excess
}

// A culprit is a group, with the excess that blocking one of its devices removes.
type culprit struct {
	group int
	gain  float64
}

func (g *gate) devices(group int) float64 { return max(math.Round(g.Groups[group].Devices), 1) }

// harm returns what one device's expected response adds to the excess of the limit
// in focus.
func (g *gate) harm(l limit, group int) float64 {
	gr, u := &g.Groups[group], g.requested[group]
	perKW, _ := g.sensitivity(group)
	change := gr.commandedKW(u)*g.perThermostatKW(group) + gr.batteryKW(u)*perKW
	return l.kind.weight() * change / g.devices(group)
}

// relieve blocks devices until the listed breaches are gone or beyond help, and
// reports whether it blocked any. Each round takes half of the worst breach, so that
// the linearisation can't overshoot and another limit can take over as the worst.
// Only that breach's margin is brought up to date.
func (g *gate) relieve() (progress bool) {
	for open := g.breaches; len(open) > 0; {
		worst := 0
		for i, b := range open {
			if g.amount(b) > g.amount(open[worst]) {
				worst = i
			}
		}
		b := &open[worst]
		if g.amount(*b) <= 0 {
			break
		}
		b.sigma = g.focus(b.limit)
		if amount := g.amount(*b); amount > 0 && g.findCulprits(*b) {
			progress = true
			if g.block(amount / 2); !g.predict() {
				break
			}
		} else {
			*b, open = open[0], open[1:]
		}
	}
	return progress
}

func (g *gate) amount(b breach) float64 { return g.excess(b.limit) + g.z*b.sigma }

// block takes devices from the culprits in turn while their gains stay within goal,
// and at least one.
func (g *gate) block(goal float64) {
	for rank, c := range g.culprits {
		i, devices := c.group, g.devices(c.group)
		free := devices - g.blocked[i]
		n := min(math.Floor(goal/c.gain), free)
		if rank == 0 && !(n >= 1) {
			n = 1
		}
		g.blocked[i] += n
		g.u[i] = g.requested[i] * (1 - g.blocked[i]/devices)
		if goal -= n * c.gain; n < free || !(goal > 0) {
			return
		}
	}
}

// findBreaches lists the breaches and sets each group's relief. It reports false
// if a margin is not a number.
func (g *gate) findBreaches() bool {
	if g.phased {
		g.estimateEnvelope()
	} else {
		g.enclose()
	}
	g.breaches = g.breaches[:0]
	clear(g.relief)
	for _, l := range g.limits {
		if g.remote(l) {
			continue
		}
		b := breach{l, g.focus(l)}
		amount := g.amount(b)
		if math.IsNaN(amount) {
			return false
		}
		if amount > 0 {
			g.breaches = append(g.breaches, b)
			for i, relief := range g.relief {
				g.relief[i] = max(relief, -g.harm(l, i))
			}
		}
	}
	return true
}

// estimateEnvelope sets the envelope of a three-phase feeder, whose limits have no common worst
// direction, to a generous estimate of each one's margin.
func (g *gate) estimateEnvelope() {
	// Once in some thousand times, so many probes make a standard deviation out to be under half its size.
	const understated = 2
	g.probe.begin(0)
	g.probe.measure(g.predictor, sketchProbes, scatter{load: true, groups: g.variance}, g.envelope)
	for _, column := range g.envelope {
		for i, variance := range column {
			column[i] = understated * g.z * math.Sqrt(variance)
		}
	}
}

// findCulprits lists the groups in which blocking eases the breach in focus, best
// first, and reports whether there are any. A blocked device takes its variance out of
// the margin as well as its mean.
func (g *gate) findCulprits(b breach) bool {
	l, sigma := b.limit, b.sigma
	var largest float64
	for bus, dP := range g.row.PKW {
		largest = max(largest, math.Abs(dP)+math.Abs(g.row.QKVAr[bus]))
	}
	g.culprits = g.culprits[:0]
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
		g.culprits = append(g.culprits, culprit{i, gain})
	}
	slices.SortFunc(g.culprits, func(x, y culprit) int { return cmp.Or(cmp.Compare(y.gain, x.gain), x.group-y.group) })
	return len(g.culprits) > 0
}
