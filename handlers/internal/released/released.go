// Package released carries what the first release showed of a fleet's resource and law, as fields
// of fleet.Handler. Programs may still read those fields, so the parts that have the values copy
// them out. A new resource or law has nothing to do with this.
package released

import (
	"time"

	"github.com/gridloop/gridloop/internal/estimation/baseline"
	"github.com/gridloop/gridloop/internal/estimation/fourstate"
	"github.com/gridloop/gridloop/internal/timeline"
	"github.com/gridloop/gridloop/wire"
)

// A Shower is a resource or a law that has some of the values.
type Shower interface{ Show(*Fields) }

// Fields is the values. Each has the meaning that it has in the part that sets it.
type Fields struct {
	Battery    wire.BatteryState
	RecoveryKW float64
	Recovered  time.Time

	Learner baseline.Learner
	Learned baseline.Profile
	Filter  *fourstate.Filter

	Substations                      []Substation
	New                              int
	Since                            time.Time
	Profile                          baseline.Profile
	EstimatedKW, MeasuredKW, MeterKW float64
	Meter                            timeline.Source
}

// Substation is a substation's newest estimate.
type Substation struct {
	ID     string
	Source timeline.Source
	Last   wire.Estimate
	New    bool
}
