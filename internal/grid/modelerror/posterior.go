package modelerror

// A posterior is the Gaussian distribution of every bus's error x, given the readings:
//
//	x(bus) = y(bus) − common × drop(bus)
//	y(bus) = y(parent) + the branch's own error
//
// So y is a random walk down the tree, which one pass up and one pass down condition on readings
// exactly. That smoother is linear. Applying it to the meters' drops as well as to their errors
// therefore gives the result for any common factor, and that factor's own distribution.
type posterior struct {
	nodes []node // by bus
	// common is the share by which all drops are larger than computed.
	common, commonVariance float64
}

type node struct {
	// precision is that of what the meters at and below the bus say of y. The sums are of their
	// errors and of their drops, each weighted by its precision.
	precision, errorSum, dropSum float64
	// smoothError and smoothDrop are the smoother's results, and variance is that of y.
	smoothError, smoothDrop, variance float64
}

// A prior holds the variances before any reading.
type prior struct {
	source, common float64
	branch         []float64 // by the bus that it feeds
}

// condition finds the posterior from the readings that aren't outliers.
func (p *posterior) condition(t *tree, before prior, dropPU []float64, readings []Reading, outlier []bool) {
	clear(p.nodes)
	for i, r := range readings {
		if !outlier[i] {
			w := 1 / r.noise()
			p.nodes[r.Bus] = node{precision: w, errorSum: w * r.ErrorPU, dropSum: w * dropPU[r.Bus]}
		}
	}
	for i := len(t.order) - 1; i >= 0; i-- {
		bus := t.order[i]
		n, parent := &p.nodes[bus], t.parent[bus]
		if parent < 0 || n.precision == 0 {
			continue
		}
		passed := 1 / (1 + n.precision*before.branch[bus])
		up := &p.nodes[parent]
		up.precision += passed * n.precision
		up.errorSum += passed * n.errorSum
		up.dropSum += passed * n.dropSum
	}
	var aboveSource node
	for _, bus := range t.order {
		n, up, step := &p.nodes[bus], &aboveSource, before.source+before.branch[bus]
		if parent := t.parent[bus]; parent >= 0 {
			up, step = &p.nodes[parent], before.branch[bus]
		}
		inherited := 1 / (1 + n.precision*step)
		n.smoothError = inherited * (up.smoothError + step*n.errorSum)
		n.smoothDrop = inherited * (up.smoothDrop + step*n.dropSum)
		n.variance = inherited * (step + inherited*up.variance)
	}

	precision, sum := 1/before.common, 0.0
	for i, r := range readings {
		if !outlier[i] {
			n, drop := &p.nodes[r.Bus], dropPU[r.Bus]
			precision += drop * (drop - n.smoothDrop) / r.noise()
			sum -= drop * (r.ErrorPU - n.smoothError) / r.noise()
		}
	}
	p.common, p.commonVariance = sum/precision, 1/precision
}

// at returns the mean and the variance of a bus's error.
func (p *posterior) at(bus int, dropPU float64) (errorPU, variance float64) {
	n := &p.nodes[bus]
	unexplained := dropPU - n.smoothDrop
	return n.smoothError - p.common*unexplained, n.variance + p.commonVariance*unexplained*unexplained
}

// walk returns the mean of y at a bus.
func (p *posterior) walk(bus int) float64 {
	n := &p.nodes[bus]
	return n.smoothError + p.common*n.smoothDrop
}

// leftOut returns how far a reading that went into the posterior is from what the others alone
// predict for it, and the variance of that.
func (p *posterior) leftOut(r Reading, dropPU float64) (missPU, variance float64) {
	const leastShare = 1e-9 // guards against rounding
	mean, known := p.at(r.Bus, dropPU)
	others := max(1-known/r.noise(), leastShare) // their share in the mean
	return (r.ErrorPU - mean) / others, r.noise() / others
}
