package reserve

import (
	"context"
	"fmt"
	"math"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/gridloop/gridloop/replay"
	"github.com/gridloop/gridloop/replay/experiment"
	"github.com/gridloop/gridloop/wire"
)

// reservePrediction is Table IV: how well the bin model foresees the fleet's power.
func reservePrediction(ctx context.Context, in experiment.Inputs, t *experiment.Table) error {
	fleets := in.AtMost(3)
	type horizon struct {
		minutes int
		paper   float64
	}
	cases := []horizon{{1, 23.3}, {2, 32.3}, {5, 45.9}}
	meanSquares, err := experiment.Trials(ctx, in, cases, fleets, func(ctx context.Context, ahead horizon, trial int) (float64, error) {
		c := reserveConfig(experiment.Seed(in.Seed, trial))
		c.Fleets[0].Reserve.Period = time.Duration(ahead.minutes) * time.Minute
		s, err := replay.NewScenario(c, replay.Still("quiet", reserveStart, time.Hour, c.Step))
		if err != nil {
			return 0, err
		}
		p := &predictions{Pipeline: s.Direct()}
		err = s.Drive(ctx, p, replay.Unobserved{})
		return stat.Mean(p.squaredErrors, nil), err
	})
	if err != nil {
		return err
	}
	for i, c := range cases {
		t.AddPublished(fmt.Sprintf("agg%02d", c.minutes), "rmse_kw", math.Sqrt(stat.Mean(meanSquares[i], nil)), c.paper)
	}
	t.Notef("aggNN: the power foreseen NN minutes ahead against the true one, over an hour of each of %d fleets.", fleets)
	return nil
}

// predictions is a Pipeline that notes the error of the substations' summed prediction.
type predictions struct {
	replay.Pipeline
	squaredErrors []float64
}

func (p *predictions) Exchange(ctx context.Context, in ...wire.Message) ([]wire.Message, error) {
	out, err := p.Pipeline.Exchange(ctx, in...)
	errorKW, heard := 0.0, false
	for _, m := range out {
		if a, ok := m.(wire.Availability); ok && !a.Time.Before(reserveStart) {
			errorKW, heard = errorKW+a.PredictedKW-a.PowerKW, true
		}
	}
	if heard {
		p.squaredErrors = append(p.squaredErrors, errorKW*errorKW)
	}
	return out, err
}
