package filter

import (
	"math"

	"github.com/gridloop/gridloop/internal/estimation/individual"
)

const (
	// cellsPerSpread is the grid's resolution, in cells to a standard deviation of the need.
	cellsPerSpread = 2.5
	// cells is the grid's length. The outermost cells take everything beyond.
	cells = 24
	// finestCell is the least width of a cell, in dead bands.
	finestCell = 1e-3
	// cohorts is the number of parts into which the countdown is resolved.
	cohorts = 4
	// rows has one row for ended countdowns, and one for each cohort that a countdown can overlap.
	rows = cohorts + 2

	// A component is halved if its variance, in cells squared, exceeds splitVariance and its
	// weight exceeds splitWeight. Narrow components keep the shape that a threshold cuts.
	splitVariance, splitWeight = 0.3, 2e-3
	// negligible is the weight below which a component is dropped.
	negligible = 1e-6
)

// grid bounds a track's size. Pieces of one mode with a like need and a like countdown fall
// in one cell and merge, keeping their weight, mean and variance, so it adds no diffusion.
type grid struct {
	sums [modes * rows * cells]moments
	used []int

	device *individual.Device

	// The room's model in needs: x' = decay x + offset + w, with w of variance noise.
	decay, noise float64
	offset       [modes]float64

	centre, width float64
	// A cohort is the countdowns that end in the same period of this many steps.
	period, phase float64
}

// prepare prepares the grid for a step of a device whose need is distributed as all.
func (g *grid) prepare(d *individual.Device, outdoorC float64, all moments, age int) {
	g.device = d
	noise := d.NoiseC / (d.HighC - d.LowC)
	g.decay, g.noise = d.Room.Decay, noise*noise
	for mode := range g.offset {
		g.offset[mode] = d.Need(d.Room.Next(d.TempC(0), outdoorC, mode == on))
	}
	g.centre = g.decay*all.mean() + (g.offset[off]+g.offset[on])/2
	g.width = max(math.Sqrt(all.variance())/cellsPerSpread, noise, finestCell)
	period := max((fullCountdown(d)+cohorts-1)/cohorts, 1)
	g.period, g.phase = float64(period), float64(age%period)
}

// add takes a piece that spends the step in mode and begins it with the given countdown.
func (g *grid) add(mode int, piece moments, countdown float64) {
	if piece.weight < negligible {
		return
	}
	weight := piece.weight
	mean := g.decay*piece.mean() + g.offset[mode]
	if g.device.Lag > 0 {
		mean += lingering(g.device, countdown) * (g.offset[1-mode] - g.offset[mode])
	}
	variance := g.decay*g.decay*piece.variance() + g.noise
	countdown = max(countdown-1, 0)

	row := mode * rows
	if whole := math.Round(countdown); whole > 0 {
		row += 1 + int(min((whole-1+g.phase)/g.period, rows-2))
	}
	if weight > splitWeight && variance > splitVariance*g.width*g.width {
		// Halves at μ ± δ with variance σ² - δ² have the moments of the whole.
		shift := max(g.width, math.Sqrt(variance)) / 2
		weight, variance = weight/2, variance-shift*shift
		g.merge(row, weight, mean-shift, variance, countdown)
		mean += shift
	}
	g.merge(row, weight, mean, variance, countdown)
}

func (g *grid) merge(row int, weight, mean, variance, countdown float64) {
	i := row * cells
	if cell := (mean-g.centre)/g.width + cells/2; cell > 0 {
		i += int(min(cell, cells-1))
	}
	if g.sums[i].weight == 0 {
		g.used = append(g.used, i)
	}
	g.sums[i] = g.sums[i].plus(normal(weight, mean, variance, countdown))
}

// collect empties the grid into mixtures whose weights sum to 1.
func (g *grid) collect(into *[modes]mixture) {
	var total float64
	for _, i := range g.used {
		total += g.sums[i].weight
	}
	into[off], into[on] = into[off][:0], into[on][:0]
	for _, i := range g.used {
		m, mode := g.sums[i], i/(rows*cells)
		into[mode] = append(into[mode], component{
			float32(m.weight / total), float32(m.mean()), float32(m.variance()), float32(m.countdown / m.weight),
		})
		g.sums[i] = moments{}
	}
	g.used = g.used[:0]
}
