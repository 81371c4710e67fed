// Package offer chooses how much regulation to offer in each hour of a day, from the results of a few replays.
//
// A replay is too slow to try every offer against every hour of signal. So [Fit] describes the fleet as a
// leaky store of energy that explains the replays' scores, and [Model.Plan] tries the offers on that store.
//
// Throughout, an hour's deficit is 1 less its score, and a miss is an hour that scores under the goal.
package offer

import (
	"math"
	"time"
)

// Step is the spacing of a Signal's values.
const Step = 20 * time.Second

// A Signal is up to an hour of the regulation signal.
type Signal struct {
	HourOfDay int
	Values    []float64
	// Floor is the deficit that even a prompt and exact response has on this signal.
	Floor float64
	// Scale is the error, as a share of the capacity, that the scoring rule counts as wholly wrong.
	Scale float64
}

// Headroom is how far a fleet can move from its baseline in an hour.
type Headroom struct {
	// ShedKW and RaiseKW are how far the devices can lower and raise their power.
	ShedKW, RaiseKW float64
	// AllowedShedKW and AllowedRaiseKW are the utility's bounds, or +Inf.
	AllowedShedKW, AllowedRaiseKW float64
}

// A Model predicts the scores of one fleet or portfolio.
type Model struct {
	store
	// usualKW is the mean of the devices' headroom in its narrower direction.
	usualKW float64
	// size is a factor on the headroom and on the limit of the energy, for each hour of the day.
	size [24]float64
	// These are variances of the logarithm of a real deficit about the predicted one. The calm one holds when
	// the fleet delivers all that is asked, and the strained one when undelivered power causes the whole
	// deficit. In between they are interpolated.
	calmVariance, strainedVariance float64
}

// A store is the parameters of a fleet that hold all day. The fleet delivers what is asked, within a
// headroom that narrows as the energy that it has shed or absorbed nears a limit. Its score falls short
// of 1 by a deficit, which is a norm of three errors:
//
//	lag × Floor,  noise / (capacity × Scale),  penalty × mean shortfall / (capacity × Scale)
type store struct {
	hours   float64 // the limit of the energy each way, over the usual headroom
	growth  float64 // the limit goes with the hour's headroom to this power
	taper   float64 // the share of the limit over which the headroom narrows to 0
	leakH   float64 // the time constant, in hours, with which the energy returns by itself
	power   float64 // the share of the devices' headroom that answers
	lag     float64
	noise   float64 // as a share of the usual headroom
	scatter float64 // the noise goes with the hour's consumption to this power
	penalty float64
	norm    float64 // 1 if the errors add up, and 2 if their squares do
}

// leastDeficit keeps the logarithm of a perfect score's deficit finite.
const leastDeficit = 0.005

// A prediction is the deficit of an hour's score. Strained is the share of it that comes from power that the
// fleet couldn't deliver.
type prediction struct{ deficit, strained float64 }

// play predicts how the fleet follows a signal in an hour of the day, if it starts with shedKWh taken from its
// store. It also returns how much is taken at the end.
func (m *Model) play(s *Signal, hour int, r Headroom, capacityKW, shedKWh float64) (_ prediction, endKWh float64) {
	stepH := Step.Hours()
	kept := math.Exp(-stepH / m.leakH)
	if capacityKW <= 0 {
		return prediction{}, shedKWh * math.Pow(kept, float64(len(s.Values)))
	}
	relative := max(min(r.ShedKW, r.RaiseKW)/m.usualKW, 1e-3)
	limitKWh := m.size[hour] * m.hours * m.usualKW * math.Pow(relative, m.growth)
	shedKW, raiseKW := m.size[hour]*m.power*r.ShedKW, m.size[hour]*m.power*r.RaiseKW
	perKWh := 1 / (m.taper * limitKWh)
	var shortKW float64
	for _, v := range s.Values {
		headroomKW, allowedKW, direction := shedKW, r.AllowedShedKW, 1.0
		if v < 0 {
			headroomKW, allowedKW, direction = raiseKW, r.AllowedRaiseKW, -1
		}
		askedKW := direction * v * capacityKW
		givenKW := lesser(lesser(askedKW, allowedKW), headroomKW*lesser(1, (limitKWh-direction*shedKWh)*perKWh))
		if givenKW < 0 {
			givenKW = 0
		}
		shortKW += askedKW - givenKW
		shedKWh = kept*shedKWh + direction*givenKW*stepH
	}
	noiseKW := m.noise * m.usualKW * math.Pow(r.ShedKW/m.usualKW, m.scatter)
	shortfall := m.penalty * shortKW / float64(len(s.Values)) / (capacityKW * s.Scale)
	strained := math.Pow(shortfall, m.norm)
	all := strained + math.Pow(leastDeficit+m.lag*s.Floor, m.norm) + math.Pow(noiseKW/(capacityKW*s.Scale), m.norm)
	return prediction{min(math.Pow(all, 1/m.norm), 1), strained / all}, shedKWh
}

// lesser is min for numbers that are not NaN, and quicker.
func lesser(a, b float64) float64 {
	if a < b {
		return a
	}
	return b
}

// missChance returns the chance that an hour scores under goal.
func (m *Model) missChance(p prediction, goal float64) float64 {
	variance := m.calmVariance + p.strained*(m.strainedVariance-m.calmVariance)
	return 0.5 * math.Erfc(math.Log(deficitOf(goal)/p.deficit)/math.Sqrt(2*variance))
}

func deficitOf(score float64) float64 { return 1 - score + leastDeficit }

// Swing returns the root mean square of the energy, in hours at full capacity, that following the
// signals in turn would take from a store that recovers in a quarter of an hour. It tells a hard day
// from an easy one.
func Swing(signals []*Signal) float64 {
	kept := math.Exp(-Step.Minutes() / 15)
	var energy, squares, count float64
	for _, s := range signals {
		for _, v := range s.Values {
			energy = kept*energy + v*Step.Hours()
			squares += energy * energy
			count++
		}
	}
	return math.Sqrt(squares / max(count, 1))
}
