// Package device is what a device does with gridloop's commands. A gateway
// imports it, and the simulated fleets run the same code.
//
// Pass each command through a [Receiver], then hand the accepted ones to the
// device's policy, such as a [Thermostat]. Nothing here reads a clock or a
// random source: the caller supplies both.
package device

import (
	"errors"
	"time"

	"github.com/gridloop/gridloop/wire"
)

// The reasons for which a Receiver drops a valid command.
var (
	ErrExpired  = errors.New("command has expired")
	ErrRepeated = errors.New("command is not newer than the last one")
	ErrDeposed  = errors.New("command is from an earlier epoch")
)

// forgetAfter is the silence after which a Receiver accepts any epoch and
// sequence again, so that a controller that lost its state regains its fleet.
const forgetAfter = 5 * time.Minute

// Receiver lets each command of one fleet act at most once. The zero value is
// ready to use.
type Receiver struct {
	epoch, seq uint64
	forgetAt   time.Time
}

// Accept returns nil if the device should act on c now. Otherwise it returns
// ErrExpired, ErrRepeated, ErrDeposed or the command's validation error.
func (r *Receiver) Accept(c wire.Command, now time.Time) error {
	if err := c.Validate(); err != nil {
		return err
	}
	if !now.Before(c.Expires) {
		return ErrExpired
	}
	if now.Before(r.forgetAt) {
		if c.Epoch < r.epoch {
			return ErrDeposed
		}
		if c.Epoch == r.epoch && c.Seq <= r.seq {
			return ErrRepeated
		}
	}
	r.epoch, r.seq, r.forgetAt = c.Epoch, c.Seq, c.Expires.Add(forgetAfter)
	return nil
}

// Seq returns the sequence number of the last accepted command, which a gateway
// reports as wire.FleetPower.CommandSeq.
func (r *Receiver) Seq() uint64 { return r.seq }
