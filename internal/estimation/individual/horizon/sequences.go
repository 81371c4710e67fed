package horizon

import "math"

// sequenceWidth is the most prefixes of one device's modes that are followed at a time.
const sequenceWidth = 12

// sequence is a device's modes with their cheapest temperatures.
type sequence struct {
	modes modes
	path  path
	cost  float64
}

// prefix is the beginning of a sequence.
type prefix struct {
	modes  modes
	locked int
	cost   convex  // without the m5 term, and so a lower bound
	worth  float64 // the most that its departures from the previous modes can save
	saving float64 // what they save if no other device departs
}

// lister finds a device's plausible sequences.
type lister struct {
	prefixes [2][2 * sequenceWidth]prefix // of even and odd steps
	beams    [2][sequenceWidth]ranked
}

// list appends the sequences of c to out, the previous estimate's first. The residual r is
// that of every device's previous modes.
//
// A prefix is dropped if its extra cost over the previous sequence is more than a better fit to
// the readings could save, whatever the other devices do. The rest are ranked by their cost less
// what they save in r, and the best sequenceWidth of them are extended.
func (l *lister) list(out []sequence, c *chain, f *misfit, r *residual) []sequence {
	out = append(out, c.sequence(c.previous))
	limit := out[len(out)-1].cost - tolerance
	kW, n := c.device.RatedKW, len(c.steps)
	var ahead [Length + 1]float64 // the worth of departing in every step from k on
	for k := n - 1; k >= c.first; k-- {
		ahead[k] = ahead[k+1] + (f.each[k]+f.mean[k])*kW
	}

	parents, live := &l.prefixes[c.first%2], beam(l.beams[c.first%2][:0])
	for was := range 2 {
		if m := c.previous.with(-1, was); m == c.previous || c.track.Known == Unknown {
			parents[was] = prefix{modes: m, locked: max(c.track.States[c.first].Locked, 0)}
			live = live.add(0, was)
		}
	}
	for k := c.first; k < n; k++ {
		children, next, used := &l.prefixes[(k+1)%2], beam(l.beams[(k+1)%2][:0]), 0
		departed := r[k] + float64(2*c.previous.in(k)-1)*kW
		saving := f.each[k] * max(math.Abs(r[k])-math.Abs(departed), 0)
		for _, b := range live {
			for u := range 2 {
				parent, child := &parents[b.item], &children[used]
				child.modes, child.worth, child.saving = parent.modes.with(k, u), parent.worth, parent.saving
				if u != c.previous.in(k) {
					if k == c.track.Known {
						continue
					}
					child.worth += ahead[k] - ahead[k+1]
					child.saving += saving
				}
				child.cost.set(&parent.cost)
				child.locked = c.step(&child.cost, k, child.modes, parent.locked)
				child.cost.relax(c.weights.Process, c.weights.Process)
				least := child.cost.least()
				rank, mayPayOff := least-child.saving, least-child.worth-ahead[k+1] < limit
				if mayPayOff && next.admits(rank) {
					next = next.add(rank, used)
					used++
				}
			}
		}
		parents, live = children, next
	}

	for _, b := range live {
		if p := &parents[b.item]; p.modes != c.previous {
			if s := c.sequence(p.modes); s.cost-p.worth < limit {
				out = append(out, s)
			}
		}
	}
	return out
}

func (c *chain) sequence(m modes) sequence {
	p, cost := c.best(m)
	return sequence{m, p, cost}
}
