package baseline

import (
	"encoding/json"
	"errors"
	"math"
	"time"

	"github.com/gridloop/gridloop/internal/estimation/bank"
	"github.com/gridloop/gridloop/internal/finite"
)

// The states of each filter.
const (
	stored     = iota // the energy that the fleet has drawn beyond its need, in kW s
	need              // the power that keeps the rooms as they are, in kW
	trend             // of the need, in kW/s
	perDegree         // the need's change with the weather, in kW for each degree of Demand
	shapeTrust        // how much of the earlier days' shape repeats
	states
)

// A house is one candidate model of how thermostats push back when commands hold the fleet's power
// away from its need.
type house struct {
	// rebound is the share of the excess power that they give back each second, and stiffness the
	// further kW/s for each kW s that is stored.
	rebound, stiffness float64
	// leakS is the time constant in which stored energy goes into the walls or outside.
	leakS float64
	// volatility is how fast the need changes for no known reason, as a share of the fleet's power.
	volatility float64
}

var houses = func() (all []house) {
	for _, rebound := range []float64{1.0 / 600, 1.0 / 300, 1.0 / 150} {
		for _, stiffness := range []float64{0.6e-5, 1.5e-5, 3e-5, 6e-5, 14e-5} {
			for _, leakS := range []float64{900, 10800} {
				for _, volatility := range []float64{0.15, 1} {
					all = append(all, house{rebound, stiffness, leakS, volatility})
				}
			}
		}
	}
	return all
}()

const (
	// window is how much of the readings goes into one update.
	window = time.Minute
	// At a volatility of 1 the need wanders by needWander of the fleet's power in an hour, and its
	// trend is about trendSpread of that power an hour, lasting for trendMemoryS.
	needWander   = 0.05
	trendSpread  = 0.1
	trendMemoryS = 7200
	// jumpSigmas is the error, in standard deviations, beyond which the need is taken to have jumped,
	// as when many setpoints change at once.
	jumpSigmas = 2.5
	// evidenceS is the time constant with which evidence about the houses is forgotten.
	evidenceS = 6 * 3600
	// recoveryS is the time over which the baseline gives back the energy that has been stored.
	recoveryS = 3600
	// When the stored energy seems to have jumped, the need may have too: by as much as would store
	// that energy in jumpS seconds.
	jumpS = 1500
	// Rooms hold different amounts of energy, so their mean charge misses the stored energy by roomSpread
	// over the root of their number. chargeError remains however many there are.
	roomSpread  = 0.3
	chargeError = 0.01
)

// Follower keeps learning a fleet's need, the power that would keep its rooms as they are, while the
// fleet is under control. The state survives JSON exactly.
//
// Power alone can't show the need then, since it is whatever was commanded. The thermostats' own
// switching does: held below their need, the rooms drift to the edge of their bands, and more
// devices start by themselves than stop. So the follower watches the fleet's own change of power,
//
//	own = -rebound × (power - need) - stiffness × stored,   d stored/dt = power - need - stored/leak
//
// with a Kalman filter for each of a range of houses. The need follows the weather, a trend, and
// the shape of earlier days.
//
// A gateway may switch first the devices that were about to switch anyway, which hides their own
// switching. Such a gateway reports the rooms' charge instead, which shows the stored energy directly.
type Follower struct{ followerState }

type followerState struct {
	Bank bank.Bank `json:"bank"`
	// Time and Degrees are as of the last update. Degrees is nil while there has been no weather.
	Time    time.Time `json:"time"`
	Degrees *float64  `json:"degrees,omitempty"`
	Sum     Interval  `json:"sum"` // of the readings since then
	Shape   dayShape  `json:"shape"`

	weights []float64 // of the houses, or nil if they must be worked out
}

// Interval is what the fleet did between two readings, or a sum of such intervals.
type Interval struct {
	Seconds   float64 `json:"seconds"`
	EnergyKWS float64 `json:"energy_kws"`
	// OwnKW is the change of power that no command caused, and Variance its variance by chance alone.
	OwnKW    float64 `json:"own_kw"`
	Variance float64 `json:"variance"`
	// Rooms is zero unless the readings give the rooms' charge.
	Rooms Rooms `json:"rooms,omitzero"`
}

// Rooms is the part of an interval in which the rooms' mean place in their bands was read. That is their
// charge: 0 where the devices start by themselves, and 1 where they stop.
type Rooms struct {
	Seconds float64 `json:"seconds"`
	// ChargeS and DeviceS are the integrals over time of the charge, and of the number of rooms in it.
	ChargeS float64 `json:"charge_s"`
	DeviceS float64 `json:"device_s"`
}

// Weather is the Demand at a time, with the fleet's size.
type Weather struct {
	// Degrees is nil if there has been no weather report.
	Degrees *float64
	// RatingKW is the most that the fleet draws.
	RatingKW float64
}

// NewFollower starts from a reading of a fleet that has been left alone.
func NewFollower(at time.Time, powerKW float64, w Weather) *Follower {
	scaleKW := scale(powerKW, w)
	mean, variance := make([]float64, states), make([]float64, states)
	mean[need], variance[need] = powerKW, square(0.2*scaleKW)
	variance[stored] = square(60 * scaleKW)
	variance[trend] = square(trendSpread * scaleKW / 3600 / 2)
	// At first the weather is taken to explain the need. Failing that, a fleet runs flat out at 25 degrees.
	mean[perDegree] = w.RatingKW / 25
	if w.Degrees != nil && *w.Degrees >= 3 {
		mean[perDegree] = powerKW / *w.Degrees
	}
	variance[perDegree] = square(0.4 * mean[perDegree])
	mean[shapeTrust], variance[shapeTrust] = 0.5, square(0.3)
	return &Follower{followerState{Bank: bank.New(len(houses), mean, variance), Time: at.UTC(), Degrees: copyOf(w.Degrees)}}
}

// UnmarshalJSON implements json.Unmarshaler.
func (f *Follower) UnmarshalJSON(data []byte) error {
	if err := json.Unmarshal(data, &f.followerState); err != nil {
		return err
	}
	if !f.Bank.Fits(len(houses), states) {
		return errors.New("the learned baseline is damaged")
	}
	return nil
}

// Add takes in the interval that ends at a reading. It reports false if the numbers have
// overflowed, and the follower is of no further use.
func (f *Follower) Add(at time.Time, i Interval, w Weather) (ok bool) {
	s := &f.Sum
	rooms := Rooms{s.Rooms.Seconds + i.Rooms.Seconds, s.Rooms.ChargeS + i.Rooms.ChargeS, s.Rooms.DeviceS + i.Rooms.DeviceS}
	*s = Interval{s.Seconds + i.Seconds, s.EnergyKWS + i.EnergyKWS, s.OwnKW + i.OwnKW, s.Variance + i.Variance, rooms}
	if s.Seconds < window.Seconds() {
		return true
	}
	before := f.mean(need)
	changeDegrees := f.degreesSince(w)
	f.update(at, changeDegrees, w)
	unexplainedKW := f.mean(need) - before - f.mean(perDegree)*changeDegrees
	f.Shape.add(at, unexplainedKW)
	f.Time, f.Degrees, f.Sum = at.UTC(), copyOf(w.Degrees), Interval{}
	return finite.All(f.Bank.Filters...) && finite.All(f.Bank.Scores...)
}

func (f *Follower) update(at time.Time, changeDegrees float64, w Weather) {
	seconds := f.Sum.Seconds
	powerKW := f.Sum.EnergyKWS / seconds
	scaleKW := scale(f.mean(need), w)
	// The time that passed may be longer than that which was read. The fleet was left alone in a gap.
	passedS := min(max(at.Sub(f.Time).Seconds(), seconds), 24*3600)
	keptTrend := math.Exp(-passedS / trendMemoryS)
	shapeKW := f.Shape.change(at.Add(-time.Duration(passedS)*time.Second), at)
	for m, h := range houses {
		k := f.Bank.Filter(m, states)
		k.Combine(need, []float64{need: 1, trend: trendMemoryS * (1 - keptTrend), perDegree: changeDegrees, shapeTrust: shapeKW})
		k.Scale(trend, keptTrend)
		k.Blur(need, square(h.volatility*needWander*scaleKW)*passedS/3600)
		k.Blur(trend, square(h.volatility*trendSpread*scaleKW/3600)*(1-keptTrend*keptTrend))
		k.Blur(perDegree, square(0.05*w.RatingKW/25)*min(math.Abs(changeDegrees), 5)/5)
		k.Blur(shapeTrust, max(square(0.3)-k.Variance(shapeTrust), 0)*passedS/86400)
		k.Combine(stored, []float64{stored: math.Exp(-passedS / h.leakS), need: -seconds, shapeTrust: 0})
		k.X[stored] += powerKW * seconds

		e := f.Sum.evidence(h, w)
		row := []float64{stored: e.perStored, need: e.perNeed, shapeTrust: 0}
		expected, variance := k.Expect(row)
		err, variance := e.measured-expected, variance+e.noise
		f.Bank.Judge(m, err, variance)
		if excess := square(err/jumpSigmas) - variance; excess > 0 {
			k.Blur(stored, excess/square(e.perStored))
			k.Blur(need, excess/square(e.perStored*jumpS))
		}
		k.Measure(row, e.measured, e.noise)
		k.X[need] = max(k.X[need], 0)
		k.X[perDegree] = max(k.X[perDegree], 0)
		k.X[shapeTrust] = min(max(k.X[shapeTrust], 0), 1.2)
	}
	f.Bank.Fade(math.Exp(-seconds / evidenceS))
	f.weights = nil
}

// evidence is a measurement of perStored × stored + perNeed × need, whose error has the variance noise.
type evidence struct{ perStored, perNeed, measured, noise float64 }

// evidence turns a window of readings into a measurement for the model h. The readings are means over
// the window, so they reflect only half of the energy that was stored during it.
func (i Interval) evidence(h house, w Weather) evidence {
	powerKW := i.EnergyKWS / i.Seconds
	if i.Rooms.DeviceS == 0 {
		slope := h.rebound - h.stiffness*i.Seconds/2
		return evidence{-h.stiffness, slope, i.OwnKW/i.Seconds + slope*powerKW, i.Variance / square(i.Seconds)}
	}
	// The stiffness is the square of the angular frequency of a house's cycle. A run takes the room across
	// its band, and at half duty it draws the rating for half a cycle, half of which is beyond the need.
	cycleS := 2 * math.Pi / math.Sqrt(h.stiffness)
	perStored := 4 / (w.RatingKW * cycleS)
	perNeed := perStored * i.Seconds / 2
	charge, devices := i.Rooms.ChargeS/i.Rooms.Seconds, i.Rooms.DeviceS/i.Rooms.Seconds
	return evidence{perStored, perNeed, charge - 0.5 + perNeed*powerKW, square(roomSpread)/devices + square(chargeError)}
}

// Forecast returns the baseline for a period: the mean need in it, less a part of what is stored.
// Without that part, an error of the past would leave the rooms at the edge of their bands for good.
func (f *Follower) Forecast(from, to time.Time, w Weather) float64 {
	middle := from.Add(to.Sub(from) / 2)
	aheadS := min(max(middle.Sub(f.Time).Seconds(), 0), 24*3600)
	kw := f.mean(need) + f.mean(trend)*trendMemoryS*(1-math.Exp(-aheadS/trendMemoryS))
	kw += f.mean(perDegree) * f.degreesSince(w)
	kw += f.mean(shapeTrust) * f.Shape.change(middle.Add(-time.Duration(aheadS)*time.Second), middle)
	kw -= f.mean(stored) / max(recoveryS, 2*to.Sub(from).Seconds())
	return min(max(kw, 0), w.RatingKW)
}

// StoredKWh returns the energy that the fleet has drawn beyond its need, and still holds.
func (f *Follower) StoredKWh() float64 {
	sinceUpdateKWS := f.Sum.EnergyKWS - f.mean(need)*f.Sum.Seconds
	return (f.mean(stored) + sinceUpdateKWS) / 3600
}

// degreesSince returns the change of the Demand since the last update.
func (f *Follower) degreesSince(w Weather) float64 {
	if f.Degrees == nil || w.Degrees == nil {
		return 0
	}
	// Weather doesn't change so fast. One of the two reports was wrong, and the need hasn't moved.
	const mostDegrees = 6
	change := *w.Degrees - *f.Degrees
	if math.Abs(change) > mostDegrees {
		return 0
	}
	return change
}

// mean returns a state's mean over the houses.
func (f *Follower) mean(state int) (mean float64) {
	if f.weights == nil {
		f.weights = make([]float64, len(houses))
		f.Bank.Weights(f.weights, uniformPrior)
	}
	for m, w := range f.weights {
		if w > 0 {
			mean += w * f.Bank.Filter(m, states).X[state]
		}
	}
	return mean
}

var uniformPrior = func() (odds []float64) {
	for range houses {
		odds = append(odds, 1)
	}
	return odds
}()

// scale returns the power against which changes of the need are measured. It is at least a fifth of
// the rating, so that the need of an idle fleet can still rise quickly.
func scale(needKW float64, w Weather) float64 { return max(needKW, 0.2*w.RatingKW) }

func square(v float64) float64 { return v * v }

func copyOf(v *float64) *float64 {
	if v == nil {
		return nil
	}
	return new(*v)
}
