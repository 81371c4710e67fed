package substation

import (
	"slices"
	"time"

	"github.com/gridloop/gridloop/wire"
)

// commands follows the fleet's commands as its devices do.
type commands struct {
	Epoch uint64 `json:"epoch"`
	// Next is the lowest sequence number that is not a repeat.
	Next    uint64    `json:"next"`
	Pending []command `json:"pending"`
}

// command is a command that the estimator has not applied yet. The zero value is no command.
type command struct {
	Time      time.Time `json:"time"` // by the meter's clock
	Direction int       `json:"direction"`
	Threshold float64   `json:"threshold"`
	Blocked   shares    `json:"blocked,omitempty"`
}

// shares maps a bus, with its phase if the devices have one, to the share of its devices that a command is kept from.
type shares map[string]float64

func (c *commands) begin(epoch uint64) {
	if epoch != c.Epoch {
		c.Epoch, c.Next = epoch, 0
	}
}

// take removes the commands given before the end of a step, and returns the last.
func (c *commands) take(end time.Time) (last command) {
	c.Pending = slices.DeleteFunc(c.Pending, func(p command) bool {
		due := p.Time.Before(end)
		if due {
			last = p
		}
		return due
	})
	return last
}

// hear takes in a logged command.
func (h *Handler) hear(m wire.Command) {
	c := &h.Commands
	if m.Shadow || m.Epoch < c.Epoch || !h.Now.Before(m.Expires) {
		return
	}
	c.begin(m.Epoch)
	if m.Seq < c.Next {
		return
	}
	c.Next = m.Seq + 1
	if m.Threshold == nil || m.U == 0 {
		return
	}
	p := command{Time: m.Time.UTC(), Direction: 1, Threshold: *m.Threshold, Blocked: h.blocked(m.Blocked)}
	if m.U < 0 {
		p.Direction = -1
	}
	if p.Time.Sub(h.Now) > h.staleAfter {
		p.Time = h.Now
	}
	if offset := h.Meter.Offset(); offset.Abs() > h.staleAfter {
		p.Time = p.Time.Add(offset)
	}
	if len(c.Pending) >= len(h.History.Records) {
		c.Pending = slices.Delete(c.Pending, 0, 1)
	}
	c.Pending = append(c.Pending, p)
}

// blocked returns the part of b that concerns this substation, or nil.
func (h *Handler) blocked(b *wire.Blocked) (s shares) {
	if b == nil {
		return nil
	}
	for _, d := range h.Members {
		if share := d.blockedShare(b); share > 0 {
			if s == nil {
				s = shares{}
			}
			s[d.place()] = share
		}
	}
	return s
}

// blockedShare returns the share that b gives for the device's place. A device whose phase isn't
// known may be on any, and takes the mean of its bus's rows.
func (d description) blockedShare(b *wire.Blocked) float64 {
	var sum, rows float64
	for i, bus := range b.Bus {
		if bus != d.Bus {
			continue
		}
		if len(b.Phase) == 0 || b.Phase.At(i) == d.Phase {
			return b.Share[i]
		}
		if d.Phase == "" {
			sum, rows = sum+b.Share[i], rows+1
		}
	}
	return sum / max(rows, 1)
}

// of returns each device's probability of not hearing the command, or nil.
func (s shares) of(devices []*member) []float64 {
	if len(s) == 0 {
		return nil
	}
	p := make([]float64, len(devices))
	for i, d := range devices {
		p[i] = s[d.place()]
	}
	return p
}
