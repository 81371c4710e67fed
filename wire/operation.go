package wire

import (
	"cmp"
	"errors"
	"fmt"
	"time"
)

// Award sets the regulation that a fleet or portfolio has sold for some periods. Where periods overlap, the
// award with the later Time holds.
//
// Its subject is gridloop.award.<fleet>.
type Award struct {
	Fleet string    `json:"-"`
	Time  time.Time `json:"time"`
	// Periods lists the periods. With Replace it may be empty.
	Periods []AwardPeriod `json:"periods"`
	// Replace withdraws every earlier award.
	Replace bool `json:"replace,omitempty"`
}

// AwardPeriod is the capacity from Start until just before End.
type AwardPeriod struct {
	// Start and End bound the period, which stops just before End.
	Start time.Time `json:"start"`
	End   time.Time `json:"end"`
	// CapacityKW is the regulation sold, at most the fleet's rating. At 0 the fleet gets no commands.
	//
	// It is a pointer so that 0 can be told from a missing value.
	CapacityKW *float64 `json:"capacity_kw"`
}

// Subject implements Message.
func (m Award) Subject() string { return root + "award." + m.Fleet }

// When implements Message.
func (m Award) When() time.Time { return m.Time }

// Validate implements Message.
func (m Award) Validate() error {
	if len(m.Periods) == 0 && !m.Replace {
		return errors.New("periods is missing or empty")
	}
	for i, p := range m.Periods {
		if err := p.validate(); err != nil {
			return fmt.Errorf("periods[%d].%w", i, err)
		}
	}
	return cmp.Or(ValidateID(m.Fleet), validTime("time", m.Time))
}

func (p AwardPeriod) validate() error {
	if err := cmp.Or(validTime("start", p.Start), validTime("end", p.End)); err != nil {
		return err
	}
	if !p.End.After(p.Start) {
		return errors.New("end is not after start")
	}
	return within("capacity_kw", *cmp.Or(p.CapacityKW, &missing), 0, maxKW)
}

// Action is what an operator asks of a fleet.
type Action string

// The operator's actions.
const (
	Pause  Action = "pause"
	Resume Action = "resume"
)

// Control pauses or resumes a fleet or portfolio. A paused fleet gets no commands, even after a restart.
//
// Its subject is gridloop.control.<fleet>.
type Control struct {
	Fleet string    `json:"-"`
	Time  time.Time `json:"time"`
	// Action is what the operator asks for.
	Action Action `json:"action"`
	// By says who or what asked, for the log.
	By string `json:"by,omitempty"`
}

// Subject implements Message.
func (m Control) Subject() string { return root + "control." + m.Fleet }

// When implements Message.
func (m Control) When() time.Time { return m.Time }

// Validate implements Message.
func (m Control) Validate() error {
	return cmp.Or(ValidateID(m.Fleet), validTime("time", m.Time), oneOf("action", m.Action, Pause, Resume))
}
