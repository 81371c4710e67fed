// Package seller describes what holds an award: the portfolio if there is one, and otherwise each
// fleet that follows the regulation signal.
package seller

import (
	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers/fleet"
)

// RatingKW returns the greatest award that the seller with that ID accepts, which is the summed
// rating of its fleets. The seller and its scorer must agree on it, or their schedules would differ.
func RatingKW(c config.Config, id string) (kw float64) {
	for _, f := range c.Regulating() {
		if f.ID == id || c.Portfolio != nil {
			kw += fleet.RatingKW(f)
		}
	}
	return kw
}
