package readings

import (
	"fmt"
	"time"
)

// leastEqualSteps is how many equal steps between readings, in a row, are taken for the length of a meter's
// intervals. A shorter run of long steps is taken for missing readings.
const leastEqualSteps = 4

// intervalLengths returns the length of the meter's interval, in milliseconds, for each step between two
// readings. That is shorter than the step where readings are missing. Changes is whether the meter's interval
// varies. If no run of equal steps shows the length, usual is taken.
func (s Series) intervalLengths(usual time.Duration) (lengths []int64, changes bool, err error) {
	step := func(i int) int64 { return s[i+1].unixMilli - s[i].unixMilli }
	alike := func(a, b int64) bool { return 10*max(a-b, b-a) <= b }
	lengths = make([]int64, len(s)-1)
	var current int64
	for from := 0; from < len(lengths); {
		to := from + 1
		for to < len(lengths) && alike(step(to), step(from)) {
			to++
		}
		length := step(from)
		if alike(length, usual.Milliseconds()) {
			length = usual.Milliseconds()
		}
		if to-from >= leastEqualSteps {
			for i := from; i < to; i++ {
				lengths[i] = length
			}
			if current == 0 {
				current = length
			}
		}
		from = to
	}
	if current == 0 {
		current = usual.Milliseconds()
	}
	var short []int
	for i, settled := range lengths {
		switch {
		case settled > 0:
			changes, current = changes || !alike(settled, current), settled
		case step(i) < current && !alike(step(i), current):
			lengths[i], short, changes = step(i), append(short, i), true
		default:
			lengths[i] = current
		}
	}
	if 5*len(short) > len(lengths) {
		return nil, false, fmt.Errorf("the intervals of energy stop being %v long near %s", usual, s[short[0]+1].time().Format(time.RFC3339))
	}
	return lengths, changes, nil
}
