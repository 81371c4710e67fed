package feeder

import (
	"slices"

	"github.com/gridloop/gridloop/wire"
)

// announce appends alerts to out, and keeps the list of those that are firing.
func (h *Handler) announce(out []wire.Message, alerts []wire.Alert) []wire.Message {
	for _, a := range alerts {
		h.Firing = slices.DeleteFunc(h.Firing, func(open wire.Alert) bool { return open.Kind == a.Kind })
		if a.State == wire.Firing {
			h.Firing = append(h.Firing, a)
		}
		out = append(out, a)
	}
	return out
}

// closeOrphans resolves the incidents of a network that has been replaced. Nothing
// else could, and any that persist fire again.
func (h *Handler) closeOrphans(out []wire.Message) []wire.Message {
	for _, a := range h.Orphans {
		a.Feeder, a.Time, a.State, a.Update = h.feeder.ID, h.Now, wire.Resolved, false
		a.Summary = "Closed because the feeder's network was replaced."
		out = append(out, a)
	}
	h.Orphans = nil
	return out
}
