// Package bins is the state-bin model of a population of thermostats, after Zhao et al.,
// "Hierarchical Control of Thermostatically Controlled Loads for Primary Frequency
// Support" (2018), whose equation numbers it uses:
//
//	x(k+1) = A x(k) + B u(k)   (3)
//
// where x is the share of the rated power in each bin, A is the drift that the thermostats
// bring about, and B u the switches forced on them.
package bins

// N is the number of bins, half of them for running devices.
const (
	N    = 40
	half = N / 2
)

// Bin is a place in a thermostat's cycle, the same for heating and cooling. A device
// starts in bin 0, stops on leaving bin N/2-1, and starts again on leaving bin N-1.
type Bin int

// Of returns the bin of a device. Need is its place in the dead band (2), from 0 where the
// thermostat stops it to 1 where it starts it. The outer bins take what lies beyond.
func Of(need float64, on bool) Bin {
	idle := half + Bin(min(max(need*half, 0), half-1))
	if on {
		return idle.Switched()
	}
	return idle
}

// On reports whether the bin's devices run.
func (b Bin) On() bool { return b < half }

// Switched returns the bin of the same temperature in the other mode, as B does in (4).
func (b Bin) Switched() Bin { return N - 1 - b }

// mode is 0 for a running bin and 1 for an idle one.
func (b Bin) mode() int { return int(b / half) }

// Vector has a value for each bin.
type Vector [N]float64

// Running sums the running bins, which for a state is C x of (5) per unit of rated power.
func (v *Vector) Running() (sum float64) {
	for _, x := range v[:half] {
		sum += x
	}
	return sum
}
