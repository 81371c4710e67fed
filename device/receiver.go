// Package device is what a device does with gridloop's commands. Package gateway
// applies it to whole fleets, real and simulated alike.
//
// Pass each command through a [Receiver], then hand the accepted ones to the
// device's policy, such as a [Thermostat]. A [Responder] makes a thermostat
// answer the grid's frequency. Nothing here reads a clock or a random source: the
// caller supplies both.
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
	ErrShadow   = errors.New("command is a shadow command")
	ErrDeposed  = errors.New("command is from an earlier epoch")
)

// forgetAfter is the silence after which a Receiver accepts any epoch and
// sequence again, so that a controller that lost its state regains its fleet.
const forgetAfter = 5 * time.Minute

// longestHold caps how far a command's expiry postpones that, so that one wrong
// date can't lock a controller out.
const longestHold = time.Hour

// Receiver lets each command of one fleet act at most once. The zero value is
// ready to use.
type Receiver struct {
	epoch, seq uint64
	// dated is the last accepted command's time, and heard when it arrived.
	dated, heard time.Time
	forgetAt     time.Time
}

// Accept returns nil if the device should act on c now. Otherwise it returns
// ErrExpired, ErrRepeated, ErrDeposed, ErrShadow or the command's validation error.
func (r *Receiver) Accept(c wire.Command, now time.Time) error {
	if err := c.Validate(); err != nil {
		return err
	}
	return r.admit(c, now)
}

// admit judges a valid message by the fields that commands and settings share.
func (r *Receiver) admit(c wire.Command, now time.Time) error {
	if c.Shadow {
		return ErrShadow
	}
	if !now.Before(c.Expires) {
		return ErrExpired
	}
	// Silence never revives a command from before it.
	old := c.Time.Equal(r.dated) || c.Time.Before(r.dated) && !c.Time.After(r.heard)
	if old || now.Before(r.forgetAt) {
		if c.Epoch < r.epoch {
			return ErrDeposed
		}
		if c.Epoch == r.epoch && c.Seq <= r.seq {
			return ErrRepeated
		}
	}
	r.epoch, r.seq, r.dated, r.heard = c.Epoch, c.Seq, c.Time, now
	r.forgetAt = now.Add(min(c.Expires.Sub(now), longestHold) + forgetAfter)
	return nil
}

// Seq returns the sequence number of the last accepted command, which a gateway
// reports as wire.FleetPower.CommandSeq.
func (r *Receiver) Seq() uint64 { return r.seq }

// holdUntil returns when a device that takes c now falls back, unless another command comes. The
// time in transit doesn't count: on a slow link each command would otherwise lapse before the
// next one came, and increments would start from the fall-back.
func holdUntil(c wire.Command, now time.Time) time.Time {
	if now.After(c.Time) {
		return now.Add(c.Expires.Sub(c.Time))
	}
	return c.Expires
}
