package fleet

import (
	"fmt"
	"time"

	"github.com/gridloop/gridloop/internal/timeline"
	"github.com/gridloop/gridloop/wire"
)

// coveredSkew is the furthest that the meter's clock may be behind the party's for commands to be
// valid by both. Beyond it, a command that devices held for so long would do more harm than a lost one.
const coveredSkew = 5 * time.Minute

// expiry returns when a command dated t becomes void. It is dated by the meter's clock, which is
// usually the devices' too. If that is behind ours, though, it may be only the meter that is wrong.
// It must have stayed behind for a step, or else its readings may be a backlog, and really that old.
func (h *Handler) expiry(t time.Time) time.Time {
	meter, behind := h.Clocks.Meter, h.Now.Sub(t)
	clockIsSlow := meter.Off && meter.By < 0 && h.Now.Sub(meter.Since) >= h.step
	if h.doubts() && clockIsSlow && behind > h.ttl && behind <= coveredSkew {
		t = h.Now.Add(timeline.TickEvery(h.step))
	}
	return t.Add(h.commandTTL())
}

// clocks watches for two faults that make commands useless although every source is fresh: a source
// whose clock is wrong, and a gateway that accepts no command.
type clocks struct {
	Meter  timeline.Skew `json:"meter"`
	Signal timeline.Skew `json:"signal"`
	// Accepted is the newest command_seq, which is nil if the readings have none. Unaccepted is when
	// the oldest command since it last rose was sent, by the party's clock, or zero.
	Accepted   *uint64   `json:"accepted,omitempty"`
	Unaccepted time.Time `json:"unaccepted,omitzero"`
}

// accept notes a reading's command_seq.
func (c *clocks) accept(seq *uint64) {
	if seq == nil || c.Accepted == nil || *seq != *c.Accepted {
		c.Unaccepted = time.Time{}
	}
	c.Accepted = nil
	if seq != nil {
		c.Accepted = new(*seq)
	}
}

// sent notes a command that has gone to the devices.
func (c *clocks) sent(now time.Time) {
	if c.Accepted != nil && c.Unaccepted.IsZero() {
		c.Unaccepted = now
	}
}

// delivered reports whether the readings' command_seq has risen lately.
func (h *Handler) delivered() bool {
	c := &h.Clocks
	return c.Accepted != nil && (c.Unaccepted.IsZero() || h.Now.Sub(c.Unaccepted) <= h.meterStaleAfter())
}

// commandsDropped reports whether the gateway has accepted no command for longer than any can take.
func (h *Handler) commandsDropped(state wire.FleetState) bool {
	since := h.Clocks.Unaccepted
	patience := max(h.commandTTL(), 15*h.step) + h.meterStaleAfter()
	return state == wire.Tracking && !since.IsZero() && h.Now.Sub(since) > patience
}

func (h *Handler) describeDropped() string {
	text := fmt.Sprintf("has accepted no command for %v: its command_seq stays at %d, and %d has been sent. The commands are lost, or arrive expired",
		h.Now.Sub(h.Clocks.Unaccepted).Round(time.Second), *h.Clocks.Accepted, h.Seq)
	if h.Clocks.Meter.Off {
		text += ", perhaps because they are dated by a meter's clock that is wrong"
	}
	return text
}

func (h *Handler) wrongClock() bool {
	ofMeter := h.meterFresh() && h.Clocks.Meter.Wrong(h.Now, h.staleAfter)
	ofSignal := h.signalFresh() && h.Clocks.Signal.Wrong(h.Now, h.staleAfter)
	return ofMeter || ofSignal
}

func (h *Handler) describeClock() string {
	if h.Clocks.Meter.Wrong(h.Now, h.staleAfter) {
		return h.Clocks.Meter.Describe("readings") + ". Commands are dated by that clock, so devices with another may drop them"
	}
	return h.Clocks.Signal.Describe("signal samples")
}
