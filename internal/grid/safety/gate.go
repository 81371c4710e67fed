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
	blocked = make([]float64, n)
	for {
		for i := range blocked {
			blocked[i] = g.blocked[i] / g.devices(i)
			g.u[i] = u[i] * (1 - blocked[i])
		}
		known := g.predict() && g.findBreaches()
		if known && g.relieve() {
			continue
		}
		// Very wide limits may show no breach in a collapse. More load is no way out.
		unexplained := !g.solved && len(g.breaches) == 0
		for i := range blocked {
			if !known && u[i] != 0 || unexplained && u[i] > 0 {
				blocked[i] = 1
			}
		}
		return blocked
	}
}

// A gate is the state of one call of [Assessor.Gate]. Devices are blocked without
// regard to their mode, so blocking a share of a group scales its command.
type gate struct {
	*predictor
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
	amount float64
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
	change := gr.commandedKW(u)*g.perThermostatKW(gr) + gr.batteryKW(u)*g.row.PKW[gr.Bus]
	return l.kind.weight() * change / g.devices(group)
}

// relieve blocks devices for the worst breach that blocking can ease, and reports
// whether there was one. It removes about half of the breach, so that the
// linearisation can't overshoot, and another limit can take over as the worst.
func (g *gate) relieve() bool {
	for _, b := range g.breaches {
		g.findCulprits(b.limit)
		goal := b.amount / 2
		for i, c := range g.culprits {
			free := g.devices(c.group) - g.blocked[c.group]
			n := min(math.Floor(goal/c.gain), free)
			if i == 0 && !(n >= 1) {
				n = 1
			}
			g.blocked[c.group] += n
			if goal -= n * c.gain; n < free || !(goal > 0) {
				break
			}
		}
		if len(g.culprits) > 0 {
			return true
		}
	}
	return false
}

// findBreaches lists the breaches, worst first, and sets each group's relief. It
// reports false if a margin is not a number.
func (g *gate) findBreaches() bool {
	g.enclose()
	g.breaches = g.breaches[:0]
	clear(g.relief)
	for _, l := range g.limits {
		if g.remote(l) {
			continue
		}
		amount := g.excess(l) + g.z*g.focus(l)
		if math.IsNaN(amount) {
			return false
		}
		if amount > 0 {
			g.breaches = append(g.breaches, breach{l, amount})
			for i, relief := range g.relief {
				g.relief[i] = max(relief, -g.harm(l, i))
			}
		}
	}
	slices.SortStableFunc(g.breaches, func(a, b breach) int { return cmp.Compare(b.amount, a.amount) })
	return true
}

// findCulprits lists the groups in which blocking eases a limit, best first. A
// blocked device takes its variance out of the margin as well as its mean.
func (g *gate) findCulprits(l limit) {
	sigma := g.focus(l)
	var largest float64
	for bus, dP := range g.row.PKW {
		largest = max(largest, math.Abs(dP)+math.Abs(g.row.QKVAr[bus]))
	}
	g.culprits = g.culprits[:0]
	for i := range g.Groups {
		gr, devices, gain := &g.Groups[i], g.devices(i), g.harm(l, i)
		sensitivity := math.Abs(g.row.PKW[gr.Bus]) + math.Abs(g.row.QKVAr[gr.Bus])
		if g.blocked[i] >= devices || !(gain > g.relief[i]) || sensitivity < irrelevantShare*largest {
			continue
		}
		fewer := g.requested[i] * (1 - (g.blocked[i]+1)/devices)
		if drop := gr.commandedVariance(g.u[i]) - gr.commandedVariance(fewer); drop > 0 && sigma > 0 {
			gain += g.z * drop * square(l.kind.weight()*g.perThermostatKW(gr)) / (2 * sigma)
		}
		g.culprits = append(g.culprits, culprit{i, gain})
	}
	slices.SortStableFunc(g.culprits, func(a, b culprit) int { return cmp.Compare(b.gain, a.gain) })
}
