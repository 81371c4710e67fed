package adaptive

import (
	"time"

	"github.com/gridloop/gridloop/internal/control/deferral"
	"github.com/gridloop/gridloop/wire"
)

// levelMemory is how soon a level that has drifted from the fleet's power returns to it.
const levelMemory = 5 * time.Minute

// level is the service level that goes with each command to vehicles. It moves by what the command
// asks, so adjustable chargers, which take the level, change their power by as much as those that
// take the increment. One that has missed a command, or has just been plugged in, is then right again.
type level struct {
	Share float64 `json:"share"`
}

// next returns the level that changes the power by changeKW. The last one was sent the elapsed time
// ago, which is 0 if it is no longer in force.
func (l *level) next(census wire.Vehicles, headingKW, changeKW float64, elapsed time.Duration) float64 {
	if census.FlexibleKW == 0 {
		l.Share = deferral.NominalLevel // for whichever comes next
		return l.Share
	}
	drawn := (headingKW - census.UrgentKW) / census.FlexibleKW
	pull := 1.0
	if elapsed > 0 {
		pull = min(float64(elapsed)/float64(levelMemory), 1)
	}
	l.Share = min(max(l.Share+pull*(drawn-l.Share)+changeKW/census.FlexibleKW, 0), 1)
	return l.Share
}
