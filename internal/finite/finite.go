// Package finite tells numbers from NaN and the infinities.
package finite

import "math"

// All reports whether no value is NaN or infinite.
func All(values ...float64) bool {
	for _, v := range values {
		if !(math.Abs(v) <= math.MaxFloat64) {
			return false
		}
	}
	return true
}
