package feeder

import (
	"github.com/gridloop/gridloop/handlers"
	"github.com/gridloop/gridloop/handlers/feeder/alerts"
	"github.com/gridloop/gridloop/handlers/feeder/meters"
	"github.com/gridloop/gridloop/wire"
)

// read takes in a batch of readings. It returns the reports of the cells that it set aside, and the
// alerts and the status that follow.
func (h *Handler) read(m wire.Meter) ([]wire.Message, error) {
	if !h.readsPhases {
		m.Phase = nil
	}
	if !h.screensValues {
		err := h.picture.Read(m, h.Now)
		if err != nil {
			return nil, err
		}
		h.Demand.noteMeter(m)
		return h.appendFindings(nil, m.Time), nil
	}
	misplaced := h.picture.Spots.DropMisplaced(&m.Bus, &m.Phase, &m.PKW, &m.QKVAr, &m.VoltagePU, &m.Volts)
	if len(m.Bus) == 0 {
		return nil, misplaced
	}
	before := h.picture.State.Time
	batches, leftOut := h.picture.ByBus(m, h.Demand.newestFleetPower(), h.Now)
	var reasons []error
	taken := false
	for batch := range batches {
		doubted, err := h.picture.Judge(batch, h.Now)
		if err != nil {
			leftOut = append(leftOut, err)
			continue
		}
		h.Demand.noteMeter(batch)
		reasons, taken = append(reasons, doubted...), true
	}
	if !taken && len(leftOut) > 0 {
		return nil, leftOut[0]
	}
	// Readings of one time may come in several messages, and Notice hears of their faults afterwards. So
	// only the first message of the next time shows that they had none.
	if taken && !m.Time.Equal(before) {
		if !h.MeterFaulted {
			h.MeterFault = nil
		}
		h.MeterFaulted = false
	}
	if misplaced != nil {
		leftOut = append(leftOut, misplaced)
	}
	for _, why := range leftOut {
		h.Notice(m.Subject(), why)
	}
	out := setAside(append(reasons, leftOut...))
	if !taken {
		return out, nil // its buses await their other meters
	}
	return h.appendFindings(out, m.Time), nil
}

func setAside(reasons []error) (out []wire.Message) {
	for _, why := range reasons {
		out = append(out, handlers.SetAside(why))
	}
	return out
}

// Notice implements handlers.Noticer.
func (h *Handler) Notice(subject string, why error) {
	if !h.screensValues || h.Now.IsZero() {
		return
	}
	if subject == (wire.Meter{Feeder: h.feeder.ID}).Subject() {
		h.MeterFault, h.MeterFaulted = h.MeterFault.Note(why, h.Now), true
	}
	for i, f := range h.fleets {
		d := &h.Fleets[i]
		switch subject {
		case wire.Flexibility{Fleet: f.ID}.Subject():
			d.Fault = d.Fault.Note(why, h.Now)
		case wire.Request{Command: wire.Command{Fleet: f.ID}}.Subject():
			d.RequestFault = d.RequestFault.Note(why, h.Now)
		}
	}
}

// NoticePart is Notice for a cell that was unusable, in a message that was not.
func (h *Handler) NoticePart(subject string, why error) { h.Notice(subject, why) }

// watchSources appends the alerts about sources that are silent, wrongly dated, or set aside.
func (h *Handler) watchSources(out []wire.Message) []wire.Message {
	h.monitor.Rejection = ""
	if h.MeterFault != nil {
		h.monitor.Rejection = h.MeterFault.Why
	}
	out = h.announce(out, h.monitor.Tick(h.picture, h.Now))
	if !h.screensValues {
		return out
	}
	out = h.announce(out, h.monitor.Clocks(h.picture))
	return h.announce(out, h.monitor.Troubles(h.troubles()))
}

// troubles lists the senders, and the single meters, whose newest values were set aside.
func (h *Handler) troubles() (all []alerts.Trouble) {
	if h.MeterFault != nil {
		all = append(all, alerts.Trouble{Source: "the meters", Limit: h.metersStaleAfter, Fault: h.MeterFault})
	}
	h.picture.Faults(func(bus string, f *meters.Fault) {
		all = append(all, alerts.Trouble{Source: "the meter of bus " + bus, Bus: bus, Limit: h.metersStaleAfter, Fault: f})
	})
	for i, f := range h.fleets {
		d := &h.Fleets[i]
		if d.Fault != nil {
			all = append(all, alerts.Trouble{Source: "the declarations of fleet " + f.ID, Limit: h.staleAfter, Fault: d.Fault})
		}
		if d.RequestFault != nil {
			all = append(all, alerts.Trouble{Source: "the requests of fleet " + f.ID, Limit: h.staleAfter, Fault: d.RequestFault})
		}
	}
	return all
}
