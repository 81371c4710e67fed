package experiment

import (
	"slices"

	"github.com/gridloop/gridloop/config"
)

// AsPublished returns c under the control that the papers describe: their own laws in place of the
// adaptive one, a baseline that isn't learned under control, and the offer as it is given.
func AsPublished(c config.Config) config.Config {
	return c.With(slices.DeleteFunc(config.Changes(), func(change config.Change) bool {
		return change == config.AdaptiveLaw || change == config.DeclaredBaseline
	})...)
}
