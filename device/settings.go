package device

import (
	"time"

	"github.com/gridloop/gridloop/wire"
)

// Settings are one device's part of a wire.Triggers. The zero value asks for no response.
type Settings struct {
	Expires      time.Time
	Conventional bool
	// On is whether the device is in the queue of the running, and Group its place there,
	// from 1. OnGroups and OffGroups are the lengths of the two queues.
	On                  bool
	Group               int
	OnGroups, OffGroups int
	// UnderHz and OverHz are its triggers, or 0 where it has none.
	UnderHz, OverHz float64
	// Trim asks it to take the mode On, whatever the frequency.
	Trim bool
}

// SettingsAt returns the settings of m.Device[i]. The message must be valid.
func SettingsAt(m wire.Triggers, i int) Settings {
	return Settings{
		Expires: m.Expires, Conventional: m.Conventional,
		On: m.On[i] == 1, Group: int(m.Group[i]), OnGroups: m.OnGroups, OffGroups: m.OffGroups,
		UnderHz: m.UnderHz[i], OverHz: m.OverHz[i], Trim: i < m.Trim,
	}
}

// AcceptTriggers is Accept for a substation's settings, which need a Receiver of their
// own. If it returns nil, give every device its Settings, and the zero value to those that
// m doesn't list.
func (r *Receiver) AcceptTriggers(m wire.Triggers, now time.Time) error {
	if err := m.Validate(); err != nil {
		return err
	}
	return r.admit(wire.Command{Time: m.Time, Seq: m.Seq, Epoch: m.Epoch, Expires: m.Expires, Shadow: m.Shadow}, now)
}
