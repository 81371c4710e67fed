package forecast

import (
	"math"
	"slices"
)

// The gains of the smoother, per unit of its error. They follow a ramp within some
// twenty readings, and add 13% to the standard deviation of white noise.
const levelGain, trendGain = 0.25, 0.04

// predictor gives the mean of the next reading as
//
//	last + weight·(level − last)
//
// where level is Holt's linear exponential smoothing of the readings. The weight is
// one least-squares fit for the whole feeder: near 0 for persistent loads, and near 1
// for loads that are independent from reading to reading.
type predictor struct {
	Last  []float64 `json:"last"`
	Level []float64 `json:"level"`
	Trend []float64 `json:"trend"`
	// Cross and Square are the running means of gap·step and gap², where gap is
	// level − last and step is the change that followed, both standardised.
	Cross  float64 `json:"cross"`
	Square float64 `json:"square"`
}

func newPredictor(start []float64) predictor {
	return predictor{Last: slices.Clone(start), Level: slices.Clone(start), Trend: make([]float64, len(start))}
}

func (p *predictor) weight() float64 {
	if p.Square == 0 {
		return 0
	}
	return min(max(p.Cross/p.Square, 0), 1)
}

func (p *predictor) predict(mean []float64) {
	weight := p.weight()
	for i, last := range p.Last {
		mean[i] = last + weight*(p.Level[i]-last)
	}
}

// restart forgets the level and trend, but not the weight.
func (p *predictor) restart(reading []float64) {
	copy(p.Last, reading)
	copy(p.Level, reading)
	clear(p.Trend)
}

// update takes a reading that follows the given number of others. err is the error of
// its prediction, already multiplied by scale, the inverse of its standard deviation.
func (p *predictor) update(reading, err, scale []float64, readings int, rate float64) {
	weight, gain := p.weight(), max(levelGain, 1/float64(readings+1))
	var cross, square float64
	for i, x := range reading {
		gap := clamp((p.Level[i]-p.Last[i])*scale[i], busLimit)
		cross += gap * (err[i] + weight*gap)
		square += gap * gap

		p.Last[i] = x
		if miss := x - p.Level[i]; math.Abs(miss)*scale[i] > busLimit {
			p.Level[i], p.Trend[i] = x, 0
		} else {
			p.Trend[i] = flushToZero(p.Trend[i] + trendGain*miss)
			p.Level[i] = flushToZero(p.Level[i] + gain*miss + p.Trend[i])
		}
	}
	p.Cross, p.Square = blend(p.Cross, cross, rate), blend(p.Square, square, rate)
}
