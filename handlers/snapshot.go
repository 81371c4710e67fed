package handlers

import (
	"encoding/json"
	"fmt"
	"time"

	"github.com/gridloop/gridloop/handlers/internal/precedence"
)

// SnapshotFormat is the version of a Snapshot and of the states within.
const SnapshotFormat = 1

// Snapshot is a unit's state after it has read its log up to Sequence.
type Snapshot struct {
	Format   int             `json:"format"`
	Unit     string          `json:"unit"`
	Sequence uint64          `json:"sequence"`
	Clock    time.Time       `json:"clock"`
	State    json.RawMessage `json:"state"`
	Intake   Intake          `json:"intake,omitzero"`
	// Instructions is what orders the pauses, awards and inventories still to come.
	Instructions precedence.Ledger `json:"instructions,omitzero"`
}

// Snapshot returns the unit's state, which follows the entry with that sequence.
func (u *Unit) Snapshot(sequence uint64) (_ Snapshot, err error) {
	defer catch(&err)
	state, err := u.Handler.Save()
	if err != nil {
		return Snapshot{}, fmt.Errorf("saving %s: %w", u.Name, err)
	}
	return Snapshot{
		Format: SnapshotFormat, Unit: u.Name, Sequence: sequence, Clock: u.clock, State: state, Intake: u.intake.clone(),
		Instructions: u.instructions.Clone(),
	}, nil
}

// Restore puts the unit in the state of s. After an error it is unchanged.
func (u *Unit) Restore(s Snapshot) (err error) {
	defer catch(&err)
	if s.Format != SnapshotFormat {
		return fmt.Errorf("the snapshot of %s has format %d, and this gridloop reads up to %d", u.Name, s.Format, SnapshotFormat)
	}
	if err := u.Handler.Load(s.State); err != nil {
		return fmt.Errorf("restoring %s: %w", u.Name, err)
	}
	u.clock, u.intake, u.instructions = s.Clock, s.Intake.clone(), s.Instructions.Clone()
	return nil
}

// Clock returns the time of the last tick that the unit read, or zero.
func (u *Unit) Clock() time.Time { return u.clock }
