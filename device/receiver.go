// Package device is what a device does with gridloop's commands. gridloop broadcasts one
// number to a whole fleet, and each device decides for itself, by these rules, whether and
// how far to answer. Use this package to build them into one device's controller. To connect
// many devices, use package gateway, which applies them to real and simulated fleets alike.
//
// Pass each command through a [Receiver], then hand the accepted ones to the
// device's policy: a [Thermostat], a [Battery] or a [Charger]. A [Responder] makes a
// thermostat answer the grid's frequency. Nothing here reads a clock or a random
// source: the caller supplies both.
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

// The silence counts from the last command's expiry. longestHold caps how late that is taken
// to be, so that one wrong date can't lock a controller out.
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
	// After a long silence any epoch and sequence are accepted, but not for a command that is dated
	// before that silence.
	datedEarlier := c.Time.Before(r.dated) && !c.Time.After(r.heard)
	fromBeforeSilence := c.Time.Equal(r.dated) || datedEarlier
	if fromBeforeSilence || now.Before(r.forgetAt) {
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
