package radial

import (
	"cmp"

	"github.com/gridloop/gridloop/internal/grid"
)

// A node is a bus with the branch that feeds it, referred to the source's
// side of all taps. Its base is 1 kVA, so that powers are in kW and kvar.
type node struct {
	line  int     // the feeding branch among the model's lines; -1 at a source
	ratio float64 // the bus's voltage over its referred voltage
	idle  float64 // v without load: that of the source

	r, x         float64
	g, b         float64 // all shunt admittance at the bus, with its branches' halves
	halfG, halfB float64 // the feeding branch's shunt admittance at either end

	// The loading per unit of referred current, at this end of the feeding
	// branch and at the parent's. Both are 0 without a rating.
	nearScale, farScale float64
}

type model struct {
	*tree
	sources int    // how many buses at the start of the order are sources
	nodes   []node // by bus
	lines   []grid.Line
	lineBus []int // by line, the bus that it feeds
	nominal grid.Load
	kv      []float64 // by bus
}

// New checks a network and prepares it for solving. The error for a loop, an
// island or two sources that are joined names the buses.
//
// The model keeps the order of the buses, and of the branches that are closed. Branches between the
// same two buses become one line.
func New(n Network) (grid.Model, error) {
	if err := n.check(); err != nil {
		return nil, err
	}
	var err error
	n.Branches, err = mergeParallel(n.Branches)
	if err != nil {
		return nil, err
	}
	t, err := spanningTree(n)
	if err != nil {
		return nil, err
	}
	m := &model{tree: t, sources: len(n.Sources), nodes: make([]node, len(n.Buses))}
	for _, s := range n.Sources {
		m.nodes[t.index[s.Bus]] = node{line: -1, ratio: 1, idle: s.VoltagePU * s.VoltagePU}
	}
	for _, b := range n.Branches {
		m.lines = append(m.lines, grid.Line{ID: b.id(), RatingKVA: b.RatingKVA})
	}
	m.lineBus = make([]int, len(m.lines))
	for _, bus := range m.fed() {
		line := t.feed[bus]
		m.lineBus[line] = bus
		m.attach(bus, line, n.Branches[line], n.BaseKVA)
	}
	for i, b := range n.Buses {
		nd := &m.nodes[i]
		nd.g += b.ShuntKW * nd.ratio * nd.ratio
		nd.b -= b.ShuntKVAr * nd.ratio * nd.ratio
		m.kv = append(m.kv, b.NominalKV)
		m.nominal.PKW = append(m.nominal.PKW, b.PKW)
		m.nominal.QKVAr = append(m.nominal.QKVAr, b.QKVAr)
	}
	return m, nil
}

// attach makes the node of a bus whose parent has one.
func (m *model) attach(bus, line int, b Branch, baseKVA float64) {
	parent := &m.nodes[m.parent[bus]]
	// The π section is at the level of the To end, whichever way power flows.
	tap := cmp.Or(b.Tap, 1)
	ratio, level := parent.ratio*tap, parent.ratio
	nearRated, farRated := cmp.Or(b.FromRatedPU, 1), cmp.Or(b.ToRatedPU, 1)
	if b.To == m.ids[bus] {
		nearRated, farRated = farRated, nearRated
		ratio, level = parent.ratio/tap, parent.ratio/tap
	}
	base := baseKVA * level * level
	nd := node{
		line: line, ratio: ratio, idle: parent.idle,
		r: b.R / base, x: b.X / base,
		halfG: b.G * base / 2, halfB: b.B * base / 2,
	}
	nd.g, nd.b = nd.halfG, nd.halfB
	parent.g += nd.halfG
	parent.b += nd.halfB
	if b.RatingKVA > 0 {
		nd.nearScale, nd.farScale = nearRated/(ratio*b.RatingKVA), farRated/(parent.ratio*b.RatingKVA)
	}
	m.nodes[bus] = nd
}

// fed returns the buses that are not sources, each after its parent.
func (m *model) fed() []int { return m.order[m.sources:] }

func (m *model) Buses() []string    { return m.ids }
func (m *model) Lines() []grid.Line { return m.lines }
func (m *model) Nominal() grid.Load { return m.nominal }
func (m *model) Parent(bus int) int { return m.parent[bus] }

func (m *model) NominalKV(bus int) float64 { return m.kv[bus] }

func (m *model) Index(bus string) (int, bool) {
	i, ok := m.index[bus]
	return i, ok
}
