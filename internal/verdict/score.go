package verdict

import (
	"strconv"

	"github.com/gridloop/gridloop/internal/qualify"
)

// Score writes a performance score to three decimals. One that falls short of PJM's pass mark is never
// rounded up to it.
func Score(score float64) string {
	if score < qualify.PassScore {
		score = min(score, qualify.PassScore-0.001)
	}
	return strconv.FormatFloat(score, 'f', 3, 64)
}
