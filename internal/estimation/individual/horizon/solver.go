package horizon

import (
	"cmp"
	"math"
	"slices"
)

const (
	// combinationWidth is the most combinations that a sweep carries from device to device.
	combinationWidth = 32
	// maxSweeps bounds the passes over the devices.
	maxSweeps = 4
)

// Solver solves Problems with work that is bounded by counts and linear in the devices.
// The zero value is ready. It holds only scratch space, and serves one goroutine.
type Solver struct {
	lister       lister
	members      []member
	open         []*member // those with more than one sequence, the cheapest to change first
	combinations []combination
	tracks       []Track

	exact, guide misfit // the objective's, and the one that steers the search
}

// member is a device in the search.
type member struct {
	chain        chain
	sequences    []sequence
	chosen       int
	costToChange float64 // the least extra cost of leaving the previous modes
}

// combination is a sequence for every device. It is stored as one member's change from a parent combination.
type combination struct {
	parent   int
	member   *member
	sequence int
	cost     float64 // of all sequences
	residual residual
}

// Solve returns the best answer that it finds, which is never worse than keeping the
// previous modes. The tracks are valid until the next call. No device's state after the window's
// last step may be known, which holds just after [Problem.Advance].
func (s *Solver) Solve(p *Problem) Solution {
	best := s.prepare(p)
	for range maxSweeps {
		var improved bool
		best, improved = s.sweep(best)
		if !improved {
			break
		}
	}
	s.tracks = s.tracks[:0]
	for i := range s.members {
		m := &s.members[i]
		chosen := &m.sequences[m.chosen]
		s.tracks = append(s.tracks, m.chain.follow(chosen.modes, &chosen.path))
	}
	return Solution{Tracks: s.tracks, Objective: best.cost + s.exact.of(&best.residual)}
}

// prepare lists every device's sequences, and returns the combination of the previous ones.
func (s *Solver) prepare(p *Problem) (start combination) {
	if len(s.members) != len(p.Devices) {
		s.members = make([]member, len(p.Devices))
	}
	for k, step := range p.Steps {
		if step.Reading != nil {
			start.residual[k] = step.Reading.PowerKW
		}
	}
	largestKW := 0.0
	for i := range s.members {
		c, kW := &s.members[i].chain, p.Devices[i].RatedKW
		c.load(p, i)
		start.residual.add(new(change(0, c.previous, kW)))
		largestKW = max(largestKW, kW)
	}
	s.exact = newMisfit(p)
	s.guide = s.exact.tempered(largestKW)

	s.open = s.open[:0]
	for i := range s.members {
		m := &s.members[i]
		m.sequences = s.lister.list(m.sequences[:0], &m.chain, &s.guide, &start.residual)
		m.chosen, m.costToChange = 0, math.Inf(1)
		start.cost += m.sequences[0].cost
		for _, other := range m.sequences[1:] {
			m.costToChange = min(m.costToChange, other.cost-m.sequences[0].cost)
		}
		if len(m.sequences) > 1 {
			s.open = append(s.open, m)
		}
	}
	slices.SortStableFunc(s.open, func(a, b *member) int { return cmp.Compare(a.costToChange, b.costToChange) })
	return start
}

// sweep is a beam search from start, the combination now chosen. Each device in turn tries
// its other sequences in every combination of the beam, so that several can change
// together where none would alone. The best combination seen becomes the chosen one.
func (s *Solver) sweep(start combination) (_ combination, improved bool) {
	var kept, before [combinationWidth]ranked
	all := s.combinations[:0]
	all = append(all, start)
	live := beam(kept[:0]).add(start.cost+s.guide.of(&start.residual), 0)
	best, toBeat := 0, start.cost+s.exact.of(&start.residual)-tolerance
	for _, m := range s.open {
		parents, chosen := before[:copy(before[:], live)], &m.sequences[m.chosen]
		for j := range m.sequences {
			if j == m.chosen {
				continue
			}
			extra := m.sequences[j].cost - chosen.cost
			shift := change(chosen.modes, m.sequences[j].modes, m.chain.device.RatedKW)
			for _, b := range parents {
				cost, r := all[b.item].cost+extra, all[b.item].residual
				r.add(&shift)
				rank := cost + s.guide.of(&r) // at most the objective
				better, admitted := rank < toBeat && cost+s.exact.of(&r) < toBeat, live.admits(rank)
				if better {
					best, toBeat = len(all), cost+s.exact.of(&r)-tolerance
				}
				if admitted {
					live = live.add(rank, len(all))
				}
				if better || admitted {
					all = append(all, combination{b.item, m, j, cost, r})
				}
			}
		}
	}
	for i := best; i != 0; i = all[i].parent {
		all[i].member.chosen = all[i].sequence
	}
	s.combinations = all
	return all[best], best != 0
}
