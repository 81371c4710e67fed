package filter

import "github.com/gridloop/gridloop/internal/estimation/individual"

// The modes, as indices.
const (
	off = iota
	on
	modes
)

// A thermostat leaves each mode when the need is on this side of this edge.
var bandEdge, side = [modes]float64{off: 1, on: 0}, [modes]float64{off: 1, on: -1}

// unexplainedSwitch is the probability in a step of a switch that the model does not explain. It
// keeps both modes possible, so that readings can correct a wrong model.
const unexplainedSwitch = 5e-5

// track is the distribution of one device's state.
type track struct {
	Modes [modes]mixture `json:"modes"`
	// Age is the number of steps since the state was known.
	Age int `json:"age"`
	// SharedKW is u in Cov(power of i, power of j) = -uᵢ uⱼ. Readings fix the total better
	// than its parts, so one device's error tends to cancel another's.
	SharedKW float64 `json:"shared_kw"`
}

func exactly(running bool, need float64, countdown int) track {
	var t track
	mode := off
	if running {
		mode = on
	}
	t.Modes[mode] = mixture{{Weight: 1, Need: float32(need), Countdown: float32(max(countdown, 0))}}
	return t
}

// unknown returns a track that is uniform over the modes and the band.
func unknown() track {
	const slices = 8
	var t track
	for mode := range t.Modes {
		for k := range slices {
			t.Modes[mode] = append(t.Modes[mode], component{
				Weight: 1.0 / (modes * slices), Need: (float32(k) + 0.5) / slices, Variance: 1.0 / (12 * slices * slices),
			})
		}
	}
	return t
}

// running returns the probability that the device is on.
func (t *track) running() float64 {
	w := t.Modes[on].weight()
	return w / (w + t.Modes[off].weight())
}

// advance is the Chapman-Kolmogorov step, for a device that hears the command with the
// given probability. Each component is cut where the device would switch, and the grid
// carries the pieces through the room's model and merges them.
func (t *track) advance(d *individual.Device, in individual.Input, hears float64, g *grid) {
	before := [modes]moments{t.Modes[off].moments(), t.Modes[on].moments()}
	t.Age++
	g.prepare(d, in.OutdoorC, before[off].plus(before[on]), t.Age)

	stop, start := d.Edges(in, true)
	commanded := [modes]float64{off: start, on: stop}
	persistence := 1.0 // 1 - P(start | off) - P(stop | on), the slope of the new mode on the old
	for mode, x := range t.Modes {
		if before[mode].weight == 0 {
			continue
		}
		for _, c := range x {
			leaves := c.beyond(bandEdge[mode], side[mode])
			if c.free(d) && commanded[mode] != bandEdge[mode] {
				leaves = leaves.times(1 - hears).plus(c.beyond(commanded[mode], side[mode]).times(hears))
			}
			g.add(mode, c.moments().plus(leaves.times(-1)), float64(c.Countdown))
			g.add(1-mode, leaves, float64(fullCountdown(d)))
			persistence -= leaves.weight / before[mode].weight
		}
		g.add(1-mode, before[mode].times(unexplainedSwitch), float64(fullCountdown(d)))
	}
	t.SharedKW *= max(persistence, 0)
	g.collect(&t.Modes)
}

// weigh is Bayes' rule for evidence that depends only on the mode.
func (t *track) weigh(likelihood [modes]float64) {
	evidence := likelihood[off]*t.Modes[off].weight() + likelihood[on]*t.Modes[on].weight()
	for mode, x := range t.Modes {
		x.scale(likelihood[mode] / evidence)
	}
}

// belief summarises the track. A mode that is impossible is described by the other.
func (t *track) belief(d *individual.Device) individual.Belief {
	var given [modes]individual.Guess
	for mode, x := range t.Modes {
		if x.weight() == 0 {
			x = t.Modes[1-mode]
		}
		given[mode] = x.guess(d, bandEdge[mode], side[mode])
	}
	return individual.Belief{On: t.running(), IfOn: given[on], IfOff: given[off]}
}
