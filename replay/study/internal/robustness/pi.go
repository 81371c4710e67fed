package robustness

import (
	"context"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/wire"
)

// piTTL is how long the PI controller's commands are valid: longer than any of the study's links.
const piTTL = time.Minute

// gains tune the PI controller. A command asks for this change in power:
//
//	feedForward × (change of the target) + proportional × error + integral × (sum of the errors)
//
// The last two terms act once for each reading.
type gains struct{ feedForward, proportional, integral float64 }

// An offer is the baseline and the capacity that gridloop declared for a step.
type offer struct{ baselineKW, capacityKW float64 }

// pi is the rival that gridloop is compared with: a PI controller with feed-forward. It takes the
// place of the whole pipeline, and serves the offers that gridloop made.
type pi struct {
	gains
	fleet  string
	offers map[int64]offer // by Unix time
	// leastKW and mostKW bound the fleet's power.
	leastKW, mostKW float64

	powerKW    float64 // the last reading, moved by what has been asked since
	newReading bool
	tracking   bool // in the last step
	targetKW   float64
	errorSumKW float64
	seq        uint64
}

func newPI(f config.Fleet, g gains, offers map[int64]offer) *pi {
	p := &pi{gains: g, fleet: f.ID, offers: offers}
	if f.HasOnlyBatteries() {
		p.leastKW, p.mostKW = -f.BatteryRatingKW(), f.BatteryRatingKW()
	} else {
		p.mostKW = float64(f.Count) * f.Simulation.ThermalKW.Mid() / f.Simulation.COP.Mid()
	}
	return p
}

// Exchange implements replay.Pipeline. A step's reading comes before its signal.
func (p *pi) Exchange(_ context.Context, in ...wire.Message) (out []wire.Message, err error) {
	for _, m := range in {
		switch m := m.(type) {
		case wire.FleetPower:
			p.powerKW, p.newReading = m.PowerKW, true
		case wire.Signal:
			out = p.answer(m)
		}
	}
	return out, nil
}

func (p *pi) answer(s wire.Signal) []wire.Message {
	o := p.offers[s.Time.Unix()]
	targetKW := o.baselineKW - o.capacityKW*min(max(s.Value, -1), 1)
	status := wire.Status{Fleet: p.fleet, Time: s.Time, State: wire.NoAward, BaselineKW: o.baselineKW, CapacityKW: o.capacityKW, TargetKW: targetKW}
	if o.capacityKW <= 0 {
		p.tracking = false
		return []wire.Message{status}
	}
	if !p.tracking {
		p.tracking, p.targetKW, p.errorSumKW = true, p.powerKW, 0
	}
	status.State = wire.Tracking
	p.seq++
	return []wire.Message{status, wire.Command{Fleet: p.fleet, Time: s.Time, Expires: s.Time.Add(piTTL), Seq: p.seq, U: p.command(targetKW)}}
}

// command returns the u that moves the fleet towards a new target.
func (p *pi) command(targetKW float64) float64 {
	changeKW := p.feedForward * (targetKW - p.targetKW)
	p.targetKW = targetKW
	errorKW := 0.0
	if p.newReading {
		errorKW = targetKW - changeKW - p.powerKW // what the feed-forward leaves
		changeKW += p.proportional*errorKW + p.integral*(p.errorSumKW+errorKW)
	}
	p.newReading = false

	// A command is a share of the headroom in its direction.
	headroomKW := p.mostKW - p.powerKW
	if changeKW < 0 {
		headroomKW = p.powerKW - p.leastKW
	}
	headroomKW = max(headroomKW, 1)
	u := min(max(changeKW/headroomKW, -1), 1)
	if u > -1 && u < 1 { // a saturated command doesn't wind the sum up
		p.errorSumKW += errorKW
	}
	p.powerKW += u * headroomKW
	return u
}

// tune returns the gains with the highest merit that a small search finds: a coarse grid without the
// integral term, and then a step each way in each gain.
func tune(merit func(gains) (float64, error)) (gains, error) {
	var (
		best      gains
		bestMerit float64
		tried     = map[gains]bool{}
	)
	try := func(candidates ...gains) error {
		for _, g := range candidates {
			if tried[g] {
				continue
			}
			m, err := merit(g)
			if err != nil {
				return err
			}
			if len(tried) == 0 || m > bestMerit {
				best, bestMerit = g, m
			}
			tried[g] = true
		}
		return nil
	}
	var grid []gains
	for _, feedForward := range []float64{0, 1} {
		for _, proportional := range []float64{0.03, 0.1, 0.3, 1} {
			grid = append(grid, gains{feedForward, proportional, 0})
		}
	}
	if err := try(grid...); err != nil {
		return best, err
	}
	for _, neighbours := range []func(gains) []gains{varyProportional, varyFeedForward, varyIntegral, varyProportional} {
		if err := try(neighbours(best)...); err != nil {
			return best, err
		}
	}
	return best, nil
}

func varyProportional(g gains) []gains {
	return []gains{{g.feedForward, g.proportional / 1.5, g.integral}, {g.feedForward, g.proportional * 1.5, g.integral}}
}

func varyFeedForward(g gains) []gains {
	return []gains{{0.5, g.proportional, g.integral}, {1.5, g.proportional, g.integral}, {2, g.proportional, g.integral}}
}

func varyIntegral(g gains) []gains {
	return []gains{{g.feedForward, g.proportional, 0.01 * g.proportional}, {g.feedForward, g.proportional, 0.05 * g.proportional}}
}
