package safety

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gridloop/gridloop/internal/grid"
)

const (
	// With up to allCornersFleets, every corner of a box is solved. With more, only those that
	// are the worst for some limit are, up to maxCorners.
	allCornersFleets, maxCorners = 3, 16
)

// A fleet is the groups that share a range of commands. On a balanced feeder, all the real fleets count as
// one.
type fleet struct {
	// upKW and downKW are how far u = 1 and u = -1 move it.
	upKW, downKW float64
	// up and down give the variance of every quantity that the thermostats' random response causes, for u >
	// 0 and u < 0. Multiply them by |u|(1 − |u|).
	up, down grid.State
}

// kw returns how far a command is expected to move the fleet's power.
func (f *fleet) kw(u float64) float64 {
	if u < 0 {
		return u * f.downKW
	}
	return u * f.upKW
}

// variance returns what a command adds to a quantity's.
func (f *fleet) variance(q grid.Quantity, u float64) float64 {
	if u < 0 {
		return f.down.Of(q) * -u * (1 + u)
	}
	return f.up.Of(q) * u * (1 - u)
}

// slopes are the change of every quantity for each kW that a fleet moves. They differ on the two sides
// of u = 0, since the devices that can start are not where those that can stop are.
type slopes struct{ up, down grid.State }

// at returns the slopes on the side of a command.
func (s *slopes) at(u float64) *grid.State {
	if u < 0 {
		return &s.down
	}
	return &s.up
}

// A corner of a box puts each fleet at one end of its range.
type corner struct {
	*predictor
	high     []bool    // by fleet
	commands []float64 // by fleet, as last predicted for
	slopes   []slopes  // by fleet
	// sideSlopes are those of a circular limit's phasor at right angles to itself. They are kept only
	// if [survey.seeksFarCorners].
	sideSlopes []slopes
	// understatement is the exact standard deviation of its tightest limit, divided by the probes' estimate
	// of that.
	understatement float64
	sketch         sketch
}

// direction returns which of a fleet's slopes apply at the corner: 1 for those of starting devices, and -1
// for those of stopping them. If the fleet has no devices on its command's side, it returns the other.
func (c *corner) direction(i int, f *fleet) float64 {
	u := c.commands[i]
	down := u < 0 || u == 0 && !c.high[i]
	movesDown := down && f.downKW > 0
	if movesDown || f.upKW == 0 {
		return -1
	}
	return 1
}

// A survey solves the power flow of the expected load at the corners of a box, and lists the limits that
// are near enough to matter: the cuts.
type survey struct {
	base     *predictor // it holds the outlook
	phased   bool
	circular bool // whether any limit is circular: see [kind.circular]
	probe    probe

	fleets []fleet
	// idleVariance is every quantity's variance without any command. mostVariance is the greatest that it
	// can be under any command. That allows for rare switches, and for a circular limit for changes in any
	// direction.
	idleVariance, mostVariance grid.State
	variances                  []float64    // scratch, by group
	steps                      []complex128 // scratch, by fleet

	box     box
	corners []*corner // the first n are in use
	n       int
	cuts    []cut
}

func newSurvey(p *predictor, phased bool) survey {
	circular := slices.ContainsFunc(p.listed, func(l limit) bool { return l.kind.circular() })
	return survey{base: p, phased: phased, circular: circular, idleVariance: grid.NewState(p.model), mostVariance: grid.NewState(p.model)}
}

func (s *survey) fleetOf(g *Group) int {
	if s.phased {
		return g.Fleet
	}
	return 0
}

// begin takes up an outlook and visits the whole box. It reports false if the outlook is not all numbers.
func (s *survey) begin(o Outlook, seed uint64) bool {
	s.base.begin(o)
	s.probe.begin(seed)
	s.listFleets()
	fleets := len(s.fleets)
	s.box, s.n = wholeBox(fleets), 0
	s.addCorner(slices.Repeat([]bool{true}, fleets))
	s.addCorner(make([]bool, fleets))
	for pattern := 1; fleets <= allCornersFleets && pattern < 1<<fleets-1; pattern++ {
		high := make([]bool, fleets)
		for i := range high {
			high[i] = pattern>>i&1 == 1
		}
		s.addCorner(high)
	}
	return s.predict(s.corners[0]) && s.measureSpread(s.corners[0].predictor) && s.visit(s.box)
}

func (s *survey) listFleets() {
	n := 1
	for i := range s.base.Groups {
		n = max(n, s.fleetOf(&s.base.Groups[i])+1)
	}
	s.fleets = slices.Grow(s.fleets[:0], n)[:n]
	for i := range s.fleets {
		f := &s.fleets[i]
		f.upKW, f.downKW = 0, 0
		if f.up[grid.Voltage] == nil {
			f.up, f.down = grid.NewState(s.base.model), grid.NewState(s.base.model)
		}
	}
	for i := range s.base.Groups {
		g := &s.base.Groups[i]
		f := &s.fleets[s.fleetOf(g)]
		f.upKW, f.downKW = f.upKW+g.OffKW+g.RaiseKW, f.downKW+g.OnKW+g.LowerKW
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
func (s *survey) seeksFarCorners() bool { return s.circular && len(s.fleets) > allCornersFleets }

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
	measure(s.mostVariance, scatter{load: true}, widest)
	if s.circular {
		measure(s.idleVariance, scatter{load: true, sideways: true}, widest)
		floats.Add(s.mostVariance[grid.Loading], s.idleVariance[grid.Loading])
		floats.Add(s.mostVariance[grid.Unbalance], s.idleVariance[grid.Unbalance])
	}
	measure(s.idleVariance, scatter{load: true}, func(i int, _ *Group) float64 { return p.ownVariance(i) })
	for fleet := range s.fleets {
		side := func(u float64) func(int, *Group) float64 {
			return func(_ int, g *Group) float64 {
				if s.fleetOf(g) != fleet {
					return 0
				}
				return 4 * g.commandedVariance(u)
			}
		}
		measure(s.fleets[fleet].up, scatter{}, side(0.5))
		measure(s.fleets[fleet].down, scatter{}, side(-0.5))
	}
	return !floats.HasNaN(s.mostVariance[grid.Voltage])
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
		c.u[i] = c.commands[s.fleetOf(&c.Groups[i])]
	}
	if !c.predict() {
		c.commands[0] = math.NaN()
		return false
	}
	for i := range s.fleets {
		direction := c.direction(i, &s.fleets[i])
		s.measureSlopes(c, i, direction)
		if s.phased {
			s.measureSlopes(c, i, -direction)
		}
	}
	return true
}

// measureSlopes sets a fleet's slopes at a corner, on the side of u = 1 or of u = -1.
func (s *survey) measureSlopes(c *corner, fleet int, u float64) {
	clearLoad(c.load)
	wholeKW := s.fleets[fleet].kw(u)
	for k := range c.Groups {
		if g := &c.Groups[k]; s.fleetOf(g) == fleet && wholeKW != 0 {
			thermostats := g.commandedKW(u) / wholeKW
			g.Connection.Add(c.load, thermostats+g.batteryKW(u)/wholeKW, thermostats*g.KVArPerKW)
		}
	}
	c.solver.Effect(c.load.PKW, c.load.QKVAr, *c.slopes[fleet].at(u))
	if s.seeksFarCorners() {
		turn(c.load)
		c.solver.Effect(c.load.PKW, c.load.QKVAr, *c.sideSlopes[fleet].at(u))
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
