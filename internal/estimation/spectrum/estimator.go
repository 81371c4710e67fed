package spectrum

import (
	"math"
	"time"
)

const (
	// The signal is read once per spacing, and compared with each of the last lags readings. They
	// cover four minutes, most of RegD's period.
	spacing = 20 * time.Second
	lags    = 12
	// maxHold is how long a sample stands for the signal. No comparison spans a longer gap.
	maxHold = time.Minute
	// The moments are means over memory. At first the published filter counts as priorSpan.
	memory    = 6 * time.Hour
	priorSpan = 20 * time.Minute
)

// Estimator keeps the running moments of a signal x in [−1, 1]. The zero value is ready, and
// gives the published filter. It survives JSON exactly.
type Estimator struct {
	// Time and Value are the latest sample's.
	Time  time.Time `json:"time,omitzero"`
	Value float64   `json:"value"`
	// Recent holds the last Held readings, the newest first.
	Recent [lags]float64 `json:"recent"`
	Held   int           `json:"held"`
	// Readings is how many readings the moments average, up to as many as fit in memory.
	Readings int `json:"readings"`
	// Power is E[x²], and Variogram[k] is E[(x(t) − x(t − h))²]/2 at h = k + 1 spacings.
	Power     float64       `json:"power"`
	Variogram [lags]float64 `json:"variogram"`
}

// Add takes in a sample, at any rate. It ignores one that is out of order or not a number.
func (e *Estimator) Add(t time.Time, value float64) {
	if !t.After(e.Time) || math.IsNaN(value) {
		return
	}
	value = min(max(value, -1), 1)
	if gap := t.Sub(e.Time); gap > maxHold {
		e.Held = 0
	} else {
		for at := e.Time.Truncate(spacing).Add(spacing); !at.After(t); at = at.Add(spacing) {
			e.read(e.Value + (value-e.Value)*at.Sub(e.Time).Seconds()/gap.Seconds())
		}
	}
	e.Time, e.Value = t.UTC(), value
}

func (e *Estimator) read(x float64) {
	if e.Held == lags {
		if e.Readings == 0 {
			e.assume(Published())
		}
		e.Readings = min(e.Readings+1, int(memory/spacing))
		weight := 1 / float64(e.Readings)
		e.Power += weight * (x*x - e.Power)
		for k, earlier := range e.Recent {
			e.Variogram[k] += weight * ((x-earlier)*(x-earlier)/2 - e.Variogram[k])
		}
	}
	copy(e.Recent[1:], e.Recent[:])
	e.Recent[0], e.Held = x, min(e.Held+1, lags)
}

// assume sets the moments to those of f.
func (e *Estimator) assume(f Filter) {
	e.Readings, e.Power = int(priorSpan/spacing), f.Variance()
	for k := range e.Variogram {
		e.Variogram[k] = e.Power * (1 - f.correlation(lagS(k)))
	}
}

func lagS(k int) float64 { return float64(k+1) * spacing.Seconds() }
