package feeder

import (
	"cmp"
	"fmt"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/timeline"
	"github.com/gridloop/gridloop/wire"
)

// requestOrder is a request's place among those of its fleet.
type requestOrder struct {
	Epoch uint64    `json:"epoch"`
	Seq   uint64    `json:"seq"`
	Time  time.Time `json:"time"`
}

// checkOrder refuses a request that devices would drop as expired, repeated or old, so that it can't
// displace a good one. A request is new if its epoch, its number or its time is, so that one stray value
// can't lock out those that follow.
func (d *declaration) checkOrder(c wire.Command) error {
	if c.Expires.Before(c.Time) {
		return fmt.Errorf("expires is %v before the request's own time", c.Time.Sub(c.Expires))
	}
	if last := d.Newest; c.Epoch <= last.Epoch && c.Seq <= last.Seq && !c.Time.After(last.Time) {
		return fmt.Errorf("repeated or out of order: request %d is no newer than %d, which has arrived already", c.Seq, last.Seq)
	}
	d.Newest, d.RequestFault = requestOrder{c.Epoch, c.Seq, c.Time.UTC()}, nil
	return nil
}

// request puts a fleet's command before the gate.
func (h *Handler) request(c wire.Command) error {
	d := h.declarationOf(c.Fleet)
	if h.screensValues {
		if err := d.checkOrder(c); err != nil {
			return err
		}
	}
	d.Request, d.Requested = &c, h.Now
	if !h.Requests.Open {
		h.Resumed = !h.deadline.DueByClock(d.Requests, h.Now)
	}
	d.Requests.Hear(c.Time, h.Now)
	h.Requests.Begin(c.Time, h.Now)
	return nil
}

// awaitsRequest reports whether a fleet is expected to send a request in this step. That includes one whose
// link has just come back: otherwise the order in which requests happen to arrive would decide which are
// judged together.
func (h *Handler) awaitsRequest(d *declaration) bool {
	return h.Resumed || h.deadline.DueByClock(d.Requests, h.Now) || h.deadline.DueAfterOutage(d.Returned, d.Requested, h.Now, h.staleAfter)
}

// gate turns the waiting requests into commands. They are judged together, so it waits for those
// of the other fleets that are being commanded, until the step's deadline. Each needs a declaration
// that no earlier command has used; one that can't be judged within its step is dropped.
func (h *Handler) gate(tick bool) []wire.Message {
	anyReady, complete := false, !h.Round.Open
	for i := range h.Fleets {
		d := &h.Fleets[i]
		if h.judgeable(d) {
			anyReady = true
		} else if h.fresh(d) && h.awaitsRequest(d) {
			complete = false
		}
	}
	overdue := tick && h.deadline.Passed(h.Requests, h.Now)
	var out []wire.Message
	if anyReady && (complete || overdue) {
		out = h.judge()
	}

	waiting := false
	for i := range h.Fleets {
		d := &h.Fleets[i]
		if d.Request != nil && h.Now.Sub(d.Requested) >= timeline.Patience(h.step) {
			out = h.reportDrop(out, i)
			d.Request = nil
		}
		waiting = waiting || d.Request != nil
	}
	if !waiting {
		h.Requests.End()
	}
	return out
}

func (h *Handler) judgeable(d *declaration) bool { return d.Request != nil && d.Ungated && h.fresh(d) }

// judge passes the waiting requests as commands, each with the devices that must be blocked from it.
func (h *Handler) judge() []wire.Message {
	o, ok := h.outlook()
	if !ok {
		return nil
	}
	u := make([]float64, 0, len(o.Groups))
	for i := range h.Fleets {
		d := &h.Fleets[i]
		if !h.fresh(d) {
			continue
		}
		requested := 0.0
		if h.judgeable(d) {
			requested = d.Request.U
		}
		for range d.Buses {
			u = append(u, requested)
		}
	}
	shares := h.gateAssessor.Gate(o, u)

	var out []wire.Message
	for i := range h.Fleets {
		d := &h.Fleets[i]
		if !h.fresh(d) {
			continue
		}
		own := shares[:len(d.Buses)]
		shares = shares[len(d.Buses):]
		if !h.judgeable(d) {
			continue
		}
		c := *d.Request
		c.Fleet, c.Blocked = h.fleets[i].ID, blocked(&d.Last, own)
		d.Request, d.Ungated = nil, false
		if h.fleets[i].Feedback != config.Minimal && !c.Shadow {
			out = append(out, disclose(h.fleets[i], c, d.Last, own))
		}
		out = append(out, c)
	}
	return out
}

// blocked lists the declared rows with a share above zero, or is nil.
//
// The list goes out with the command because the devices must know. Of the aggregator's handlers only the
// estimators of device states use its rows; a control law learns of blocking from what the fleet's feedback
// level discloses.
func blocked(m *wire.Flexibility, shares []float64) *wire.Blocked {
	var b wire.Blocked
	for i, share := range shares {
		if !(share > 0) {
			continue
		}
		b.Bus, b.Share = append(b.Bus, m.Bus[i]), append(b.Share, share)
		if len(m.Phase) > 0 {
			b.Phase = append(b.Phase, m.Phase.At(i))
		}
	}
	if len(b.Bus) == 0 {
		return nil
	}
	return &b
}

// disclose says as much about the blocking of c as the fleet's feedback level allows.
func disclose(f config.Fleet, c wire.Command, m wire.Flexibility, shares []float64) wire.Blocking {
	var (
		d                wire.BlockingDetail
		devices, stopped float64
		runningKW        float64
		on, off          float64
		switchableKW     float64
	)
	for i, share := range shares {
		devices, stopped = devices+m.Devices[i], stopped+share*m.Devices[i]
		runningKW += m.PowerKW[i] - m.BatteryKW.At(i)
		on, off, switchableKW = on+m.On.At(i), off+m.Off.At(i), switchableKW+m.OnKW.At(i)+m.OffKW.At(i)
		d.On += (1 - share) * m.On.At(i)
		d.Off += (1 - share) * m.Off.At(i)
		d.OnKW += (1 - share) * m.OnKW.At(i)
		d.OffKW += (1 - share) * m.OffKW.At(i)
	}
	b := wire.Blocking{Fleet: f.ID, Time: c.Time, Fraction: min(stopped/max(devices, 1), 1), Direction: cmp.Compare(c.U, 0)}
	if f.Feedback == config.Full && switchableKW > 0 {
		// Thermostats that aren't counted in On and Off are blocked, by the gate or by their own lockouts.
		thermostats := float64(f.Thermostats())
		running := min(runningKW/(switchableKW/max(on+off, 1)), thermostats)
		d.BlockedOn, d.BlockedOff = max(running-d.On, 0), max(thermostats-running-d.Off, 0)
		b.Detail = &d
		if b.Validate() != nil {
			b.Detail = nil // the declaration sums to more than any fleet has
		}
	}
	return b
}
