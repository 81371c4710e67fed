// Package response learns how a fleet answers its commands, from those commands and its power
// alone, and predicts the power that it is heading for.
//
// The power is taken to wander at random, to drift, and to move by a gain times each command's
// nominal effect: the kW that it would move if every device obeyed. The shape of that response, its
// dead time and rise time, is not known. A bank of Kalman filters tries a range of shapes, and each
// learns the gains for itself. Until the readings have told the shapes apart the prediction is their
// mean, which allows for a response that is still to come.
//
// Readings may come at any rate, and no sequence number is needed.
package response

import (
	"encoding/json"
	"errors"
	"math"
	"slices"
	"time"

	"github.com/gridloop/gridloop/internal/estimation/bank"
	"github.com/gridloop/gridloop/internal/estimation/kalman"
	"github.com/gridloop/gridloop/internal/finite"
)

// The states of each filter.
const (
	level     = iota // the power in kW, without inrush and the meter's error
	drift            // of the power when no command acts, in kW/s
	raiseGain        // the share of a command's nominal effect that it has, upwards
	lowerGain        // and downwards
	inrush           // the extra power that shows briefly for each kW that starts
	states
)

// The range of the gains.
const (
	leastGain = 0.005
	mostGain  = 3
	// respondingGain is the least gain that counts as a response. Anything smaller may be noise.
	respondingGain = 0.02
)

const (
	// gainSpread is the standard deviation of a gain at first, and gainWander its change in a minute.
	gainSpread = 0.3
	gainWander = 0.1
	// inrushSpread is the standard deviation of the inrush at first.
	inrushSpread = 0.2
	// driftMemoryS is how long a drift lasts. Its spread is driftShare of the random change in a second.
	// With much less, a fleet's steady push back is taken for a gain that is weaker one way.
	driftMemoryS = 200
	driftShare   = 0.2
	// shapeError is the share of a command's effect by which the nearest shape may be off in one reading.
	shapeError = 0.15
	// jumpSigmas is the error, in standard deviations, beyond which the power or a gain is taken
	// to have jumped.
	jumpSigmas = 4.5
	// evidenceS is the time constant with which evidence about the shape is forgotten. Only time
	// under commands counts.
	evidenceS = 3600
	// usualS is the time constant of a gain's usual value.
	usualS = 300.0
	// noiseRate is one reading's weight in the estimates of the noise.
	noiseRate = 0.02
)

// Fleet is what is known of a fleet beforehand.
type Fleet struct {
	// Step is the time between commands. Unit is the unit of the shapes' dead times and rise times.
	Step, Unit time.Duration
	// GrainKW is the power of one device that obeys by chance, or 0 if the response is smooth.
	GrainKW float64
	// Wander is a first guess at the variance of the power's own change in a second, in kW².
	Wander float64
	// MeterKW is a lower bound on the standard deviation of the meter's error.
	MeterKW float64
}

// Tracker follows one fleet. It survives JSON exactly.
type Tracker struct{ state }

type state struct {
	Bank bank.Bank `json:"bank"`
	// Read is the time of the newest reading.
	Read time.Time `json:"read"`
	// Commands are those whose effect may not be wholly in that reading, oldest first.
	Commands []command `json:"commands"`
	// Settled sums the commands since that reading that have had their whole effect under every shape.
	// They are no longer in Commands.
	Settled arrived `json:"settled"`
	// KnownKW and KnownDrift are changes since that reading which the caller has foreseen.
	KnownKW    float64 `json:"known_kw"`
	KnownDrift float64 `json:"known_drift"`
	Noise      noise   `json:"noise"`
	// UsualRaise and UsualLower are the gains' recent means.
	UsualRaise float64 `json:"usual_raise"`
	UsualLower float64 `json:"usual_lower"`

	weights []float64 // of the shapes, or nil if they must be worked out
}

type command struct {
	Seq  uint64    `json:"seq"`
	Time time.Time `json:"time"`
	// KW is its nominal effect, and U its value.
	KW float64 `json:"kw"`
	U  float64 `json:"u"`
	// Sent is whether it is known to have gone to the devices. Nothing is learned from any other.
	Sent bool `json:"sent"`
}

// New returns a tracker that knows nothing but a first reading.
func New(f Fleet, at time.Time, powerKW float64) *Tracker {
	n := newNoise(f)
	mean, variance := make([]float64, states), make([]float64, states)
	mean[level], variance[level] = powerKW, n.Meter
	variance[drift] = n.driftVariance(f)
	mean[raiseGain], variance[raiseGain] = 1, gainSpread*gainSpread
	mean[lowerGain], variance[lowerGain] = 1, gainSpread*gainSpread
	if f.GrainKW > 0 {
		variance[inrush] = inrushSpread * inrushSpread // only motors have any
	}
	return &Tracker{state{Bank: bank.New(len(shapes), mean, variance), Read: at.UTC(), Noise: n, UsualRaise: 1, UsualLower: 1}}
}

// UnmarshalJSON implements json.Unmarshaler.
func (t *Tracker) UnmarshalJSON(data []byte) error {
	if err := json.Unmarshal(data, &t.state); err != nil {
		return err
	}
	if !t.Bank.Fits(len(shapes), states) || !(t.Noise.Meter > 0 && t.Noise.Wander > 0) {
		return errors.New("the learned response is damaged")
	}
	return nil
}

// Issue notes a command with its nominal effect. It counts as under way, but teaches nothing unless
// Sent follows.
func (t *Tracker) Issue(f Fleet, seq uint64, at time.Time, u, nominalKW float64) {
	const mostCommands = 1024 // for a signal that is much faster than the step
	if nominalKW == 0 {
		return
	}
	t.Commands = slices.DeleteFunc(t.Commands, func(c command) bool {
		age := at.Sub(c.Time)
		settled := c.Sent && age > (longestShape+1)*f.Unit && !c.Time.Before(t.Read)
		if settled {
			t.Settled.add(c.KW)
		}
		neverSent := !c.Sent && age >= 2*f.Step
		return settled || neverSent
	})
	if len(t.Commands) == mostCommands {
		t.Commands = slices.Delete(t.Commands, 0, 1)
	}
	t.Commands = append(t.Commands, command{Seq: seq, Time: at.UTC(), KW: nominalKW, U: u})
}

// Sent notes that a command has gone to the devices. It reports false if that one wasn't issued.
func (t *Tracker) Sent(seq uint64) bool {
	for i := len(t.Commands) - 1; i >= 0; i-- {
		if t.Commands[i].Seq == seq {
			t.Commands[i].Sent = true
			return true
		}
	}
	return false
}

// Foresee adds a change of the power, and one of its drift, that the caller expects without a command.
func (t *Tracker) Foresee(kw, kwPerS float64) {
	t.KnownKW, t.KnownDrift = t.KnownKW+kw, t.KnownDrift+kwPerS
}

// Shown is the effect of commands between the previous reading and the newest.
type Shown struct {
	// CommandedKW is the change of power that the commands were expected to make.
	CommandedKW float64 `json:"commanded_kw"`
	// RaiseKW and LowerKW are the effects that the reading bears out, each way. Neither is negative.
	RaiseKW float64 `json:"raise_kw"`
	LowerKW float64 `json:"lower_kw"`
}

// Update takes in a reading that is later than the last, and returns what it shows of the
// commands. It reports false if the numbers have overflowed, and the tracker
// is of no further use.
func (t *Tracker) Update(f Fleet, at time.Time, powerKW float64) (shown Shown, ok bool) {
	seconds := at.Sub(t.Read).Seconds()
	keptDrift := math.Exp(-seconds / driftMemoryS)
	weights := t.currentWeights()
	sent := t.aged(f.Unit, at)
	var meanError, meanVariance, meanRaise, meanLower float64
	for m, s := range shapes {
		a := t.Settled.with(s, sent, seconds/f.Unit.Seconds())
		k := t.Bank.Filter(m, states)
		up, down := k.X[raiseGain]*a.RaiseKW, k.X[lowerGain]*a.LowerKW
		shown.CommandedKW += weights[m] * (up + down)
		meanRaise, meanLower = meanRaise+weights[m]*k.X[raiseGain], meanLower+weights[m]*k.X[lowerGain]

		k.Combine(level, []float64{level: 1, drift: driftMemoryS * (1 - keptDrift), raiseGain: a.RaiseKW, lowerGain: a.LowerKW, inrush: 0})
		k.Scale(drift, keptDrift)
		k.X[level] += t.KnownKW
		k.X[drift] += t.KnownDrift
		k.Blur(level, t.Noise.Wander*seconds+f.GrainKW*(up-down)+shapeError*shapeError*a.SquaredKW)
		k.Blur(drift, t.Noise.driftVariance(f)*(1-keptDrift*keptDrift))
		for _, gain := range [...]int{raiseGain, lowerGain} {
			k.Blur(gain, min(gainWander*gainWander*seconds/60, max(gainSpread*gainSpread-k.Variance(gain), 0)))
		}

		meter := []float64{level: 1, inrush: k.X[raiseGain] * a.startingKW}
		expectedKW, variance := k.Expect(meter)
		err, variance := powerKW-expectedKW, variance+t.Noise.Meter
		t.Bank.Judge(m, err, variance)
		meanError, meanVariance = meanError+weights[m]*err, meanVariance+weights[m]*variance
		inflateCovariance(k, err*err/(jumpSigmas*jumpSigmas)-variance, a)
		k.Measure(meter, powerKW, t.Noise.Meter)
		k.X[raiseGain] = min(max(k.X[raiseGain], leastGain), mostGain)
		k.X[lowerGain] = min(max(k.X[lowerGain], leastGain), mostGain)
		k.X[inrush] = max(k.X[inrush], 0)
		if k.X[raiseGain] >= respondingGain {
			shown.RaiseKW += weights[m] * k.X[raiseGain] * a.RaiseKW
		}
		if k.X[lowerGain] >= respondingGain {
			shown.LowerKW -= weights[m] * k.X[lowerGain] * a.LowerKW
		}
	}
	keep := 1.0
	if len(sent) > 0 { // a fleet that is left alone keeps what it has learned
		keep = math.Exp(-seconds / evidenceS)
	}
	t.Bank.Fade(keep)
	fresh := 1 - math.Exp(-seconds/usualS)
	t.UsualRaise += fresh * (meanRaise - t.UsualRaise)
	t.UsualLower += fresh * (meanLower - t.UsualLower)
	t.Noise.learn(f, meanError, meanVariance)

	t.Read, t.KnownKW, t.KnownDrift, t.Settled, t.weights = at.UTC(), 0, 0, arrived{}, nil
	oldest := at.Add(-longestShape * f.Unit)
	t.Commands = slices.DeleteFunc(t.Commands, func(c command) bool { return c.Time.Before(oldest) })
	return shown, finite.All(meanError, meanVariance, shown.CommandedKW, t.Noise.Wander, t.Noise.Meter) && finite.All(t.Bank.Scores...)
}

// inflateCovariance widens a filter's covariance after an error too large to be chance. Excess is the
// variance that is missing to bring the error within jumpSigmas. It goes to the power, and also to the
// gain of the commands that just acted: a gain can change at once, as when devices are blocked.
func inflateCovariance(k kalman.Estimate, excess float64, a arrived) {
	const mostGainVariance = 0.25
	if excess <= 0 {
		return
	}
	gain, kw := raiseGain, a.RaiseKW
	if -a.LowerKW > kw {
		gain, kw = lowerGain, a.LowerKW
	}
	if kw != 0 {
		// The level has already moved by the gain times kw, so the two errors go together.
		variance := min(excess/(kw*kw), max(mostGainVariance-k.Variance(gain), 0))
		k.Blur(gain, variance)
		k.P[level*states+gain] += variance * kw
		k.P[gain*states+level] += variance * kw
	}
	k.Blur(level, excess)
}

// Unlearn forgets the evidence about the shape, and keeps the rest.
func (t *Tracker) Unlearn() {
	t.Bank.Fade(0)
	t.weights = nil
}

// Rebase goes on from a reading that doesn't follow on from the last, as after a gap or a change of
// the meter's clock. It keeps what has been learned of the shape and the gains.
func (t *Tracker) Rebase(f Fleet, at time.Time, powerKW float64) {
	for m := range shapes {
		k := t.Bank.Filter(m, states)
		k.Scale(level, 0)
		k.Scale(drift, 0)
		k.X[level] = powerKW
		k.Blur(level, t.Noise.Meter)
		k.Blur(drift, t.Noise.driftVariance(f))
	}
	t.Read, t.KnownKW, t.KnownDrift, t.Settled, t.Commands = at.UTC(), 0, 0, arrived{}, nil
}

func (t *Tracker) currentWeights() []float64 {
	if t.weights == nil {
		t.weights = make([]float64, len(shapes))
		t.Bank.Weights(t.weights, prior)
	}
	return t.weights
}
