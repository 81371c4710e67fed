package safety

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gridloop/gridloop/internal/grid"
)

const (
	// With up to allCornersParties, every corner of a box is solved. With more, only those that
	// are the worst for some limit are, up to maxCorners.
	allCornersParties, maxCorners = 3, 16
)

// A party is the groups that share a range of commands.
type party struct {
	// upKW and downKW are how far u = 1 and u = -1 move it.
	upKW, downKW float64
	// up and down are every quantity's variance from its thermostats' response, over |u|(1 − |u|).
	up, down grid.State
}

func (p *party) kw(u float64) float64 {
	if u < 0 {
		return u * p.downKW
	}
	return u * p.upKW
}

// variance returns what a command adds to a quantity's.
func (p *party) variance(q grid.Quantity, u float64) float64 {
	if u < 0 {
		return p.down.Of(q) * -u * (1 + u)
	}
	return p.up.Of(q) * u * (1 - u)
}

// slopes are the change of every quantity for each kW that a party moves. They differ on the two sides
// of u = 0, since the devices that can start are not where those that can stop are.
type slopes struct{ up, down grid.State }

// at returns the slopes on the side of a command.
func (s *slopes) at(u float64) *grid.State {
	if u < 0 {
		return &s.down
	}
	return &s.up
}

// A corner of a box puts each party at one end of its range.
type corner struct {
	*predictor
	high     []bool    // by party
	commands []float64 // by party, as last predicted for
	slopes   []slopes  // by party
	// sideSlopes are those of a circular limit's phasor at right angles to itself. They are kept only
	// if [survey.seeksFarCorners].
	sideSlopes []slopes
	// understatement is the exact standard deviation of its tightest limit, over the rough one.
	understatement float64
	sketch         sketch
}

// direction returns 1 or -1, for the side of u = 0 whose devices a party's bound moves. If that side
// has none, it is the other.
func (c *corner) direction(i int, p *party) float64 {
	u := c.commands[i]
	down := u < 0 || u == 0 && !c.high[i]
	if down && p.downKW > 0 || p.upKW == 0 {
		return -1
	}
	return 1
}

// A survey solves the expected load at the corners of a box, and lists the cuts.
type survey struct {
	base     *predictor // it holds the outlook
	phased   bool
	circular bool // whether any limit is
	probe    probe

	parties []party
	// steady is every quantity's variance without any command. reach is its greatest under any, with
	// rare switches, and for a circular limit in any direction.
	steady, reach grid.State
	variances     []float64    // scratch, by group
	steps         []complex128 // scratch, by party

	box     box
	corners []*corner // the first n are in use
	n       int
	cuts    []cut
}

func newSurvey(p *predictor, phased bool) survey {
	circular := slices.ContainsFunc(p.listed, func(l limit) bool { return l.kind.circular() })
	return survey{base: p, phased: phased, circular: circular, steady: grid.NewState(p.model), reach: grid.NewState(p.model)}
}

func (s *survey) partyOf(g *Group) int {
	if s.phased {
		return g.Fleet
	}
	return 0
}

// begin takes up an outlook and visits the whole box. It reports false if the outlook is not all numbers.
func (s *survey) begin(o Outlook, seed uint64) bool {
	s.base.begin(o)
	s.probe.begin(seed)
	s.listParties()
	parties := len(s.parties)
	s.box, s.n = wholeBox(parties), 0
	s.addCorner(slices.Repeat([]bool{true}, parties))
	s.addCorner(make([]bool, parties))
	for pattern := 1; parties <= allCornersParties && pattern < 1<<parties-1; pattern++ {
		high := make([]bool, parties)
		for i := range high {
			high[i] = pattern>>i&1 == 1
		}
		s.addCorner(high)
	}
	return s.predict(s.corners[0]) && s.measureSpread(s.corners[0].predictor) && s.visit(s.box)
}

func (s *survey) listParties() {
	n := 1
	for i := range s.base.Groups {
		n = max(n, s.partyOf(&s.base.Groups[i])+1)
	}
	s.parties = slices.Grow(s.parties[:0], n)[:n]
	for i := range s.parties {
		p := &s.parties[i]
		p.upKW, p.downKW = 0, 0
		if p.up[grid.Voltage] == nil {
			p.up, p.down = grid.NewState(s.base.model), grid.NewState(s.base.model)
		}
	}
	for i := range s.base.Groups {
		g := &s.base.Groups[i]
		p := &s.parties[s.partyOf(g)]
		p.upKW, p.downKW = p.upKW+g.OffKW+g.RaiseKW, p.downKW+g.OnKW+g.LowerKW
	}
}

// addCorner adds a corner, unless the survey has it or has too many.
func (s *survey) addCorner(high []bool) (added bool) {
	if s.hasCorner(high) || s.n == maxCorners {
		return false
	}
	if s.n == len(s.corners) {
		s.corners = append(s.corners, &corner{predictor: newPredictor(s.base.model, s.base.listed)})
	}
	c := s.corners[s.n]
	s.n++
	c.begin(s.base.Outlook)
	c.sketch.commands = nil
	c.high, c.commands = high, slices.Repeat([]float64{math.NaN()}, len(high))
	newSlopes := func() slopes { return slopes{grid.NewState(c.model), grid.NewState(c.model)} }
	for len(c.slopes) < len(high) {
		c.slopes = append(c.slopes, newSlopes())
	}
	for s.seeksFarCorners() && len(c.sideSlopes) < len(high) {
		c.sideSlopes = append(c.sideSlopes, newSlopes())
	}
	return true
}

// hasCorner reports whether the survey solves the corner with these ends.
func (s *survey) hasCorner(high []bool) bool {
	return slices.ContainsFunc(s.corners[:s.n], func(c *corner) bool { return slices.Equal(c.high, high) })
}

// seeksFarCorners reports whether a circular limit's worst corner may be one that hasn't been solved.
func (s *survey) seeksFarCorners() bool { return s.circular && len(s.parties) > allCornersParties }

// measureSpread estimates the variances by probes. It reports false if they are not all numbers.
func (s *survey) measureSpread(p *predictor) bool {
	s.variances = resize(s.variances, len(p.Groups))
	measure := func(into grid.State, what scatter, variance func(group int, g *Group) float64) {
		for i := range s.variances {
			s.variances[i] = variance(i, &p.Groups[i])
		}
		what.groups = s.variances
		if !what.load && !slices.ContainsFunc(s.variances, func(v float64) bool { return v != 0 }) {
			clearState(into)
			return
		}
		s.probe.measure(p, roughProbes, what, into)
	}
	widest := func(i int, g *Group) float64 {
		return max(p.ownVariance(i)+max(g.commandedVariance(0.5), g.commandedVariance(-0.5)), p.jumpVariance(i))
	}
	measure(s.reach, scatter{load: true}, widest)
	if s.circular {
		measure(s.steady, scatter{load: true, sideways: true}, widest)
		floats.Add(s.reach[grid.Loading], s.steady[grid.Loading])
		floats.Add(s.reach[grid.Unbalance], s.steady[grid.Unbalance])
	}
	measure(s.steady, scatter{load: true}, func(i int, _ *Group) float64 { return p.ownVariance(i) })
	for party := range s.parties {
		side := func(u float64) func(int, *Group) float64 {
			return func(_ int, g *Group) float64 {
				if s.partyOf(g) != party {
					return 0
				}
				return 4 * g.commandedVariance(u)
			}
		}
		measure(s.parties[party].up, scatter{}, side(0.5))
		measure(s.parties[party].down, scatter{}, side(-0.5))
	}
	return !floats.HasNaN(s.reach[grid.Voltage])
}

// predict brings a corner up to date with the box. It reports false if that has no expected state.
func (s *survey) predict(c *corner) bool {
	moved := false
	for i, r := range s.box {
		u := r.lo
		if c.high[i] {
			u = r.hi
		}
		moved, c.commands[i] = moved || u != c.commands[i], u
	}
	if !moved {
		return true
	}
	for i := range c.u {
		c.u[i] = c.commands[s.partyOf(&c.Groups[i])]
	}
	if !c.predict() {
		c.commands[0] = math.NaN()
		return false
	}
	for i := range s.parties {
		direction := c.direction(i, &s.parties[i])
		s.measureSlopes(c, i, direction)
		if s.phased {
			s.measureSlopes(c, i, -direction)
		}
	}
	return true
}

// measureSlopes sets a party's slopes at a corner, on the side of u = 1 or of u = -1.
func (s *survey) measureSlopes(c *corner, party int, u float64) {
	clearLoad(c.load)
	wholeKW := s.parties[party].kw(u)
	for k := range c.Groups {
		if g := &c.Groups[k]; s.partyOf(g) == party && wholeKW != 0 {
			thermostats := g.commandedKW(u) / wholeKW
			g.Connection.Add(c.load, thermostats+g.batteryKW(u)/wholeKW, thermostats*g.KVArPerKW)
		}
	}
	c.solver.Effect(c.load.PKW, c.load.QKVAr, *c.slopes[party].at(u))
	if s.seeksFarCorners() {
		turn(c.load)
		c.solver.Effect(c.load.PKW, c.load.QKVAr, *c.sideSlopes[party].at(u))
	}
}

// visit surveys a box. It reports false if a corner has no expected state.
func (s *survey) visit(b box) bool {
	s.box = b
	for grown := true; grown; {
		for _, c := range s.corners[:s.n] {
			if !s.predict(c) {
				return false
			}
		}
		grown = s.listCuts()
	}
	s.refineSigmas()
	return true
}

// solved reports whether the feeder can carry the expected load at every corner.
func (s *survey) solved() bool {
	return !slices.ContainsFunc(s.corners[:s.n], func(c *corner) bool { return !c.solved })
}
