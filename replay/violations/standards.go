package violations

import (
	"slices"
	"time"

	"github.com/gridloop/gridloop/replay/readings"
)

const (
	meanPeriod = 10 * time.Minute
	week       = 7 * 24 * time.Hour
	// interruptedPU is the voltage below which the supply counts as cut, which neither standard judges.
	interruptedPU = 0.05
	// leastCover is the share of a week's means that a file must have for that week to pass.
	leastCover = 0.9
)

// The values of [ANSI.Range] and [EN50160.Verdict], each from the best to the worst.
const (
	rangeA, rangeB, outsideB = "A", "B", "outside B"
	passes, tooShort, fails  = "pass", "under a week", "fail"
)

// A Supply is one meter's voltage on one phase, judged by its ten-minute means.
type Supply struct {
	// Bus is the bus that the meter is at.
	Bus string `json:"bus"`
	// Meter is the meter's name, if the file gives one.
	Meter string `json:"meter,omitempty"`
	// Phase is the phase, if the file gives one.
	Phase string `json:"phase,omitempty"`
	// NominalV is the nominal voltage in volts. If it isn't known it is absent, and the limits are those of low
	// voltage.
	NominalV float64 `json:"nominal_v,omitempty"`
	// Means counts the periods of ten minutes that have a reading.
	Means int `json:"means"`
	// LowestPU is the lowest ten-minute mean.
	LowestPU float64 `json:"min_mean_pu"`
	// HighestPU is the highest ten-minute mean.
	HighestPU float64 `json:"max_mean_pu"`
	// ANSI is the verdict of ANSI C84.1.
	ANSI ANSI `json:"ansi_c84_1"`
	// EN50160 is the verdict of EN 50160.
	EN50160 EN50160 `json:"en_50160"`
}

// ANSI places a supply in ANSI C84.1's ranges of service voltage.
type ANSI struct {
	// Range is "A", "B" or "outside B", by the worst mean.
	Range string `json:"range"`
	// OutsideA counts the means outside range A.
	OutsideA int `json:"outside_a"`
	// OutsideB counts the means outside range B, which is the wider.
	OutsideB int `json:"outside_b"`
}

// EN50160 judges a supply by EN 50160's limits on variations of voltage.
type EN50160 struct {
	// Verdict is "pass", "fail", or "under a week" if the readings are too few to tell.
	Verdict string `json:"verdict"`
	// WorstWeek is the start of the seven days with the most means beyond ±10%.
	WorstWeek time.Time `json:"worst_week"`
	// WithinShare is the share of the worst week's means that are within ±10%.
	WithinShare float64 `json:"within_share"`
	// Beyond counts the means, in the whole file, that are beyond the outer limits, which no mean may pass.
	Beyond int `json:"beyond"`
}

// A band is a range of voltage in p.u.
type band struct{ low, high float64 }

// A tenMinutes has the mean of a period's readings as both its ends. If the meter reports only
// extremes, they are the means of those.
type tenMinutes struct {
	start time.Time
	band
}

func (m tenMinutes) below(b band) bool { return m.low < b.low-rounding }
func (m tenMinutes) above(b band) bool { return m.high > b.high+rounding }

func countOutside(means []tenMinutes, b band) (n int) {
	for _, m := range means {
		if m.below(b) || m.above(b) {
			n++
		}
	}
	return n
}

func (s *Search) judgeSupplies() []Supply {
	supplies := []Supply{}
	for _, p := range s.file.Places {
		for _, v := range p.Voltages {
			means := tenMinuteMeans(v)
			if len(means) == 0 {
				continue
			}
			supply := Supply{Bus: busOf(p), Meter: v.Meter, Phase: phaseName(v.Phase), NominalV: v.NominalV, Means: len(means)}
			supply.LowestPU, supply.HighestPU = means[0].low, means[0].high
			for _, m := range means {
				supply.LowestPU, supply.HighestPU = min(supply.LowestPU, m.low), max(supply.HighestPU, m.high)
			}
			supply.ANSI, supply.EN50160 = judgeANSI(means, supply.NominalV), judgeEN(means, supply.NominalV)
			supplies = append(supplies, supply)
		}
	}
	return supplies
}

// tenMinuteMeans averages the readings in each ten minutes of the clock that has any.
func tenMinuteMeans(v readings.Voltage) (means []tenMinutes) {
	lows, highs := v.Lowest, v.Highest
	if len(v.Mean) > 0 {
		lows, highs = v.Mean, v.Mean
	}
	var count float64
	for i := range lows {
		t, low := lows.Reading(i)
		_, high := highs.Reading(i)
		if low < interruptedPU {
			continue
		}
		if start := t.Truncate(meanPeriod); len(means) == 0 || !means[len(means)-1].start.Equal(start) {
			means, count = append(means, tenMinutes{start: start}), 0
		}
		count++
		m := &means[len(means)-1]
		m.low, m.high = m.low+(low-m.low)/count, m.high+(high-m.high)/count
	}
	return means
}

func judgeANSI(means []tenMinutes, nominalV float64) ANSI {
	// The standard gives the limits in volts, for a nominal 120.
	a, b := band{114.0 / 120, 126.0 / 120}, band{110.0 / 120, 127.0 / 120}
	if nominalV > 600 {
		a.low, b.low = 117.0/120, 114.0/120
	}
	result := ANSI{Range: rangeA, OutsideA: countOutside(means, a), OutsideB: countOutside(means, b)}
	if result.OutsideB > 0 {
		result.Range = outsideB
	} else if result.OutsideA > 0 {
		result.Range = rangeB
	}
	return result
}

// judgeEN holds every seven days of the means to the standard. At low voltage 5% of them may be
// beyond ±10%, and none beyond -15% or +10%. Above 1 kV, 1% may be beyond each side of ±10%, and
// none beyond ±15%.
func judgeEN(means []tenMinutes, nominalV float64) EN50160 {
	usual, utmost, allowed := band{0.9, 1.1}, band{0.85, 1.1}, 0.05
	isMedium := nominalV > 1000
	if isMedium {
		utmost.high, allowed = 1.15, 0.01
	}
	// below[i] and above[i] count among the first i means.
	below, above := make([]int, len(means)+1), make([]int, len(means)+1)
	for i, m := range means {
		below[i+1], above[i+1] = below[i], above[i]
		if m.below(usual) {
			below[i+1]++
		} else if m.above(usual) {
			above[i+1]++
		}
	}
	result := EN50160{Verdict: tooShort, Beyond: countOutside(means, utmost)}
	perWeek, worst, failed := meansPerWeek(means), -1, result.Beyond > 0
	for from, to := 0, 0; to < len(means); from++ {
		for to < len(means) && means[to].start.Sub(means[from].start) < week {
			to++
		}
		n, under, over := float64(to-from), below[to]-below[from], above[to]-above[from]
		counted := under + over
		if isMedium {
			counted = max(under, over)
		}
		// A part of a week fails only if no readings in the rest could save it.
		isWhole, of := n >= leastCover*perWeek, perWeek
		if isWhole {
			result.Verdict, of = passes, n
		}
		failed = failed || float64(counted) > allowed*of
		if counted > worst {
			worst, result.WorstWeek, result.WithinShare = counted, means[from].start, 1-float64(under+over)/n
		}
	}
	if failed {
		result.Verdict = fails
	}
	return result
}

// meansPerWeek returns how many means a week would have with no gap: 1,008, or fewer from a meter
// that reports less often than every ten minutes.
func meansPerWeek(means []tenMinutes) float64 {
	// Readings every 15 minutes fall 10 and 20 minutes apart by turns, so two steps are taken together.
	var spans []time.Duration
	for i := 2; i < len(means); i++ {
		spans = append(spans, means[i].start.Sub(means[i-2].start))
	}
	step := meanPeriod
	if len(spans) > 0 {
		slices.Sort(spans)
		step = min(spans[len(spans)/2]/2, time.Hour)
	}
	return float64(week) / float64(step)
}
