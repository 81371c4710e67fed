package offer

import (
	"cmp"
	"math"
	"slices"
)

// Terms are what a day's offers are chosen for.
type Terms struct {
	// Signals are the hours of history, in order. Any of them may come at any time of day.
	Signals []*Signal
	Hours   [24]HourTerms
	// Score is the goal, and Confidence the share of the offered hours that should reach it.
	Score, Confidence float64
	// Loss turns a deficit into lost pay: an hour earns the share 1 - Loss × deficit of its Worth.
	Loss float64
}

// HourTerms are those of one hour of the day.
type HourTerms struct {
	// Headrooms are the headrooms that the fleet may have in this hour, all equally likely. There must be at
	// least one, unless MostKW is 0.
	Headrooms []Headroom
	MostKW    float64
	// Worth is what a kW earns at a perfect score, and Wear what it costs.
	Worth, Wear float64
}

// A Choice is the offer for one hour of the day, and what is expected of it.
type Choice struct {
	CapacityKW float64
	Outlook
	// SafestKW is the capacity that is least likely to miss, even where none is offered.
	SafestKW float64
	// SparesNext is whether the hour would offer clearly more, were it not for the hour after.
	SparesNext bool
}

// An Outlook is the mean outcome of an offer.
type Outlook struct {
	// MissChance is that of scoring under the goal, and Value the worth less the wear.
	MissChance, Value float64
	strain            float64 // see strainOf
}

// strainOf measures how near an hour comes to a miss. The planner puts a price on this and not on the chance
// of a miss, which jumps whenever one of the few hardest hours of the history starts to fail. Strain grows
// smoothly with the capacity, until the hour is sure to miss.
func strainOf(deficit, goal float64) float64 {
	const lost = 1.3
	ofGoal := min(deficit/deficitOf(goal), lost)
	return ofGoal * ofGoal * ofGoal * ofGoal
}

// A Plan is a day's offers.
type Plan [24]Choice

// Value sums the hours' values.
func (p Plan) Value() (sum float64) {
	for _, c := range p {
		sum += c.Value
	}
	return sum
}

// Misses returns the share of the offered hours that are expected to miss the goal.
func (p Plan) Misses() float64 {
	var misses, offered float64
	for _, c := range p {
		if c.CapacityKW > 0 {
			misses += c.MissChance
			offered++
		}
	}
	return misses / max(offered, 1)
}

// allowedMisses returns the share of misses to plan for. The plan knows only so many hours of signal, so it
// aims below 1-confidence by 1.15 standard errors of a share, which keeps the true share within that seven
// times in eight. It never aims below a quarter of 1-confidence.
func allowedMisses(confidence float64, hours int) float64 {
	share := 1 - confidence
	return max(share-1.15*math.Sqrt(share*confidence/float64(hours)), share/4)
}

// mostMisses limits any one hour's chance of a miss, as a multiple of 1-Confidence.
const mostMisses = 1.5

// An option is a capacity for one hour.
type option struct {
	Choice
	// nextStrain and nextValue are what this capacity adds to the strain and the value of the next hour,
	// through the energy that it leaves in the store.
	nextStrain, nextValue float64
}

// A planner improves a plan one hour at a time.
type planner struct {
	*Model
	Terms
	plan    Plan
	options [24][]option
	// scenarios are the signals that each hour is tried on: the recorded ones and their variations.
	scenarios []*Signal
	// startKWh has the energy taken from the store at the start of each hour of the day, in each scenario.
	// Scenario i of one hour is followed by scenario i+1 of the next.
	startKWh [24][]float64
}

// Plan returns the offers with the greatest value that keep the confidence.
//
// It puts a price on strain, and lets each hour take what is best at that price, counting its effect on
// the hour after. The price is the lowest that keeps the share of misses. So risk goes where it earns most.
func (m *Model) Plan(t Terms) Plan {
	p := &planner{Model: m, Terms: t, scenarios: variations(t.Signals)}
	for _, h := range t.Hours {
		for len(p.scenarios) < len(h.Headrooms) {
			p.scenarios = slices.Repeat(p.scenarios, 2)
		}
	}
	for h := range p.startKWh {
		p.startKWh[h] = make([]float64, len(p.scenarios))
	}
	for h, hour := range t.Hours {
		p.listOptions(h, hour.MostKW, 0.8, 24)
	}
	p.chooseAll()
	for range 2 {
		p.followDay()
		for h, hour := range t.Hours {
			about := cmp.Or(p.plan[h].CapacityKW, p.plan[h].SafestKW)
			p.listOptions(h, min(1.4*about, hour.MostKW), 0.95, 18)
			// One hour is chosen at a time. If neighbours changed together, each would be chosen for an offer
			// that the other no longer makes.
			p.plan[h] = p.choose(h, p.strainPrice())
			p.follow(h)
		}
	}
	p.chooseAll()
	p.followDay()
	p.dropWorst()
	return p.plan
}

// dropWorst withdraws the hours that are most likely to miss, while the plan lacks the confidence.
func (p *planner) dropWorst() {
	for p.plan.Misses() > 1-p.Confidence {
		worst := 0
		for h, c := range p.plan {
			if c.MissChance > p.plan[worst].MissChance {
				worst = h
			}
		}
		p.plan[worst] = Choice{SafestKW: p.plan[worst].SafestKW}
	}
}

func (p *planner) chooseAll() {
	price := p.strainPrice()
	for h := range p.plan {
		p.plan[h] = p.choose(h, price)
	}
}

// followDay plays the plan twice, so that the morning starts with what the night has left.
func (p *planner) followDay() {
	for h := range 2 * len(p.plan) {
		p.follow(h % len(p.plan))
	}
}

// follow plays an hour of the plan, and passes the energy on to the next.
func (p *planner) follow(h int) {
	c := &p.plan[h]
	c.Outlook = p.expect(h, c.CapacityKW, p.startKWh[h], p.startKWh[(h+1)%24])
}

// expect returns the mean outcome of offering a capacity in hour h, over the scenarios. It writes the energy
// that each leaves for the next hour to nextKWh.
func (p *planner) expect(h int, capacityKW float64, startKWh, nextKWh []float64) (o Outlook) {
	hour := p.Hours[h]
	var weights float64
	for i, shedKWh := range startKWh {
		s := p.scenarios[i]
		var headroom Headroom
		if capacityKW > 0 {
			headroom = hour.Headrooms[i%len(hour.Headrooms)]
		}
		predicted, endKWh := p.play(s, h, headroom, capacityKW, shedKWh)
		nextKWh[(i+1)%len(nextKWh)] = endKWh
		if capacityKW > 0 {
			weight := timeOfDayWeight(s.HourOfDay-h, len(p.Signals))
			weights += weight
			share := weight / weights
			o.MissChance += share * (p.missChance(predicted, p.Score) - o.MissChance)
			o.Value += share * (capacityKW*(hour.Worth*max(1-p.Loss*predicted.deficit, 0)-hour.Wear) - o.Value)
			o.strain += share * (strainOf(predicted.deficit, p.Score) - o.strain)
		}
	}
	return o
}

// listOptions sets an hour's options: up to count capacities from mostKW down, each factor times the one
// before. The list ends at the capacity that is least likely to miss.
func (p *planner) listOptions(h int, mostKW, factor float64, count int) {
	p.options[h] = nil
	if mostKW <= 0 {
		return
	}
	next := (h + 1) % 24
	leftKWh, unused := make([]float64, len(p.startKWh[h])), make([]float64, len(p.startKWh[h]))
	p.expect(h, 0, p.startKWh[h], leftKWh)
	rested := p.expect(next, p.plan[next].CapacityKW, leftKWh, unused)
	for i := range count {
		o := option{Choice: Choice{CapacityKW: mostKW * math.Pow(factor, float64(i))}}
		o.Outlook = p.expect(h, o.CapacityKW, p.startKWh[h], leftKWh)
		after := p.expect(next, p.plan[next].CapacityKW, leftKWh, unused)
		o.nextStrain, o.nextValue = after.strain-rested.strain, after.Value-rested.Value
		p.options[h] = append(p.options[h], o)
	}
	// Below the safest capacity, noise spoils the score, and less is earned for it.
	const noDifference = 0.005
	least := slices.MinFunc(p.options[h], func(a, b option) int { return cmp.Compare(a.MissChance, b.MissChance) })
	safest := slices.IndexFunc(p.options[h], func(o option) bool { return o.MissChance <= least.MissChance+noDifference })
	p.options[h] = p.options[h][:safest+1]
}

// choose returns an hour's best option at a price for strain, or no offer if none is worth its wear and
// likely enough to hold.
func (p *planner) choose(h int, price float64) Choice {
	var best, bestAlone, safest option
	mostGain, mostOwnGain := math.Inf(-1), math.Inf(-1)
	options := p.options[h]
	if len(options) > 0 {
		safest = options[len(options)-1]
	}
	for _, o := range options {
		if o.Value <= 0 || o.MissChance > mostMisses*(1-p.Confidence) {
			continue
		}
		ownGain := o.Value - price*o.strain
		gain := ownGain + o.nextValue - price*o.nextStrain
		if gain > mostGain {
			best, mostGain = o, gain
		}
		if ownGain > mostOwnGain {
			bestAlone, mostOwnGain = o, ownGain
		}
	}
	best.SafestKW, best.SparesNext = safest.CapacityKW, bestAlone.CapacityKW > 1.15*best.CapacityKW
	return best.Choice
}

// strainPrice finds, by bisection, the lowest price on strain at which the hours' choices have few enough
// misses. Some misses happen at any capacity. It allows those plus allowedMisses, but no more than 95% of what
// the confidence permits, unless the unavoidable ones alone are more.
func (p *planner) strainPrice() float64 {
	var greatest float64
	for _, hour := range p.Hours {
		greatest = max(greatest, hour.Worth*hour.MostKW)
	}
	missesAt := func(price float64) float64 {
		var plan Plan
		for h := range plan {
			plan[h] = p.choose(h, price)
		}
		return plan.Misses()
	}
	low, high := 1e-6*greatest, 1e6*greatest
	stated, unavoidable := 1-p.Confidence, missesAt(high)
	allowed := min(unavoidable+allowedMisses(p.Confidence, len(p.Signals)), max(0.95*stated, unavoidable))
	for range 30 {
		price := math.Sqrt(low * high)
		if missesAt(price) > allowed {
			low = price
		} else {
			high = price
		}
	}
	return high
}
