package safety

import (
	"math"
	"math/rand/v2"
	"slices"
)

const (
	// maxPlans and maxTrials bound a search. Most take two plans and three trials.
	maxPlans, maxTrials = 6, 24
	// settledU is a change of a planned bound that doesn't call for another plan.
	settledU = 0.03
	// The first trial aims at firstShare times the allowed number of failures. It is then most likely
	// rejected, and the many samples that pass in it need not be judged in any smaller box. Later trials
	// aim at aimShare times that number, and an accepted box that reaches enoughShare ends the search.
	firstShare, aimShare, enoughShare = 1.7, 0.93, 0.85
	// Where the rate of failure hardly changes with the box, enoughShare may be out of reach. It is lowered
	// step by step after patientTrials accepted boxes have fallen short of it.
	patientTrials = 2.0
	// leastStep is the least by which a trial changes the margin, in standard deviations.
	leastStep = 0.1
	// firstStepU is the most by which the first rejection moves a bound. Each further one doubles that.
	firstStepU = 0.12
)

// A search looks for the largest box that samples accept. The plan gives its shape, and one number
// its size: the margin z, in standard deviations of each limit.
type search struct {
	*Assessor
	survey
	planner planner
	judge   judge
	rng     *rand.Rand

	// suspected is the last box that was rejected, or nil. Suspects are the samples that failed or were not
	// judged there. No other sample can fail in a box within it.
	suspects  []int
	suspected box
}

func newSearch(a *Assessor) *search {
	return &search{Assessor: a, survey: newSurvey(a.predictor, a.phased)}
}

// A test says whether the surveyed box is safe, and in what share of the samples it fails.
type test func(*search) (accepted bool, rate float64)

// A trial is a box that has been tested.
type trial struct {
	box
	rate float64
}

func (a *Assessor) find(o Outlook, rng *rand.Rand, t test) Sets {
	s := a.searches.Get().(*search)
	defer a.searches.Put(s)
	defer s.releaseSampler()
	s.rng, s.suspected = rng, nil
	if !s.begin(o, rng.Uint64()) {
		return Sets{{}}
	}
	if len(s.cuts) == 0 && s.solved() {
		return s.box.sets()
	}
	z := quantile(min(firstShare*s.allowedRate(), 0.5))
	b, margin := s.settle(z)
	var found box
	if !math.IsInf(margin, -1) {
		found = s.bracket(b, margin, t)
	}
	if found != nil {
		b = found
	}
	// Plans are rough, so no fleet is made to move until samples have rejected doing nothing.
	rest := make(box, len(b))
	forcesMove := found == nil || !found.contains(rest)
	if forcesMove && s.mayRest() && s.accepts(rest, t) {
		found = s.widen(rest, b.including(0), t)
	}
	if found == nil {
		return s.predictor.leastHarmful(s.epsilon, len(s.fleets))
	}
	return found.sets()
}

// mayRest reports whether the expected state keeps every limit when no fleet moves.
func (s *search) mayRest() bool {
	p := s.predictor
	clear(p.u)
	return p.predict() && p.solved && !slices.ContainsFunc(p.limits, func(l limit) bool { return p.excess(l) > 0 })
}

// try tests a box, and returns the share of the samples that fail in it.
func (s *search) try(b box, t test) (accepted bool, rate float64) {
	if !s.visit(b) || !s.solved() {
		return false, 1
	}
	return t(s)
}

func (s *search) accepts(b box, t test) bool {
	accepted, _ := s.try(b, t)
	return accepted
}

// widen returns the largest accepted box that it finds between inner, which is accepted, and outer. It
// serves where the plan has proved wrong, so unlike [search.bracket] it uses neither plans nor rates of
// failure: it halves the distance a fixed number of times.
func (s *search) widen(inner, outer box, t test) box {
	const halvings = 5
	if s.accepts(outer, t) {
		return outer
	}
	for range halvings {
		middle := inner.towards(outer, 0.5)
		if s.accepts(middle, t) {
			inner = middle
		} else {
			outer = middle
		}
	}
	return inner
}

// allowedRate is the share of the samples that may fail.
func (s *search) allowedRate() float64 { return (float64(s.rank) - 0.5) / float64(s.samples) }

// settle plans a box, and plans it again from its own corners until it stops changing.
func (s *search) settle(z float64) (b box, margin float64) {
	before := s.box
	for round := 1; ; round++ {
		s.retreat()
		last := margin
		b, margin = s.planner.plan(&s.survey, z)
		// A wide box's allowances may leave no margin, where a narrow one has been seen to have some.
		if round > 2 && math.IsInf(margin, -1) {
			margin = last
		}
		// A margin that grows steeply with the command makes a bound swing from plan to plan.
		for i, now := range s.box {
			b[i].lo, b[i].hi = damped(before[i].lo, now.lo, b[i].lo), damped(before[i].hi, now.hi, b[i].hi)
			b[i].hi = max(b[i].hi, b[i].lo)
		}
		before = s.box
		if round == maxPlans || b.distance(s.box) < settledU || !s.visit(b) {
			return b, margin
		}
	}
}

// retreat halves the upper bounds at the corners whose load has no solution, since the cuts there
// understate a collapse.
func (s *search) retreat() {
	const retreats, share = 4, 0.5
	for range retreats {
		b := slices.Clone(s.box)
		for _, c := range s.corners[:s.n] {
			for i, r := range s.box {
				if !c.solved && c.high[i] && r.hi > 0 {
					b[i].hi = max(share*r.hi, r.lo)
				}
			}
		}
		if b.distance(s.box) == 0 || !s.visit(b) {
			return
		}
	}
}

// damped returns a bound's next value, or one half way there if that would undo most of its last move.
func damped(before, now, next float64) float64 {
	if swings := (now-next)/(now-before) > 0.5; swings && math.Abs(next) < 1 && now != before {
		return (now + next) / 2
	}
	return next
}

// bracket tests boxes, starting from b, until it has one that is accepted and nearly as large as any
// could be. It returns nil if it finds none.
func (s *search) bracket(b box, z float64, t test) box {
	var inner, outer trial // the largest that was accepted, and the smallest that was not
	aim := aimShare * s.allowedRate()
	nearMisses := 0.0   // boxes that were accepted with some failures, within one that was rejected
	lastResort := false // whether no plan has more margin than b
	for n := range maxTrials {
		accepted, rate := s.try(b, t)
		if accepted {
			inner = trial{b, rate}
			if rate > 0 && outer.box != nil {
				nearMisses++
			}
		} else {
			outer = trial{b, rate}
		}
		enough := enoughShare * s.allowedRate() / max(nearMisses/patientTrials, 1)
		switch {
		case accepted && (rate >= enough || b.distance(wholeBox(len(b))) == 0):
			return b
		case inner.box != nil && outer.box != nil:
			if inner.distance(outer.box) <= resolution {
				return inner.box
			}
			b = inner.towards(outer.box, s.shareOfWay(inner.rate, outer.rate, aim))
			continue
		case lastResort:
			return nil
		}

		stepFactor := math.Pow(2, float64(n))
		step := stepFactor * max(math.Abs(s.probit(aim)-s.probit(rate)), leastStep)
		if accepted {
			z -= step
			b, _ = s.planner.plan(&s.survey, z)
			continue
		}
		next, margin := s.planner.plan(&s.survey, z+step)
		next, lastResort, z = next.within(b), margin < z+step, margin
		// A limit that one device decides asks for a far longer step than it needs, so steps start short.
		if longest := stepFactor * firstStepU; b.distance(next) > longest {
			next, lastResort = b.towards(next, longest/b.distance(next)), false
			z = max(z, 0)
		}
		b = next
	}
	return inner.box
}

// probit returns the margin of a normal variable that fails at some rate.
func (s *search) probit(rate float64) float64 {
	least := 0.5 / float64(s.samples)
	return quantile(min(max(rate, least), 1-least))
}

// shareOfWay says where between two boxes a rate of failure is to be expected. It keeps away from
// both, so that the two close in even if the rates mislead.
func (s *search) shareOfWay(innerRate, outerRate, aim float64) float64 {
	const nearest = 0.2
	if innerRate == 0 || !(outerRate > innerRate) {
		return 0.5
	}
	share := (s.probit(innerRate) - s.probit(aim)) / (s.probit(innerRate) - s.probit(outerRate))
	return min(max(share, nearest), 1-nearest)
}

// countFailures is the order statistic's test. A sample that passed in a larger box isn't judged again.
func (s *search) countFailures() (accepted bool, rate float64) {
	if !s.prepare() {
		return true, 0
	}
	samples := s.judge.sampler.number(0, s.samples)
	if s.suspected != nil && s.suspected.contains(s.box) {
		samples = append(samples[:0], s.suspects...)
	}
	// If most samples fail, stop early: too few of the rest would pass to save work in the next trial.
	j := &s.judge
	j.decisive = false
	failed, judged := j.sift(samples, func(failed, judged int) bool {
		sure := failed - j.undecided
		return sure >= s.rank && 2*sure > judged
	})
	unjudged := samples[judged:]
	// Close calls need an AC flow only if the outcome hangs on them.
	if failed >= s.rank && failed-j.undecided < s.rank {
		j.decisive = true
		failed, _ = j.sift(samples[:failed], func(int, int) bool { return false })
	}
	if failed >= s.rank {
		s.suspects, s.suspected = append(append(s.suspects[:0], samples[:failed]...), unjudged...), s.box
	}
	return failed < s.rank, (float64(failed) - float64(j.undecided)/2) / float64(s.samples-len(unjudged))
}

// applyTheorem is the paper's test, on new samples.
func (s *search) applyTheorem() (accepted bool, rate float64) {
	if !s.prepare() {
		return true, 0
	}
	s.judge.sampler.seed, s.judge.decisive = s.rng.Uint64(), true
	return certify(s.sampledEpsilon(), s.beta, func(first, n, enough int) int {
		failed, _ := s.judge.sift(s.judge.sampler.number(first, n), func(failed, _ int) bool { return failed >= enough })
		return failed
	})
}

// prepare makes the judge ready for the surveyed box, and reports whether any limit needs samples.
func (s *search) prepare() bool {
	j := &s.judge
	if !j.watch(&s.survey) {
		return false
	}
	first := j.sampler == nil
	if first {
		j.begin(s.samplers.Get().(*sampler), s.predictor.model)
		j.sampler.begin(s.predictor)
		j.sampler.seed = s.rng.Uint64()
	}
	// A new axis would change the samples, so only the first trial may add any.
	j.prepare(first)
	return true
}

func (s *search) releaseSampler() {
	if s.judge.sampler != nil {
		s.samplers.Put(s.judge.sampler)
		s.judge.sampler = nil
	}
}
